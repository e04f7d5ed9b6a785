"""The sequence of operation: within what the guards allow, which pumps run in this cycle and what they aim at."""

from collections.abc import Callable
from dataclasses import dataclass

from controller.control.alarms import AlarmBook
from controller.control.design import Design
from controller.control.estimate.plant import Plant
from controller.control.estimate.power_check import PowerCheck
from controller.control.outcome import Outcome
from controller.control.overrides import Overrides
from controller.control.plan.duty import Phase
from controller.control.plan.fill import Fill
from controller.control.plan.handover import hand_over
from controller.control.plan.manual import Manual
from controller.control.plan.rotation import Rotation
from controller.control.plan.setpoint import Setpoint
from controller.control.plan.sleep import Rest, Sleep
from controller.control.plan.staging import Staging
from controller.control.protect.restriction import Restriction, Restrictions
from controller.control.pump import Pump
from controller.control.records import EventKind, State
from controller.control.sense.sensors import Sensors
from controller.control.state import Stateful
from controller.control.timing import Clock, Tick

NUDGE = 0.03  # of the target, to see whether a still reading can move, or a pump that looks dry can move it
ON_TRIAL = 0.05  # a pump that needs this much more head than its neighbours is being judged, so none may leave
ORDINARY = {State.REGULATING, State.CHARGING, State.SLEEPING}
OPERATORS_STOP = Restriction("an operator stopped the set", stop=True, state=State.STOPPED)
BUILDINGS_STOP = Restriction("the building system stopped the set", stop=True, state=State.STOPPED)
NONE_FIT = State.PROTECTING, "no pump is fit to start"
NO_VALVE_OPEN = "no valve is open"


@dataclass(slots=True)
class Plan:
    """For the regulator. Each pump's part in it is in that pump's `Duty`."""

    aim: float  # the pressure to hold
    most_flow: float | None = None  # while an empty riser is filled
    eased_by: float = 0.0  # a share of the speed, while the pumps are tested for no flow
    calm: bool = False  # nothing else is being tried, so the loop may be measured
    settled: bool = False  # and no guard speaks, and each running pump carries its whole share
    made_after: float = 0.0  # seconds since the plan before; 0 where this is that plan still


class Planner(Stateful):
    DURABLE = ("enabled", "setpoint", "rotation", "fill")

    def __init__(
        self,
        design: Design,
        pumps: list[Pump],
        sensors: Sensors,
        plant: Plant,
        power_check: PowerCheck,
        run_seconds: Callable[[Pump], float],
        overrides: Overrides,
        last: Outcome,
        clock: Clock,
        book: AlarmBook,
    ) -> None:
        self._design, self._pumps, self._sensors, self._plant, self._book = design, pumps, sensors, plant, book
        self._power_check, self._overrides, self._last = power_check, overrides, last
        self.setpoint = Setpoint(design, plant)
        self.rotation = Rotation(design, pumps, run_seconds, clock)
        self.staging = Staging(design, pumps, plant, self.rotation, last, clock)
        self.sleep = Sleep(design, pumps, plant, last, clock)
        self.fill = Fill(design, pumps, plant, last)
        self.manual = Manual(design, pumps, plant, self.rotation, clock, book)
        self.enabled = True
        self.held = False  # every pump is kept off
        self.state = State.SLEEPING
        self.reason = "the tank holds the pressure"

    @property
    def has_room(self) -> bool:
        return sum(pump.duty.on for pump in self._pumps) < self.staging.most_running

    def take_over(self, found: list[Pump]) -> None:
        for pump in found:
            pump.duty.take_over()
        self.sleep.take_over()
        self.staging.restart(self._plant.demand)
        self.fill.found_running()

    def plan(self, restrictions: Restrictions, week_time: float | None, tick: Tick) -> Plan:
        if not (tick.model_dt or restrictions):
            return Plan(self._last.aim, calm=True, settled=True)
        self._obey(restrictions)
        self._set_target(week_time, restrictions.boost, tick.dt)
        plan = Plan(self.setpoint.target, made_after=tick.model_dt or tick.dt)
        halt = restrictions.halt
        if not self.enabled and (halt is None or halt.state is State.FALLBACK):
            halt = BUILDINGS_STOP if self._overrides.holds("run") else OPERATORS_STOP
        self.held = halt is not None
        if halt:
            self._stop_all(halt.why)
            state, reason = halt.state, halt.why
        else:
            state, reason = self._run(plan, restrictions, tick.slow_dt, tick.dt)
            plan.settled = plan.calm and not restrictions and all(pump.duty.settled for pump in self._pumps)
        if state is not self.state and not {state, self.state} <= ORDINARY:
            self._book.log(EventKind.STATE, f"{state.capitalize()}: {reason}")
        self.state, self.reason = state, reason
        return plan

    def _obey(self, restrictions: Restrictions) -> None:
        for pump in self._pumps:
            duty, drive, why = pump.duty, pump.drive, restrictions.stopped.get(pump.id)
            duty.update(why is not None, pump.id in restrictions.suspects, drive.running)
            if duty.on and (why or duty.mode == "off"):
                duty.stop(
                    why or "it was switched off", not duty.turned and duty.suspect and drive.online and not drive.fault
                )

    def _set_target(self, week_time: float | None, boost: float, dt: float) -> None:
        setpoint = self.setpoint
        setpoint.update(self._sensors, week_time, self.state is State.REGULATING, boost, dt)
        if not self._plant.tracking or self._design.site.control.mode == "constant_flow":
            self.fill.flow = None if self._sensors.lost else self.fill.flow
            return
        if self.fill.flow is not None or self.state in (State.STOPPED, State.PROTECTING):
            setpoint.resume_from(self._plant.pressure)
        self.fill.update(setpoint.goal, dt)

    def _stop_all(self, why: str, hand_too: bool = True) -> None:
        for pump in self._pumps:
            if hand_too or pump.duty.phase is not Phase.HAND:
                pump.duty.stop(why)
            if hand_too and pump.duty.mode == "hand":
                self.manual.end_hand(pump, why)
        if self.sleep.rest is not Rest.ASLEEP:
            self.sleep.enter(Rest.ASLEEP)
        self.staging.restart(0.0)

    def _run(self, plan: Plan, restrictions: Restrictions, slow_dt: float, dt: float) -> tuple[State, str]:
        sensors, sleep, staging = self._sensors, self.sleep, self.staging
        self.manual.update(plan.aim, self.has_room, dt)
        if sensors.pressure is None and not sensors.lost:
            return self.state, self.reason  # the first reading is yet to come
        if self.setpoint.flow_setpoint == 0:
            self._stop_all(NO_VALVE_OPEN, hand_too=False)
            return State.SLEEPING, NO_VALVE_OPEN
        demand, plan.most_flow = self._plant.demand - self.manual.flow, self.fill.most_pumped
        staging.watch(demand if plan.most_flow is None else plan.most_flow, restrictions.most_running, plan.made_after)
        if slow_dt:
            self.rotation.update(staging.mean, staging.most_running)
            self.manual.exercise(plan.aim, self.has_room)
        nudge_from = self._plant.pressure if sensors.wants_nudge else self._power_check.nudge_from
        trying = sensors.lost or nudge_from is not None or plan.most_flow is not None or bool(self.rotation.favoured)
        sleep.update(plan.aim, demand, trying, plan.made_after)
        if sleep.rest is Rest.ASLEEP:
            staging.plan = ""
            return (State.SLEEPING, "the tank holds the pressure") if self._any_can_start() else NONE_FIT
        if sleep.rest is Rest.AWAKE:
            staging.meet_demand(plan.aim, dt)
            staging.shed_fixed(plan.aim)
            if slow_dt and not self._is_judging(restrictions):
                staging.economise(plan.aim, slow_dt)
        hand_over(self._pumps, self._plant, self._last, staging.most_running, staging.leaving_why, dt)
        plan.aim += sleep.boost
        plan.eased_by, plan.calm = sleep.easing.depth, not trying and sleep.rest is Rest.AWAKE
        if nudge_from is not None:
            plan.aim = min(max(plan.aim, nudge_from + NUDGE * plan.aim), self._design.high_pressure)
        return self._state(plan)

    def _is_judging(self, restrictions: Restrictions) -> bool:
        """A change of pumps would spoil the evidence on a pump that looks dry or weak."""
        weak = max(restrictions.lifts.values(), default=0.0) >= ON_TRIAL
        return weak or self._power_check.lowest is not None

    def _any_can_start(self) -> bool:
        duties = [pump.duty for pump in self._pumps]
        return any(d.phase is Phase.HAND or (d.available and d.starts_left > 0 and not d.quiet) for d in duties)

    def _state(self, plan: Plan) -> tuple[State, str]:
        if self._sensors.lost:
            return State.FALLBACK, "no pressure transmitter works"
        if not any(pump.duty.on and (pump.duty.turned or not pump.duty.quiet) for pump in self._pumps):
            if self._any_can_start():
                return State.SLEEPING, "a pump starts as soon as it has rested"
            return NONE_FIT
        if plan.most_flow is not None:
            return State.FILLING, "the pipes may be empty"
        return (
            (State.REGULATING, "water is drawn") if self.sleep.rest is Rest.AWAKE else (State.CHARGING, "little flows")
        )
