"""The step's state, as people and programs outside see it."""

from controller.control.estimate.meters import pump_power
from controller.control.estimate.pump_fit import POWER_FACTOR
from controller.control.plan.duty import Phase
from controller.control.pump import Pump
from controller.control.records import State
from controller.control.stages import Stages
from controller.control.status import PumpState, PumpStatus, Status
from controller.settings.units import format_duration

HELD_SUMMARIES = {
    State.SLEEPING: "Resting: {}.",
    State.CHARGING: "Topping up the tank before a rest: {}.",
    State.FILLING: "Filling gently: {}.",
    State.FALLBACK: "Running on the pump curves at a safe speed: {}.",
    State.STOPPED: "Stopped: {}.",
    State.PROTECTING: "The pumps are off: {}.",
}
SHORT_FOR = 5.0  # seconds of low pressure before the summary owns up to it
SOON = 120.0


def _summary(stages: Stages) -> str:
    planner, supply = stages.planner, stages.guards.supply
    if planner.state is not State.REGULATING:
        wait = supply.retry_at - stages.clock.now
        retry = f"; next try in {format_duration(round(wait))}" if supply.holding and wait >= 1 else ""
        return HELD_SUMMARIES[planner.state].format(planner.reason + retry)
    return _regulating_summary(stages)


def _regulating_summary(stages: Stages) -> str:
    staging, setpoint, site = stages.planner.staging, stages.planner.setpoint, stages.design.site
    running, economy = stages.set.running, staging.economy
    who = running[0].design.label if len(running) == 1 else f"{len(running)} pumps"
    held = site.show_flow(setpoint.flow_setpoint) if setpoint.flow_setpoint else site.show_pressure(setpoint.shown)
    if stages.guards.low.low_for > SHORT_FOR:
        return f"{who} cannot hold {held}: more water is drawn than the set can give."
    if stages.panel.level and stages.panel.level.is_below("low"):
        return f"Easing off to {site.show_pressure(setpoint.shown)}: the break tank is low."
    if stages.guards.supply.weak.easing_for:
        return f"Easing off to {site.show_pressure(stages.plant.pressure)}: the supply is weak."
    if economy.plan and economy.plan_in < SOON:
        return f"Holding {held}; {economy.plan} in {max(economy.plan_in, 1):.0f} s: {economy.plan_why}."
    for pump in running:
        if pump.duty.phase is Phase.LEAVING:
            return f"Holding {held}; {pump.design.label} is stopping: {staging.leaving_why}."
    return f"Holding {held} with {who}."


def _pump_state(pump: Pump) -> PumpState:
    drive, duty = pump.drive, pump.duty
    if not drive.online:
        return PumpState.OFFLINE
    if duty.on and not duty.quiet:
        return PumpState.RUNNING
    if not drive.remote and not drive.fault:
        return PumpState.LOCAL
    if duty.mode == "off":
        return PumpState.OFF
    if duty.barred or duty.quiet:
        return PumpState.FAULT
    return PumpState.READY if duty.may_start else PumpState.RESTING


def _describe_pump(pump: Pump, lead: bool, flow_factor: float, stages: Stages) -> PumpStatus:
    fit, drive, duty, health, meter = pump.fit, pump.drive, pump.duty, stages.health, stages.meters.of[pump.id]
    delivering = duty.on and fit.flow > 0 and fit.speed > 0
    return PumpStatus(
        id=pump.id,
        state=_pump_state(pump),
        mode=duty.mode,
        lead=lead,
        online=drive.online,
        running=drive.running,
        fault=drive.fault if drive.online else 0,
        speed=drive.speed if drive.online else None,
        power=pump_power(pump) if drive.online else None,
        flow=fit.flow * flow_factor if drive.online else None,
        run_seconds=meter.run_seconds,
        starts=duty.start_count,
        starts_last_hour=len(duty.starts),
        energy=meter.energy,
        head_correction=fit.head_factor,
        wear=health.head_lost(pump),
        wear_trend=health.wear[pump.id].trend,
        best_flow_ratio=fit.flow / fit.speed / pump.design.best_flow if delivering else None,
        npsh_margin=health.npsh_margin(pump),
        service_due_in=health.service_due_in(pump),
        flow_correction=flow_factor,
        power_correction=fit.power_factor / POWER_FACTOR,
        ramp_up=drive.ramp_up,
        ramp_down=drive.ramp_down,
        top_speed=drive.top,
    )


def describe(stages: Stages) -> Status:
    planner, sensors, plant, setpoint = stages.planner, stages.sensors, stages.plant, stages.planner.setpoint
    eldest = min(stages.set.carrying, key=lambda pump: pump.duty.started_at, default=None)
    lead, flow_factor = planner.rotation.lead or (eldest.id if eldest else None), plant.flow_factor
    described = tuple(_describe_pump(pump, pump.id == lead, flow_factor, stages) for pump in stages.pumps.values())
    flow = sensors.flow if sensors.flow is not None or not plant.tracking else plant.steady_demand * flow_factor
    return Status(
        t=stages.clock.last_t or 0.0,
        state=planner.state,
        summary=_summary(stages),
        enabled=planner.enabled,
        setpoint=setpoint.shown,
        chosen_setpoint=setpoint.chosen,
        setpoint_range=setpoint.allowed,
        setpoint_overridden=setpoint.override is not None or setpoint.flow_override is not None,
        flow_setpoint=setpoint.flow_setpoint,
        discharge=sensors.pressure,
        suction=sensors.suction,
        remote=sensors.remote,
        flow=None if flow is None else max(flow, 0.0),
        flow_measured=sensors.flow is not None,
        power=sum(pump.power or 0.0 for pump in described),
        water=stages.meters.water,
        energy=sum(pump.energy for pump in described),
        fixed_speed_energy=stages.meters.fixed_speed_energy,
        sensors=sensors.soundness(),
        pumps=described,
        alarms=stages.book.listed(),
        loop=stages.loop.tuner.status(),
        tank_correction=plant.tank_factor * flow_factor,
        break_tank=stages.panel.tank_status(),
        contacts=stages.panel.contacts.status(),
        building_holds=stages.overrides.held(),
    )
