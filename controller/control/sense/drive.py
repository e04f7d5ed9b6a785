"""What a drive says, and what it really does with its orders: its ramps, and the speeds that it will not pass."""

import math

from controller.control.design import PumpDesign
from controller.control.records import FaultCause, PumpReading
from controller.control.state import Stateful
from controller.control.timing import lasted, toward

PLAUSIBLE_SPEED, PLAUSIBLE_POWER = 1.5, 3.0  # of rated: a reading above these is no reading
ABSURD_FROM = 0.7  # of rated speed: any slower, and a reading that is many times too high may look sound
RAMPING = 0.1  # of rated speed: a drive this far from its order is on its ramp
LEAST_STRETCH = 0.2  # of rated speed: a shorter stretch of ramp is mostly its rounded ends
SAME_RAMP = 0.25  # the share by which two timings of one ramp may differ
ASTRAY = 0.035  # of rated speed: more than slip and rounding put between order and reading
STIRRED = 0.012  # of rated speed: even a two-minute ramp moves this far in `STUCK_FOR`
STUCK_FOR = 2.5  # seconds astray without stirring, after which the drive is at a limit


class Drive(Stateful):
    DURABLE = ("ramp_up", "ramp_down", "ramp_borne_out")

    def __init__(self, design: PumpDesign) -> None:
        self._design = design
        self.online = False
        self.seen = False
        self.remote = True
        self.running = False
        self.inhibited = False
        self.timeout_off = False
        self.fault = 0
        self.fault_name = ""
        self.fault_cause: FaultCause | None = None
        self.order = 0.0  # the speed that it was last given; 0 with an order to stop
        self.speed = 0.0
        self.power: float | None = None
        self.power_speed = 0.0  # the speed that was read with the power
        self.power_age = 0.0
        self.power_absurd = False  # the last reading with the motor running was more than any motor takes
        self.power_rough = False  # worked out from the current: it tells wet from dry, and no more
        self.ramp_up: float | None = None  # seconds between rest and rated speed, once measured
        self.ramp_down: float | None = None
        self.ramp_borne_out = False  # two starts agreed on it: a current limit may have slowed one
        # Of the ramp under way: its first speed and order, its seconds, and those spent still.
        self.stretch: list[float] = []
        self.highest: float | None = None  # a speed that it was found not to pass
        self.lowest: float | None = None
        self.stuck_at = 0.0
        self.stuck_for = 0.0

    @property
    def time_up(self) -> float:
        return self.ramp_up or self._design.ramp

    @property
    def time_down(self) -> float:
        return self.ramp_down or self._design.ramp_down

    @property
    def top(self) -> float:
        return self.highest or self._design.max_speed

    @property
    def bottom(self) -> float:
        return self.lowest or self._design.min_speed

    @property
    def untroubled(self) -> bool:
        troubled = self.fault or self.inhibited or self.timeout_off or self.power_absurd or self.highest or self.lowest
        return self.online and self.remote and not troubled

    def forget_limits(self) -> None:
        self.highest = self.lowest = None

    def assume(self, speed: float) -> None:
        """For a drive that is found running, if it reports no speed."""
        self.speed = self.speed or speed

    def update(self, reading: PumpReading, order: float, dt: float) -> None:
        self.online, self.order = reading.online, order
        self.running = reading.online and reading.running
        if reading.online:
            self.seen, self.remote, self.timeout_off = True, reading.remote, reading.timeout_off
            self.fault, self.fault_name, self.fault_cause = reading.fault, reading.fault_name, reading.fault_cause
            self.inhibited, self.power_rough = reading.inhibited, reading.power_rough
        if not reading.online or reading.fault:
            self.speed, self.power, self.stretch, self.stuck_for = 0.0, None, [], 0.0
            return
        told = reading.speed if reading.speed is not None and 0 <= reading.speed < PLAUSIBLE_SPEED else None
        before = self.speed
        if told is None:
            self.speed = self._along_ramp(before, dt) if reading.running else 0.0
        else:
            self.speed = self._along_ramp(told, reading.age) if reading.age and self.stuck_for < STUCK_FOR else told
        power = reading.power
        self.power = power if power is not None and abs(power) < PLAUSIBLE_POWER * self._design.rated_power else None
        if reading.running and self.speed > ABSURD_FROM:
            self.power_absurd = power is not None and self.power is None
        self.power_speed, self.power_age = self.speed if told is None else told, reading.power_age
        if told is not None and (told or before) and not self._design.fixed_speed:
            self._time_ramp(before, dt)
            self._find_limits(told, dt)

    def _along_ramp(self, speed: float, seconds: float) -> float:
        return toward(speed, self.order, seconds / (self.time_up if self.order > speed else self.time_down))

    def _time_ramp(self, before: float, dt: float) -> None:
        """Every start and every stop shows a ramp. Past the first order, the drive may only be trailing a later one."""
        gap, moved = self.order - self.speed, self.speed - before
        if not self.stretch:
            if abs(gap) > RAMPING and gap * moved > 0 and before > RAMPING:
                self.stretch = [self.speed, self.order, 0.0, 0.0]
            return
        first, goal, seconds, still = self.stretch
        covered = before - first
        way = math.copysign(1.0, goal - first)
        if min(way * gap, way * (goal - self.speed)) > RAMPING and way * (self.speed - first) >= 0:
            self.stretch[2:] = [seconds + still + dt, 0.0] if way * moved > 0 else [seconds, still + dt]
            return
        self.stretch = []
        if abs(covered) >= LEAST_STRETCH and seconds and still < STUCK_FOR:
            ramp = seconds / abs(covered)
            if covered > 0:
                self.ramp_borne_out = abs(ramp - (self.ramp_up or 0.0)) < SAME_RAMP * ramp
                self.ramp_up = (ramp + (self.ramp_up or ramp)) / 2
            else:
                self.ramp_down = (ramp + (self.ramp_down or ramp)) / 2

    def _find_limits(self, speed: float, dt: float) -> None:
        if self.highest and speed > self.highest + 2 * STIRRED:
            self.highest = None
        if self.lowest and self.order and self.order <= speed < self.lowest - 2 * STIRRED:
            self.lowest = None
        astray = self.order and speed > RAMPING and abs(self.order - speed) > ASTRAY
        self.stuck_for = lasted(self.stuck_for, astray and abs(speed - self.stuck_at) < STIRRED, dt)
        if not self.stuck_for:
            self.stuck_at = speed
        elif self.stuck_for >= STUCK_FOR and speed < self.order:
            self.highest = speed
        elif self.stuck_for >= STUCK_FOR:
            self.lowest = speed
