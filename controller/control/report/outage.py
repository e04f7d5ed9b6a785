"""`no_water`: water is needed and no pump can give it, for a cause that no other critical alarm names."""

from controller.control.alarm_table import ALARMS, Severity
from controller.control.part import Known, Part
from controller.control.plan.planner import NONE_FIT, Planner
from controller.control.records import State
from controller.control.timing import lasted

NEEDED_BELOW = 0.9  # of the goal
DELAY = 10.0  # seconds: long enough for a first reset and a start
OTHERS = tuple(code for code, rule in ALARMS.items() if rule.severity is Severity.CRITICAL and code != "no_water")


class Outage(Part):
    def __init__(self, known: Known, planner: Planner) -> None:
        super().__init__(known)
        self._planner = planner
        self.lasted_for = 0.0

    def report(self, dt: float) -> None:
        planner, plant = self._planner, self._plant
        none_can = planner.state is State.PROTECTING or (
            planner.state is State.FALLBACK and not (self._pumps.available or self._pumps.running)
        )
        needed = not plant.tracking or plant.pressure < NEEDED_BELOW * planner.setpoint.goal
        self.lasted_for = lasted(self.lasted_for, none_can and needed, dt)
        if self.lasted_for >= DELAY and not any(map(self._book.is_active, OTHERS)):
            self._book.report("no_water", planner.reason if self._pumps.available else NONE_FIT[1])
