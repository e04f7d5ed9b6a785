"""A pump that is needed back at once was dropped in error. That is not tried again while the demand is the same.

The estimate of the demand was what erred, so until it has settled only the pumps' speed can show a change.
"""

from controller.control.part import Known, Part
from controller.control.timing import backoff, smooth

ON_TRIAL_FOR = 15.0  # seconds after the pump has stopped
WAITS = (300.0, 1800.0)  # seconds before the same drop is tried again: at first, and at the most
SAME_SPEED, SAME_DEMAND = 0.008, 0.03  # of rated speed and of the set's capacity, for each failure in a row
UNSURE = 0.25  # of the doubt about the demand: on a flat curve, the estimate wanders by this much more
MEAN_TIME = 5.0
SETTLES_IN = 30.0  # seconds in which the means forget the failed drop itself, likewise


class DropTrial(Part):
    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self.demand = 0.0  # as it was estimated at the last drop
        self.spare = 0.0  # the speed that the pumps have in hand, on the mean
        self.spare_then = 0.0  # at the last drop
        self.left = 0.0  # seconds of the trial
        self.failures = 0  # in a row
        self.failed_for = 0.0

    def begin(self, demand: float) -> None:
        # The mean may still hold the peak that has just passed.
        self.demand, self.spare_then, self.left = demand, max(self.spare, self._last.spare), ON_TRIAL_FOR

    def pump_needed(self) -> None:
        if self.left:
            self.left, self.failures, self.failed_for = 0.0, self.failures + 1, 0.0

    def watch(self, demand: float, dt: float) -> None:
        self.spare = smooth(self.spare, self._last.spare, MEAN_TIME, dt)
        if self.left and not self._pumps.any_leaving:
            self.left = max(self.left - dt, 0.0)
            self.failures *= self.left > 0
        elif self.failures and not self.left and self._pumps.settled:
            self.failed_for += dt
            same = SAME_DEMAND * self._design.capacity + UNSURE * self._plant.demand_doubt
            moved = max(abs(self.spare - self.spare_then) / SAME_SPEED, abs(demand - self.demand) / same)
            if min(self.failed_for / SETTLES_IN, moved) > self.failures:
                self.failures = 0

    @property
    def forbids(self) -> bool:
        waiting = self.failures > 0 and not self.left and self.failed_for < backoff(WAITS[0], self.failures, WAITS[1])
        return waiting and self.spare < self.spare_then + SAME_SPEED * self.failures
