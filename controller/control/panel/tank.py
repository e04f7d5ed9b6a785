"""The break tank: the pumps ease off while it is low, and stop before it is empty."""

from collections.abc import Iterator

from controller.control.alarms import AlarmBook
from controller.control.panel.level import Level
from controller.control.protect.restriction import Restriction
from controller.control.state import Stateful
from controller.control.status import BreakTankStatus, TankState
from controller.control.timing import clamp, lasted
from controller.settings.panel import BreakTank

LEAST_BOOST = 0.5  # of the pressure that the pumps add, at the `stop` mark
HALFWAY = 0.5  # from `stop` to `low`
REFILLS_IN = 300.0  # seconds above `stop`, where no transmitter tells how far


class TankGuard(Stateful):
    DURABLE = ("empty",)

    def __init__(self, tank: BreakTank, level: Level, book: AlarmBook) -> None:
        self._tank, self._marks, self._level, self._book = tank, tank.marks, level, book
        self.empty = False
        self.covered_for = 0.0

    def check(self, dt: float) -> Iterator[Restriction]:
        level = self._level
        self.covered_for = lasted(self.covered_for, level.is_above("stop"), dt)
        self.empty = level.is_below("stop", on_tie=True) or (self.empty and (level.awaited or not self._has_risen()))
        if self.empty:
            self._book.report("break_tank_empty")
            yield Restriction("the break tank is empty", stop=True)
        if level.is_below("low"):
            self._book.report("break_tank_low")
            yield Restriction("the break tank is low", boost=LEAST_BOOST + (1 - LEAST_BOOST) * self._way_up())
        if level.is_above("overflow", on_tie=True):
            self._book.report("break_tank_overflow")

    def _way_up(self) -> float:
        """From `stop` to `low`. Halfway, where only floats say that it is between them."""
        share, marks = self._level.share, self._marks
        if share is None or self._level.reads_above["low"]:
            return HALFWAY
        return clamp((share - marks.stop) / (marks.low - marks.stop), 0.0, 1.0)

    def _has_risen(self) -> bool:
        """Or nothing can tell any more, and the pumps are left to their own protection."""
        level = self._level
        if "stop" not in level.votes or level.is_above("low"):
            return True
        return self._way_up() >= HALFWAY if level.reads_above.get("stop") else self.covered_for >= REFILLS_IN

    def _state(self) -> TankState:
        level = self._level
        if self.empty:
            return TankState.EMPTY
        if not level.votes:
            return TankState.UNKNOWN
        if level.is_above("overflow", on_tie=True):
            return TankState.OVERFLOW
        return TankState.LOW if level.is_below("low") else TankState.NORMAL

    def status(self, inlet_open: bool | None) -> BreakTankStatus:
        level, tank, share = self._level, self._tank, self._level.share
        if share is not None and tank.height:
            return BreakTankStatus(
                self._state(), share, share * tank.height, tank.volume and share * tank.volume, inlet_open
            )
        passed = [at for mark, at in self._marks if level.is_above(mark)]
        share = max(passed, default=0.0 if level.is_below("low") else None)
        return BreakTankStatus(self._state(), share, None, None, inlet_open)
