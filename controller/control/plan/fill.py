"""Filling an empty riser gently, so that the water does not strike its end at full speed."""

from controller.control.part import Known, Part
from controller.control.timing import clamp, lasted

EMPTY_BELOW, FULL_AT = 0.6, 0.85  # of the goal
DRAINS_IN = 20.0  # seconds of low pressure with no pump, after which air may have got in
SETTLES_IN, FIRST_SETTLES_IN = 2.0, 6.0  # seconds after the ramp and the lag; a start sets the main swinging
CLIMB_TIME = 3.0  # seconds over which the pressure's climb is then judged
STALLED = 0.6  # of the mean climb so far: a riser fills evenly, so open taps are taking the rest
LARGEST_STEP = 0.7  # of the first flow
RAMPING = 0.05  # of rated speed, behind its order
LEAST_CLIMB = 0.0007  # of the goal a second


class Fill(Part):
    DURABLE = ("flow",)

    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self.flow: float | None = None  # None unless it is filling
        self.drained_for = DRAINS_IN  # nobody knows what happened before the start
        self.steady_for = 0.0  # at this flow
        self.mark = 0.0  # the pressure when the climb now being judged began
        self.climbed = 0.0  # while it did not stall, and the seconds that took
        self.climbed_for = 0.0

    @property
    def most_pumped(self) -> float | None:
        """What the supply pushes through the resting pumps is part of the flow."""
        if self.flow is None:
            return None
        through = sum([pump.fit.flow_at(self._plant.rise, 0.0) for pump in self._pumps if not pump.duty.on])
        return max(self.flow - through, self.flow / 2)

    def found_running(self) -> None:
        self.drained_for = 0.0

    def abandon(self) -> None:
        self.flow = None

    def update(self, goal: float, dt: float) -> None:
        running = [pump for pump in self._pumps.running if pump.drive.running]
        if self._plant.pressure >= (EMPTY_BELOW if self.flow is None else FULL_AT) * goal:
            self.flow, self.drained_for = None, 0.0
        elif not running:
            self.drained_for += dt
            self.steady_for = self.climbed = self.climbed_for = 0.0
            if self.drained_for >= DRAINS_IN:
                self.flow = self._design.fill_flow
        elif self.flow is not None:
            self.drained_for = 0.0
            ramping = any(pump.drive.speed < min(pump.drive.order, pump.drive.top) - RAMPING for pump in running)
            self.steady_for = lasted(self.steady_for, not ramping, dt)
            self.flow = self._widened(self.flow, goal)

    def _widened(self, flow: float, goal: float) -> float | None:
        """What the taps take does not fill the riser, so it may be added."""
        pressure = self._plant.pressure
        settled = (SETTLES_IN if flow > self._design.fill_flow else FIRST_SETTLES_IN) + self._last.lag
        if self.steady_for < settled:
            self.mark = pressure
        if self.steady_for < settled + CLIMB_TIME:
            return flow
        climb, self.mark, self.steady_for = pressure - self.mark, pressure, settled
        usual = self.climbed / self.climbed_for if self.climbed_for else 0.0
        if climb > CLIMB_TIME * max(STALLED * usual, LEAST_CLIMB * goal):
            self.climbed, self.climbed_for = self.climbed + climb, self.climbed_for + CLIMB_TIME
            return flow
        self.steady_for = 0.0
        flow += (
            clamp(1 - climb / CLIMB_TIME / usual if usual else 1.0, 1 - STALLED, LARGEST_STEP) * self._design.fill_flow
        )
        return flow if flow < self._design.capacity else None
