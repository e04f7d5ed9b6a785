"""The pressure loop, and the only place that sets a speed. A PID on the pressure gives the effort."""

import math

from controller.control.part import Known, Part
from controller.control.plan.planner import Plan
from controller.control.protect.restriction import Restrictions
from controller.control.pump import Pump, at_least_speed, best_flow
from controller.control.regulate.foresight import Foresight
from controller.control.regulate.pid import Pid
from controller.control.regulate.sharing import Sharing
from controller.control.regulate.tuner import Tuner
from controller.control.timing import clamp, smooth

ON_RAMP = 0.05  # of rated speed: a drive that is this far behind its order cannot give more yet
UNDER_OPENING = 0.15  # of the integral's pace, once the check valves are thought to be shut
SLOWEST = 0.93  # of that effort: slowing further only takes longer to come back from
LEAST_ORDER = 0.01  # of rated speed: an order of 0 is one to stop
OVER_TOP = 0.05  # of rated speed: a limited drive is asked for this much more, so that it shows when the limit goes
SPUN_UP = 0.97
UPSET = 0.008  # of the setpoint: more than noise and the survey make
SETTLES_IN = 10.0  # seconds
SURVEY_LOAD, SURVEY_ERROR = 0.22, 0.06  # of the running pumps' best flow, and of the setpoint: the least and the most
SURVEY_DOUBT = 1 / 3  # of the doubt about the flow, which counts towards that load


def _on_ramp(pump: Pump, way: float) -> bool:
    drive = pump.drive
    return way * (clamp(drive.order, drive.bottom, drive.top) - drive.speed) > ON_RAMP


class Loop(Part):
    DURABLE = ("tuner",)

    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self._sharing: Sharing | None = None
        self.pid = Pid()
        self.tuner = Tuner(known.design)
        self.foresight = Foresight(known)
        self.closed = False  # the pumps are up to speed, and the PID has them
        self.free = False  # and is at no limit
        self.flat_out = False
        self.held_back = False
        self.spare = 0.0
        self.effort = 0.0
        self.settled = 0.0  # the same, without the quick moves
        self.pumped = 0.0  # of late, and generously: a loop that swings or misjudges is in most need of measuring
        self.shift_strain: dict[str, float] = {}

    def take_over(self) -> None:
        """Go on from the speed at which they were found."""
        sharing = Sharing(self._design, self._pumps, {}, self._plant, self._plant.pressure)
        if efforts := [sharing.effort_at(pump, pump.drive.speed) for pump in sharing.pumps if pump.drive.speed]:
            self.effort, self.closed = max(efforts), True
            self.pid.preset(self.effort, 0.0)
            self.foresight.take_over()

    def speeds(self, plan: Plan, restrictions: Restrictions, dt: float) -> dict[str, float]:
        """Of each pump that is to run."""
        running, sharing = self._pumps.running, self._sharing
        if plan.made_after or not sharing:
            aim = plan.aim if plan.most_flow is None else self._plant.pressure  # a fill holds a flow
            sharing = self._sharing = Sharing(self._design, self._pumps, restrictions.lifts, self._plant, aim)
        self.free = False
        self.foresight.follow_supply(self.closed, dt)
        if sharing.shares:
            self._regulate(sharing, plan, restrictions, dt)
        else:
            self.closed = self.held_back = False
            self.flat_out = any(pump.fit.steady for pump in self._pumps.carrying)
            self.tuner.survey.end()
        self.settled = smooth(self.settled, self.effort, SETTLES_IN * self.closed, dt)
        return {pump.id: self._speed(pump, sharing, restrictions) for pump in running}

    def _speed(self, pump: Pump, sharing: Sharing, restrictions: Restrictions) -> float:
        own, (floor, ceiling) = pump.design, restrictions.speeds(pump.id)
        wanted = sharing.speed(pump, self.effort, self.settled) if pump in sharing.pumps else pump.duty.hand_speed
        most = min(own.max_speed, pump.drive.top + OVER_TOP, ceiling)
        return 1.0 if own.fixed_speed else max(min(max(wanted, floor), most), own.min_speed, LEAST_ORDER)

    def _regulate(self, sharing: Sharing, plan: Plan, restrictions: Restrictions, dt: float) -> None:
        pid, reading, rise = self.pid, self._sensors.pressure, plan.aim - self._plant.suction
        error = 0.0 if reading is None else (plan.aim - reading) / self._design.setpoint
        allowed, fixed_flow = self._allowed(sharing, plan, restrictions), self._fixed_flow(rise)
        most = min(sharing.top, allowed)
        if not self.closed or reading is None:
            self._open_loop(sharing, self._plant.demand - fixed_flow, rise, error, most)
        shift = self.foresight.shift(sharing, plan.aim, fixed_flow, pid.integral, self.flat_out)
        if (integral := min(pid.integral + shift * self.closed, most)) != pid.integral:
            self.settled += integral - pid.integral
            pid.shift(integral)
        if plan.eased_by:
            self.effort, self.flat_out = min(self.effort, pid.integral * (1 - plan.eased_by)), False
            self.tuner.survey.end()
            return
        if plan.made_after:
            self._schedule(sharing, plan, fixed_flow, rise)
        self._feed_back(sharing, plan, error, allowed, dt)

    def _allowed(self, sharing: Sharing, plan: Plan, restrictions: Restrictions) -> float:
        """The most effort, by the guards and a fill."""
        allowed, rise = math.inf, self._plant.rise
        if restrictions.limit_speed:
            allowed = max([sharing.effort_at(pump, restrictions.speeds(pump.id)[1]) for pump in sharing.loaded])
        if plan.most_flow is not None:
            allowed = min(allowed, sharing.effort_for(plan.most_flow - self._fixed_flow(rise), rise, sharing.shares))
        return allowed

    def _fixed_flow(self, rise: float) -> float:
        """Of the pumps whose speed is not the loop's."""
        flow = 0.0
        for pump in self._pumps:
            if pump.drive.speed and (pump.design.fixed_speed or pump.duty.in_hand):
                flow += pump.fit.flow_at(rise, pump.drive.speed)
        return flow

    def _open_loop(self, sharing: Sharing, flow: float, rise: float, error: float, most: float) -> None:
        """While the pumps gather speed, or with no transmitter, the curves are all there is. They err low."""
        plant, pumps = self._plant, sharing.loaded
        if plant.tracking:
            rise = rise / (1 + max([pump.fit.head_doubt for pump in pumps]) / 2) - plant.suction_doubt / 2
        self.pid.preset(min(sharing.effort_for(flow, rise, sharing.shares), most), error)
        reached = max([sharing.effort_at(pump, pump.drive.speed) for pump in pumps])
        spun_up = reached >= SPUN_UP * min(self.pid.integral, self.effort or math.inf)
        self.closed = plant.tracking and (spun_up or any(pump.drive.stuck_for > 1 for pump in pumps))

    def _schedule(self, sharing: Sharing, plan: Plan, fixed_flow: float, rise: float) -> None:
        pid, tuner, kp = self.pid, self.tuner, self.tuner.gains.kp
        tuner.schedule(plan.aim, sharing.point(pid.integral, fixed_flow), self._noise, plan.made_after)
        if pid.error < -UPSET and self.closed and (fallen := kp - tuner.gains.kp) > 0:
            pid.shift(pid.integral + fallen * pid.error)  # or the pumps would speed up into too much pressure
        self.shift_strain = {
            pump.id: sharing.parting(pump, pid.integral, self._plant.demand - fixed_flow, rise) / tuner.gains.ki
            for pump in sharing.pumps
            if not pump.duty.settled
        }

    @property
    def _noise(self) -> float:
        return self._sensors.noise / self._design.setpoint

    def _feed_back(self, sharing: Sharing, plan: Plan, error: float, allowed: float, dt: float) -> None:
        plant, pid, top = self._plant, self.pid, sharing.top
        opening, most = sharing.opening(min(plan.aim - plant.suction, plant.rise)), min(top, allowed)
        wanted = pid.update(error, self.tuner.gains, self._integrating(error, opening, sharing.loaded), dt)
        least = min(SLOWEST * opening, pid.integral)
        self.flat_out, self.held_back = wanted >= top <= allowed, wanted >= allowed < top
        self.spare, self.free = top - pid.integral, self.closed and least < wanted < most
        wanted += self._tune(sharing, plan, error, wanted, dt)
        self.effort = clamp(top + OVER_TOP if self.flat_out else wanted, min(least, most), min(allowed, top + OVER_TOP))

    def _integrating(self, error: float, opening: float, pumps: list[Pump]) -> float:
        """Anti-windup: the integral waits at a limit and for ramps, and crawls behind shut check valves."""
        gains, way = self.tuner.gains, math.copysign(1.0, error)
        at_limit = self.flat_out or self.held_back if error > 0 else at_least_speed(pumps)
        # A pressure that will be back within the integral time needs no more: what filled the tank would overshoot.
        returning = UPSET < error < self._plant.slope / self._design.setpoint * gains.kp / gains.ki
        if not self.closed or at_limit or returning or any(_on_ramp(pump, way) for pump in pumps):
            return 0.0
        return UNDER_OPENING if error < 0 and self.effort < opening else 1.0

    def _tune(self, sharing: Sharing, plan: Plan, error: float, effort: float, dt: float) -> float:
        """Let the tuner watch, and return its ripple."""
        tuner = self.tuner
        tuner.watch(error if plan.calm and self.closed else None, self._noise, self.free, dt)
        pumped = self._plant.pumped + SURVEY_DOUBT * self._plant.demand_doubt
        self.pumped = smooth(self.pumped, pumped, SETTLES_IN / 2, dt)
        if not (tuner.is_due and self.free and plan.calm and self._can_be_measured(sharing, error)):
            tuner.survey.end()
            return 0.0
        ramp = max([max(pump.drive.time_up, pump.drive.time_down) for pump in sharing.pumps])
        return tuner.measure(effort, plan.aim, error, self._noise, ramp, self._plant.pump_size)

    def _can_be_measured(self, sharing: Sharing, error: float) -> bool:
        loaded = self.pumped > SURVEY_LOAD * best_flow(sharing.pumps)
        settled = all(pump.duty.share >= 1 and pump.drive.order < pump.drive.top for pump in sharing.pumps)
        return loaded and settled and abs(error) < SURVEY_ERROR and self._sensors.trusted
