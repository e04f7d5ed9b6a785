"""The pressure loop, and the only place that sets a speed.

A PID on the pressure gives the effort. The curves only move its integral by what they foresee, so a wrong curve costs
a moment's error and never the setpoint.
"""

import math

from controller.control.design import Design
from controller.control.estimate.plant import Plant
from controller.control.plan.duty import Phase
from controller.control.plan.planner import Plan
from controller.control.protect.restriction import Restrictions
from controller.control.pump import Pump
from controller.control.regulate.gains import Gains
from controller.control.regulate.pid import Pid
from controller.control.regulate.response import Point
from controller.control.regulate.sharing import Sharing
from controller.control.regulate.tuner import Tuner
from controller.control.sense.sensors import Sensors
from controller.control.state import Stateful
from controller.control.timing import clamp, smooth

METER_FORESIGHT = 0.8  # of a metered change in demand: all of it would cancel what the taps do to steady the pressure
SUPPLY_TIME = 3.0  # seconds: quicker changes of the suction are the pumps' own doing
ON_RAMP = 0.05  # of rated speed: a drive that is this far behind its order cannot give more yet
UNDER_OPENING = 0.15  # of the integral's pace, once the check valves are thought to be shut
SLOWEST = 0.93  # of that effort: slowing further only takes longer to come back from
OVER_TOP = 0.05  # of rated speed: a limited drive is asked for this much more, so that it shows when the limit goes
SPUN_UP = 0.97
UPSET = 0.008  # of the setpoint: more than noise and the survey make
# Of the setpoint and of the set's capacity: a smaller change is left to mount up before it is foreseen.
LEAST_RISE, LEAST_FLOW = 0.001, 0.002
NO_FLOW = 0.05  # of a pump's best flow, as its power tells it
STIFFENS_IN, SETTLES_IN = 4.0, 10.0  # seconds
SURVEY_LOAD, SURVEY_ERROR = 0.22, 0.06  # of the running pumps' best flow, and of the setpoint: the least and the most


def _has_left(pump: Pump) -> bool:
    flow = pump.fit.measured_flow
    shut = pump.fit.calibrated and flow is not None and flow < NO_FLOW * pump.design.best_flow
    return shut and pump.duty.phase is Phase.LEAVING


class Loop(Stateful):
    DURABLE = ("tuner",)

    def __init__(self, design: Design, pumps: list[Pump], sensors: Sensors, plant: Plant) -> None:
        self._design, self._pumps, self._sensors, self._plant = design, pumps, sensors, plant
        self._least_rise, self._least_flow = LEAST_RISE * design.setpoint, LEAST_FLOW * design.capacity
        self.pid = Pid()
        self.tuner = Tuner(design)
        self.closed = False  # the pumps are up to speed, and the PID has them
        self.free = False  # and is at no limit
        self.effort = 0.0
        self.settled = 0.0  # the same, without the quick moves
        self.shift_strain: dict[str, float] = {}
        self.flat_out = False
        self.spare = 0.0
        self.pumped = 0.0  # of late: a loop that swings is in most need of measuring
        self.held_back = False
        self._sharing: Sharing | None = None
        self.point = [0.0] * len(Point._fields)
        self.resistance = 0.0  # of the pumps, as the gains take it
        # What the integral already allows for.
        self.shares: dict[str, float] = {}
        self.trim = 1.0
        self.rise = 0.0
        self.supply = design.supply
        self.known_flow = 0.0
        self.metered = False

    def take_over(self) -> None:
        """Go on from the speed at which they were found."""
        sharing = Sharing(self._design, self._pumps, {}, self._plant, self._plant.pressure)
        if efforts := [sharing.effort_at(pump, pump.drive.speed) for pump in sharing.pumps if pump.drive.speed]:
            self.effort = max(efforts)
            self.closed = True
            self.pid.preset(self.effort, 0.0)
            self.supply, self.shares = self._plant.suction, {}

    def speeds(self, plan: Plan, restrictions: Restrictions, dt: float) -> dict[str, float]:
        """Of each pump that is to run."""
        running = [pump for pump in self._pumps if pump.duty.on]
        if plan.made_after or not self._sharing:
            aim = plan.aim if plan.most_flow is None else self._plant.pressure  # a fill holds a flow
            self._sharing = (
                Sharing(self._design, self._pumps, restrictions.lifts, self._plant, aim) if running else None
            )
        sharing, self.free = self._sharing, False
        if self._sensors.suction is not None:
            self.supply = smooth(self.supply, self._plant.suction, SUPPLY_TIME * self.closed, dt)
        if sharing and sharing.shares:
            self._regulate(sharing, plan, restrictions, dt)
        else:
            self.closed, self.held_back = False, False
            self.flat_out = any(pump.duty.phase is Phase.CARRYING and pump.fit.steady for pump in running)
            self.tuner.survey.end()
        self.settled = smooth(self.settled, self.effort, SETTLES_IN * self.closed, dt)
        speeds = {}
        for pump in running:
            own = pump.design
            wanted = pump.duty.hand_speed
            if sharing and pump in sharing.pumps:
                wanted = sharing.speed(pump, self.effort, self.settled)
            floor, ceiling = restrictions.speeds(pump.id)
            most = min(own.max_speed, pump.drive.top + OVER_TOP, ceiling)
            speeds[pump.id] = 1.0 if own.fixed_speed else max(min(max(wanted, floor), most), own.min_speed, 0.01)
        return speeds

    def _regulate(self, sharing: Sharing, plan: Plan, restrictions: Restrictions, dt: float) -> None:
        plant, pid, reading = self._plant, self.pid, self._sensors.pressure
        rise, pumps = plan.aim - plant.suction, sharing.loaded
        top, allowed = sharing.top, math.inf
        if restrictions.limit_speed:
            allowed = max([sharing.effort_at(pump, restrictions.speeds(pump.id)[1]) for pump in pumps])
        if plan.most_flow is not None:
            allowed = min(
                allowed, sharing.effort_for(plan.most_flow - self._fixed_flow(plant.rise), plant.rise, sharing.shares)
            )
        most = min(top, allowed)
        error = 0.0 if reading is None else (plan.aim - reading) / self._design.setpoint
        if not self.closed or reading is None:
            self._open_loop(sharing, pumps, rise, error, most)
        fixed_flow = self._fixed_flow(rise)
        shift = self._retrim(sharing) if plan.made_after else 0.0
        shift += self._foresee(sharing, plan.aim, fixed_flow)
        if plan.made_after:
            self.trim = sharing.trim(self.shares)
        integral = min(pid.integral + shift * self.closed, most)
        if integral != pid.integral:
            self.settled += integral - pid.integral
            pid.shift(integral)
        if plan.eased_by:
            self.effort = min(self.effort, pid.integral * (1 - plan.eased_by))
            self.flat_out = False
            self.tuner.survey.end()
            return
        if plan.made_after:
            self._schedule_gains(sharing.point(pid.integral, fixed_flow), plan)
            self.shift_strain = {
                pump.id: sharing.parting(pump, pid.integral, plant.demand - fixed_flow, rise) / self.tuner.gains.ki
                for pump in sharing.pumps
                if not pump.duty.settled
            }
        gains, opening = self.tuner.gains, sharing.opening(min(rise, plant.rise))
        wanted = pid.update(error, gains, self._integrating(error, gains, opening, pumps), dt)
        least = min(SLOWEST * opening, pid.integral)
        self.flat_out, self.held_back = wanted >= top <= allowed, wanted >= allowed < top
        self.spare = top - pid.integral
        self.free = self.closed and reading is not None and least < wanted < most
        wanted += self._tune(sharing, plan, error, wanted, dt)
        self.effort = clamp(top + OVER_TOP if self.flat_out else wanted, min(least, most), min(allowed, top + OVER_TOP))

    def _schedule_gains(self, point: Point, plan: Plan) -> None:
        # Gains fall at once and rise slowly, since a swing soon takes the pumps back to the flat of their curves.
        stiffened = smooth(self.resistance, point.resistance, STIFFENS_IN, plan.made_after)
        self.point, self.resistance = list(point), min(stiffened, point.resistance)
        pid, kp = self.pid, self.tuner.gains.kp
        self.tuner.schedule(plan.aim, point, self.resistance, self._sensors.noise / self._design.setpoint)
        if pid.error < -UPSET and self.closed and (fallen := kp - self.tuner.gains.kp) > 0:
            pid.shift(pid.integral + fallen * pid.error)  # or the pumps would speed up into too much pressure

    def _retrim(self, sharing: Sharing) -> float:
        """The change of effort that keeps the speed as it was, when a pump's head has been fitted anew."""
        return self.pid.integral * (self.trim / sharing.trim(self.shares) - 1) if self.shares else 0.0

    def _open_loop(self, sharing: Sharing, pumps: list[Pump], rise: float, error: float, most: float) -> None:
        """While the pumps gather speed, or with no transmitter, the curves are all there is. They err low."""
        plant = self._plant
        doubt = max([pump.fit.head_doubt for pump in pumps]) / 2 if plant.tracking else 0.0
        flow = plant.demand - self._fixed_flow(rise)
        effort = sharing.effort_for(flow, rise / (1 + doubt) - plant.suction_doubt * plant.tracking / 2, sharing.shares)
        self.pid.preset(min(effort, most), error)
        reached = max([sharing.effort_at(pump, pump.drive.speed) for pump in pumps])
        self.closed = plant.tracking and reached >= SPUN_UP * min(self.pid.integral, self.effort or math.inf)
        self.closed = self.closed or (plant.tracking and any(pump.drive.stuck_for > 1 for pump in pumps))

    def _fixed_flow(self, rise: float) -> float:
        """Of the pumps whose speed is not the loop's."""
        flow = 0.0
        for pump in self._pumps:
            if pump.drive.speed and (pump.design.fixed_speed or pump.duty.phase is Phase.HAND):
                flow += pump.fit.flow_at(rise, pump.drive.speed)
        return flow

    def _foresee(self, sharing: Sharing, aim: float, fixed: float) -> float:
        """The change of effort that the curves expect from a change of pumps, aim, supply or metered flow."""
        plant, top = self._plant, sharing.top
        rise = aim - plant.suction
        now = sharing.shares, aim - self.supply, METER_FORESIGHT * (plant.metered or 0.0) - fixed
        shares, rise_before, flow_before = self.shares, self.rise, self.known_flow
        was_metered, self.metered = self.metered, plant.metered is not None
        slight = abs(now[1] - rise_before) < self._least_rise and abs(now[2] - flow_before) < self._least_flow
        if slight and sharing.shares == shares:
            return 0.0
        self.shares, self.rise, self.known_flow = now
        if not shares or not self.closed or was_metered != self.metered:
            return 0.0
        # The others have already taken up the flow of a pump whose check valve has shut early.
        shares = shares | {pump.id: sharing.shares.get(pump.id, 0.0) for pump in sharing.pumps if _has_left(pump)}
        flow = plant.demand - fixed
        was = sharing.effort_for(flow - self.known_flow + flow_before, rise - self.rise + rise_before, shares)
        will_be = min(sharing.effort_for(flow, rise, sharing.shares), top)
        if self.flat_out:  # the integral has been waiting, so it has not that far to come down
            top = min(top, max(self.pid.integral, will_be))
        return will_be - min(was, top)

    def _integrating(self, error: float, gains: Gains, opening: float, pumps: list[Pump]) -> float:
        """Anti-windup: the integral waits at a limit and for ramps, and crawls behind shut check valves."""
        if not self.closed or (error > 0 and (self.flat_out or self.held_back)):
            return 0.0
        way, slowest = math.copysign(1.0, error), error < 0
        # A pressure that will be back within the integral time needs no more: what filled the tank would overshoot.
        if UPSET < error < self._plant.slope / self._design.setpoint * gains.kp / gains.ki:
            return 0.0
        for pump in pumps:
            drive, bottom = pump.drive, pump.drive.bottom
            if way * (clamp(drive.order, bottom, drive.top) - drive.speed) > ON_RAMP:
                return 0.0
            slowest = slowest and drive.order <= bottom
        if slowest:
            return 0.0
        return UNDER_OPENING if error < 0 and self.effort < opening else 1.0

    def _tune(self, sharing: Sharing, plan: Plan, error: float, effort: float, dt: float) -> float:
        """Let the tuner watch, and return its ripple."""
        design, plant, tuner = self._design, self._plant, self.tuner
        noise = self._sensors.noise / design.setpoint
        if plan.calm and self.closed:
            tuner.watch(error, noise, self.free, dt)
        else:
            tuner.hunting.pause()
        tuner.wait(dt)
        self.pumped = smooth(self.pumped, plant.pumped, SETTLES_IN / 2, dt)
        calm = self.free and plan.calm and abs(error) < SURVEY_ERROR
        if not (tuner.is_due and calm and self._can_be_measured(sharing)):
            tuner.survey.end()
            return 0.0
        point = Point(*self.point)
        if not tuner.survey.running:
            tuner.begin(point, plan.aim, max([max(p.drive.time_up, p.drive.time_down) for p in sharing.pumps]))
        ripple = tuner.survey.ripple
        tuner.survey.listen(effort + ripple, plan.aim / design.setpoint - error, point)
        if tuner.survey.complete:
            tuner.learn(plan.aim, noise, plant.pump_size)
        return ripple

    def _can_be_measured(self, sharing: Sharing) -> bool:
        loaded = self.pumped > SURVEY_LOAD * sum([pump.design.best_flow for pump in sharing.pumps])
        settled = all(pump.duty.share >= 1 and pump.drive.order < pump.drive.top for pump in sharing.pumps)
        return loaded and settled and self._sensors.trusted
