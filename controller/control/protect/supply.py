"""The supply: ease off while it is weak, stop when it has failed, and try again after a wait that grows."""

import math
from collections.abc import Iterator

from controller.control.alarms import AlarmBook
from controller.control.design import Design
from controller.control.estimate.plant import Plant
from controller.control.outcome import Outcome
from controller.control.protect.effect import SUSPECT_BELOW, EffectCheck
from controller.control.protect.restriction import Restriction
from controller.control.protect.retry import QUICK_TRIES, wait_in_need
from controller.control.pump import Pump
from controller.control.sense.sensors import Sensors
from controller.control.state import Stateful
from controller.control.timing import Clock, Tick, clamp, lasted, smooth

TRIP_DELAY = 2.5
EASING_ALLOWED = 15.0  # seconds under the cut-off, while slowing the pumps is mending it
MENDING = 0.8  # of the worst shortfall
RECOVERED_FOR = 10.0
COOLS_FOR = 5.0  # times as long as it ran dry: a pump's least rest, in a long shortage
TRIPS_FORGOTTEN = 900.0
MARGINS = (0.05e5, 0.15e5)  # the least and the most by which the suction is held above its cut-off
EASE_GAIN = 0.8  # of the suction's error, taken off the pumps' head: at 1, the weakest supply would be mended at once
FULL_MARGIN_AT = 0.5  # of the set's capacity
LEAST_LAG = 0.8
EASED_WITHIN, EASING_FOR = 2.0, 5.0  # margins of the cut-off, and seconds: the alarm
TELLING = 1.05  # of the least speed at which power tells wet from dry


class SupplyGuard(Stateful):
    DURABLE = ("cause", "detail", "trips", "in_a_row", "tripped_at", "retry_at", "holding")

    def __init__(
        self,
        design: Design,
        pumps: list[Pump],
        sensors: Sensors,
        plant: Plant,
        last: Outcome,
        clock: Clock,
        book: AlarmBook,
    ) -> None:
        self._design, self._pumps, self._sensors, self._plant = design, pumps, sensors, plant
        self._last, self._clock, self._book = last, clock, book
        self._margin = clamp((design.supply - (design.low_suction or 0.0)) / 4, *MARGINS)
        self._weak_under = max((design.supply - (design.low_suction or 0.0)) / 2, 2 * self._margin)
        self.effect = EffectCheck(pumps, last, clock)
        self.cause = ""  # the alarm's code, until the supply has proved itself
        self.detail = ""
        self.holding = False
        self.lacking_for = 0.0
        self.worst = 0.0  # the least headroom while it lacks
        self.well_for = 0.0
        self.trips = 0
        self.in_a_row = 0  # trips since the supply last proved itself
        self.tripped_at = 0.0
        self.tried_for = 0.0
        self.retry_at = 0.0
        self.recent_head = 0.0
        self.easing_for = 0.0

    @property
    def doubted(self) -> bool:
        return bool(self.cause or self.lacking_for or self.easing_for)

    @property
    def long_failed(self) -> bool:
        """From here on, one pump is enough to show that it still has."""
        return self.in_a_row > QUICK_TRIES

    def forgive(self) -> None:
        self.trips, self.in_a_row, self.retry_at = 0, 0, 0.0

    def check(self, pumps_say_dry: bool, tick: Tick) -> Iterator[Restriction]:
        slow_dt, dt = tick.slow_dt, tick.dt
        cut_off, suction = self._design.low_suction, self._sensors.suction
        headroom = None if cut_off is None or suction is None else suction - cut_off
        self._watch_signs(headroom, dt)
        if pumps_say_dry:
            self._trip("low_suction" if self.lacking_for and headroom else "dry_run", "no pump delivers water")
        elif slow_dt and not self.holding and self.effect.finds_no_effect(self._sensors.pressure, slow_dt):
            self._trip("dry_run", "the pumps make no pressure")
        if self.cause:
            self._recover(headroom, dt)
        if self.cause:
            self._book.report(self.cause, self.detail)
            yield from self._while_in_doubt()
        if headroom is not None and (tick.model_dt or headroom < self._weak_under):
            yield from self._ease_off(headroom, tick.model_dt or dt)
        if self.effect.slow_until is not None:
            yield from self.effect.restrictions()

    def _watch_signs(self, headroom: float | None, dt: float) -> None:
        """A contact or the suction transmitter needs no second witness."""
        switch_says = self._sensors.water_present is False
        self.lacking_for = lasted(self.lacking_for, switch_says or (headroom is not None and headroom < 0), dt)
        self.worst = min(self.worst, headroom or 0.0) if self.lacking_for else 0.0
        if self.lacking_for < TRIP_DELAY:
            return
        if switch_says:
            self._trip("dry_run", "the supply's switch says so")
        elif not self._easing_may_mend(headroom or 0.0):
            self._trip("low_suction", "")

    def _easing_may_mend(self, headroom: float) -> bool:
        if not self._plant.pumped or all(pump.drive.order <= pump.drive.bottom for pump in self._pumps):
            return False
        too_soon_to_tell = self.lacking_for < TRIP_DELAY + 2 * self._last.lag
        return self.lacking_for < EASING_ALLOWED and (
            too_soon_to_tell or headroom > min(MENDING * self.worst, -self._margin)
        )

    def _trip(self, cause: str, detail: str) -> None:
        now = self._clock.now
        if not self.holding:
            self.trips = self.trips + 1 if self.cause or now - self.tripped_at < TRIPS_FORGOTTEN else 1
            self.in_a_row = self.in_a_row + 1 if self.cause else 1
            self.tripped_at, self.retry_at, self.tried_for = now, now + self._wait(), 0.0
        if not self.cause:  # one shortage keeps one alarm, whichever sign comes next
            self.cause, self.detail = cause, detail
        self.holding, self.well_for = True, 0.0

    def _wait(self) -> float:
        able = [pump.design.max_starts for pump in self._pumps if pump.duty.mode == "auto"] or [1]
        failures = self.in_a_row if self.long_failed else min(self.trips, QUICK_TRIES)
        cooling = COOLS_FOR * self.tried_for / len(able) if self.long_failed else 0.0
        return max(wait_in_need(self._design.dry_retry, failures, sum(able)), cooling)

    def _recover(self, headroom: float | None, dt: float) -> None:
        if self.holding:
            enough = headroom is None or self.cause != "low_suction" or headroom > self._margin / 2
            self.well_for = lasted(self.well_for, enough and not self.lacking_for, dt)
            if self.well_for >= RECOVERED_FOR and self._clock.now >= self.retry_at:
                self.holding, self.well_for = False, 0.0
            return
        fits = [pump.fit for pump in self._pumps if pump.duty.on]
        self.tried_for += dt * bool(fits)
        wet = any((fit.measured_flow or 0.0) > fit.measured_doubt and fit.steady for fit in fits)
        wet = wet or self.effect.answered or self._plant.pressure > SUSPECT_BELOW * self._last.goal
        self.well_for = lasted(self.well_for, wet and not self.lacking_for and not any(f.looks_dry for f in fits), dt)
        if self.well_for >= TRIP_DELAY + self._last.lag and (fits or self._last.state != "protecting"):
            self.cause, self.in_a_row, self.tried_for = "", 0, 0.0

    def _while_in_doubt(self) -> Iterator[Restriction]:
        if self.holding:
            yield Restriction("the supply has failed", stop=True)
            return
        for pump in self._pumps:
            if pump.drive.power is not None:
                yield Restriction("its power must tell wet from dry", pump.id, floor=TELLING * pump.fit.telling_speed)

    def _ease_off(self, headroom: float, dt: float) -> Iterator[Restriction]:
        """The pumps may make as much more head than of late as the suction has to spare, or must make less.

        "Of late" is the loop's lag, so that each step is seen in the reading before the next is added to it.
        """
        rise, last = self._plant.rise, self._last
        running = [pump for pump in self._pumps if pump.duty.on]
        variable = [pump for pump in running if not pump.design.fixed_speed]
        head = max([pump.fit.peak_head * pump.drive.speed**2 for pump in variable], default=0.0)
        starting = not any(pump.fit.flow or pump.drive.speed >= pump.drive.order > 0 for pump in variable)
        self.recent_head = max(rise, head) if starting else smooth(self.recent_head, head, max(last.lag, LEAST_LAG), dt)
        self.easing_for = lasted(self.easing_for, last.held_back and headroom < EASED_WITHIN * self._margin, dt)
        if headroom < self._weak_under:
            yield from self._ceilings(variable, headroom)
        if self.easing_for and running:
            yield Restriction("the supply is weak", most_running=len(running))
        if self.easing_for >= EASING_FOR and not self.cause:
            self._book.report("low_suction", "the pumps are easing off")

    def _ceilings(self, pumps: list[Pump], headroom: float) -> Iterator[Restriction]:
        # The margin grows with the flow, so that mains which stand just above the cut-off still give some water.
        margin = self._margin * min(self._plant.pumped / self._design.capacity / FULL_MARGIN_AT, 1.0)
        spare = headroom - margin + min(headroom, 0.0)  # what is under the cut-off counts twice
        allowed = max(self.recent_head + EASE_GAIN * spare, 0.0)
        for pump in pumps:
            yield Restriction("the supply is weak", pump.id, ceiling=math.sqrt(allowed / pump.fit.peak_head))
