"""Easing off while the suction is near its cut-off, so that a weak supply still gives what it can."""

import math
from collections.abc import Iterator

from controller.control.part import Known, Part
from controller.control.protect.restriction import Restriction
from controller.control.pump import Pump, shut_head
from controller.control.timing import Tick, clamp, lasted, smooth

WHY = "the supply is weak"
# The suction is held above its cut-off by this share of its usual headroom, within these limits.
MARGIN, MARGINS = 0.25, (0.05e5, 0.15e5)
EASE_GAIN = 0.8  # of the suction's error, taken off the pumps' head: at 1, the weakest supply would be mended at once
FULL_MARGIN_AT = 0.5  # of the set's capacity
LEAST_LAG = 0.8
EASED_WITHIN = 2.0  # margins of the cut-off


class WeakSupply(Part):
    SETTINGS = ("margin",)

    def __init__(self, known: Known) -> None:
        super().__init__(known)
        headroom = known.design.supply - (known.design.low_suction or 0.0)
        self.margin = clamp(MARGIN * headroom, *MARGINS)
        self._weak_under = max(headroom / 2, 2 * self.margin)
        self.recent_head = 0.0
        self.easing_for = 0.0

    def check(self, headroom: float, tick: Tick) -> Iterator[Restriction]:
        """The pumps may make as much more head than of late as the suction has to spare, or must make less."""
        weak, dt = headroom < self._weak_under, tick.model_dt or tick.dt
        if not (weak or tick.model_dt):
            return
        running = self._pumps.running
        variable = [pump for pump in running if not pump.design.fixed_speed]
        self._follow_head(variable, dt)
        self.easing_for = lasted(self.easing_for, self._last.held_back and headroom < EASED_WITHIN * self.margin, dt)
        if weak:
            yield from self._ceilings(variable, headroom)
        if self.easing_for and running:
            yield Restriction(WHY, most_running=len(running))

    def _follow_head(self, pumps: list[Pump], dt: float) -> None:
        """By the loop's lag, so that each step is seen in the reading before the next is added to it."""
        if any(pump.fit.flow or pump.drive.speed >= pump.drive.order > 0 for pump in pumps):
            self.recent_head = smooth(self.recent_head, shut_head(pumps), max(self._last.lag, LEAST_LAG), dt)
        else:  # they are starting
            self.recent_head = max(self._plant.rise, shut_head(pumps))

    def _ceilings(self, pumps: list[Pump], headroom: float) -> Iterator[Restriction]:
        # The margin grows with the flow, so that mains which stand just above the cut-off still give some water.
        margin = self.margin * min(self._plant.pumped / self._design.capacity / FULL_MARGIN_AT, 1.0)
        spare = headroom - margin + min(headroom, 0.0)  # what is under the cut-off counts twice
        allowed = max(self.recent_head + EASE_GAIN * spare, 0.0)
        for pump in pumps:
            yield Restriction(WHY, pump.id, ceiling=math.sqrt(allowed / pump.fit.peak_head))
