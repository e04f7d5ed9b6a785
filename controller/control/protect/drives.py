"""Whether each drive may be used."""

from collections.abc import Iterator

from controller.control.alarms import AlarmBook
from controller.control.protect.resets import Resets
from controller.control.protect.restriction import Restriction
from controller.control.protect.retry import Need
from controller.control.pump import Pump
from controller.control.records import FaultCause
from controller.control.state import Stateful
from controller.control.timing import Clock, lasted

OFFLINE_DELAY = 2.0
WELL_AFTER = 2.0  # a drive that comes back is not used at once
START_TIMEOUT = 4.0  # a drive with no run enable may show no fault; it just stands there
TOGETHER = 2.0  # seconds: trips this close together have one cause
LIMITED_DELAY = 5.0
UNAVAILABLE = "its drive is not available"


class DriveGuard(Stateful):
    DURABLE = ("resets",)

    def __init__(self, pump: Pump, clock: Clock, book: AlarmBook) -> None:
        self._pump, self._drive, self._book = pump, pump.drive, book
        self.resets = Resets(pump.drive, pump.design.max_starts, clock)
        self.offline_for = 0.0
        self.in_touch_for = 0.0
        self.well_for = WELL_AFTER
        self.standing_for = 0.0
        self.would_not_start = False
        self.limited_for = 0.0
        self.absurd_for = 0.0
        self.at_ease = False  # nothing stands against it, and nothing is being timed

    @property
    def needs_a_look(self) -> bool:
        drive = self._drive
        return not (self.at_ease and drive.untroubled and (drive.running or not self._pump.duty.on))

    def forgive(self) -> None:
        self.resets.forgive()
        self.would_not_start = False

    def update(self, need: Need, dt: float) -> tuple[bool, bool]:
        """Whether the drive is usable, and whether it has just tripped."""
        drive, name = self._drive, self._pump.id
        self.offline_for = lasted(self.offline_for, not drive.online, dt)
        self.in_touch_for = lasted(self.in_touch_for, drive.online, dt)
        self.at_ease = False
        if not drive.online:
            if self.offline_for >= OFFLINE_DELAY:
                self.well_for = 0.0
                self._book.report("drive_offline", pump=name)
            return False, False
        tripped = self.resets.update(need, dt)
        if tripped and self.in_touch_for < TOGETHER:
            self.resets.blame_supply()
        self.standing_for = lasted(self.standing_for, self._pump.duty.on and not drive.running, dt)
        stands = self.standing_for >= START_TIMEOUT
        self.would_not_start = stands or (self.would_not_start and not drive.running)
        self.well_for = lasted(self.well_for, drive.remote and not (drive.fault or drive.inhibited or stands), dt)
        self._report(dt)
        usable = self.well_for >= WELL_AFTER and not self.resets.holding
        timing = self.standing_for or self.limited_for or self.absurd_for or self.in_touch_for < TOGETHER
        self.at_ease = usable and not (timing or self.would_not_start or self.resets.remembers)
        return usable, tripped

    def _report(self, dt: float) -> None:
        drive, resets, name, report = self._drive, self.resets, self._pump.id, self._book.report
        if drive.timeout_off:
            report("drive_timeout_off", pump=name)
        self.absurd_for = lasted(self.absurd_for, drive.power_absurd, dt)
        if self.absurd_for >= LIMITED_DELAY:
            detail = f"the drive of {self._pump.design.label} reports more power than its motor can take"
            report("sensor_fault", detail, sensor=f"power_{name}")
        if drive.fault:
            report("drive_fault", resets.fault, name)
        elif not drive.remote:
            report("pump_local", pump=name)
        elif drive.inhibited:
            report("drive_fault", "run enable or safe torque off holds it", name)
        elif self.would_not_start:
            report("drive_fault", "it was told to run and did not", name)
        elif resets.unproven and not (resets.named_upset or drive.fault_cause is FaultCause.INHIBIT):
            report("drive_fault", f"{resets.fault}; the drive cleared it by itself", name)
        self.limited_for = lasted(self.limited_for, drive.highest or (drive.lowest and drive.stuck_for), dt)
        if self.limited_for >= LIMITED_DELAY:
            side, limit = ("above", drive.highest) if drive.highest else ("below", drive.bottom)
            report("drive_limited", f"it will not go {side} {100 * limit:.0f} % of rated speed", name)


class Drives(Stateful):
    DURABLE = ("guards",)

    def __init__(self, pumps: list[Pump], clock: Clock, book: AlarmBook) -> None:
        self._clock = clock
        self.guards = {pump.id: DriveGuard(pump, clock, book) for pump in pumps}

    @property
    def need_a_look(self) -> bool:
        return any(guard.needs_a_look for guard in self.guards.values())

    def resetting(self, pump: str) -> bool:
        return self.guards[pump].resets.pulsing

    def check(self, need: Need, dt: float) -> Iterator[Restriction]:
        for name, guard in self.guards.items():
            if not guard.needs_a_look:
                continue
            stood = guard.would_not_start
            usable, tripped = guard.update(need, dt)
            if stood and not guard.would_not_start:  # what held it may have held the others
                for other in self.guards.values():
                    other.would_not_start = False
            if tripped:
                self._look_for_common_cause()
            if not usable or guard.would_not_start or guard.resets.unproven:
                yield Restriction(UNAVAILABLE, name, stop=not usable, suspect=guard.would_not_start or usable)

    def _look_for_common_cause(self) -> None:
        all_resets = [guard.resets for guard in self.guards.values()]
        together = [r for r in all_resets if r.tripped_at is not None and self._clock.now - r.tripped_at <= TOGETHER]
        for resets in together if len(together) > 1 else ():
            resets.blame_supply()
