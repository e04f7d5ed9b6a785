import os
import random
import resource
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager

import pytest

from controller.control.records import Event, EventKind
from controller.store import database, ledger, schema
from controller.store import store as store_module
from controller.store.documents import pack, unpack
from controller.store.store import Store, StoreUnavailableError
from tests.end_to_end.running import wait_for


def note(text, kind=EventKind.SYSTEM):
    return Event(kind, text)


def texts(store):
    return [event.text for event in store.events_after(0, 10_000).result(20)]


def fill(folder, count=3):
    with Store(folder) as store:
        for number in range(count):
            store.append(note(f"event {number}"))
        store.save_memory({"hours": 7})
    return store.path


class Hands:
    now = 0.0

    def __call__(self):
        return self.now


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(store_module, "RETRY_SECONDS", 0.02)


@contextmanager
def no_room_past(size):
    """The kernel refuses to grow any file past this, for root too."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def in_child(folder, code):
    prelude = (
        "import sys, pathlib, resource; from controller.store.store import Store; "
        "from controller.control.records import *; folder = pathlib.Path(sys.argv[1])\n"
    )
    return subprocess.Popen([sys.executable, "-c", prelude + code, folder], stdout=subprocess.PIPE, text=True)


def test_memory_events_and_cursor_outlast_a_restart(tmp_path):
    with Store(tmp_path) as store:
        seq = store.append(Event(EventKind.ALARM_RAISED, "Open", "sensor_fault", "p1", sensor="flow"), 12.5)
        identity = store.identity
        store.save_document("outbox", ["é", 1])
        store.save_memory({"hours": 0.1 + 0.2})
        store.events_after(0).result()
        store.mark_delivered(seq)
    with Store(tmp_path) as store:
        assert (store.memory, store.delivered, store.fault) == ({"hours": 0.1 + 0.2}, seq, None)
        assert store.events_after(0).result() == [
            (seq, 12.5, "alarm_raised", "Open", "sensor_fault", "p1", None, "flow", identity)
        ]
        assert (store.document("outbox").result(), store.document("other").result()) == (["é", 1], None)
        assert store.append(note("next")) > seq


def test_pages_backwards_and_by_kind(tmp_path):
    with Store(tmp_path) as store:
        for number in range(1, 10):
            store.append(note(str(number), EventKind.PUMP if number % 2 else EventKind.STATE))
        assert [event.text for event in store.events_before(limit=3).result()] == ["9", "8", "7"]
        assert [event.text for event in store.events_before(store.last_seq - 2, 2, ["pump"]).result()] == ["5", "3"]
        assert store.events_before(-(10**30)).result() == store.events_after(10**30).result() == []


def test_any_text_is_kept(tmp_path):
    with Store(tmp_path / "odd ?#% näme") as store:
        store.append(note("'; DROP TABLE events; -- \0 m³ \ud800"))
    with Store(tmp_path / "odd ?#% näme") as store:
        assert texts(store) == ["'; DROP TABLE events; -- \0 m³ ?"]


def test_a_listener_is_woken_until_removed(tmp_path):
    woken = threading.Event()
    with Store(tmp_path) as store:
        remove = store.on_event(woken.set)
        store.append(note("one"))
        assert woken.wait(20)
        remove()
        woken.clear()
        store.append(note("two"))
        assert texts(store) == ["one", "two"]
        assert not woken.is_set()


def test_the_oldest_events_go_past_the_bound(tmp_path):
    with Store(tmp_path, most_events=50) as store:
        for number in range(1, 301):
            seq = store.append(note("x"))
            if number % 25 == 0:
                kept = [event.seq for event in store.events_after(0, 1000).result()]
                assert min(45, number) <= len(kept) <= 50
                assert kept == list(range(seq - len(kept) + 1, seq + 1))


def test_failed_work_is_rolled_back_and_is_no_fault_of_the_disk(tmp_path):
    def work(connection):
        connection.execute("DELETE FROM events")
        connection.execute("SELECT nothing FROM nowhere")

    with Store(tmp_path) as store:
        store.append(note("kept"))
        with pytest.raises(sqlite3.OperationalError):
            store.submit(work).result()
        assert (texts(store), store.fault) == (["kept"], None)
    with pytest.raises(StoreUnavailableError):
        store.submit(work).result()


def test_a_hung_disk_holds_up_nobody_and_is_a_fault(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(store_module, "STALL_SECONDS", 0.05)
    disk, clock = threading.Event(), Hands()
    with Store(tmp_path, clock=clock) as store:
        store.submit(lambda _: disk.wait(60))
        assert "not answering" in wait_for(lambda: store.fault)
        assert store.fault and caplog.text.count("is not answering") == 1
        store.append(note("meanwhile"))
        store.save_memory({"hours": 1})
        waiting = [store.events_after(0) for _ in range(store_module.MOST_WAITING_JOBS + 1)]
        assert isinstance(waiting[-1].exception(0), StoreUnavailableError)
        disk.set()
        assert [event.text for event in waiting[0].result(20)] == ["meanwhile"]
        wait_for(lambda: not store.busy_for)
        clock.now += store_module.SHORTEST_FAULT
        assert store.fault is None


def test_a_full_disk_is_a_fault_until_there_is_room_and_loses_nothing(tmp_path):
    fill(tmp_path)
    clock = Hands()
    with Store(tmp_path, clock=clock) as store:
        with no_room_past(1):
            store.append(note("while full"))
            store.save_memory({"hours": 8})
            assert texts(store)[2:] == ["event 2", "while full"]
            assert [event.text for event in store.events_before(limit=2).result()] == ["while full", "event 2"]
            clock.now += 86400
            assert "cannot write" in store.fault

        def recovered():
            clock.now += 3600
            return store.fault is None

        wait_for(recovered)
    with Store(tmp_path) as store:
        assert (store.memory, texts(store)[3:]) == ({"hours": 8}, ["while full"])


def test_starting_on_a_full_disk_reads_the_memory_and_reuses_no_seq(tmp_path):
    fill(tmp_path)
    code = """
resource.setrlimit(resource.RLIMIT_FSIZE, (1024, 1024))
with Store(folder) as store:
    print(store.memory["hours"], store.append(Event(EventKind.SYSTEM, "never saved")), bool(store.fault))
"""
    hours, seq, fault = in_child(tmp_path, code).communicate()[0].split()
    with Store(tmp_path) as store:
        assert (hours, fault, store.last_seq) == ("7", "True", int(seq))


def test_a_read_only_folder_is_read_and_is_a_fault(tmp_path):
    fill(tmp_path).chmod(0o444)
    tmp_path.chmod(0o555)
    code = """
import os
from controller.store import database
os.chdir(folder)
if os.geteuid() == 0:  # whom permissions do not bind
    os.chroot(".")
    os.seteuid(65534)
with Store(pathlib.Path(".")) as store:
    store.append(Event(EventKind.SYSTEM, "unsaved"))
    print(store.memory["hours"], len(store.events_after(0).result()), bool(store.fault))
"""
    try:
        assert in_child(tmp_path, code).communicate()[0].split() == ["7", "4", "True"]
    finally:
        tmp_path.chmod(0o755)


def test_a_folder_that_appears_late_keeps_the_memory_that_was_in_it(tmp_path):
    fill(tmp_path / "card")
    folder = tmp_path / "state"
    folder.symlink_to(tmp_path / "mounted")
    with Store(folder) as store:
        assert store.fault and store.memory is None
        seq = store.append(note("before the card"))
        store.save_memory({"hours": 0})
        store.events_after(0).result()
        (tmp_path / "card").rename(tmp_path / "mounted")
        assert seq > 3
        wait_for(lambda: len(texts(store)) == 4)
        facts = store.submit(lambda connection: dict(connection.execute("SELECT * FROM facts"))).result()
    assert (unpack(facts["memory"]), unpack(facts["memory_superseded"])) == ({"hours": 0}, {"hours": 7})


def test_a_file_removed_while_open_is_begun_again(tmp_path):
    fill(tmp_path)
    with Store(tmp_path) as store:
        for file in tmp_path.iterdir():
            file.unlink()
        seq = store.append(note("after"))
    with Store(tmp_path) as store:
        assert (store.memory, texts(store), store.last_seq) == ({"hours": 7}, ["after"], seq)


@pytest.mark.parametrize("damage", ["noise", "cut short", "middle", "memory"])
def test_a_damaged_file_is_set_aside_and_seq_still_rises(tmp_path, damage):
    path = fill(tmp_path, 500)
    sound = path.read_bytes()
    middle = sound.index(b"event 250")
    damaged = {
        "noise": random.Random(1).randbytes(len(sound)),
        "cut short": sound[: len(sound) // 2],
        "middle": sound[: middle - 1024] + b"\xa5" * 2048 + sound[middle + 1024 :],
        "memory": sound.replace(pack({"hours": 7}), pack({"hours": 8})[:-4] + pack({"hours": 7})[-4:]),
    }[damage]
    path.write_bytes(damaged)
    with Store(tmp_path) as store:
        seq = store.append(note("after"))
        assert texts(store)[-1] == "after"
        assert seq > 500
        assert "is damaged" in store.fault
    (aside,) = tmp_path.glob("*.damaged-*Z")
    if damage != "middle":  # which is found only after the file has been opened
        assert aside.read_bytes() == damaged
    with Store(tmp_path) as store:
        assert (store.fault, store.last_seq) == (None, seq)
        assert store.memory == ({"hours": 7} if damage == "middle" else None)


def test_a_garbled_letter_hides_no_event(tmp_path):
    path = fill(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"event 1", b"ev\xffnt 1"))
    with Store(tmp_path) as store:
        assert texts(store) == ["event 0", "ev\ufffdnt 1", "event 2"]


def test_a_garbled_time_is_read_as_one_that_makes_a_date(tmp_path):
    fill(tmp_path)
    with Store(tmp_path) as store:
        store.submit(lambda connection: connection.execute("UPDATE events SET time = 1e200").close()).result()
        assert {event.time for event in store.events_after(0).result() + store.events_before().result()} == {0}


def test_a_disk_that_damages_every_file_is_not_filled_with_them(tmp_path):
    def damaged(_):
        raise database.DamagedStoreError("again")

    with Store(tmp_path) as store:
        for _ in range(20):
            assert store.submit(damaged).exception(20)
        assert store.fault
    assert len(list(tmp_path.glob("*.damaged-*Z*"))) == ledger.MOST_SET_ASIDE


def test_a_memory_that_loads_too_late_is_kept(tmp_path, monkeypatch):
    fill(tmp_path)
    disk, load = threading.Event(), ledger.Ledger.load
    monkeypatch.setattr(ledger.Ledger, "load", lambda self: (disk.wait(60), load(self)))
    with closing(Store(tmp_path).open(patience=0.01)) as store:
        assert store.fault and store.append(note("early")) > 3
        store.save_memory({"hours": 0})
        disk.set()
        facts = store.submit(lambda connection: dict(connection.execute("SELECT * FROM facts"))).result(20)
    assert (unpack(facts["memory"]), unpack(facts["memory_superseded"])) == ({"hours": 0}, {"hours": 7})


def test_an_emptied_file_reuses_no_seq(tmp_path):
    fill(tmp_path).write_bytes(b"")
    with Store(tmp_path) as store:
        assert store.append(note("after")) > 3


def test_a_store_from_a_later_release_is_left_untouched(tmp_path):
    path = fill(tmp_path)
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 99")
    before = {file: file.read_bytes() for file in tmp_path.glob("*.sqlite3*")}
    with Store(tmp_path) as store:
        assert store.append(note("in memory")) > 3
        store.save_memory({"hours": 0})
        assert texts(store) == ["in memory"]
        assert "format 99" in store.fault
    assert {file: file.read_bytes() for file in tmp_path.glob("*.sqlite3*")} == before


def test_a_migration_keeps_the_data_and_one_that_fails_changes_nothing(tmp_path, monkeypatch):
    path, released = fill(tmp_path), schema.MIGRATIONS
    monkeypatch.setattr(
        schema, "MIGRATIONS", (*released, ("DELETE FROM facts", "CREATE UNIQUE INDEX one ON events (kind)"))
    )
    with Store(tmp_path) as store:
        assert store.fault
    monkeypatch.setattr(
        schema, "MIGRATIONS", (*released, ("ALTER TABLE facts RENAME TO f", "ALTER TABLE f RENAME TO facts"))
    )
    with Store(tmp_path) as store:
        assert (store.fault, store.memory, len(texts(store))) == (None, {"hours": 7}, 3)
    with closing(sqlite3.connect(path)) as connection:
        assert schema.version_of(connection) == len(released) + 1


def test_killed_while_writing_it_loses_no_event_that_could_be_read(tmp_path):
    code = """
import os
store = Store(folder).open()
store.append(Event(EventKind.PUMP, "the first of a run may skip numbers"))
while True:
    store.save_memory({"seq": store.last_seq, "padding": os.urandom(3000).hex()})
    seq = store.append(Event(EventKind.PUMP, "x" * 300))
    store.events_after(seq - 1).result()
    print(seq, flush=True)
"""
    delays = random.Random(4)
    for _ in range(6):
        with in_child(tmp_path, code) as child:
            first = child.stdout.readline()
            time.sleep(delays.uniform(0, 0.05))
            os.kill(child.pid, signal.SIGKILL)
            seen = int((first + child.stdout.read()).split()[-1])
        with Store(tmp_path) as store:
            seqs = [event.seq for event in store.events_after(0, 10**6).result()]
            assert store.fault is None
            assert {*range(int(first), seen + 1)} <= {*seqs}
            assert store.memory["seq"] >= seen - 1


def test_pruning_does_not_write_over_what_it_frees(tmp_path):
    with closing(database.open_for_writing(tmp_path / "site.sqlite3")) as connection:
        connection.execute("INSERT INTO documents VALUES ('old', zeroblob(100000))")
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        connection.execute("DELETE FROM documents")
        assert (tmp_path / "site.sqlite3-wal").stat().st_size < 10_000


def test_memories_of_about_one_size_take_the_same_room_and_read_back(tmp_path):
    sizes = set()
    for memory in ({"hours": 7}, {"hours": 7.123456789, "starts": 40}):
        with Store(tmp_path) as store:
            store.save_memory(memory)
        with closing(sqlite3.connect(store.path)) as connection:
            (packed,) = connection.execute("SELECT value FROM facts WHERE name = 'memory'").fetchone()
        assert unpack(packed) == memory
        sizes.add(len(packed))
    assert len(sizes) == 1
