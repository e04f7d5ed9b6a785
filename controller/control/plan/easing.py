"""The test for no flow: ease the pumps off a little. If the pressure does not follow, they were giving nothing."""

from controller.control.part import Known, Part
from controller.control.pump import Pump, shut_head
from controller.control.timing import clamp, smooth

DEPTH = 0.05  # of the speed, and so a tenth of the head: no pump that was barely delivering still does
DEEPEST, SHUT = 0.2, 0.97  # of the speed, and of that at which the check valves are thought to shut
USUAL_RISE = 0.6  # of the goal: where the mains leave the pumps less to do, they must ease further to be missed
RATES = (0.004, 0.02)  # of the speed a second: with next to no tank, and with one of `AMPLE_TANK` or more
WARY = 0.6  # of that rate, where someone may well be drawing water
AMPLE_TANK = 6.0  # seconds
USUAL_LAG = 0.6  # seconds: a reading that is later than this needs slower easing, to fall no further
LONG_LAG = 1.0  # seconds: what the pressure falls in any longer lag is counted before it shows
MOST_FALL = 0.012  # of the goal: enough to measure, and too little to feel in a shower
MOST_SETTLING = 0.03  # likewise
WATCH, WARY_WATCH = 2.5, 7.0  # seconds at full depth, after the lag
LAST_WATCH = 20.0  # seconds of the whole test, with no start left
READING_TIME = 1.0
NEXT_TO_NONE = 0.25  # of `sleep_flow`
LEVELLED = 0.6  # of the rate of fall at which the easing was halted


class Easing(Part):
    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self.depth = 0.0  # above zero while the test lasts
        self.full_depth = DEPTH
        self.lasted = 0.0
        self.watched_for = 0.0
        self.pressure = 0.0
        self.highest = 0.0
        self.fall_rate = 0.0
        self.halted_at: float | None = None  # the rate of fall, if it was too slow to tell a trickle from a draw

    def end(self) -> None:
        self.depth = 0.0

    def go_on(self, running: list[Pump], wary: bool, dt: float) -> float | None:
        """Begins the test or goes on with it. Once it is over, the least flow that would explain what it saw."""
        plant = self._plant
        if not self.depth:
            self._begin(running)
        drawn = plant.steady_demand - plant.demand_doubt > self._design.sleep_flow
        rate = self._rate(running, wary, drawn)
        self._ease(rate, dt)
        flow = self._last.capacitance * max(self.fall_rate - plant.slope_noise, 0.0)
        found = self._early_verdict(flow, rate, drawn) if self.halted_at is None else None
        if found is None and self.watched_for >= WATCH + self._last.lag:
            found = self._late_verdict(flow, wary)
        if found is not None and found < self._design.sleep_flow and not self._pumps.start_left:
            found = self._last_verdict(found)
        if found is not None:
            self.end()
        return found

    def _ease(self, rate: float, dt: float) -> None:
        slope = self._plant.slope
        self.depth, self.lasted = min(self.depth + rate * dt, self.full_depth), self.lasted + dt
        self.pressure = smooth(self.pressure, self._plant.pressure, READING_TIME / 2, dt)
        self.highest = max(self.highest, self.pressure)
        self.watched_for += dt * (self.depth >= self.full_depth)
        self.fall_rate = smooth(self.fall_rate, -slope, READING_TIME, dt) if self.watched_for else max(-slope, 0.0)

    def _early_verdict(self, flow: float, rate: float, drawn: bool) -> float | None:
        """Pumps that still deliver take the pressure down with them."""
        sleep_flow, plant, last = self._design.sleep_flow, self._plant, self._last
        # Above the goal a fall harms nobody, and may only be the header settling to the tank behind a thin branch.
        # But where mains that nothing measures have risen, the pumps may be unable to take it down so far.
        over = 0.0 if plant.suction_doubt else self.highest - last.goal
        fall = clamp(over, MOST_FALL * last.goal, MOST_SETTLING * last.goal)
        to_go = plant.pressure - (self.highest - fall - 2 * plant.slope_noise)
        unseen = max(self.fall_rate - 2 * plant.slope_noise, 0.0) * max(last.lag - LONG_LAG, 0.0)
        if unseen > to_go and (drawn or self.fall_rate >= rate * plant.rise):
            return max(flow, sleep_flow)
        if to_go < 0 and flow >= sleep_flow * (1.0 if plant.pressure > last.goal else NEXT_TO_NONE):
            return flow
        if to_go < 0:  # on a small tank, so does a trickle; but that goes on when the easing halts
            self.full_depth, self.halted_at, self.watched_for = self.depth, self.fall_rate, 0.0
        return None

    def _late_verdict(self, flow: float, wary: bool) -> float | None:
        if self.halted_at is None:
            return flow
        if self.fall_rate < LEVELLED * self.halted_at:
            return self._design.sleep_flow
        # To stop under a draw empties the pipes. So where one is likely, its fall is given longer to level off.
        return None if wary and self.watched_for < WARY_WATCH + self._last.lag else flow

    def _last_verdict(self, flow: float) -> float | None:
        """This stop could not be undone, and noise can hide a trickle's slope. It cannot hide the whole fall."""
        fallen = self.highest - self.pressure
        if fallen < MOST_FALL * self._last.goal and self.lasted < LAST_WATCH:
            return None
        return max(flow, self._last.capacitance * fallen / self.lasted)

    def _begin(self, running: list[Pump]) -> None:
        plant = self._plant
        self.highest = self.pressure = plant.pressure
        self.lasted, self.watched_for, self.halted_at = 0.0, 0.0, None
        # The curves may ask for more than the usual depth, and never for less.
        to_shut = [1 - SHUT * p.fit.opening_speed(plant.rise) / max(p.drive.speed, DEPTH) for p in running]
        # Mains that nothing measures may have left the pumps less to do than is thought, and their speed shows it.
        rise = min(plant.rise, shut_head(running))
        usual = DEPTH * USUAL_RISE * self._last.goal / max(rise, 1.0)
        self.full_depth = clamp(max(*to_shut, usual), DEPTH, DEEPEST)

    def _rate(self, running: list[Pump], wary: bool, drawn: bool) -> float:
        last, (slowest, fastest) = self._last, RATES
        rate = fastest * min(last.tank_time / AMPLE_TANK, 1.0) * min(USUAL_LAG / last.lag, 1.0)
        ramp_down = max(pump.drive.time_down for pump in running)
        return clamp(rate * (WARY if wary else 1.0), slowest * (WARY if drawn else 1.0), 1 / ramp_down)
