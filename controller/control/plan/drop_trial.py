"""A pump that is needed back at once was dropped in error. That is not tried again while the demand is the same."""

from controller.control.part import Known, Part
from controller.control.records import State
from controller.control.timing import backoff, smooth

ON_TRIAL_FOR = 15.0  # seconds after the pump has stopped
WAITS = (300.0, 1800.0)  # seconds before the same drop is tried again: at first, and at the most
SAME_SPEED, SAME_DEMAND = 0.008, 0.03  # of rated speed and of the set's capacity, for each failure in a row
UNSURE = 0.1  # of the doubt about the demand: on a flat curve, the estimate wanders by this much more
MEAN_TIME = 5.0
SETTLES_IN = 15.0  # seconds in which the means forget the failed drop itself


class DropTrial(Part):
    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self.left = 0.0  # seconds of the trial
        self.capacity = 0.0  # of the group that was left
        self.demand = 0.0  # as it was estimated then
        self.failures = 0  # in a row
        self.failed_for = 0.0
        self.spare = 0.0  # the speed that the pumps have in hand, on the mean
        self.spare_then = 0.0  # at the last drop
        self.mark = [0.0, 0.0]  # the same and the demand, once its failure had settled

    def begin(self, capacity: float, demand: float) -> None:
        # The mean may still hold the peak that has just passed.
        self.spare_then, self.left = max(self.spare, self._last.spare), ON_TRIAL_FOR
        self.capacity, self.demand = capacity, demand

    def pump_needed(self) -> None:
        if self.left:
            self.left, self.failures, self.failed_for = 0.0, self.failures + 1, 0.0

    def watch(self, demand: float, dt: float) -> None:
        if self._last.state is State.CHARGING:  # that moves the speed, and is no news of the demand
            return
        self.spare = smooth(self.spare, self._last.spare, MEAN_TIME, dt)
        if self.left and not self._pumps.any_leaving:
            self.left = max(self.left - dt, 0.0)
            self.failures *= self.left > 0
        elif self.failures and not self.left and self._pumps.settled:
            self.failed_for += dt
            if self.failed_for < SETTLES_IN:
                self.mark = [self.spare, demand]
            elif self._moved(demand) > self.failures:
                self.failures = 0

    def _moved(self, demand: float) -> float:
        same = SAME_DEMAND * self._design.capacity + UNSURE * self._plant.demand_doubt
        spare_mark, demand_mark = self.mark
        changed = max(abs(demand - demand_mark), self.demand - demand)
        return max(abs(self.spare - spare_mark) / SAME_SPEED, changed / same)

    @property
    def too_little(self) -> float:
        """A capacity that has been shown not to be enough for the present demand; 0 if none has."""
        waiting = self.failures > 0 and not self.left and self.failed_for < backoff(WAITS[0], self.failures, WAITS[1])
        return self.capacity if waiting and self.spare < self.spare_then + SAME_SPEED * self.failures else 0.0
