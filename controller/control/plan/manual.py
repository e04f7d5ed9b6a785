"""Runs outside the staging: a pump in hand, and the run that keeps an idle pump from seizing."""

from controller.control.part import Known, Part
from controller.control.plan.duty import Phase
from controller.control.plan.rotation import Rotation
from controller.control.pump import Pump
from controller.control.records import EventKind

KICK = 5.0  # seconds of a fixed-speed pump's exercise
KICK_FROM, KICK_TO = 1.02, 1.05  # of the target: it begins only under the first, and ends at the second
EXERCISE_GAP = 600.0
CHURNING, CHURN_LIMIT = 0.02, 60.0  # of its best flow, and seconds
COOLS = 3.0  # times as fast, with some flow: a moment's purge does not start that time afresh


class Manual(Part):
    def __init__(self, known: Known, rotation: Rotation) -> None:
        super().__init__(known)
        self._rotation = rotation
        self.flow = 0.0  # of the pumps in hand
        self.churned_for = {pump.id: 0.0 for pump in known.pumps}
        self.last_exercised = ""
        self.next_exercise = 0.0

    def end_hand(self, pump: Pump, why: str) -> None:
        pump.duty.set_mode("auto")
        self._book.log(EventKind.PUMP, f"{pump.design.label} is back in auto: {why}", pump.id)

    def update(self, target: float, has_room: bool, dt: float) -> None:
        self.flow = 0.0
        for pump in self._pumps:
            duty = pump.duty
            if duty.mode == "hand":
                self._keep_in_hand(pump, has_room, dt)
            if not duty.in_hand:
                continue
            self.flow += pump.fit.flow
            if duty.mode == "auto" and pump.design.fixed_speed:
                if self._clock.now >= duty.hand_until or self._plant.pressure > KICK_TO * target:
                    duty.stop("its run is over")
            elif duty.mode == "auto":
                duty.enter(Phase.CARRYING)
                duty.take_all()

    def _keep_in_hand(self, pump: Pump, has_room: bool, dt: float) -> None:
        duty, fit = pump.duty, pump.fit
        churning = duty.in_hand and fit.flow - fit.flow_doubt < CHURNING * pump.design.best_flow
        self.churned_for[pump.id] = max(self.churned_for[pump.id] + (dt if churning else -COOLS * dt), 0.0)
        if not duty.in_hand:
            self.churned_for[pump.id] = 0.0
        if self._clock.now >= duty.hand_until:
            self.end_hand(pump, "hand has timed out")
        elif self.churned_for[pump.id] > CHURN_LIMIT:
            self.end_hand(pump, "it had no flow in hand")
        elif duty.barred:
            self.end_hand(pump, "it is not fit to run")
        elif not duty.in_hand and (duty.on or (duty.may_start and has_room)):
            duty.start("it was put in hand", Phase.HAND)

    def exercise(self, target: float, has_room: bool) -> None:
        """Give each pump that has long been idle a run, one at a time."""
        now = self._clock.now
        if now < self.next_exercise or self._rotation.favoured:
            return
        for pump in self._long_idle():
            if not pump.design.fixed_speed:
                self._rotation.favour(pump, "it has been idle for long")
            elif has_room and self._plant.pressure < KICK_FROM * target:
                pump.duty.hold_by_hand(1.0, KICK)
                pump.duty.start("it has been idle for long", Phase.HAND)
            else:
                continue
            self.last_exercised, self.next_exercise = pump.id, now + EXERCISE_GAP
            return

    def _long_idle(self) -> list[Pump]:
        since = {pump: pump.duty.stopped_at or 0.0 for pump in self._pumps if not pump.duty.on and pump.duty.ready}
        idle = [pump for pump in since if self._clock.now - since[pump] >= self._design.exercise_after]
        return sorted(idle, key=lambda pump: (pump.id == self.last_exercised, since[pump]))
