"""The pressure to hold at the header: from the mode, the schedule and the operator, along a ramp."""

from controller.control.design import HOUR
from controller.control.part import Known, Part
from controller.control.records import State
from controller.control.timing import clamp, smooth, toward
from controller.settings.control import DAYS, ConstantFlow, Period

MINUTE, DAY, WEEK = 60, 86400, 7 * 86400
FOLLOW_TIME = 8.0  # of the outer loops, well slower than the pressure loop
FLOW_LOOP_TIME = 8.0
FLOW_RAMP = 5  # times faster than `setpoint_ramp`, since nobody feels the pressure of a set that holds a flow
FLOW_FOUND = 0.03  # of the flow wanted
FLOW_LEAD, LEAST_PRESSURE = 0.1, 0.05  # of the ceiling: the most above the pressure, and the least above the supply
RESUMES_ABOVE, RESUMES_FROM = 0.03, 0.8  # of the setpoint: over the pressure that is left, and at the least
REMOTE_RANGE = (0.7, 1.1)


def _spans(period: Period) -> list[tuple[float, float, float]]:
    """(start in the week, length, setpoint) for each of its days."""
    start, end = (HOUR * at.hour + MINUTE * at.minute + at.second for at in (period.start, period.end))
    return [(DAYS.index(day) * DAY + start, (end - start) % DAY or DAY, period.setpoint) for day in period.days]


class Setpoint(Part):
    DURABLE = ("override", "flow_override")

    def __init__(self, known: Known) -> None:
        super().__init__(known)
        design, self._control = known.design, known.design.site.control
        self._schedule = [span for period in self._control.schedule for span in _spans(period)]
        remote = self._control.remote if self._control.mode == "remote_pressure" else None
        self._usual = remote.setpoint if remote else design.setpoint
        self.override: float | None = None
        self.flow_override: float | None = None
        self.chosen = self._usual
        self.goal = design.setpoint  # at the header
        self.target = design.setpoint  # on its way to the goal
        self.shown = design.setpoint  # likewise, but not pulled down by an outage
        self.flow_setpoint: float | None = None
        self.slow_flow = 0.0
        self.drop: float | None = None  # from the header to the remote transmitter
        self.valves: int | None = None
        self.found: dict[str, float] = {}  # the pressure that last gave the right flow, by the number of open valves
        self.begun = False

    @property
    def allowed(self) -> tuple[float, float]:
        """What a command may choose."""
        if self._control.setpoint_range or self._usual == self._design.setpoint:
            return self._design.setpoint_range
        return REMOTE_RANGE[0] * self._usual, REMOTE_RANGE[1] * self._usual

    def update(self, second: float | None, week_time: float | None, boost: float, dt: float) -> None:
        """`second` is the setpoint that the panel's contact chooses."""
        self.chosen = self._choose(second, week_time)
        mode, self.flow_setpoint = self._control.mode, None
        if mode == "constant_pressure":
            goal = self.chosen
        elif mode == "proportional_pressure":
            goal = self._along_system_curve(dt)
        elif mode == "remote_pressure":
            goal = self._for_remote(dt)
        else:
            goal = self._for_flow(self._control.flow, dt) if self._control.flow else self.chosen
        if boost < 1:
            supply, full = self._design.supply, self.chosen if mode == "constant_flow" else goal
            goal = min(goal, supply + boost * (full - supply))
        self.goal = clamp(goal, 0.0, self._design.highest_target)
        if not self.begun:
            self.target = self.shown = self.goal
            self.begun = True
        ramp = self._design.setpoint / self._design.setpoint_ramp * (FLOW_RAMP if mode == "constant_flow" else 1)
        self.target = toward(self.target, self.goal, ramp * dt)
        self.shown = toward(self.shown, self.goal, ramp * dt)

    def choose(self, pressure: float | None) -> None:
        """It outranks the panel and the schedule, until it is None again."""
        self.override = pressure

    def choose_flow(self, flow: float | None) -> None:
        self.flow_override = flow

    def resume_from(self, pressure: float) -> None:
        """After an outage, climb back along the ramp."""
        self.target = min(self.target, max(pressure, RESUMES_FROM * self.goal) + RESUMES_ABOVE * self._design.setpoint)

    def _choose(self, second: float | None, week_time: float | None) -> float:
        if self.override is not None:
            return clamp(self.override, *self.allowed)  # the file's limits may have changed since
        if second is not None:
            return second
        if week_time is not None:
            for start, length, setpoint in self._schedule:
                if (week_time - start) % WEEK < length:
                    return setpoint
        return self._usual

    def _flow(self) -> float:
        return max(self._plant.demand * self._plant.flow_factor, 0.0)

    def _along_system_curve(self, dt: float) -> float:
        curve = self._control.proportional
        if curve is None:
            return self.chosen
        self.slow_flow = smooth(self.slow_flow, self._flow(), FOLLOW_TIME * self.begun, dt)
        friction = self._design.setpoint - curve.zero_flow_setpoint
        return self.chosen - friction * (1 - min(self.slow_flow / curve.design_flow, 1.0) ** 2)

    def _for_remote(self, dt: float) -> float:
        sensors = self._sensors
        if sensors.remote is None or sensors.pressure is None:
            self.drop = None
            return self._design.setpoint + self.chosen - self._usual
        drop = sensors.pressure - sensors.remote
        self.drop = drop if self.drop is None else smooth(self.drop, drop, FOLLOW_TIME / 2, dt)
        return self.chosen + max(self.drop, 0.0)

    def _for_flow(self, given: ConstantFlow, dt: float) -> float:
        """An outer loop moves the pressure until the flow is right; the chosen pressure is its ceiling."""
        sensors, each = self._sensors, self.flow_override or given.per_valve or given.setpoint or 0.0
        wanted = self.flow_setpoint = each * (sensors.open_valves or 0) if given.per_valve else each
        floor = max(self._plant.suction, 0.0) + LEAST_PRESSURE * self.chosen
        if not self.begun:
            return clamp(sensors.pressure or 0.0, max(floor, self.chosen / 2), self.chosen)
        if sensors.open_valves != self.valves:
            self.valves = sensors.open_valves
            return self.found.get(str(self.valves), self.goal)
        return self._trimmed(wanted, floor, dt) if wanted and self._last.state is State.REGULATING else self.goal

    def _trimmed(self, wanted: float, floor: float, dt: float) -> float:
        error = clamp(1 - self._flow() / wanted, -1.0, 1.0)
        if abs(error) < FLOW_FOUND:
            self.found[str(self.valves)] = self.goal
        # It rises only while the pressure follows, so it cannot wind up.
        goal = min(
            self.goal * (1 + error * dt / FLOW_LOOP_TIME),
            max(self._plant.pressure + FLOW_LEAD * self.chosen, self.goal),
        )
        return clamp(goal, floor, self.chosen)
