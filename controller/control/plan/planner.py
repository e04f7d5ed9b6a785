"""The sequence of operation: within what the guards allow, which pumps run in this cycle and what they aim at."""

from collections.abc import Callable
from typing import NamedTuple

from controller.control.estimate.power_check import PowerCheck
from controller.control.overrides import Overrides
from controller.control.part import Known, Part
from controller.control.plan.fill import Fill
from controller.control.plan.handover import Handover
from controller.control.plan.manual import Manual
from controller.control.plan.rotation import Rotation
from controller.control.plan.setpoint import Setpoint
from controller.control.plan.sleep import Rest, Sleep
from controller.control.plan.staging import Staging
from controller.control.protect.restriction import Restriction, Restrictions
from controller.control.pump import Pump
from controller.control.records import EventKind, State
from controller.control.timing import Tick

NUDGE = 0.03  # of the target, to see whether a still reading can move, or a pump that looks dry can move it
ON_TRIAL = 0.05  # a pump that needs this much more head than its neighbours is being judged, so none may leave
ORDINARY = {State.REGULATING, State.CHARGING, State.SLEEPING}
OPERATORS_STOP = Restriction("an operator stopped the set", stop=True, state=State.STOPPED)
BUILDINGS_STOP = Restriction("the building system stopped the set", stop=True, state=State.STOPPED)
NONE_FIT = State.PROTECTING, "no pump is fit to start"
NO_VALVE_OPEN = "no valve is open"


class Plan(NamedTuple):
    """For the regulator. Each pump's part in it is in that pump's `Duty`."""

    aim: float  # the pressure to hold
    made_after: float = 0.0  # seconds since the plan before; 0 where this is that plan still
    most_flow: float | None = None  # while an empty riser is filled
    eased_by: float = 0.0  # a share of the speed, while the pumps are tested for no flow
    calm: bool = False  # nothing else is being tried, so the loop may be measured
    settled: bool = False  # and no guard speaks, and each running pump carries its whole share


class Planner(Part):
    DURABLE = ("enabled", "setpoint", "rotation", "fill")

    def __init__(
        self, known: Known, power_check: PowerCheck, run_seconds: Callable[[Pump], float], overrides: Overrides
    ) -> None:
        super().__init__(known)
        self._power_check, self._overrides = power_check, overrides
        self.setpoint = Setpoint(known)
        self.rotation = Rotation(known, run_seconds)
        self.staging = Staging(known, self.rotation)
        self.handover = Handover(known)
        self.sleep = Sleep(known)
        self.fill = Fill(known)
        self.manual = Manual(known, self.rotation)
        self.enabled = True
        self.held = False  # every pump is kept off
        self.state = State.SLEEPING
        self.reason = "the tank holds the pressure"

    @property
    def has_room(self) -> bool:
        return len(self._pumps.running) < self.staging.outlook.most_running

    def enable(self, enabled: bool) -> None:
        self.enabled = enabled

    def take_over(self, found: list[Pump]) -> None:
        for pump in found:
            pump.duty.take_over()
        self.sleep.take_over()
        self.staging.restart(self._plant.demand)
        self.fill.found_running()

    def plan(self, restrictions: Restrictions, second: float | None, week_time: float | None, tick: Tick) -> Plan:
        """`second` is the setpoint that the panel's contact chooses."""
        if not (tick.model_dt or restrictions):
            return Plan(self._last.aim, calm=True, settled=True)
        self._obey(restrictions)
        self.setpoint.update(second, week_time, restrictions.boost, tick.dt)
        self._watch_riser(tick.dt)
        plan, halt = Plan(self.setpoint.target, tick.model_dt or tick.dt), self._halt(restrictions.halt)
        self.held = halt is not None
        if halt:
            self._stop_all(halt.why)
            self._enter(halt.state, halt.why)
            return plan
        self.manual.update(plan.aim, self.has_room, tick.dt)
        if self._sensors.pressure is None and not self._sensors.lost:  # the first reading is yet to come
            return plan
        if self.setpoint.flow_setpoint == 0:
            self._stop_all(NO_VALVE_OPEN, hand_too=False)
            self._enter(State.SLEEPING, NO_VALVE_OPEN)
            return plan
        return self._run(plan._replace(most_flow=self.fill.most_pumped), restrictions, tick)

    def _halt(self, guards: Restriction | None) -> Restriction | None:
        if self.enabled or (guards and guards.state is not State.FALLBACK):
            return guards
        return BUILDINGS_STOP if self._overrides.holds("run") else OPERATORS_STOP

    def _enter(self, state: State, reason: str) -> None:
        if state is not self.state and not {state, self.state} <= ORDINARY:
            self._book.log(EventKind.STATE, f"{state.capitalize()}: {reason}")
        self.state, self.reason = state, reason

    def _obey(self, restrictions: Restrictions) -> None:
        for pump in self._pumps:
            duty, drive, why = pump.duty, pump.drive, restrictions.stopped.get(pump.id)
            duty.update(why is not None, pump.id in restrictions.suspects, drive.running)
            if duty.on and (why or duty.mode == "off"):
                ignored = not duty.turned and duty.suspect and drive.online and not drive.fault
                duty.stop(why or "it was switched off", ignored)

    def _watch_riser(self, dt: float) -> None:
        if self._sensors.lost:
            self.fill.abandon()
        if self._plant.tracking and self._design.site.control.mode != "constant_flow":
            if self.fill.flow is not None or self.state in (State.STOPPED, State.PROTECTING):
                self.setpoint.resume_from(self._plant.pressure)
            self.fill.update(self.setpoint.goal, dt)

    def _stop_all(self, why: str, hand_too: bool = True) -> None:
        for pump in self._pumps:
            if hand_too or not pump.duty.in_hand:
                pump.duty.stop(why)
            if hand_too and pump.duty.mode == "hand":
                self.manual.end_hand(pump, why)
        if self.sleep.rest is not Rest.ASLEEP:
            self.sleep.enter(Rest.ASLEEP)
        self.staging.restart(0.0)

    def _run(self, plan: Plan, restrictions: Restrictions, tick: Tick) -> Plan:
        sleep, outlook, filling = self.sleep, self.staging.outlook, plan.most_flow is not None
        demand = self._plant.demand - self.manual.flow
        outlook.watch(demand if plan.most_flow is None else plan.most_flow, restrictions.most_running, plan.made_after)
        if tick.slow_dt:
            self.rotation.update(outlook.mean, outlook.most_running)
            self.manual.exercise(plan.aim, self.has_room)
        nudge_from = self._plant.pressure if self._sensors.wants_nudge else self._power_check.nudge_from
        trying = any((self._sensors.lost, nudge_from is not None, filling, self.rotation.favoured))
        sleep.update(plan.aim, demand, trying, plan.made_after)
        self._stage(plan.aim, restrictions, tick)
        self._enter(*self._state(filling))
        aim, calm = plan.aim + sleep.boost, not trying and sleep.rest is Rest.AWAKE
        if nudge_from is not None:
            aim = min(max(aim, nudge_from + NUDGE * aim), self._design.high_pressure)
        settled = calm and not restrictions and self._pumps.settled
        return Plan(aim, plan.made_after, plan.most_flow, sleep.easing.depth, calm, settled)

    def _stage(self, aim: float, restrictions: Restrictions, tick: Tick) -> None:
        staging = self.staging
        if self.sleep.rest is Rest.ASLEEP:
            staging.economy.drop_plan()
            return
        if self.sleep.rest is Rest.AWAKE:
            staging.update(aim, 0.0 if self._is_judging(restrictions) else tick.slow_dt, tick.dt)
        self.handover.update(staging.outlook.most_running, staging.leaving_why, tick.dt)

    def _is_judging(self, restrictions: Restrictions) -> bool:
        """A change of pumps would spoil the evidence on a pump that looks dry or weak."""
        weak = max(restrictions.lifts.values(), default=0.0) >= ON_TRIAL
        return weak or self._power_check.lowest is not None

    def _waiting(self, why: str) -> tuple[State, str]:
        duties = [pump.duty for pump in self._pumps]
        any_fit = any(d.in_hand or (d.available and d.starts_left > 0 and not d.quiet) for d in duties)
        return (State.SLEEPING, why) if any_fit else NONE_FIT

    def _state(self, filling: bool) -> tuple[State, str]:
        if self.sleep.rest is Rest.ASLEEP:
            return self._waiting("the tank holds the pressure")
        if self._sensors.lost:
            return State.FALLBACK, "no pressure transmitter works"
        if not any(pump.duty.turned or not pump.duty.quiet for pump in self._pumps.running):
            return self._waiting("a pump starts as soon as it has rested")
        if filling:
            return State.FILLING, "the pipes may be empty"
        if self.sleep.rest is Rest.CHARGING:
            return State.CHARGING, "little flows"
        return State.REGULATING, "water is drawn"
