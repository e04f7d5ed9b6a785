"""A pump that turns and delivers nothing. It takes two witnesses: its power, and the pressure or another pump."""

from collections.abc import Iterator

from controller.control.alarms import AlarmBook
from controller.control.design import HOUR
from controller.control.estimate.plant import Plant
from controller.control.estimate.power_check import HELD
from controller.control.outcome import Outcome
from controller.control.protect.restriction import Restriction
from controller.control.protect.retry import Need, wait_in_need
from controller.control.pump import Pump
from controller.control.state import Stateful
from controller.control.timing import Clock, backoff, lasted, smooth

GIVES, CARRIES = 0.08, 0.2  # of its best flow: a pump that delivers at all, and one whose like should deliver too
DRY_FOR, IDLE_FOR = 2.0, 6.0  # seconds to the verdict: with too little power for a wet pump, and with no flow
MISSED = 1 - HELD  # of the aim: a pressure that the pump should mend. Any better one is nudged
LOST = 0.66  # likewise: one too low to be its shut-off head
LIFT_RATE, MOST_LIFT, LIFT_FADES = 0.03, 0.2, 8.0  # a share of head a second, in all, and seconds
AT_TOP, IN_VAIN_FOR = 0.97, 1.5  # of the speed that its drive reaches, and seconds
PROVEN_AFTER = 10.0
RETRY = (120.0, 6 * HOUR)
RETRY_IN_NEED = 20.0


class Delivery(Stateful):
    """Of one pump."""

    DURABLE = ("failures", "failed_at", "waiting", "blamed", "excused")

    def __init__(self) -> None:
        self.failures = 0  # since it was last seen to deliver
        self.failed_at = 0.0
        self.waiting = False  # for its next try
        self.blamed = False  # another pump has shown that the supply is good
        self.excused = False  # the supply has failed since, so its own failure says nothing of it
        self.lift = 0.0
        self.idle_for = 0.0
        self.giving_for = 0.0
        self.in_vain_for = 0.0  # flat out with no flow under a pressure that it should mend, since it last delivered

    def fail(self, now: float) -> None:
        self.failures, self.failed_at, self.waiting, self.excused = self.failures + 1, now, True, False

    def forgive(self) -> None:
        self.failures, self.blamed, self.excused = 0, False, False


class DeliveryGuard(Stateful):
    DURABLE = ("of",)

    def __init__(self, pumps: list[Pump], plant: Plant, last: Outcome, clock: Clock, book: AlarmBook) -> None:
        self._pumps, self._plant, self._last, self._clock, self._book = pumps, plant, last, clock, book
        self.of = {pump.id: Delivery() for pump in pumps}

    def judge(self, pressure_known: bool, dt: float) -> list[Pump]:
        """The pumps that have just failed, with none delivering beside them: there the supply may be at fault."""
        running = [pump for pump in self._pumps if pump.duty.on]
        loads = {pump: self._load(pump) for pump in running}
        failed = []
        for pump in self._pumps:
            record = self.of[pump.id]
            others = max([load for other, load in loads.items() if other is not pump], default=0.0)
            if pump not in loads:
                record.lift = record.idle_for = record.giving_for = record.in_vain_for = 0.0
            elif self._fails(pump, record, others, pressure_known, dt):
                record.fail(self._clock.now)
                failed += [pump] * (others < GIVES)
            # A neighbour that delivers on as little power shows nothing against it.
            sound = any(load > GIVES and not p.fit.power_set_aside for p, load in loads.items() if p is not pump)
            shown_up = sound and not record.excused and not pump.drive.highest
            record.blamed = bool(record.failures) and (record.blamed or shown_up)
        return failed

    @staticmethod
    def _load(pump: Pump) -> float:
        fit = pump.fit
        flow = fit.flow if fit.measured_flow is None else fit.measured_flow
        return 0.0 if fit.looks_dry or not fit.steady else flow / pump.design.best_flow

    def _fails(self, pump: Pump, record: Delivery, others: float, pressure_known: bool, dt: float) -> bool:
        fit, plant, last = pump.fit, self._plant, self._last
        gives = self._load(pump) > GIVES
        record.giving_for = lasted(record.giving_for, gives, dt)
        if record.giving_for >= PROVEN_AFTER or (record.failures and fit.power_set_aside):
            record.forgive()
        not_rising = plant.trend < plant.slope_noise and plant.slope < 3 * plant.slope_noise
        if fit.looks_dry:
            unmended = (plant.pressure < MISSED * last.aim or last.flat_out) and not_rising
            spun_up = pump.drive.speed >= min(
                fit.opening_speed(plant.rise), AT_TOP * min(pump.drive.order, pump.drive.top)
            )
            could_deliver = (pump.duty.share and spun_up) or not pressure_known
            # Where one drive's power has proved wrong, its neighbour's is likely to be wrong too.
            outdone = not_rising and others > GIVES and not any(other.fit.power_set_aside for other in self._pumps)
            idle = could_deliver and (unmended or outdone or not pressure_known)
            # So far down, a rise may be a swing of the water in the pipes, and only halts the count.
            if idle or not could_deliver or plant.pressure >= LOST * last.aim:
                record.idle_for = lasted(record.idle_for, idle, dt)
            return record.idle_for >= DRY_FOR + last.lag
        none = fit.measured_flow is not None and fit.measured_flow < GIVES * pump.design.best_flow
        if pump.drive.highest and pump.capacity(plant.rise) < CARRIES * pump.design.best_flow:
            outrun = not gives and others > GIVES and fit.steady  # its drive is too slow to open its check valve
            record.idle_for = lasted(record.idle_for, outrun, dt)
            return record.idle_for >= IDLE_FOR
        asked = pressure_known and none and pump.duty.share >= 1 and not (last.easing or last.held_back)
        in_vain = asked and pump.drive.speed > AT_TOP * pump.drive.top and plant.pressure < MISSED * last.aim
        record.in_vain_for = (record.in_vain_for + dt * in_vain) * none
        relieved = others > GIVES and plant.pressure > MISSED * last.aim and not last.flat_out
        if record.in_vain_for >= IN_VAIN_FOR and relieved:
            return True
        # Left of the peak of a drooping curve, sound pumps take the whole load from one another in turn.
        shared_from = CARRIES + (0.0 if record.failures else 2 * pump.design.curve.peak_flow / pump.design.best_flow)
        beside = asked and others > shared_from and MISSED * plant.pressure < last.aim  # or it is rightly held back
        # It may only be weaker than its neighbour, so it gets more speed before it gets the blame.
        # Its head may also have been fitted too high, which would leave it too slow to show that.
        overrated = fit.head_factor / min([other.fit.head_factor for other in self._pumps if other.duty.on])
        most = (1 + MOST_LIFT) * overrated - 1
        lifted = min(record.lift + LIFT_RATE * most / MOST_LIFT * dt, most)
        record.lift = lifted if beside else smooth(record.lift, 0.0, LIFT_FADES, dt)
        at_top = pump.drive.order >= pump.drive.top and fit.steady
        lost = asked and at_top and plant.pressure < LOST * last.aim and not_rising
        record.idle_for = lasted(record.idle_for, lost or (beside and (at_top or record.lift >= most)), dt)
        return record.idle_for >= IDLE_FOR

    def restrictions(self, need: Need, supply_failed: bool) -> Iterator[Restriction]:
        for pump in self._pumps:
            name, record = pump.id, self.of[pump.id]
            if record.lift > LIFT_RATE / 10:
                yield Restriction("it may be weaker than its neighbour", name, lift=record.lift)
            if not record.failures:
                continue
            record.excused = record.excused or (supply_failed and not record.blamed)
            if need:
                wait = wait_in_need(RETRY_IN_NEED, record.failures, pump.design.max_starts)
            else:
                wait = backoff(RETRY[0], record.failures, RETRY[1])
            record.waiting = record.waiting and not record.excused and self._clock.now < record.failed_at + wait
            yield Restriction("it delivers nothing", name, stop=record.waiting, suspect=True)
            if record.blamed:
                self._book.report("no_delivery", pump=name)

    def supply_is_back(self) -> None:
        for record in self.of.values():
            if record.excused:
                record.forgive()
