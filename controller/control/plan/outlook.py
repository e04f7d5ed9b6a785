"""The demand that staging plans for: its mean, how far it swings, and the groups that could meet it."""

import math

from controller.control.part import Known, Part
from controller.control.plan.choice import Choice, Group
from controller.control.plan.drop_trial import DropTrial
from controller.control.plan.rotation import Rotation
from controller.control.timing import clamp, smooth

MEAN_TIME, SWING_TIME = 10.0, 120.0
SWING_SIGMAS = 2.0  # of demand about its mean
SWING_LIMITS = (0.01, 0.1)  # of the set's capacity
CYCLING_SPENT = 0.3  # of its starts: past this, a fixed pump that would soon have to stop again is not started


class Outlook(Part):
    def __init__(self, known: Known, rotation: Rotation) -> None:
        super().__init__(known)
        self._rotation = rotation
        self._least_swing, self._most_swing = (share * known.design.capacity for share in SWING_LIMITS)
        self.trial = DropTrial(known)
        self.most_running: float = known.design.max_running
        self.demand = 0.0
        self.mean = 0.0
        self.variance = 0.0
        self.needed_at = 0.0  # the highest mean demand since a pump was last called

    def watch(self, demand: float, most_running: float, dt: float) -> None:
        self.demand, self.most_running = demand, min(most_running, self._design.max_running)
        self.mean = smooth(self.mean, demand, MEAN_TIME, dt)
        self.needed_at = max(self.needed_at, self.mean)
        self.trial.watch(self.mean, dt)
        swing = clamp(demand - self.mean, -2 * self._most_swing, 2 * self._most_swing)
        self.variance = smooth(self.variance, swing * swing, SWING_TIME, dt)

    def restart(self, demand: float) -> None:
        self.demand = self.mean = demand

    def pump_needed(self) -> None:
        self.trial.pump_needed()
        self.needed_at = self.demand

    def choice(self, rise: float, doubt: float = 0.0) -> Choice:
        swing = clamp(SWING_SIGMAS * math.sqrt(self.variance), self._least_swing, self._most_swing)
        passing = 0.0 if self._last.flat_out else 2 * swing  # a peak is waited out only while there is speed to spare
        flow = max(max(self.mean, self.demand - passing) - doubt, 0.0)
        return Choice(self._pumps, self.most_running, self._rotation, flow, swing, rise)

    def would_cycle(self, group: Group, rise: float) -> bool:
        """It starts a fixed pump that gives too much even at the top pressure. Running short beats spending starts."""
        top = rise + self._design.highest_target - self._design.setpoint
        fixed = [pump for pump in group if pump.design.fixed_speed and not pump.duty.on]
        return any(pump.duty.spent >= CYCLING_SPENT and pump.fit.flow_at(top, 1.0) > self.demand for pump in fixed)
