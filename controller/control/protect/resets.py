"""When a drive that has tripped is reset and used again. That depends on the cause, and on the need for water."""

import math

from controller.control.design import HOUR
from controller.control.protect.retry import QUICK_TRIES, QUICK_WAIT, Need, wait_in_need
from controller.control.records import FaultCause
from controller.control.sense.drive import Drive
from controller.control.state import Stateful
from controller.control.timing import Clock, backoff, lasted

# Seconds before each further try, for a fault that may be the motor's: while the other pumps manage, and while they
# do not. The last is for every try after the first four.
MOTOR_WAITS = (3.0, 30.0, 120.0, 600.0, 6 * HOUR), (3.0, 30.0, QUICK_WAIT, QUICK_WAIT, 1200.0)
MOTOR_TRIES = len(MOTOR_WAITS[0]) - 1
# A motor that ran for so many seconds is neither locked nor shorted. With no water it waits only this long, since one
# outage may hold several trips.
RAN_WELL, DRY_WAIT = 8.0, 30.0
# A reset that the drive refuses puts no load on the motor, so it is repeated this often.
REFUSED_WAITS = {Need.NONE: math.inf, Need.SHORT: 60.0, Need.DRY: 20.0}
HELD_OFF_WAIT = 4.0  # likewise, while safe torque off or the run enable is the cause
UPSET_WAITS = (3.0, 30.0)  # the first and the longest, for a fault of the supply or the bus
GUESSED_UPSETS = 4  # in a row: after so many, trips with an unknown code are put down to the motor after all
# Seconds that earn back one try: of sound running after an upset, the same after a motor fault, and of rest.
UPSET_EARNED, MOTOR_EARNED, REST_EARNED = 20.0, 300.0, 1.5 * HOUR
PROVEN_AFTER, UNPROVEN_FOR = 60.0, HOUR  # a drive that cleared its own fault: seconds of running, or of rest
PULSE = 1.0


class Resets(Stateful):
    DURABLE = ("tries",)

    def __init__(self, drive: Drive, max_starts: int, clock: Clock) -> None:
        self._drive, self._max_starts, self._clock = drive, max_starts, clock
        self.tries = 0.0  # after faults that may be the motor's, less those earned back
        self.upsets = 0.0  # likewise, after faults that are not
        self.in_a_row = 0  # trips with no sound run between them
        self.ran_for = 0.0
        self.had_run = False  # before its last trip
        self.tripped_at: float | None = None  # or last reset in vain; None while the drive may be used
        self.named_upset = False
        self.guessed_upset = False
        self.refused = False
        self.pulse_until = 0.0
        self.unproven = 0.0  # from 1, when it cleared its own fault, down to 0
        self.fault = ""

    @property
    def pulsing(self) -> bool:
        return self._clock.now < self.pulse_until

    @property
    def holding(self) -> bool:
        return self.tripped_at is not None or self.pulsing

    @property
    def remembers(self) -> bool:
        """Some trip has yet to be lived down."""
        return bool(self.in_a_row or self.tries or self.upsets or self.unproven or self.refused)

    def forgive(self) -> None:
        """An operator's reset: try now, with a fresh allowance."""
        self.tries = self.upsets = self.unproven = 0.0
        self.in_a_row = 0
        if self._drive.fault:
            self.pulse_until = self._clock.now + PULSE
        self.tripped_at = None

    def blame_supply(self) -> None:
        """Another drive tripped at the same moment, or this one was out of touch."""
        self.guessed_upset = self._drive.fault_cause is None and self.upsets < GUESSED_UPSETS

    def update(self, need: Need, dt: float) -> bool:
        """True in the cycle in which a new trip is seen."""
        drive, now = self._drive, self._clock.now
        if self.pulsing:
            self.refused = bool(drive.fault)
        elif self.tripped_at is not None:
            if not drive.fault and not self.refused:
                self.unproven = 1.0
            if now - self.tripped_at >= self._wait(need) and drive.remote:
                self._try()
        elif drive.fault:
            self.tripped_at = now
            if not self.refused:
                self._note_trip()
                return True
        elif self.remembers:
            self._earn(dt)
        return False

    def _note_trip(self) -> None:
        drive, code = self._drive, f"code {self._drive.fault} (hex {self._drive.fault:X})"
        self.fault = f"{drive.fault_name}, {code}" if drive.fault_name else code
        self.named_upset = drive.fault_cause not in (None, FaultCause.MOTOR)
        self.had_run = self.ran_for >= RAN_WELL
        self.guessed_upset, self.in_a_row, self.ran_for = False, self.in_a_row + 1, 0.0

    def _wait(self, need: Need) -> float:
        if self._drive.fault_cause is FaultCause.INHIBIT:
            return HELD_OFF_WAIT
        if self.named_upset or self.guessed_upset:
            return backoff(UPSET_WAITS[0], round(self.upsets) + 1, UPSET_WAITS[1])
        tries = min(round(self.tries), MOTOR_TRIES)
        if not self._drive.fault and (self.refused or tries == MOTOR_TRIES):  # it cleared the fault, or a person did
            need = max(need, Need.SHORT)
        wait = MOTOR_WAITS[need is not Need.NONE][tries]
        if self.refused:
            return min(wait, REFUSED_WAITS[need])
        return self._wait_with_no_water(wait, tries) if need is Need.DRY else wait

    def _wait_with_no_water(self, usual: float, tries: int) -> float:
        if self.had_run and self.in_a_row <= QUICK_TRIES:
            return min(usual, DRY_WAIT)
        return wait_in_need(QUICK_WAIT, self.in_a_row, self._max_starts) if tries == MOTOR_TRIES else usual

    def _try(self) -> None:
        if self.named_upset or self.guessed_upset:
            self.upsets = min(self.upsets + 1, GUESSED_UPSETS + 1)
        else:
            self.tries = min(self.tries + 1, MOTOR_TRIES + 1)
        self.tripped_at, self.refused = None, False
        if self._drive.fault:
            self.pulse_until = self._clock.now + PULSE

    def _earn(self, dt: float) -> None:
        running, self.refused = self._drive.running, False
        self.ran_for = lasted(self.ran_for, running, dt)
        self.in_a_row *= self.ran_for < PROVEN_AFTER
        self.upsets = max(self.upsets - dt / (UPSET_EARNED if running else MOTOR_EARNED), 0.0)
        self.tries = max(self.tries - dt / (MOTOR_EARNED if running else REST_EARNED), 0.0)
        self.unproven = max(self.unproven - dt / (PROVEN_AFTER if running else UNPROVEN_FOR), 0.0)
