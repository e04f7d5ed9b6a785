"""Pressure that is too high or too low, and telling a burst from plain overload."""

import math
from collections.abc import Iterator

from controller.control.alarms import AlarmBook
from controller.control.design import HOUR, PAST_CATALOGUE, Design
from controller.control.estimate.plant import Plant
from controller.control.outcome import Outcome
from controller.control.protect.restriction import Restriction
from controller.control.protect.retry import wait_in_need
from controller.control.pump import Pump
from controller.control.state import Stateful
from controller.control.timing import Tick, clamp, lasted, smooth

HIGH_DELAY = 0.6
AGAIN_WITHIN = 120.0  # seconds: a second trip so soon is the restart's own doing
BACKED_OFF, CREEPS = 0.9, 0.005  # the ceiling after that, of the speed at the trip; and its rise a second
NEAR = 0.08  # of the goal: further under it, the ceiling rises faster in proportion
FREE_TRIPS, FIRST_WAIT = 3, 10.0  # in a row, after which each restart waits, so that starts are left
LOW_DELAY, LOW_HYSTERESIS = 20.0, 0.03
END_OF_CURVE_DELAY = 30.0
END_OF_CURVE = 1.05 * PAST_CATALOGUE  # of its last catalogue flow
HARMLESS_SPEED = 0.8  # any slower, as on a high main, and running past the curve does no harm
BURST_BELOW = 0.65  # of the goal
BURST_OPENING = 1.7  # what the opening would pass at the setpoint, in capacities of the whole set
LEAST_SIZE = 0.8  # of the best flows of the pumps that may run together
BORNE_OUT = 0.6  # of the estimated flow: a power curve that flattens out may tell as little
BURST_FADES = 3  # times faster than its signs mount up
REFILLING = 0.003  # of the goal a second: a pressure that climbs so steadily is filling empty pipes, not a hole
WAKING = 4.0  # seconds after the ramp
NO_CEILING = 2.0
NO_FLOW = 0.02  # of the set's capacity


class PressureGuard(Stateful):
    def __init__(self, design: Design, pumps: list[Pump], plant: Plant, last: Outcome, book: AlarmBook) -> None:
        self._last = last
        self._design, self._pumps, self._plant, self._book = design, pumps, plant, book
        self.too_high = False
        self.trips = 0  # on high pressure, in a row
        self.since_trip = 0.0
        self.wait = 0.0
        self.ceiling = NO_CEILING
        self.awake_for = 0.0
        self.recent_head = 0.0
        self.high_for = 0.0
        self.low_for = 0.0
        self.burst_for = 0.0
        self.overrun_for = 0.0

    def check(self, pressure: float | None, goal: float, supplying: bool, tick: Tick) -> Iterator[Restriction]:
        """`supplying` is false while a low pressure has a known cause: a stop, a protection, or filling."""
        if pressure is None:
            self.too_high = False
            self.high_for = self.low_for = self.burst_for = self.overrun_for = 0.0
        else:
            self._watch_high(pressure, tick.dt)
            if tick.slow_dt:
                overruns = supplying and any(map(self._overruns, self._pumps))
                self.overrun_for = lasted(self.overrun_for, overruns, tick.slow_dt)
            self._watch_low(pressure, goal, supplying, tick.dt)
            if tick.model_dt:
                yield from self._wake_gently(pressure, tick.model_dt)
        if self._book.is_active("pipe_burst") and self._design.site.limits.on_burst == "stop":
            yield Restriction("a pipe seems to have burst", stop=True)
        if self.too_high:
            yield Restriction("the pressure is too high", stop=True)
        elif self.trips:
            yield from self._come_back(1 - self._plant.pressure / max(goal, 1.0), tick.dt)

    def found_running(self) -> None:
        """They were running before this process began, so they are not waking."""
        self.awake_for = HOUR

    def _wake_gently(self, pressure: float, dt: float) -> Iterator[Restriction]:
        """A tank with no air makes a trickle look like a great draw. So a start gets the head that is safe against
        shut taps, and more only as the reading shows room for it."""
        running = [pump for pump in self._pumps if pump.duty.on]
        self.awake_for = lasted(self.awake_for, running, dt)
        if not running or self.awake_for > WAKING + running[0].drive.time_up + self._last.longest_lag:
            self.recent_head = 0.0
            return
        head = max([pump.fit.peak_head * (1 + pump.fit.head_doubt) * pump.drive.speed**2 for pump in running])
        self.recent_head = smooth(self.recent_head, head, self._last.longest_lag, dt)
        allowed = self._design.highest_target + max(self.recent_head - pressure, -self._plant.suction)
        for pump in running:
            strongest = pump.fit.peak_head * (1 + pump.fit.head_doubt)
            yield Restriction("it has only just started", pump.id, ceiling=math.sqrt(max(allowed, 0.0) / strongest))

    def _trip(self) -> None:
        self.too_high = True
        if speeds := [pump.drive.speed for pump in self._pumps if pump.duty.on]:
            self.trips, self.since_trip = self.trips + 1, 0.0
            self.ceiling = BACKED_OFF * max(speeds) if self.trips > 1 else NO_CEILING
            if self.trips > FREE_TRIPS:
                starts = min(pump.max_starts for pump in self._design.pumps)
                self.wait = wait_in_need(FIRST_WAIT, self.trips - FREE_TRIPS, starts)

    def _come_back(self, lacking: float, dt: float) -> Iterator[Restriction]:
        self.wait = max(self.wait - dt, 0.0)
        if self.wait:
            self._book.report("high_pressure", "it comes back at each start")
        else:
            self.since_trip += dt
            self.ceiling += CREEPS * max(lacking / NEAR, 1.0) * dt * any(pump.duty.on for pump in self._pumps)
            self.trips *= self.since_trip < AGAIN_WITHIN
        yield Restriction("the pressure was too high", stop=bool(self.wait), ceiling=self.ceiling)

    def _watch_high(self, pressure: float, dt: float) -> None:
        design = self._design
        self.high_for = lasted(self.high_for, pressure > design.high_pressure, dt)
        if self.high_for >= HIGH_DELAY and not self.too_high:
            self._trip()
        elif pressure < (design.high_pressure + design.highest_target) / 2:
            self.too_high = False
        if self.too_high:
            self._book.report("high_pressure", design.site.show_pressure(pressure))

    def _watch_low(self, pressure: float, goal: float, supplying: bool, dt: float) -> None:
        design = self._design
        limit = design.low_pressure + LOW_HYSTERESIS * (self.low_for >= LOW_DELAY)
        self.low_for = lasted(self.low_for, supplying and pressure < limit * goal, dt)
        bursting = supplying and pressure < BURST_BELOW * goal and self._wide_open(pressure)
        self.burst_for = clamp(self.burst_for + (dt if bursting else -BURST_FADES * dt), 0.0, design.burst_delay)
        # The three are degrees of one cause, so only the gravest is raised.
        if self.burst_for >= design.burst_delay and self._plant.trend < REFILLING * goal:
            self._book.report("pipe_burst", f"only {design.site.show_pressure(pressure)} at full flow")
        elif self.burst_for or self._book.is_active("pipe_burst"):
            return
        elif self.low_for >= LOW_DELAY:
            self._book.report("low_pressure", design.site.show_pressure(pressure))
        elif self.overrun_for >= END_OF_CURVE_DELAY:
            self._book.report("end_of_curve")

    def _wide_open(self, pressure: float) -> bool:
        """Taps pass less as the pressure falls, and none upstairs; a hole goes on taking all it is given."""
        design, plant = self._design, self._plant
        fits = [pump.fit for pump in self._pumps if pump.duty.on]
        no_flow = NO_FLOW * design.capacity
        if fits and all(f.looks_dry or (f.measured_flow is not None and f.measured_flow < no_flow) for f in fits):
            return False
        # To the head curve, a pump that turns backwards looks like a great flow. Its power does not bear that out.
        most = sum(math.inf if f.measured_flow is None else f.measured_flow + f.measured_doubt for f in fits)
        if fits and plant.metered is None and most < BORNE_OUT * plant.pumped:
            return False
        flow = max(plant.demand, sum(fit.measured_flow or 0.0 for fit in fits))
        # Pumps that barely reach the setpoint on paper have so little capacity that any tap would pass for a hole.
        size = max(design.capacity, LEAST_SIZE * sum(sorted(p.best_flow for p in design.pumps)[-design.max_running :]))
        return flow > BURST_OPENING * size * math.sqrt(max(pressure / design.setpoint, 0.01))

    def _overruns(self, pump: Pump) -> bool:
        fit = pump.fit
        flow = fit.flow - fit.flow_doubt / 2
        if self._plant.suction_doubt:  # to the head curve, mains that have fallen unseen look just the same
            flow = min(flow, fit.measured_flow or 0.0)
        return fit.speed > HARMLESS_SPEED and flow > END_OF_CURVE * pump.design.curve.last_flow * fit.speed
