"""Sleep at no flow: charge the tank, make sure that little flows, stop, and wake before the pressure is missed."""

import math
from enum import StrEnum

from controller.control.design import HOUR, Design
from controller.control.estimate.plant import Plant
from controller.control.estimate.pump_fit import FAR_FETCHED
from controller.control.outcome import Outcome
from controller.control.plan.duty import Phase
from controller.control.plan.easing import NEXT_TO_NONE, Easing
from controller.control.pump import Pump
from controller.control.state import Stateful
from controller.control.timing import Clock, backoff, clamp, lasted, smooth, toward

# Shares of the setpoint.
SETTLED = 0.015  # under the target by less than this, the pumps are holding it
STILL = 0.001  # a second: a pressure that moves less, with the pumps at their limit, is all that they can make
LEAST_REACH = 0.66  # a lower pressure is for the guards to judge
TRIAL_BOOST = 0.01  # the charge while someone may well be drawing water
CHARGE_RATE = 0.008  # a second
CHARGE_LAGS = 3.0  # of the loop: a charge that took less time would overshoot
FIXED_BAND = 0.2  # the most that the band widens downwards, with only fixed-speed pumps left
RISEN = 0.02  # of the supply, after which a setpoint that was out of reach is tried again

LEAST_BAND = 0.5  # of `sleep_boost` and `wake_drop`, while there are starts to spare
CHARGE_TIMEOUT = 6.0  # seconds after the boost has been reached
LEAST_SLEEP = 30.0  # seconds: a shorter one is not worth its start
MOST_SPENT = 0.7  # of the hour's starts: the rest are kept for need
CHURNING, CHURN_LIMIT = 0.02, 25.0  # less than this share of its best flow does not cool a pump for so many seconds
BOILING, BOILING_AFTER = 0.005, 180.0  # likewise, for a pump that must stop even with no start left
RETRY = (120.0, 600.0)  # seconds after a test that found a draw
BLIND_RETRY = 40.0  # likewise, where only a test can show that the draw has ended
EASED, MOST_EASED = 0.006, 0.025  # of the effort: a smaller fall may be noise, and a larger one is not
EASED_BY_LOAD = 0.08  # between those, the least that the end of a draw of one best flow would take off it
EASED_FOR = 9.0  # seconds: a shorter fall is the loop's own swing
MOVED, UNMOVED_FOR = 0.015, 180.0  # of the effort, and seconds
SURE_LOAD = 0.8  # of the best flow: no error in the curves or the power makes so much of none
TEST_FADES = 15.0  # seconds in which a test's own mark on the effort goes
EFFORT_TIME, USUAL_TIME = 3.0, 30.0
HEAD_FOR_POWER = 1 / 8  # a small flow moves the power about eight times as much as the head
OUT_OF_REACH_FOR = (60.0, 900.0)  # seconds before it is tried for again: at first, and at the most
SHIFT_PASSES = 3.0  # seconds: a motor that stops may shift the reading, and that step is not a draw
SURPLUS_FOR = 20.0  # seconds over the target at the least speed


class Rest(StrEnum):
    AWAKE = "awake"
    CHARGING = "charging"
    ASLEEP = "asleep"


class Sleep(Stateful):
    def __init__(self, design: Design, pumps: list[Pump], plant: Plant, last: Outcome, clock: Clock) -> None:
        self._design, self._pumps, self._plant, self._last, self._clock = design, pumps, plant, last, clock
        self.easing = Easing(design, plant, last)
        self.rest = Rest.ASLEEP
        self.since = -LEAST_SLEEP
        self.band = LEAST_BAND  # as a share of `sleep_boost` and `wake_drop`
        self.boost = 0.0  # on the target now
        self.flow_found: float | None = None
        self.least_demand = 0.0  # if every doubt goes against it
        self.quiet_for = 0.0
        self.surplus_for = 0.0
        self.resting_for = HOUR  # since a motor was last driven
        self.reach: list[float] = []  # the pressure and the supply, if it fell asleep short of the target
        self.fell_short = 0  # sleeps in a row
        self.effort = 0.0  # it falls with the flow, whatever the curves' error
        self.unmoved_at = self.unmoved_for = 0.0
        self.draws_found = 0  # by tests in a row
        self.retry_at = 0.0
        self.retry_under = 0.0  # an effort
        self.usual_effort = 0.0
        self.missed = 1.0  # of that, if the draw that the last test found should end
        self.eased_for = 0.0  # seconds under that
        self.found_quiet = False
        self.untested = False  # it fell asleep with the pumps too slow to be eased

    def enter(self, rest: Rest) -> None:
        self.easing.end()
        self.rest, self.since, self.boost, self.surplus_for = rest, self._clock.now, 0.0, 0.0
        if rest is Rest.ASLEEP:
            self.quiet_for, self.reach, self.missed = 0.0, [], 1.0

    def take_over(self) -> None:
        """The pumps were found running, so the last process had seen a draw."""
        self.enter(Rest.AWAKE)
        self.retry_at, self.retry_under = self._clock.now + CHURN_LIMIT, 0.0

    def update(self, target: float, demand: float, stay_awake: bool, dt: float) -> None:
        """`demand` is what the pumps in auto must meet."""
        running = [pump for pump in self._pumps if pump.duty.on and pump.duty.phase is not Phase.HAND]
        self.flow_found = None
        self.resting_for = lasted(self.resting_for, not any(pump.drive.running for pump in self._pumps), dt)
        if self.rest is Rest.ASLEEP:
            if running or stay_awake or self._needed(target, demand):
                self._wake()
                self.least_demand = demand
        elif stay_awake or not running:
            if self.rest is Rest.CHARGING:
                self.enter(Rest.AWAKE if stay_awake else Rest.ASLEEP)
            self.quiet_for = 0.0
        elif self._too_much(running, target, demand, dt):
            self._fall_asleep(running, "the pressure holds without it")
        else:
            self._watch(running, target, demand, dt)
            if self.rest is Rest.CHARGING:
                self._charge(running, target, dt)
            elif self.quiet_for > self._design.sleep_delay and self._is_due(running):
                self.band = clamp(LEAST_BAND + self._spent(), 0.0, 1.0)
                self.effort = min(self.effort, self._effort(running))  # or a fall that is over would call a second test
                self.enter(Rest.CHARGING)

    def _wake(self) -> None:
        """Where the pumps could not be eased, stopping them was the test, and a short sleep has found a draw."""
        if self.untested and self._clock.now - self.since < LEAST_SLEEP:
            self.retry_at, self.retry_under = self._clock.now + RETRY[1], self.effort * (1 - EASED)
        self.untested = False
        self.enter(Rest.AWAKE)

    def _needed(self, target: float, demand: float) -> bool:
        """Whether the pressure will be too low by the time that a pump can deliver."""
        design, plant, able = self._design, self._plant, [pump for pump in self._pumps if pump.duty.available]
        if self.reach and self._clock.now - self.since < self._out_of_reach_for(target, able):
            reached, supply = self.reach
            target = min(target, reached) if plant.suction < supply + RISEN * target else target
        falling = max(-plant.slope - 3 * plant.slope_noise, 0.0)
        falling = max(falling, min(-plant.trend - plant.slope_noise, -plant.slope + 3 * plant.slope_noise))
        # A long ramp down is no reason to overlook a draw: only its two ends disturb the reading.
        if min(self.resting_for or math.inf, self._clock.now - self.since) < SHIFT_PASSES + self._last.lag:
            falling = demand = 0.0
        # A real draw gets a pump at once; only a trickle is left to use the whole band.
        trickle = 2 * design.sleep_flow + 3 * plant.slope_noise * self._last.capacitance
        lowest = target - design.wake_drop * self.band * (demand < trickle)
        if able and all(pump.design.fixed_speed for pump in able):
            lowest -= FIXED_BAND * target * min(2 * self._spent(), 1.0)
        ahead = self._last.lag + max([pump.time_to_deliver(plant.rise) for pump in able], default=0.0)
        return plant.pressure - falling * ahead < lowest and min(plant.pressure, self._unpumped(demand)) < lowest

    def _out_of_reach_for(self, target: float, able: list[Pump]) -> float:
        """Where the supply cannot explain it, a passing fault may, so the target is soon tried for again."""
        first, longest = OUT_OF_REACH_FOR
        plant = self._plant
        if plant.suction_doubt and plant.pressure < self._design.low_pressure * target and self._spent() < MOST_SPENT:
            return first  # nothing else would show that the mains are back
        explained = plant.suction_doubt or all(plant.suction + pump.design.peak_head < target for pump in able)
        return longest if explained else backoff(first, self.fell_short, longest)

    def _unpumped(self, demand: float) -> float:
        """The pressure that the mains alone would hold, through the resting pumps."""
        load = max(demand, 0.0) / sum(pump.design.best_flow for pump in self._pumps)
        loss = min(pump.design.curve.h2 * (load * pump.design.best_flow) ** 2 for pump in self._pumps)
        return self._plant.suction - self._plant.suction_doubt + loss

    def _spent(self) -> float:
        able = [pump.duty for pump in self._pumps if pump.duty.available and pump.design.role != "standby"]
        return min([duty.spent for duty in able], default=1.0)

    def _may_wake(self) -> bool:
        return any(pump.duty.available and pump.duty.starts_left > 0 for pump in self._pumps)

    def _too_much(self, running: list[Pump], target: float, demand: float, dt: float) -> bool:
        """The pumps cannot slow down any further, and the pressure is over."""
        design, over = self._design, self._plant.pressure - target
        slowest = over > SETTLED * target and all(pump.drive.order <= pump.drive.bottom for pump in running)
        self.surplus_for = lasted(self.surplus_for, slowest, dt)
        if not (slowest and self._may_wake()):
            return False
        if self._plant.pressure > (design.highest_target + design.high_pressure) / 2:
            return True
        if not all(pump.duty.may_stop for pump in running):
            return False
        # Like a pressure switch, whose band widens as the starts go.
        room, widened = design.high_pressure - target, min(2 * self._spent(), 1.0)
        if all(pump.design.fixed_speed for pump in running):
            light = demand < running[0].capacity(self._plant.rise) / 2
            return light and over > design.sleep_boost + (room - design.sleep_boost) * widened
        due = self._clock.now >= self.retry_at or self._unpumped(demand) > target
        return self.surplus_for > SURPLUS_FOR and widened < MOST_SPENT and due

    def _watch(self, running: list[Pump], target: float, demand: float, dt: float) -> None:
        design, plant, last = self._design, self._plant, self._last
        # Of several pumps, all but one will leave first, and the doubt with them, unless they are flat out.
        least = demand
        if self.unmoved_for > CHURN_LIMIT and self._may_be_none(running, demand):
            least = 0.0
        elif len(running) == 1 or last.flat_out:
            least -= min(plant.demand_doubt, sum([pump.fit.flow_doubt for pump in running]))
        self.least_demand = smooth(self.least_demand, least, EFFORT_TIME / 2, dt)
        if self.rest is Rest.CHARGING:
            self.quiet_for += dt
            return
        self.effort = smooth(self.effort, self._effort(running), EFFORT_TIME, dt)
        # A test may catch the effort in a trough, so the mark rises with the effort that the draw goes on to need.
        self.usual_effort = smooth(self.usual_effort, self.effort, USUAL_TIME, dt)
        self.retry_under = max(self.retry_under, self.usual_effort * (1 - self.missed))
        self.eased_for = lasted(self.eased_for, self.effort < self.retry_under, dt)
        self.unmoved_for = lasted(self.unmoved_for, abs(self.effort - self.unmoved_at) < MOVED * self.effort, dt)
        self.unmoved_at = self.unmoved_at if self.unmoved_for else self.effort
        quiet = self.least_demand < design.sleep_flow and self._is_settled(running, target)
        self.quiet_for = lasted(self.quiet_for, quiet, dt)

    def _may_be_none(self, running: list[Pump], demand: float) -> bool:
        """Whatever the curves and the power say, a demand that never moves may be none at all."""
        plant, flat_out = self._plant, self._last.flat_out
        if flat_out and all(pump.fit.measured_flow is None for pump in running):
            return True
        if self.unmoved_for <= UNMOVED_FOR or any(pump.design.fixed_speed for pump in running):  # cannot be eased
            return False
        if any(pump.fit.head_factor > FAR_FETCHED for pump in running):  # it would make a draw of none
            return True
        sure = SURE_LOAD * sum([pump.design.best_flow for pump in running])
        return (plant.suction_doubt > 0 and not flat_out) or demand - plant.demand_doubt < sure

    def _is_settled(self, running: list[Pump], target: float) -> bool:
        plant, last = self._plant, self._last
        at_limit = (last.flat_out or last.held_back) and plant.pressure > LEAST_REACH * target
        still = at_limit and abs(plant.trend) < STILL * target + plant.slope_noise
        return (plant.pressure > (1 - SETTLED) * target or still) and all(pump.duty.share >= 1 for pump in running)

    def _effort(self, running: list[Pump]) -> float:
        """The pumps' head over the rise. Mains that move unseen move that too, so there the power stands in."""
        plant, fit = self._plant, running[0].fit
        if plant.suction_doubt and fit.rated_power and fit.measured_flow is not None:
            return math.pow(fit.rated_power / running[0].design.curve.p0, HEAD_FOR_POWER)
        rise = plant.pressure - (min(plant.suction, self._design.supply) if plant.suction_doubt else plant.suction)
        return max([pump.fit.speed for pump in running]) ** 2 * running[0].design.peak_head / max(rise, 1.0)

    def _is_due(self, running: list[Pump]) -> bool:
        if not all(pump.duty.may_stop for pump in running):
            return False
        eased = self.eased_for > EASED_FOR and self._clock.now - self.since > TEST_FADES
        if self._clock.now < self.retry_at and not eased:
            return False
        return self._is_worthwhile(max(self.least_demand, 0.0), running)

    def _is_worthwhile(self, flow: float, running: list[Pump]) -> bool:
        """A sleep must be long enough to pay for its start, and longer as the hour's starts go."""
        design, spent = self._design, self._spent()
        least, limit = (CHURNING, CHURN_LIMIT) if self._may_wake() else (BOILING, BOILING_AFTER)
        if flow < least * running[0].design.best_flow and self.quiet_for > limit:
            return True
        band = (design.sleep_boost + design.wake_drop) * min(LEAST_BAND + spent, 1.0)
        allowed = sum(pump.design.max_starts for pump in self._pumps if pump.duty.available)
        wanted = LEAST_SLEEP + HOUR / max(allowed, 1) * spent / (1 - min(spent, MOST_SPENT))
        return spent < MOST_SPENT and flow < design.sleep_flow and flow * wanted < self._last.capacitance * band

    def _charge(self, running: list[Pump], target: float, dt: float) -> None:
        design, plant = self._design, self._plant
        boost = min(design.sleep_boost * self.band, max(design.highest_target - target, 0.0))
        in_doubt = plant.demand_doubt > design.sleep_flow and not self.found_quiet
        if wary := in_doubt or plant.steady_demand > 2 * design.sleep_flow:
            boost = min(boost, TRIAL_BOOST * target)
        rate = min(CHARGE_RATE * design.setpoint, max(boost, TRIAL_BOOST * target) / (CHARGE_LAGS * self._last.lag))
        self.boost = toward(self.boost, boost, rate * dt)
        charged = self.boost >= boost and plant.pressure >= target + 0.8 * boost
        if self.easing.depth or charged or self._clock.now - self.since > boost / rate + CHARGE_TIMEOUT:
            self.flow_found = self.easing.go_on(running, wary or self.draws_found > 0, dt)
            if self.flow_found is not None:
                self._conclude(self.flow_found, running, target)
        elif self.least_demand > 2 * design.sleep_flow:
            self.enter(Rest.AWAKE)
            self.quiet_for = 0.0

    def _conclude(self, flow: float, running: list[Pump], target: float) -> None:
        self.found_quiet, self.unmoved_for = flow < self._design.sleep_flow, 0.0
        if self.found_quiet and self._is_worthwhile(flow, running):
            self.draws_found, self.retry_at = 0, 0.0
            none = flow < NEXT_TO_NONE * self._design.sleep_flow
            self._fall_asleep(running, "no water is drawn" if none else "the tank can carry this flow")
            self.fell_short = self.fell_short + 1 if self._plant.pressure < (1 - SETTLED) * target else 0
            if self._plant.pressure < target:
                self.reach = [self._plant.pressure, self._plant.suction]
            return
        # A trickle that cools the pump and is not worth a sleep is a draw like any other.
        self.found_quiet = self.found_quiet and flow < CHURNING * running[0].design.best_flow
        self.draws_found = 0 if self.found_quiet else self.draws_found + 1
        # Where the estimate is sure that nothing flows, the draw has probably ended, or the test was wrong.
        disputed = self._plant.steady_demand + self._plant.demand_doubt < self._design.sleep_flow
        wait = backoff(CHURN_LIMIT if disputed or self.found_quiet else RETRY[0], self.draws_found, RETRY[1])
        if all(p.design.curve.peak_flow and (p.fit.measured_flow is None or not p.fit.calibrated) for p in running):
            wait = BLIND_RETRY  # on a drooping curve the end of a draw takes nothing off the effort
        self.missed = clamp(EASED_BY_LOAD * flow / running[0].design.best_flow, EASED, MOST_EASED)
        self.retry_at, self.retry_under = self._clock.now + wait, self.effort * (1 - self.missed)
        self.usual_effort = self.effort
        self.enter(Rest.AWAKE)
        self.quiet_for *= self.found_quiet

    def _fall_asleep(self, pumps: list[Pump], why: str) -> None:
        self.untested = all(pump.drive.order <= pump.drive.bottom for pump in pumps)
        for pump in pumps:
            pump.duty.stop(why)
        self.enter(Rest.ASLEEP)
