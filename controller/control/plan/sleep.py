"""Sleep at no flow: in a lull, charge the tank, make sure that little flows, and stop until the pumps are needed."""

from enum import StrEnum

from controller.control.design import HOUR
from controller.control.part import Known, Part
from controller.control.plan.duty import BOILING_AFTER, MOST_SPENT
from controller.control.plan.easing import NEXT_TO_NONE, Easing
from controller.control.plan.lull import CHURN_LIMIT, CHURNING, Lull
from controller.control.plan.waking import SETTLED, Waking
from controller.control.pump import Pump, at_least_speed
from controller.control.timing import clamp, lasted, toward

TRIAL_BOOST = 0.01  # of the target: the charge while someone may well be drawing water
CHARGE_RATE = 0.008  # of the setpoint a second
CHARGE_LAGS = 3.0  # of the loop: a charge that took less time would overshoot
CHARGED, CHARGE_TIMEOUT = 0.8, 6.0  # of the boost, or else so many seconds after it was asked for
LEAST_BAND = 0.5  # of `sleep_boost` and `wake_drop`, while there are starts to spare
LEAST_SLEEP = 30.0  # seconds: a shorter one is not worth its start
BOILING = 0.005  # of its best flow: with less, a pump must stop even with no start left
SURPLUS_FOR = 20.0  # seconds over the target at the least speed


class Rest(StrEnum):
    AWAKE = "awake"
    CHARGING = "charging"
    ASLEEP = "asleep"


class Sleep(Part):
    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self.lull = Lull(known)
        self.easing = Easing(known)
        self.waking = Waking(known)
        self.rest = Rest.ASLEEP
        self.since = -LEAST_SLEEP
        self.band = LEAST_BAND  # as a share of `sleep_boost` and `wake_drop`
        self.boost = 0.0  # on the target now
        self.flow_found: float | None = None
        self.surplus_for = 0.0
        self.untested = False  # it fell asleep with the pumps too slow to be eased

    def enter(self, rest: Rest) -> None:
        self.easing.end()
        self.rest, self.since, self.boost, self.surplus_for = rest, self._clock.now, 0.0, 0.0
        if rest is Rest.ASLEEP:
            self.lull.fall_asleep()
            self.waking.forget_reach()

    def take_over(self) -> None:
        self.enter(Rest.AWAKE)
        self.lull.take_over()

    def update(self, target: float, demand: float, stay_awake: bool, dt: float) -> None:
        """`demand` is what the pumps in auto must meet."""
        running = [pump for pump in self._pumps.running if not pump.duty.in_hand]
        self.flow_found = None
        self.waking.watch(dt)
        if self.rest is Rest.ASLEEP:
            self._sleep_on(target, demand, stay_awake or bool(running))
        elif stay_awake or not running:
            if self.rest is Rest.CHARGING:
                self.enter(Rest.AWAKE if stay_awake else Rest.ASLEEP)
            self.lull.interrupt()
        elif self._too_much(running, target, demand, dt):
            self._fall_asleep(running, "the pressure holds without it")
        else:
            self._seek_rest(running, target, demand, dt)

    def _sleep_on(self, target: float, demand: float, roused: bool) -> None:
        slept_for = self._clock.now - self.since
        if roused or self.waking.is_needed(target, demand, self.band, slept_for):
            # Where the pumps could not be eased, stopping them was the test, and a short sleep has found a draw.
            self.lull.wake(demand, by_draw=self.untested and slept_for < LEAST_SLEEP)
            self.untested = False
            self.enter(Rest.AWAKE)

    def _too_much(self, running: list[Pump], target: float, demand: float, dt: float) -> bool:
        """The pumps cannot slow down any further, and the pressure is over."""
        design, pressure = self._design, self._plant.pressure
        slowest = pressure - target > SETTLED * target and at_least_speed(running)
        self.surplus_for = lasted(self.surplus_for, slowest, dt)
        if not (slowest and self._pumps.start_left):
            return False
        if pressure > (design.highest_target + design.high_pressure) / 2:
            return True
        return all(pump.duty.may_stop for pump in running) and self._cuts_out(running, target, demand)

    def _cuts_out(self, running: list[Pump], target: float, demand: float) -> bool:
        """Like a pressure switch, whose band widens as the starts go."""
        design, plant, widened = self._design, self._plant, min(2 * self._pumps.spent, 1.0)
        if all(pump.design.fixed_speed for pump in running):
            band = design.sleep_boost + (design.high_pressure - target - design.sleep_boost) * widened
            return demand < running[0].capacity(plant.rise) / 2 and plant.pressure - target > band
        due = self._clock.now >= self.lull.retry_at or plant.unpumped(demand) > target
        return self.surplus_for > SURPLUS_FOR and widened < MOST_SPENT and due

    def _seek_rest(self, running: list[Pump], target: float, demand: float, dt: float) -> None:
        lull = self.lull
        lull.watch(running, target, demand, self.rest is Rest.CHARGING, dt)
        if self.rest is Rest.CHARGING:
            self._charge(running, target, dt)
        elif (
            lull.calls_for_test(self._clock.now - self.since)
            and all(pump.duty.may_stop for pump in running)
            and self._is_worthwhile(max(lull.least_demand, 0.0), running)
        ):
            self.band = clamp(LEAST_BAND + self._pumps.spent, 0.0, 1.0)
            lull.begin_test(running)
            self.enter(Rest.CHARGING)

    def _is_worthwhile(self, flow: float, running: list[Pump]) -> bool:
        """A sleep must be long enough to pay for its start, and longer as the hour's starts go."""
        design, spent = self._design, self._pumps.spent
        least, limit = (CHURNING, CHURN_LIMIT) if self._pumps.start_left else (BOILING, BOILING_AFTER)
        if flow < least * running[0].design.best_flow and self.lull.quiet_for > limit:
            return True
        band = (design.sleep_boost + design.wake_drop) * min(LEAST_BAND + spent, 1.0)
        allowed = sum(pump.design.max_starts for pump in self._pumps.available)
        wanted = LEAST_SLEEP + HOUR / max(allowed, 1) * spent / (1 - min(spent, MOST_SPENT))
        return spent < MOST_SPENT and flow < design.sleep_flow and flow * wanted < self._last.capacitance * band

    def _charge(self, running: list[Pump], target: float, dt: float) -> None:
        design, plant, lull = self._design, self._plant, self.lull
        # What the last test found says nothing of a draw that has since called a second pump.
        in_doubt = plant.demand_doubt > design.sleep_flow and (len(running) > 1 or not lull.found_quiet)
        wary = in_doubt or plant.steady_demand > 2 * design.sleep_flow
        if self._top_up(target, wary, dt) or self.easing.depth:
            self.flow_found = self.easing.go_on(running, wary or lull.draws_found > 0, dt)
            if self.flow_found is not None:
                self._conclude(self.flow_found, running, target)
        elif lull.least_demand > 2 * design.sleep_flow:
            self.enter(Rest.AWAKE)
            lull.interrupt()

    def _top_up(self, target: float, wary: bool, dt: float) -> bool:
        """Whether the tank is charged, or as nearly as it will be."""
        design = self._design
        boost = min(design.sleep_boost * self.band, max(design.highest_target - target, 0.0))
        if wary:
            boost = min(boost, TRIAL_BOOST * target)
        rate = min(CHARGE_RATE * design.setpoint, max(boost, TRIAL_BOOST * target) / (CHARGE_LAGS * self._last.lag))
        self.boost = toward(self.boost, boost, rate * dt)
        charged = self.boost >= boost and self._plant.pressure >= target + CHARGED * boost
        return charged or self._clock.now - self.since > boost / rate + CHARGE_TIMEOUT

    def _conclude(self, flow: float, running: list[Pump], target: float) -> None:
        sleep_flow = self._design.sleep_flow
        if flow < sleep_flow and self._is_worthwhile(flow, running):
            self.lull.found_no_flow()
            none = flow < NEXT_TO_NONE * sleep_flow
            self._fall_asleep(running, "no water is drawn" if none else "the tank can carry this flow")
            self.waking.note_reach(target)
        else:
            self.lull.found_flow(flow, running)
            self.enter(Rest.AWAKE)

    def _fall_asleep(self, pumps: list[Pump], why: str) -> None:
        self.untested = at_least_speed(pumps)
        for pump in pumps:
            pump.duty.stop(why)
        self.enter(Rest.ASLEEP)
