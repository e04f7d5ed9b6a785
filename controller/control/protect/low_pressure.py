"""Too little pressure, and telling a burst from plain overload."""

import math
from collections.abc import Iterator

from controller.control.design import PAST_CATALOGUE
from controller.control.part import Known, Part
from controller.control.protect.restriction import Restriction
from controller.control.pump import Pump
from controller.control.timing import Tick, lasted, mounted

LOW_DELAY, LOW_HYSTERESIS = 20.0, 0.03
END_OF_CURVE_DELAY = 30.0
END_OF_CURVE = 1.05 * PAST_CATALOGUE  # of its last catalogue flow
HARMLESS_SPEED = 0.8  # any slower, as on a high main, and running past the curve does no harm
BURST_BELOW = 0.65  # of the goal
BURST_OPENING = 1.7  # what the opening would pass at the setpoint, in capacities of the whole set
LEAST_SIZE = 0.8  # of the best flows of the pumps that may run together
LEAST_PRESSURE = 0.01  # of the setpoint
BORNE_OUT = 0.6  # of the estimated flow: a power curve that flattens out may tell as little
REFILLING = 0.003  # of the goal a second: a pressure that climbs so steadily is filling empty pipes, not a hole
NO_FLOW = 0.02  # of the set's capacity


class LowPressure(Part):
    def __init__(self, known: Known) -> None:
        super().__init__(known)
        design = known.design
        # Pumps that barely reach the setpoint on paper have so little capacity that any tap would pass for a hole.
        largest = sorted(pump.best_flow for pump in design.pumps)[-design.max_running :]
        self._hole = BURST_OPENING * max(design.capacity, LEAST_SIZE * sum(largest))
        self.low_for = 0.0
        self.burst_for = 0.0
        self.overrun_for = 0.0

    def check(self, supplying: bool, tick: Tick) -> Iterator[Restriction]:
        if (pressure := self._sensors.guarded_pressure) is None:
            self.low_for = self.burst_for = self.overrun_for = 0.0
        else:
            self._watch(pressure, supplying, tick)
            self._report(pressure)
        if self._book.is_active("pipe_burst") and self._design.site.limits.on_burst == "stop":
            yield Restriction("a pipe seems to have burst", stop=True)

    def _watch(self, pressure: float, supplying: bool, tick: Tick) -> None:
        design, goal = self._design, self._last.goal
        if tick.slow_dt:
            overruns = supplying and any(map(self._overruns, self._pumps))
            self.overrun_for = lasted(self.overrun_for, overruns, tick.slow_dt)
        limit = design.low_pressure + LOW_HYSTERESIS * (self.low_for >= LOW_DELAY)
        self.low_for = lasted(self.low_for, supplying and pressure < limit * goal, tick.dt)
        bursting = supplying and pressure < BURST_BELOW * goal and self._wide_open(pressure)
        self.burst_for = mounted(self.burst_for, bursting, design.burst_delay, tick.dt)

    def _report(self, pressure: float) -> None:
        """The three are degrees of one cause, so only the gravest is raised."""
        show = self._design.site.show_pressure
        if self.burst_for >= self._design.burst_delay and self._plant.trend < REFILLING * self._last.goal:
            self._book.report("pipe_burst", f"only {show(pressure)} at full flow")
        elif self.burst_for or self._book.is_active("pipe_burst"):
            return
        elif self.low_for >= LOW_DELAY:
            self._book.report("low_pressure", show(pressure))
        elif self.overrun_for >= END_OF_CURVE_DELAY:
            self._book.report("end_of_curve")

    def _wide_open(self, pressure: float) -> bool:
        """Taps pass less as the pressure falls, and none upstairs; a hole goes on taking all it is given."""
        running = self._pumps.running
        if running and self._power_denies_it(running):
            return False
        flow = max(self._plant.demand, sum(pump.fit.measured_flow or 0.0 for pump in running))
        return flow > self._hole * math.sqrt(max(pressure / self._design.setpoint, LEAST_PRESSURE))

    def _power_denies_it(self, running: list[Pump]) -> bool:
        """To the head curve, a pump that is dry or turns backwards looks like a great flow."""
        fits, no_flow = [pump.fit for pump in running], NO_FLOW * self._design.capacity
        if all(fit.looks_dry or (fit.measured_flow is not None and fit.measured_flow < no_flow) for fit in fits):
            return True
        most = sum(math.inf if fit.measured_flow is None else fit.measured_flow + fit.measured_doubt for fit in fits)
        return self._plant.metered is None and most < BORNE_OUT * self._plant.pumped

    def _overruns(self, pump: Pump) -> bool:
        fit = pump.fit
        flow = fit.flow - fit.flow_doubt / 2
        if self._plant.suction_doubt:  # to the head curve, mains that have fallen unseen look just the same
            flow = min(flow, fit.measured_flow or 0.0)
        return fit.speed > HARMLESS_SPEED and flow > END_OF_CURVE * pump.design.curve.last_flow * fit.speed
