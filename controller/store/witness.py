"""The second small file. It keeps what holds pumps still, and how far the store had got, so that a rollback shows."""

import json
import os
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path

from controller.control.records import Standing
from controller.store.files import sync_folder

_BLOCK = 1024  # it is padded to this and written in place, which needs no room on the disk
SAVES_UNTOLD = 5  # a save with no event holds only counters, and is not worth a second write each time


@dataclass(frozen=True, slots=True)
class Testimony:
    standing: Standing = field(default_factory=Standing)
    saves: int = 0  # that the store has completed
    last_seq: int = 0  # given out, whether the store took it or not


def encode(testimony: Testimony) -> bytes:
    body = json.dumps(asdict(testimony)).encode()
    line = b"%08x %s\n" % (zlib.crc32(body), body)
    return line + b" " * (-len(line) % _BLOCK)


def decode(data: bytes) -> Testimony:
    """Raises ValueError for a damaged one."""
    checksum, _, body = data.partition(b"\n")[0].partition(b" ")
    if checksum != b"%08x" % zlib.crc32(body):
        raise ValueError("its checksum is wrong")
    try:
        fields = json.loads(body)
        held = fields["standing"]
        standing = Standing(bool(held["stopped"]), tuple(map(str, held["off"])), tuple(map(str, held["latched"])))
        return Testimony(standing, int(fields["saves"]), int(fields["last_seq"]))
    except (LookupError, TypeError) as error:
        raise ValueError("a part of it is missing") from error


def read(path: Path) -> Testimony | None:
    """None where none has been written yet."""
    try:
        with path.open("rb") as file:
            data = file.read(64 * _BLOCK)
    except (FileNotFoundError, NotADirectoryError):
        return None
    return decode(data) if data else None


def write(path: Path, testimony: Testimony, only_new: bool = False) -> None:
    data = encode(testimony)
    file = os.open(path, os.O_WRONLY | os.O_CREAT | (os.O_EXCL if only_new else 0), 0o644)
    try:
        is_new = not os.fstat(file).st_size
        if os.pwrite(file, data, 0) < len(data):
            raise OSError("the disk is full")
        os.fdatasync(file)
    finally:
        os.close(file)
    if is_new:
        sync_folder(path.parent)


class Witness:
    """For the store's thread. What an earlier run left is handed to `found` before anything is written over it."""

    def __init__(self, path: Path, report: Callable[[str, bool], None], found: Callable[[Testimony], None]) -> None:
        self.path = path
        self.kept = Testimony()
        self.trouble: str | None = None  # why the last write failed
        self._report, self._found = report, found
        self._is_known = False

    def look(self) -> None:
        """Until there is a file: the disk may be mounted late."""
        if self._is_known:
            return
        try:
            earlier = read(self.path)
        except ValueError as error:
            self._report(f"{self.path} is damaged ({error}); check which pumps should be off", True)
            self._is_known = True
            return
        except OSError:
            return  # `keep` says why
        if earlier is not None:
            self.kept, self._is_known = earlier, True
            self._found(earlier)

    def keep(self, now: Testimony) -> None:
        kept = self.kept
        same = (now.standing, now.last_seq) == (kept.standing, kept.last_seq)
        if same and 0 <= now.saves - kept.saves < SAVES_UNTOLD and not self.trouble:
            return
        try:
            # The disk may be mounted at any moment, and a file that has not been read is not written over.
            absent = not (self._is_known or os.path.lexists(self.path))
            if not (self._is_known or absent) and self.path.is_file():
                self.path.open("rb").close()
                self.look()
                if self.kept is not kept:
                    return
            write(self.path, now, only_new=absent)
        except OSError as error:
            self.trouble = f"cannot write {self.path}: {error.strerror or error}"
        else:
            self.kept, self._is_known, self.trouble = now, True, None
