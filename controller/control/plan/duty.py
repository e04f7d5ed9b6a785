"""Where one pump is in its run, and what it has spent."""

from enum import StrEnum

from controller.control.alarms import AlarmBook
from controller.control.design import HOUR, Design, PumpDesign
from controller.control.records import EventKind, PumpMode
from controller.control.state import Stateful
from controller.control.timing import Clock

STARTS_WINDOW = HOUR + 5  # an order takes a moment to reach the motor
LATELY = 2  # starts are also counted over this fraction of the hour, so that they are spread over it
MOST_SPENT = 0.7  # of the hour's starts: the rest are kept for need
BOILING_AFTER = 180.0  # seconds with no flow, after which a pump must stop even with no start left
LEAVES_IN = 4.0  # seconds at the least
WITHDRAWS_IN = 0.15  # of the time to leave: its check valve may prove to be still open when its share has gone
UNFELT_FOR = 20.0  # seconds: a leave that nothing has felt for so long has a shut check valve, and goes twice as fast


class Phase(StrEnum):
    STOPPED = "stopped"
    CARRYING = "carrying"  # joining too, while its share is small
    LEAVING = "leaving"  # giving up its share, and then turning too slowly to open its check valve
    HAND = "hand"


class Duty(Stateful):
    DURABLE = ("mode", "starts", "start_count", "stopped_at")

    def __init__(self, own: PumpDesign, design: Design, clock: Clock, book: AlarmBook) -> None:
        self._own, self._design, self._clock, self._book = own, design, clock, book
        self.mode: PumpMode = "auto"
        self.phase = Phase.STOPPED
        self.on = False
        self.share = 0.0  # of its fair part of the flow
        self.withdrawn = 0.0  # of the way from no share to a speed at which its check valve is surely shut
        self.idle_for = 0.0  # since it gave up the last of its share
        self.unfelt_for = 0.0  # seconds of its leave in which the pressure did not fall
        self.recalled = False  # it was needed back while it was leaving
        self.hand_speed = 0.0
        self.hand_until = 0.0
        self.barred = True  # by a guard
        self.suspect = False
        self.starts: list[float] = []
        self.start_count = 0
        self.started_at = 0.0
        self.stopped_at: float | None = None
        self.turned = True  # since it was last told to start
        self.quiet = False  # its starts and stops are not logged, while it fails to turn

    @property
    def available(self) -> bool:
        return self.mode == "auto" and not self.barred

    @property
    def in_hand(self) -> bool:
        return self.phase is Phase.HAND

    @property
    def within_reach(self) -> bool:
        """It runs, or could be started within the hour's starts."""
        return self.available and (self.on or self.starts_left != 0)

    @property
    def ready(self) -> bool:
        """It runs, or could be started now."""
        return self.available and (self.on or self.may_start)

    @property
    def settled(self) -> bool:
        return self.mode != "hand" and (not self.on or (self.share >= 1 and self.phase is Phase.CARRYING))

    @property
    def starts_left(self) -> int:
        return self._own.max_starts - len(self.starts)

    @property
    def spent(self) -> float:
        """The share of its starts that it has used."""
        lately = sum(self._clock.now - at < HOUR / LATELY for at in self.starts)
        return max(len(self.starts), LATELY * lately - 1) / self._own.max_starts

    @property
    def may_start(self) -> bool:
        rested = self.stopped_at is None or self._clock.now - self.stopped_at >= self._design.min_rest
        return rested and self.starts_left > 0

    @property
    def may_stop(self) -> bool:
        return self._clock.now - self.started_at >= self._design.min_run

    def update(self, barred: bool, suspect: bool, turning: bool) -> None:
        self.barred, self.suspect = barred, suspect
        if turning:
            self.turned, self.quiet = True, False
        if self.starts and self._clock.now - self.starts[0] > STARTS_WINDOW:
            self.starts = [at for at in self.starts if self._clock.now - at <= STARTS_WINDOW]

    def set_mode(self, mode: PumpMode) -> None:
        self.mode, self.hand_until = mode, 0.0

    def hold_by_hand(self, speed: float, seconds: float) -> None:
        self.hand_speed, self.hand_until = speed, self._clock.now + seconds

    def enter(self, phase: Phase) -> None:
        self.recalled = self.phase is Phase.LEAVING
        self.phase, self.on, self.idle_for, self.unfelt_for = phase, phase is not Phase.STOPPED, 0.0, 0.0
        self.withdrawn *= self.on

    def start(self, why: str, phase: Phase = Phase.CARRYING) -> None:
        if not self.on:
            self.starts.append(self._clock.now)
            self.start_count += 1
            self.started_at, self.share, self.turned = self._clock.now, 0.0, False
            self._log(f"starts: {why}")
        self.enter(phase)

    def take_over(self) -> None:
        """It was running before this process began."""
        self.enter(Phase.CARRYING)
        self.share, self.started_at = 1.0, self._clock.now
        self._log("is taken over, running")

    def take_all(self) -> None:
        self.share, self.withdrawn = 1.0, 0.0

    def take_up(self, step: float) -> None:
        if self.withdrawn:
            self.withdrawn = max(self.withdrawn - step / WITHDRAWS_IN, 0.0)
        else:
            self.share = min(self.share + step, 1.0)

    def give_up(self, pace: float, time: float, dt: float) -> None:
        """`time` is for the whole share, and `pace` is under 1 while the pressure is low."""
        self.unfelt_for += dt * min(pace, 1.0) ** 2
        step = dt * pace / max(time / (1 + (self.unfelt_for / UNFELT_FOR) ** 2), LEAVES_IN)
        self.share = max(self.share - step, 0.0)
        if not self.share:
            self.withdrawn = min(self.withdrawn + step / WITHDRAWS_IN, 1.0)
        self.idle_for += dt * min(pace, 1.0) * (self.withdrawn >= 1)

    def stop(self, why: str, never_turned: bool = False) -> None:
        """An order that the drive is known to have ignored has cost the motor no start."""
        if not self.on:
            return
        self.enter(Phase.STOPPED)
        self.stopped_at, self.share = self._clock.now, 0.0
        self._log(f"stops: {why}")
        if never_turned and self.starts:
            self.starts.pop()
            self.start_count, self.quiet = self.start_count - 1, True

    def _log(self, text: str) -> None:
        if not self.quiet:
            self._book.log(EventKind.PUMP, f"{self._own.label} {text}", self._own.id)
