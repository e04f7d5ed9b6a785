"""Too much pressure: stop at the limit, come back with care, and start so that it is not reached."""

import math
from collections.abc import Iterator

from controller.control.design import HOUR
from controller.control.part import Known, Part
from controller.control.protect.restriction import Restriction
from controller.control.protect.retry import wait_in_need
from controller.control.timing import Tick, lasted, smooth

DELAY = 0.6
AGAIN_WITHIN = 120.0  # seconds: a second trip so soon is the restart's own doing
BACKED_OFF, CREEPS = 0.9, 0.005  # the ceiling after that, of the speed at the trip; and its rise a second
NEAR = 0.08  # of the goal: further under it, the ceiling rises faster in proportion
FREE_TRIPS, FIRST_WAIT = 3, 10.0  # in a row, after which each restart waits, so that starts are left
WAKING = 4.0  # seconds after the ramp
NO_CEILING = 2.0


class HighPressure(Part):
    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self.too_high = False
        self.high_for = 0.0
        self.trips = 0  # in a row
        self.since_trip = 0.0
        self.wait = 0.0
        self.ceiling = NO_CEILING
        self.awake_for = 0.0
        self.recent_head = 0.0

    def check(self, tick: Tick) -> Iterator[Restriction]:
        if (pressure := self._sensors.guarded_pressure) is None:
            self.too_high, self.high_for = False, 0.0
        else:
            self._watch(pressure, tick.dt)
            if tick.model_dt:
                yield from self._wake_gently(pressure, tick.model_dt)
        if self.too_high:
            yield Restriction("the pressure is too high", stop=True)
        elif self.trips:
            yield from self._come_back(1 - self._plant.pressure / max(self._last.goal, 1.0), tick.dt)

    def found_running(self) -> None:
        """They were running before this process began, so they are not waking."""
        self.awake_for = HOUR

    def _watch(self, pressure: float, dt: float) -> None:
        design = self._design
        self.high_for = lasted(self.high_for, pressure > design.high_pressure, dt)
        if self.high_for >= DELAY and not self.too_high:
            self._trip()
        elif pressure < (design.high_pressure + design.highest_target) / 2:
            self.too_high = False
        if self.too_high:
            self._book.report("high_pressure", design.site.show_pressure(pressure))

    def _trip(self) -> None:
        self.too_high = True
        if speeds := [pump.drive.speed for pump in self._pumps.running]:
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
            self.ceiling += CREEPS * max(lacking / NEAR, 1.0) * dt * bool(self._pumps.running)
            self.trips *= self.since_trip < AGAIN_WITHIN
        yield Restriction("the pressure was too high", stop=bool(self.wait), ceiling=self.ceiling)

    def _wake_gently(self, pressure: float, dt: float) -> Iterator[Restriction]:
        """A tank with no air makes a trickle look like a great draw. So a start gets the head that is safe against
        shut taps, and more only as the reading shows room for it."""
        running = self._pumps.running
        self.awake_for = lasted(self.awake_for, running, dt)
        if not running or self.awake_for > WAKING + running[0].drive.time_up + self._last.longest_lag:
            self.recent_head = 0.0
            return
        strongest = {pump: pump.fit.peak_head * (1 + pump.fit.head_doubt) for pump in running}
        head = max([strongest[pump] * pump.drive.speed**2 for pump in running])
        self.recent_head = smooth(self.recent_head, head, self._last.longest_lag, dt)
        allowed = max(self._design.highest_target + max(self.recent_head - pressure, -self._plant.suction), 0.0)
        for pump in running:
            yield Restriction("it has only just started", pump.id, ceiling=math.sqrt(allowed / strongest[pump]))
