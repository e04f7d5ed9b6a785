"""Whether each drive may be used."""

from collections.abc import Iterator

from controller.control.part import Known, Part
from controller.control.protect.resets import Resets
from controller.control.protect.restriction import Restriction
from controller.control.protect.retry import Need
from controller.control.pump import Pump
from controller.control.records import FaultCause
from controller.control.timing import lasted

OFFLINE_DELAY = 2.0
WELL_AFTER = 2.0  # a drive that comes back is not used at once
START_TIMEOUT = 4.0  # a drive with no run enable may show no fault; it just stands there
TOGETHER = 2.0  # seconds: trips this close together have one cause
LIMITED_DELAY = 5.0
UNAVAILABLE = "its drive is not available"


class DriveGuard(Part):
    DURABLE = ("resets",)

    def __init__(self, known: Known, pump: Pump) -> None:
        super().__init__(known)
        self._pump, self._drive = pump, pump.drive
        self.resets = Resets(pump.drive, pump.design.max_starts, known.clock)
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

    @property
    def usable(self) -> bool:
        return self._drive.online and self.well_for >= WELL_AFTER and not self.resets.holding

    def forgive(self) -> None:
        self.resets.forgive()
        self.may_start_now()

    def may_start_now(self) -> None:
        self.would_not_start = False

    def update(self, need: Need, dt: float) -> bool:
        """Whether the drive has just tripped."""
        online, self.at_ease = self._drive.online, False
        self.offline_for = lasted(self.offline_for, not online, dt)
        self.in_touch_for = lasted(self.in_touch_for, online, dt)
        if self.offline_for >= OFFLINE_DELAY:
            self.well_for = 0.0
            self._book.report("drive_offline", pump=self._pump.id)
        if not online:
            return False
        tripped, just_back = self.resets.update(need, dt), self.in_touch_for < TOGETHER
        if tripped and just_back:
            self.resets.blame_supply()
        self._watch_start(dt)
        self._report_readings(dt)
        self._report_fault()
        self._report_limit(dt)
        timing = (self.standing_for, self.limited_for, self.absurd_for, just_back)
        self.at_ease = self.usable and not any((*timing, self.would_not_start, self.resets.remembers))
        return tripped

    def restrictions(self) -> Iterator[Restriction]:
        usable = self.usable
        if not usable or self.would_not_start or self.resets.unproven:
            yield Restriction(UNAVAILABLE, self._pump.id, stop=not usable, suspect=self.would_not_start or usable)

    def _watch_start(self, dt: float) -> None:
        drive = self._drive
        self.standing_for = lasted(self.standing_for, self._pump.duty.on and not drive.running, dt)
        stands = self.standing_for >= START_TIMEOUT
        self.would_not_start = stands or (self.would_not_start and not drive.running)
        self.well_for = lasted(self.well_for, drive.remote and not (drive.fault or drive.inhibited or stands), dt)

    def _report_readings(self, dt: float) -> None:
        if self._drive.timeout_off:
            self._book.report("drive_timeout_off", pump=self._pump.id)
        self.absurd_for = lasted(self.absurd_for, self._drive.power_absurd, dt)
        if self.absurd_for >= LIMITED_DELAY:
            detail = f"the drive of {self._pump.design.label} reports more power than its motor can take"
            self._book.report("sensor_fault", detail, sensor=f"power_{self._pump.id}")

    def _report_fault(self) -> None:
        drive, resets, name, report = self._drive, self.resets, self._pump.id, self._book.report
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

    def _report_limit(self, dt: float) -> None:
        drive, fit = self._drive, self._pump.fit
        too_fast = drive.lowest and drive.stuck_for and fit.flow + fit.flow_doubt > 0  # behind a shut valve, no matter
        self.limited_for = lasted(self.limited_for, drive.highest or too_fast, dt)
        if self.limited_for >= LIMITED_DELAY:
            side, limit = ("above", drive.highest) if drive.highest else ("below", drive.bottom)
            detail = f"it will not go {side} {100 * limit:.0f} % of rated speed"
            self._book.report("drive_limited", detail, self._pump.id)


class Drives(Part):
    DURABLE = ("guards",)

    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self.guards = {pump.id: DriveGuard(known, pump) for pump in known.pumps}

    @property
    def need_a_look(self) -> bool:
        return any(guard.needs_a_look for guard in self.guards.values())

    def resetting(self, pump: str) -> bool:
        return self.guards[pump].resets.pulsing

    def check(self, need: Need, dt: float) -> Iterator[Restriction]:
        for guard in self.guards.values():
            if not guard.needs_a_look:
                continue
            stood = guard.would_not_start
            if guard.update(need, dt):
                self._look_for_common_cause()
            if stood and not guard.would_not_start:  # what held it may have held the others
                for other in self.guards.values():
                    other.may_start_now()
            yield from guard.restrictions()

    def _look_for_common_cause(self) -> None:
        all_resets = [guard.resets for guard in self.guards.values()]
        together = [r for r in all_resets if r.tripped_at is not None and self._clock.now - r.tripped_at <= TOGETHER]
        for resets in together if len(together) > 1 else ():
            resets.blame_supply()
