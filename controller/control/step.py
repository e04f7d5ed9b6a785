"""The control step. The same readings in the same order always give the same orders."""

from typing import Any, Self

from controller.control.alarm_table import ALARMS
from controller.control.commands import Commands
from controller.control.plan.planner import Plan
from controller.control.protect.restriction import Restriction
from controller.control.pump import Pump
from controller.control.records import Orders, PumpOrder, PumpReading, Readings, Standing, State
from controller.control.regulate.loop import UPSET
from controller.control.report.describe import describe
from controller.control.stages import Stages
from controller.control.status import Status
from controller.control.timing import Tick
from controller.control.upgrade import upgraded
from controller.settings.site import Site

TAKE_OVER_WITHIN = 5.0  # seconds from the start in which a running pump is taken to be ours
USUAL_LOAD = 0.5  # of its capacity: for a pump that is found running and reports no speed
OFFLINE = PumpReading(online=False)


class Controller:
    def __init__(self, site: Site, memory: dict[str, Any] | None = None, downtime: float = 0.0) -> None:
        self._build(site, memory or {})
        self.stages.clock.skip(downtime)
        for pump in self.stages.pumps.values():
            if pump.duty.mode == "hand":  # whoever stood by it may have gone
                pump.duty.set_mode("auto")

    def _build(self, site: Site, saved: dict[str, Any]) -> None:
        self.stages = Stages(site)
        self.stages.load(upgraded(saved))
        self._commands = Commands(self.stages)

    def memory(self) -> dict[str, Any]:
        """What a restart keeps."""
        return self.stages.save(durable_only=True)

    def snapshot(self) -> dict[str, Any]:
        """Everything, so that `restore` goes on exactly from here."""
        return self.stages.save()

    @classmethod
    def restore(cls, site: Site, snapshot: dict[str, Any]) -> Self:
        controller = cls(site)
        controller._build(site, snapshot)
        return controller

    def reconfigure(self, site: Site) -> None:
        self._build(site, self.snapshot())
        self.stages.last.unsettle()

    def standing(self) -> Standing:
        """Not what a building system holds: imposed again, that would be an operator's, and never be released."""
        stages, holds = self.stages, self.stages.overrides.holds
        off = [name for name, pump in stages.pumps.items() if pump.duty.mode == "off" and not holds(f"pump:{name}")]
        return Standing(not (stages.planner.enabled or holds("run")), tuple(off), stages.book.latched())

    def impose(self, standing: Standing) -> None:
        """Adds to what stands, and lifts nothing."""
        stages = self.stages
        stages.last.unsettle()
        if standing.stopped:
            stages.planner.enable(False)
            stages.overrides.drop("run")
        for name in stages.pumps.keys() & standing.off:
            stages.pumps[name].duty.set_mode("off")
            stages.overrides.drop(f"pump:{name}")
        for code in ALARMS.keys() & standing.latched:
            stages.book.latch(code)

    def status(self) -> Status:
        return describe(self.stages)

    def step(self, readings: Readings) -> Orders:
        stages = self.stages
        dt = stages.clock.advance(readings.t)
        found = self._sense(readings, dt)
        tick = stages.clock.tick(not (found or readings.commands) and self._is_steady(), dt)
        self._estimate(tick)
        replies = tuple(map(self._commands.carry_out, readings.commands))
        restrictions = stages.guards.check(tick, self._ask_panel(readings, dt) if stages.panel.fitted else ())
        if found:
            self._take_over(found)
        plan = stages.planner.plan(restrictions, stages.panel.second_setpoint, readings.week_time, tick)
        speeds = stages.loop.speeds(plan, restrictions, dt)
        self._report(readings.notices, tick)
        self._leave_outcome(plan, speeds, tick)
        resetting = stages.guards.drives.resetting
        orders = {name: PumpOrder(name in speeds, speeds.get(name, 0.0), resetting(name)) for name in stages.pumps}
        planner, (alarms, events) = stages.planner, stages.book.settle()
        contacts = stages.panel.outputs(dt) if stages.panel.fitted else {}
        return Orders(readings.t, planner.state, planner.setpoint.shown, orders, alarms, events, replies, contacts)

    def _sense(self, readings: Readings, dt: float) -> list[Pump]:
        """Returns the pumps that were running before this process began."""
        stages, found = self.stages, []
        for name, pump in stages.pumps.items():
            unseen = not pump.drive.seen
            pump.drive.update(readings.pumps.get(name, OFFLINE), stages.last.speeds.get(name, 0.0), dt)
            if unseen and pump.drive.running and stages.clock.uptime < TAKE_OVER_WITHIN:
                found.append(pump)
        stages.sensors.update(readings, stages.last.push, dt)
        return found

    def _is_steady(self) -> bool:
        """Then the models have nothing new to say, and once a second is often enough to ask them."""
        last, reading = self.stages.last, self.stages.sensors.pressure
        return last.steady and reading is not None and abs(reading - last.aim) < UPSET * last.aim

    def _estimate(self, tick: Tick) -> None:
        stages = self.stages
        stages.plant.update(tick)
        if not tick.model_dt:
            return
        trusted = stages.sensors.trusted
        stages.power_check.update(stages.plant.pressure if trusted else None, tick.model_dt)
        if trusted and stages.last.supply_sound:
            stages.learning.update(tick.slow_dt, tick.model_dt)
        if tick.slow_dt:
            stages.meters.count(tick.slow_dt)

    def _ask_panel(self, readings: Readings, dt: float) -> list[Restriction]:
        panel = self.stages.panel
        for pressed in panel.read(readings, dt):
            self._commands.carry_out(pressed)
        return list(panel.check(dt))

    def _take_over(self, found: list[Pump]) -> None:
        stages, plant = self.stages, self.stages.plant
        for pump in found:
            pump.drive.assume(min(pump.fit.speed_for(USUAL_LOAD * pump.design.capacity, plant.rise), 1.0))
        plant.settle()
        stages.planner.take_over([pump for pump in found if pump.duty.mode == "auto"])
        stages.guards.high.found_running()
        stages.loop.take_over()

    def _report(self, notices: tuple[str, ...], tick: Tick) -> None:
        stages, state = self.stages, self.stages.planner.state
        if tick.review_dt:
            sound = state is State.REGULATING and stages.sensors.trusted and not stages.book.is_active("sensor_fault")
            stages.health.examine(sound, state is State.SLEEPING or stages.planner.held, tick.review_dt)
            stages.mismatch.examine(stages.health.any_wear, tick.review_dt)
        stages.health.report()
        stages.mismatch.report()
        if tick.model_dt:
            stages.outage.report(tick.dt)
        for code in notices:
            if code in ALARMS:
                stages.book.report(code)

    def _leave_outcome(self, plan: Plan, speeds: dict[str, float], tick: Tick) -> None:
        stages = self.stages
        last, planner, loop = stages.last, stages.planner, stages.loop
        last.steady = plan.settled and plan.aim == last.aim and loop.free and stages.plant.steady
        last.speeds, last.flat_out, last.held_back = speeds, loop.flat_out, loop.held_back
        last.shift_strain, last.spare = loop.shift_strain, loop.spare
        last.state, last.goal, last.aim = planner.state, planner.setpoint.goal, plan.aim
        last.easing, last.flow_found = bool(plan.eased_by), planner.sleep.flow_found
        last.supply_sound = not stages.guards.supply.cause and plan.most_flow is None
        last.push = stages.plant.push() if last.supply_sound and stages.sensors.still_for else None
        if tick.review_dt or (tick.slow_dt and not last.steady):
            fit = loop.tuner.fit
            last.tank_factor = fit.tank_factor
            last.capacitance = fit.tank_factor * stages.design.capacitance(last.goal)
            last.tank_lag = fit.room(last.goal).tank_lag
            last.lag, last.longest_lag = fit.lag, fit.longest_lag
