"""Dry running where no drive reports power: slow the pumps and speed them up again, and see if the pressure answers."""

from collections.abc import Iterator

from controller.control.part import Known, Part
from controller.control.protect.restriction import Restriction
from controller.control.pump import Pump
from controller.control.timing import lasted

SUSPECT_BELOW, SUSPECT_FOR = 0.7, 5.0  # a share of the goal, and seconds, with the pumps flat out
SLOWED_TO = 0.6  # of the speed that they reach
SETTLING = 1.5  # seconds, after the ramp and the lag
TEST_AGAIN = 90.0
ANSWER = 0.01  # of the goal


class EffectCheck(Part):
    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self.suspect_for = 0.0
        self.slow_until: float | None = None  # None between tests
        self.ends_at = 0.0
        self.next_at = 0.0
        self.slowed_pressure = 0.0

    @property
    def answered(self) -> bool:
        """Lately, so the pumps have water however low the pressure is."""
        return self._clock.now < self.next_at

    @property
    def slowing(self) -> bool:
        return self.slow_until is not None and self._clock.now < self.slow_until

    def restrictions(self) -> Iterator[Restriction]:
        for pump in self._pumps:
            yield Restriction("the pumps are tested for water", pump.id, ceiling=SLOWED_TO * pump.drive.top)

    def finds_no_effect(self, dt: float) -> bool:
        pressure, running = self._sensors.pressure, self._pumps.running
        told = any(pump.fit.rated_power is not None and not pump.fit.power_set_aside for pump in running)
        if pressure is None or not running or told:
            self.slow_until, self.suspect_for = None, 0.0
        elif self.slow_until is None:
            self._begin_if_suspect(running, pressure, dt)
        elif self.slowing:
            self.slowed_pressure = pressure
        else:
            return self._is_unanswered(pressure)
        return False

    def _begin_if_suspect(self, running: list[Pump], pressure: float, dt: float) -> None:
        suspect = pressure < SUSPECT_BELOW * self._last.goal and all(pump.drive.at_top for pump in running)
        self.suspect_for = lasted(self.suspect_for, suspect and not self.answered, dt)
        if self.suspect_for >= SUSPECT_FOR:
            wait = SETTLING + self._last.lag
            self.slow_until = self._clock.now + wait + (1 - SLOWED_TO) * max(pump.drive.time_down for pump in running)
            self.ends_at = self.slow_until + wait + (1 - SLOWED_TO) * max(pump.drive.time_up for pump in running)

    def _is_unanswered(self, pressure: float) -> bool:
        now, self.slowed_pressure = self._clock.now, min(self.slowed_pressure, pressure)
        answered = pressure > self.slowed_pressure + ANSWER * self._last.goal
        if answered or now > self.ends_at:
            self.slow_until, self.suspect_for, self.next_at = None, 0.0, now + TEST_AGAIN * answered
        return self.slow_until is None and not answered
