"""Timing a drive's ramp. Every start and every stop shows one."""

import math

from controller.control.state import Stateful

RAMPING = 0.1  # of rated speed: a drive this far from its order is on its ramp
LEAST_STRETCH = 0.2  # of rated speed: a shorter stretch of ramp is mostly its rounded ends
STUCK_FOR = 2.5  # seconds without stirring, after which the drive is at a limit


class RampTimer(Stateful):
    def __init__(self) -> None:
        self.goal: float | None = None  # the first order; None between ramps
        self.first = 0.0  # the speed then
        self.seconds = 0.0
        self.still_for = 0.0

    def abandon(self) -> None:
        self.goal = None

    def follow(self, order: float, before: float, speed: float, dt: float) -> float | None:
        """When a ramp ends, its seconds between rest and rated speed; under zero for one that went down."""
        gap, moved = order - speed, speed - before
        if self.goal is None:
            if abs(gap) > RAMPING and gap * moved > 0 and before > RAMPING:
                self.goal, self.first, self.seconds, self.still_for = order, speed, 0.0, 0.0
            return None
        way = math.copysign(1.0, self.goal - self.first)
        # Past the first order, the drive may only be trailing a later one.
        if min(way * gap, way * (self.goal - speed)) <= RAMPING or way * (speed - self.first) < 0:
            return self._end(before - self.first)
        if way * moved > 0:
            self.seconds, self.still_for = self.seconds + self.still_for + dt, 0.0
        else:
            self.still_for += dt
        return None

    def _end(self, covered: float) -> float | None:
        self.goal = None
        telling = abs(covered) >= LEAST_STRETCH and self.seconds and self.still_for < STUCK_FOR
        return self.seconds / covered if telling else None
