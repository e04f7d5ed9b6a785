"""A stop, an off and a latched alarm, through each way in which a store can be lost."""

import random
import shutil

import pytest

from controller.control.records import Action, Command, Standing
from controller.store import witness
from tests.cli.running import booster
from tests.daemon.simulated import World, copy_of, edit


def command(world, t, action, **fields):
    world.at(world.plant.t + t, lambda: world.daemon.hub.submit(Command(str(t), action, "test", **fields)))


def standing(world):
    status = world.status
    return status.enabled, [pump.mode for pump in status.pumps], "pipe_burst" in world.alarms()


@pytest.fixture
def world(tmp_path):
    world = World(copy_of("hotel", tmp_path))
    world.run(2)
    shutil.copy(world.daemon.store.path, tmp_path / "earlier")
    command(world, 1, Action.SET_PUMP_MODE, pump="p1", mode="off")
    command(world, 2, Action.STOP)
    world.at(5, lambda: world.daemon._controller.impose(Standing(latched=("pipe_burst",))))
    world.run(5)
    assert standing(world) == (False, ["off", "auto"], True)
    return world


@pytest.mark.parametrize("loss", ["noise", "removed", "emptied", "earlier", "later format", "second file"])
def test_they_stand_whichever_file_is_lost_and_the_alarm_says_so(world, tmp_path, loss):
    path = world.daemon.store.path
    data = path.read_bytes()
    if loss == "second file":
        path.with_suffix(".standing").write_bytes(path.with_suffix(".standing").read_bytes().replace(b"p1", b"p3"))
    elif loss == "removed":
        path.unlink()
    else:
        path.write_bytes(
            {
                "noise": random.Random(1).randbytes(len(data)),
                "emptied": b"",
                "earlier": (tmp_path / "earlier").read_bytes(),
                "later format": data[:63] + b"\x63" + data[64:],
            }[loss]
        )
    starts = [pump.starts for pump in world.plant.pumps.values()]
    world.run(10)
    assert standing(world) == (False, ["off", "auto"], True) and "store_fault" in world.alarms()
    assert starts == [pump.starts for pump in world.plant.pumps.values()]


def test_what_is_lifted_stays_lifted_and_a_sound_store_raises_nothing(world):
    command(world, 1, Action.SET_PUMP_MODE, pump="p1", mode="auto")
    command(world, 2, Action.START)
    command(world, 3, Action.RESET)
    world.run(5)
    events = world.run(5)
    assert standing(world) == (True, ["auto", "auto"], False)
    assert not [event for event in events if event.alarm == "store_fault" or "stands again" in event.text]


def test_a_pump_that_is_left_out_of_the_file_stays_off_in_the_second_file(world):
    edit(world.site_file, "id: p1", "id: spare")
    World(world.site_file).run(3)
    assert witness.read(world.daemon.store.path.with_suffix(".standing")).standing.off == ("p1",)


def test_a_second_file_that_appears_between_a_look_and_a_write_is_read_and_not_written_over(tmp_path):
    path, earlier, found = tmp_path / "hotel.standing", witness.Testimony(Standing(True, ("p1",)), 3, 7), []
    keeper = witness.Witness(path, print, found.append)
    keeper.look()
    witness.write(path, earlier)
    keeper.keep(witness.Testimony(Standing(), 0, 1))
    assert found == [earlier] and witness.read(path) == earlier


def test_they_stand_again_once_a_disk_is_mounted_late(world, tmp_path, monkeypatch):
    monkeypatch.setattr("controller.store.store.RETRY_SECONDS", 0.0)
    (tmp_path / "state").rename(tmp_path / "card")
    (tmp_path / "state").symlink_to(tmp_path / "mounted")
    world.at(world.plant.t + 3, lambda: (tmp_path / "card").rename(tmp_path / "mounted"))
    world.at(world.plant.t + 135, lambda: world.plant.inject("drive_local", "p2"))  # its recording spans the change
    world.run(150)
    assert standing(world) == (False, ["off", "auto"], True)
    assert witness.read(tmp_path / "mounted/hotel.standing").standing == Standing(True, ("p1",), ("pipe_burst",))
    played = booster("replay", world.site_file, max((tmp_path / "mounted/hotel.recordings").iterdir()))
    assert (played.status, "orders match" in played.err) == (0, True)
