"""What a drive says, and what it really does with its orders: its ramps, and the speeds that it will not pass."""

from controller.control.design import PumpDesign
from controller.control.records import FaultCause, PumpReading
from controller.control.sense.ramp import RAMPING, STUCK_FOR, RampTimer
from controller.control.state import Stateful
from controller.control.timing import lasted, toward

PLAUSIBLE_SPEED, PLAUSIBLE_POWER = 1.5, 3.0  # of rated: a reading above these is no reading
ABSURD_FROM = 0.7  # of rated speed: any slower, and a reading that is many times too high may look sound
AT_TOP = 0.97  # of the speed that it reaches
SAME_RAMP = 0.25  # the share by which two timings of one ramp may differ
ASTRAY = 0.035  # of rated speed: more than slip and rounding put between order and reading
STIRRED = 0.012  # of rated speed: even a two-minute ramp moves this far in `STUCK_FOR`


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
        self.timer = RampTimer()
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
    def at_top(self) -> bool:
        return self.speed > AT_TOP * self.top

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
        if reading.online and not reading.fault:
            self._measure(reading, dt)
        else:
            self.speed, self.power, self.stuck_for = 0.0, None, 0.0
            self.timer.abandon()

    def _measure(self, reading: PumpReading, dt: float) -> None:
        before, told = self.speed, reading.speed
        if told is None or not 0 <= told < PLAUSIBLE_SPEED:
            self.speed = self._along_ramp(before, dt) if reading.running else 0.0
            self._take_power(reading, self.speed)
            return
        self.speed = self._along_ramp(told, reading.age) if reading.age and self.stuck_for < STUCK_FOR else told
        self._take_power(reading, told)
        if (told or before) and not self._design.fixed_speed:
            self._take_ramp(self.timer.follow(self.order, before, self.speed, dt))
            self._lift_limits(told)
            self._find_limits(told, dt)

    def _along_ramp(self, speed: float, seconds: float) -> float:
        return toward(speed, self.order, seconds / (self.time_up if self.order > speed else self.time_down))

    def _take_power(self, reading: PumpReading, speed: float) -> None:
        power = reading.power
        self.power = power if power is not None and abs(power) < PLAUSIBLE_POWER * self._design.rated_power else None
        self.power_speed, self.power_age = speed, reading.power_age
        if reading.running and self.speed > ABSURD_FROM:
            self.power_absurd = power is not None and self.power is None

    def _take_ramp(self, ramp: float | None) -> None:
        if ramp and ramp > 0:
            self.ramp_borne_out = abs(ramp - (self.ramp_up or 0.0)) < SAME_RAMP * ramp
            self.ramp_up = (ramp + (self.ramp_up or ramp)) / 2
        elif ramp:
            self.ramp_down = (-ramp + (self.ramp_down or -ramp)) / 2

    def _lift_limits(self, speed: float) -> None:
        if self.highest and speed > self.highest + 2 * STIRRED:
            self.highest = None
        if self.lowest and 0 < self.order <= speed < self.lowest - 2 * STIRRED:
            self.lowest = None

    def _find_limits(self, speed: float, dt: float) -> None:
        astray = self.order and speed > RAMPING and abs(self.order - speed) > ASTRAY
        self.stuck_for = lasted(self.stuck_for, astray and abs(speed - self.stuck_at) < STIRRED, dt)
        if not self.stuck_for:
            self.stuck_at = speed
        elif self.stuck_for >= STUCK_FOR and speed < self.order:
            self.highest = speed
        elif self.stuck_for >= STUCK_FOR:
            self.lowest = speed
