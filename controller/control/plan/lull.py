"""Whether the demand may have ended, so that it is worth a test for no flow; and when to test again after a draw."""

import math

from controller.control.estimate.pump_fit import FAR_FETCHED
from controller.control.part import Known, Part
from controller.control.plan.waking import SETTLED
from controller.control.pump import Pump, best_flow
from controller.control.timing import backoff, clamp, lasted, smooth

STILL = 0.001  # of the target a second: a pressure that moves less, with the pumps at their limit, is all they can make
LEAST_REACH = 0.66  # of the target: a lower pressure is for the guards to judge
CHURNING, CHURN_LIMIT = 0.02, 25.0  # less than this share of its best flow does not cool a pump for so many seconds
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


def _hides_a_draw(pump: Pump) -> bool:
    """On a drooping curve the end of a draw takes nothing off the effort, so only calibrated power can show it."""
    return pump.design.curve.peak_flow > 0 and (pump.fit.measured_flow is None or not pump.fit.calibrated)


class Lull(Part):
    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self.least_demand = 0.0  # if every doubt goes against it
        self.quiet_for = 0.0
        self.effort = 0.0  # it falls with the flow, whatever the curves' error
        self.usual_effort = 0.0
        self.unmoved_at = self.unmoved_for = 0.0
        self.found_quiet = False  # by the last test
        self.draws_found = 0  # by tests in a row
        self.missed = 1.0  # of the effort, if the draw that the last test found should end
        self.retry_at = 0.0
        self.retry_under = 0.0  # an effort
        self.eased_for = 0.0  # seconds under that

    def interrupt(self) -> None:
        self.quiet_for = 0.0

    def fall_asleep(self) -> None:
        self.quiet_for, self.missed = 0.0, 1.0

    def wake(self, demand: float, by_draw: bool) -> None:
        self.least_demand = demand
        if by_draw:
            self.retry_at, self.retry_under = self._clock.now + RETRY[1], self.effort * (1 - EASED)

    def take_over(self) -> None:
        """The pumps were found running, so the last process had seen a draw."""
        self.retry_at, self.retry_under = self._clock.now + CHURN_LIMIT, 0.0

    def watch(self, running: list[Pump], target: float, demand: float, testing: bool, dt: float) -> None:
        self.least_demand = smooth(self.least_demand, self._least(running, demand), EFFORT_TIME / 2, dt)
        if not testing:
            self._follow_effort(running, dt)
        quiet = testing or (self.least_demand < self._design.sleep_flow and self._is_settled(running, target))
        self.quiet_for = lasted(self.quiet_for, quiet, dt)

    def calls_for_test(self, since_last: float) -> bool:
        eased = self.eased_for > EASED_FOR and since_last > TEST_FADES
        return self.quiet_for > self._design.sleep_delay and (eased or self._clock.now >= self.retry_at)

    def begin_test(self, running: list[Pump]) -> None:
        self.effort = min(self.effort, self._effort(running))  # or a fall that is over would call a second test

    def found_no_flow(self) -> None:
        self.found_quiet, self.unmoved_for, self.draws_found, self.retry_at = True, 0.0, 0, 0.0

    def found_flow(self, flow: float, running: list[Pump]) -> None:
        """A trickle that cools the pump and is not worth a sleep is a draw like any other."""
        plant, sleep_flow, best = self._plant, self._design.sleep_flow, running[0].design.best_flow
        self.found_quiet, self.unmoved_for = flow < min(sleep_flow, CHURNING * best), 0.0
        self.draws_found = 0 if self.found_quiet else self.draws_found + 1
        self.quiet_for *= self.found_quiet
        # Where the estimate is sure that nothing flows, the draw has probably ended, or the test was wrong.
        disputed = plant.steady_demand + plant.demand_doubt < sleep_flow
        wait = backoff(CHURN_LIMIT if disputed or self.found_quiet else RETRY[0], self.draws_found, RETRY[1])
        self.retry_at = self._clock.now + (BLIND_RETRY if all(map(_hides_a_draw, running)) else wait)
        self.missed = clamp(EASED_BY_LOAD * flow / best, EASED, MOST_EASED)
        self.retry_under, self.usual_effort = self.effort * (1 - self.missed), self.effort

    def _least(self, running: list[Pump], demand: float) -> float:
        if self.unmoved_for > CHURN_LIMIT and self._may_be_none(running, demand):
            return 0.0
        # Of several pumps, all but one will leave first, and the doubt with them, unless they are flat out.
        if len(running) == 1 or self._last.flat_out:
            return demand - min(self._plant.demand_doubt, sum([pump.fit.flow_doubt for pump in running]))
        return demand

    def _may_be_none(self, running: list[Pump], demand: float) -> bool:
        """Whatever the curves and the power say, a demand that never moves may be none at all."""
        if self._last.flat_out and all(pump.fit.measured_flow is None for pump in running):
            return True
        can_be_eased = not any(pump.design.fixed_speed for pump in running)
        return self.unmoved_for > UNMOVED_FOR and can_be_eased and not self._is_surely_drawn(running, demand)

    def _is_surely_drawn(self, running: list[Pump], demand: float) -> bool:
        """A far-fetched head, or mains that have fallen unseen, would make a draw of none."""
        plant, far_fetched = self._plant, any(pump.fit.head_factor > FAR_FETCHED for pump in running)
        misled = far_fetched or (plant.suction_doubt > 0 and not self._last.flat_out)
        return not misled and demand - plant.demand_doubt >= SURE_LOAD * best_flow(running)

    def _follow_effort(self, running: list[Pump], dt: float) -> None:
        self.effort = smooth(self.effort, self._effort(running), EFFORT_TIME, dt)
        # A test may catch the effort in a trough, so the mark rises with the effort that the draw goes on to need.
        self.usual_effort = smooth(self.usual_effort, self.effort, USUAL_TIME, dt)
        self.retry_under = max(self.retry_under, self.usual_effort * (1 - self.missed))
        self.eased_for = lasted(self.eased_for, self.effort < self.retry_under, dt)
        self.unmoved_for = lasted(self.unmoved_for, abs(self.effort - self.unmoved_at) < MOVED * self.effort, dt)
        self.unmoved_at = self.unmoved_at if self.unmoved_for else self.effort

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
