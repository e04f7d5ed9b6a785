"""A pump that turns and delivers nothing. It takes two witnesses: its power, and the pressure or another pump."""

from collections.abc import Iterator

from controller.control.design import HOUR
from controller.control.estimate.power_check import HELD
from controller.control.part import Known, Part
from controller.control.protect.restriction import Restriction
from controller.control.protect.retry import Need, wait_in_need
from controller.control.pump import Pump
from controller.control.sense.drive import AT_TOP
from controller.control.timing import backoff, lasted, smooth

GIVES, CARRIES = 0.08, 0.2  # of its best flow: a pump that delivers at all, and one whose like should deliver too
DRY_FOR, IDLE_FOR = 2.0, 6.0  # seconds to the verdict: with too little power for a wet pump, and with no flow
MISSED = 1 - HELD  # of the aim: a pressure that the pump should mend. Any better one is nudged
LOST = 0.66  # likewise: one too low to be its shut-off head
LIFT_RATE, MOST_LIFT, LIFT_FADES = 0.03, 0.2, 8.0  # a share of head a second, in all, and seconds
LEAST_LIFT = 0.003
IN_VAIN_FOR = 1.5  # seconds
PROVEN_AFTER = 10.0
RETRY = (120.0, 6 * HOUR)
RETRY_IN_NEED = 20.0


def _load(pump: Pump) -> float:
    fit = pump.fit
    flow = fit.flow if fit.measured_flow is None else fit.measured_flow
    return flow / pump.design.best_flow if pump.duty.on and fit.steady and not fit.looks_dry else 0.0


class Delivery(Part):
    """Of one pump. `others` is always the highest load of the pumps beside it."""

    DURABLE = ("failures", "failed_at", "waiting", "blamed", "excused")

    def __init__(self, known: Known, pump: Pump) -> None:
        super().__init__(known)
        self._pump = pump
        self.failures = 0  # since it was last seen to deliver
        self.failed_at = 0.0
        self.waiting = False  # for its next try
        self.blamed = False  # another pump has shown that the supply is good
        self.excused = False  # the supply has failed since, so its own failure says nothing of it
        self.lift = 0.0
        self.idle_for = 0.0
        self.giving_for = 0.0
        self.in_vain_for = 0.0  # flat out with no flow under a pressure that it should mend, since it last delivered

    def forgive(self) -> None:
        self.failures, self.blamed, self.excused = 0, False, False

    def judge(self, loads: dict[Pump, float], dt: float) -> bool:
        """Whether it has just failed, with none delivering beside it: there the supply may be at fault."""
        pump, failed = self._pump, False
        beside = {other: load for other, load in loads.items() if other is not pump}
        others = max(beside.values(), default=0.0)
        if not pump.duty.on:
            self.lift = self.idle_for = self.giving_for = self.in_vain_for = 0.0
        elif failed := self._fails(loads[pump] > GIVES, others, dt):
            self.failures, self.failed_at, self.waiting, self.excused = self.failures + 1, self._clock.now, True, False
        self.blamed = bool(self.failures) and (self.blamed or self._is_shown_up(beside))
        return failed and others < GIVES

    def _is_shown_up(self, beside: dict[Pump, float]) -> bool:
        """A neighbour that delivers on as little power shows nothing against it."""
        sound = any(load > GIVES and not other.fit.power_set_aside for other, load in beside.items())
        return sound and not self.excused and not self._pump.drive.highest

    def _fails(self, gives: bool, others: float, dt: float) -> bool:
        pump, fit = self._pump, self._pump.fit
        self.giving_for = lasted(self.giving_for, gives, dt)
        if self.giving_for >= PROVEN_AFTER or (self.failures and fit.power_set_aside):
            self.forgive()
        if fit.looks_dry:
            return self._runs_dry(others, dt)
        if pump.drive.highest and pump.capacity(self._plant.rise) < CARRIES * pump.design.best_flow:
            # Its drive is too slow to open its check valve.
            self.idle_for = lasted(self.idle_for, not gives and others > GIVES and fit.steady, dt)
            return self.idle_for >= IDLE_FOR
        return self._was_relieved(others, dt) or self._stays_idle(others, dt)

    @property
    def _not_rising(self) -> bool:
        plant = self._plant
        return plant.trend < plant.slope_noise and plant.slope < plant.slope_blur

    @property
    def _has_no_flow(self) -> bool:
        flow = self._pump.fit.measured_flow
        return flow is not None and flow < GIVES * self._pump.design.best_flow

    @property
    def _is_asked_in_vain(self) -> bool:
        asked = self._pump.duty.share >= 1 and not (self._last.easing or self._last.held_back)
        return asked and self._has_no_flow and self._sensors.trusted

    def _runs_dry(self, others: float, dt: float) -> bool:
        pump, drive, plant, last = self._pump, self._pump.drive, self._plant, self._last
        spun_up = drive.speed >= min(pump.fit.opening_speed(plant.rise), AT_TOP * min(drive.order, drive.top))
        if not self._sensors.trusted:
            self.idle_for += dt
        elif not (pump.duty.share and spun_up):
            self.idle_for = 0.0
        elif self._not_rising and self._is_missed(others):
            self.idle_for += dt
        elif plant.pressure >= LOST * last.aim:  # any lower, a rise may be a swing of the water in the pipes
            self.idle_for = 0.0
        return self.idle_for >= DRY_FOR + last.lag

    def _is_missed(self, others: float) -> bool:
        """Where one drive's power has proved wrong, its neighbour's is likely to be wrong too."""
        outdone = others > GIVES and not any(pump.fit.power_set_aside for pump in self._pumps)
        return outdone or self._last.flat_out or self._plant.pressure < MISSED * self._last.aim

    def _was_relieved(self, others: float, dt: float) -> bool:
        """It ran flat out for nothing, and another pump then mended the pressure."""
        pressure, mended_from = self._plant.pressure, MISSED * self._last.aim
        in_vain = self._is_asked_in_vain and self._pump.drive.at_top and pressure < mended_from
        self.in_vain_for = (self.in_vain_for + dt * in_vain) * self._has_no_flow
        return self.in_vain_for >= IN_VAIN_FOR and others > GIVES and pressure > mended_from and not self._last.flat_out

    def _stays_idle(self, others: float, dt: float) -> bool:
        """It may only be weaker than its neighbour, so it gets more speed before it gets the blame."""
        pump, own, pressure, aim = self._pump, self._pump.design, self._plant.pressure, self._last.aim
        # Left of the peak of a drooping curve, sound pumps take the whole load from one another in turn.
        shared_from = CARRIES + (0.0 if self.failures else 2 * own.curve.peak_flow / own.best_flow)
        asked = self._is_asked_in_vain
        beside = asked and others > shared_from and MISSED * pressure < aim  # or it is rightly held back
        fully_lifted = self._lift(beside, dt)
        at_top = pump.drive.order >= pump.drive.top and pump.fit.steady
        lost = asked and pressure < LOST * aim and self._not_rising
        self.idle_for = lasted(self.idle_for, (beside or lost) if at_top else fully_lifted, dt)
        return self.idle_for >= IDLE_FOR

    def _lift(self, wanted: bool, dt: float) -> bool:
        """Whether it has had all that it may. A head that was fitted too high leaves it too slow, and adds to that."""
        if not wanted:
            self.lift = smooth(self.lift, 0.0, LIFT_FADES, dt)
            return False
        overrated = self._pump.fit.head_factor / min([pump.fit.head_factor for pump in self._pumps.running])
        most = (1 + MOST_LIFT) * overrated - 1
        self.lift = min(self.lift + LIFT_RATE * most / MOST_LIFT * dt, most)
        return self.lift >= most

    def restrictions(self, need: Need, supply_failed: bool) -> Iterator[Restriction]:
        name = self._pump.id
        if self.lift > LEAST_LIFT:
            yield Restriction("it may be weaker than its neighbour", name, lift=self.lift)
        if not self.failures:
            return
        self.excused = self.excused or (supply_failed and not self.blamed)
        if need:
            wait = wait_in_need(RETRY_IN_NEED, self.failures, self._pump.design.max_starts)
        else:
            wait = backoff(RETRY[0], self.failures, RETRY[1])
        self.waiting = self.waiting and not self.excused and self._clock.now < self.failed_at + wait
        yield Restriction("it delivers nothing", name, stop=self.waiting, suspect=True)
        if self.blamed:
            self._book.report("no_delivery", pump=name)


class DeliveryGuard(Part):
    DURABLE = ("of",)

    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self.of = {pump.id: Delivery(known, pump) for pump in known.pumps}

    def finds_failure(self, dt: float) -> bool:
        loads = {pump: _load(pump) for pump in self._pumps}
        return sum([each.judge(loads, dt) for each in self.of.values()]) > 0

    def restrictions(self, need: Need, supply_failed: bool) -> Iterator[Restriction]:
        for each in self.of.values():
            if each.failures or each.lift:
                yield from each.restrictions(need, supply_failed)

    def supply_is_back(self) -> None:
        for each in self.of.values():
            if each.excused:
                each.forgive()
