"""What a guard may say, and all that the guards say together."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from controller.control.records import State


@dataclass(frozen=True, slots=True)
class Restriction:
    why: str
    pump: str | None = None  # None: the whole set
    stop: bool = False  # at once, and no start
    state: State = State.PROTECTING  # what a set that is stopped for this shows
    ceiling: float = math.inf  # on the speed
    floor: float = 0.0
    most_running: float = math.inf  # of the set
    boost: float = 1.0  # of the set: the share that is left of the pressure that the pumps add
    lift: float = 0.0  # of a pump: this share more head than its neighbours, to see whether it delivers
    suspect: bool = False  # of a pump: it is chosen last, and is not relied on until it has proved itself


class Restrictions:
    """The strictest of each kind. Of several reasons to stop, the first is given."""

    def __init__(self, restrictions: Iterable[Restriction] = ()) -> None:
        self._all = tuple(restrictions)
        self.halt: Restriction | None = None
        self.stopped: dict[str, str] = {}
        self.suspects: set[str] = set()
        self.lifts: dict[str, float] = {}
        self.most_running = math.inf
        self.boost = 1.0
        self.limit_speed = False
        for each in self._all:
            self.limit_speed = self.limit_speed or each.ceiling < math.inf
            self.most_running = min(self.most_running, each.most_running)
            if each.pump is None:
                self.boost = min(self.boost, each.boost)
                self.halt = self.halt or (each if each.stop else None)
                continue
            if each.stop:
                self.stopped.setdefault(each.pump, each.why)
            if each.suspect:
                self.suspects.add(each.pump)
            if each.lift:
                self.lifts[each.pump] = each.lift

    def __bool__(self) -> bool:
        return bool(self._all)

    def speeds(self, pump: str) -> tuple[float, float]:
        """The floor and the ceiling."""
        floor, ceiling = 0.0, math.inf
        for each in self._all:
            if each.pump is None or each.pump == pump:
                floor, ceiling = max(floor, each.floor), min(ceiling, each.ceiling)
        return floor, ceiling
