"""Runs outside the staging: a pump in hand, and the run that keeps an idle pump from seizing."""

from controller.control.alarms import AlarmBook
from controller.control.design import Design
from controller.control.estimate.plant import Plant
from controller.control.plan.duty import Phase
from controller.control.plan.rotation import Rotation
from controller.control.pump import Pump
from controller.control.records import EventKind
from controller.control.state import Stateful
from controller.control.timing import Clock

KICK = 5.0  # seconds of a fixed-speed pump's exercise
KICK_FROM, KICK_TO = 1.02, 1.05  # of the target: it begins only under the first, and ends at the second
EXERCISE_GAP = 600.0
CHURNING, CHURN_LIMIT = 0.02, 60.0  # of its best flow, and seconds
COOLS = 3.0  # times as fast, with some flow: a moment's purge does not start that time afresh


class Manual(Stateful):
    def __init__(
        self, design: Design, pumps: list[Pump], plant: Plant, rotation: Rotation, clock: Clock, book: AlarmBook
    ) -> None:
        self._design, self._pumps, self._plant = design, pumps, plant
        self._rotation, self._clock, self._book = rotation, clock, book
        self.flow = 0.0  # of the pumps in hand
        self.churned_for = {pump.id: 0.0 for pump in pumps}
        self.last_exercised = ""
        self.next_exercise = 0.0

    def end_hand(self, pump: Pump, why: str) -> None:
        pump.duty.mode = "auto"
        self._book.log(EventKind.PUMP, f"{pump.design.label} is back in auto: {why}", pump.id)

    def update(self, target: float, has_room: bool, dt: float) -> None:
        self.flow = 0.0
        for pump in self._pumps:
            duty = pump.duty
            if duty.mode == "hand":
                self._keep_in_hand(pump, has_room, dt)
            if duty.phase is not Phase.HAND:
                continue
            self.flow += pump.fit.flow
            if duty.mode == "auto" and pump.design.fixed_speed:
                if self._clock.now >= duty.hand_until or self._plant.pressure > KICK_TO * target:
                    duty.stop("its run is over")
            elif duty.mode == "auto":
                duty.enter(Phase.CARRYING)
                duty.share = 1.0

    def _keep_in_hand(self, pump: Pump, has_room: bool, dt: float) -> None:
        duty, fit = pump.duty, pump.fit
        churning = duty.phase is Phase.HAND and fit.flow - fit.flow_doubt < CHURNING * pump.design.best_flow
        self.churned_for[pump.id] = max(self.churned_for[pump.id] + (dt if churning else -COOLS * dt), 0.0)
        if duty.phase is not Phase.HAND:
            self.churned_for[pump.id] = 0.0
        if self._clock.now >= duty.hand_until:
            self.end_hand(pump, "hand has timed out")
        elif self.churned_for[pump.id] > CHURN_LIMIT:
            self.end_hand(pump, "it had no flow in hand")
        elif duty.barred:
            self.end_hand(pump, "it is not fit to run")
        elif duty.phase is not Phase.HAND and (duty.on or (duty.may_start and has_room)):
            duty.start("it was put in hand", Phase.HAND)

    def exercise(self, target: float, has_room: bool) -> None:
        """Give each pump that has long been idle a run, one at a time."""
        now = self._clock.now
        if now < self.next_exercise or self._rotation.favoured:
            return
        able = [pump for pump in self._pumps if not pump.duty.on and pump.duty.available and pump.duty.may_start]
        idle = [pump for pump in able if now - (pump.duty.stopped_at or 0.0) >= self._design.exercise_after]
        for pump in sorted(idle, key=lambda pump: (pump.id == self.last_exercised, pump.duty.stopped_at or 0.0)):
            if not pump.design.fixed_speed:
                self._rotation.favour(pump, "it has been idle for long")
            elif has_room and self._plant.pressure < KICK_FROM * target:
                pump.duty.hand_speed, pump.duty.hand_until = 1.0, now + KICK
                pump.duty.start("it has been idle for long", Phase.HAND)
            else:
                continue
            self.last_exercised, self.next_exercise = pump.id, now + EXERCISE_GAP
            return
