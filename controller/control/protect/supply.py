"""The supply: stop when it has failed, and try again after a wait that grows."""

from collections.abc import Iterator

from controller.control.part import Known, Part
from controller.control.protect.effect import SUSPECT_BELOW, EffectCheck
from controller.control.protect.restriction import Restriction
from controller.control.protect.retry import QUICK_TRIES, wait_in_need
from controller.control.protect.weak_supply import WeakSupply
from controller.control.pump import Pump, at_least_speed
from controller.control.records import State
from controller.control.timing import Tick, lasted

TRIP_DELAY = 2.5
EASING_ALLOWED = 15.0  # seconds under the cut-off, while slowing the pumps is mending it
MENDING = 0.8  # of the worst shortfall
RECOVERED_FOR = 10.0
COOLS_FOR = 5.0  # times as long as it ran dry: a pump's least rest, in a long shortage
TRIPS_FORGOTTEN = 900.0
EASING_FOR = 5.0  # seconds before the alarm
TELLING = 1.05  # of the least speed at which power tells wet from dry


class SupplyGuard(Part):
    DURABLE = ("cause", "detail", "trips", "in_a_row", "tripped_at", "retry_at", "holding")

    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self.effect = EffectCheck(known)
        self.weak = WeakSupply(known)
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

    @property
    def doubted(self) -> bool:
        return bool(self.cause or self.lacking_for or self.weak.easing_for)

    @property
    def long_failed(self) -> bool:
        """From here on, one pump is enough to show that it still has."""
        return self.in_a_row > QUICK_TRIES

    def forgive(self) -> None:
        self.trips, self.in_a_row, self.retry_at = 0, 0, 0.0

    def check(self, pumps_say_dry: bool, tick: Tick) -> Iterator[Restriction]:
        cut_off, suction = self._design.low_suction, self._sensors.suction
        headroom = None if cut_off is None or suction is None else suction - cut_off
        self._watch_signs(headroom, tick.dt)
        self._watch_pumps(pumps_say_dry, headroom, tick.slow_dt)
        if self.holding:
            self._hold(headroom, tick.dt)
        elif self.cause:
            self._prove(tick.dt)
        if self.cause:
            self._book.report(self.cause, self.detail)
            yield from self._while_in_doubt()
        if headroom is not None:
            yield from self.weak.check(headroom, tick)
            if self.weak.easing_for >= EASING_FOR and not self.cause:
                self._book.report("low_suction", "the pumps are easing off")
        if self.effect.slowing:
            yield from self.effect.restrictions()

    def _watch_pumps(self, say_dry: bool, headroom: float | None, slow_dt: float) -> None:
        if say_dry:
            self._trip("low_suction" if self.lacking_for and headroom else "dry_run", "no pump delivers water")
        elif slow_dt and not self.holding and self.effect.finds_no_effect(slow_dt):
            self._trip("dry_run", "the pumps make no pressure")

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
        if not self._plant.pumped or at_least_speed(self._pumps):
            return False
        too_soon_to_tell = self.lacking_for < TRIP_DELAY + 2 * self._last.lag
        mending = headroom > min(MENDING * self.worst, -self.weak.margin)
        return self.lacking_for < EASING_ALLOWED and (too_soon_to_tell or mending)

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

    def _hold(self, headroom: float | None, dt: float) -> None:
        enough = headroom is None or self.cause != "low_suction" or headroom > self.weak.margin / 2
        self.well_for = lasted(self.well_for, enough and not self.lacking_for, dt)
        if self.well_for >= RECOVERED_FOR and self._clock.now >= self.retry_at:
            self.holding, self.well_for = False, 0.0

    def _prove(self, dt: float) -> None:
        running = self._pumps.running
        self.tried_for += dt * bool(running)
        self.well_for = lasted(self.well_for, not self.lacking_for and self._have_water(running), dt)
        if self.well_for >= TRIP_DELAY + self._last.lag and (running or self._last.state is not State.PROTECTING):
            self.cause, self.in_a_row, self.tried_for = "", 0, 0.0

    def _have_water(self, running: list[Pump]) -> bool:
        fits = [pump.fit for pump in running]
        flows = any((fit.measured_flow or 0.0) > fit.measured_doubt and fit.steady for fit in fits)
        pressed = self.effect.answered or self._plant.pressure > SUSPECT_BELOW * self._last.goal
        return (flows or pressed) and not any(fit.looks_dry for fit in fits)

    def _while_in_doubt(self) -> Iterator[Restriction]:
        if self.holding:
            yield Restriction("the supply has failed", stop=True)
            return
        for pump in self._pumps:
            if pump.drive.power is not None:
                yield Restriction("its power must tell wet from dry", pump.id, floor=TELLING * pump.fit.telling_speed)
