"""What running shows of the pumps' heads and powers, and of mains that nothing measures."""

from itertools import permutations

from controller.control.estimate.pump_fit import HEAD_LIMITS
from controller.control.estimate.resting import Resting
from controller.control.part import Known, Part
from controller.control.pump import Pump, best_flow

# Seconds in which evidence is taken up: about a head that is unknown, one that is known, and one that the flow's scale
# is being fitted to; about the mains, and about a power.
QUICK_HEAD, SLOW_HEAD, SLOWEST_HEAD, MAINS_TIME, POWER_TIME = 3.0, 40.0, 200.0, 3.0, 20.0
KNOWN_ENOUGH = 0.025  # doubt about a head
STEEP_LOAD = 0.55  # of the best flow: from here on, the head curve tells flow better than power does
STILL = 0.003  # of the setpoint a second: any quicker, and the readings are out of step with one another
COLLAPSED = 0.65  # of the goal: any lower, and the pumps may be cavitating or far past their curves
LEAST_RISE = 0.15  # of a pump's head: with less, the mains are driving the water through it
LIKE_SPREAD, UNLIKE_SPREAD = 0.03, 0.06  # how far one pump's error may be from another's
GIVES = 0.06  # of its best flow: with less, a pump may be behind a shut valve and have no head to show
CALIBRATES_AFTER = 4.0  # seconds for which a leaving pump has turned too slowly to open its check valve
SURGE = 1.15  # times a pump's head: the water's momentum can carry the pressure this far
UP_TO_SPEED = 0.5
# The catalogue is compared with a meter from this share of the best flow, if its doubt is under this share of the flow.
METERED_LOAD, METERED_DOUBT = 0.35, 0.2


def _gives(pump: Pump) -> bool:
    return (pump.fit.measured_flow or 0.0) > GIVES * pump.design.best_flow + pump.fit.measured_doubt / 2


def _idles(pump: Pump) -> bool:
    return pump.duty.idle_for > CALIBRATES_AFTER and not pump.drive.stuck_for and pump.fit.steady


class Learning(Part):
    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self.resting = Resting(known)
        self.fastest = 0.0  # of any pump, since all were last still

    def update(self, slow_dt: float, dt: float) -> None:
        """While the pressure reading is sound."""
        running = self._pumps.running
        for fit in [pump.fit for pump in running if _idles(pump)]:
            if fit.rated_power and not fit.calibrated and self._curves_explain(running):
                fit.calibrate(fit.rated_power, fit.speed)
        self.resting.update(running, dt)
        self._learn_from_overshoot()
        if slow_dt:
            self._grow_doubts(running, slow_dt)
            for pump in running:
                self._learn_from_flow(pump, slow_dt)
            self._compare_meter(running, slow_dt)

    def _curves_explain(self, running: list[Pump]) -> bool:
        """Where they say that no pump could be delivering, their word that one valve is shut is worth nothing."""
        fits = [pump.fit for pump in running if pump.duty.share]
        return any(fit.flow_at(self._plant.rise / (1 + 2 * fit.head_doubt), fit.speed) for fit in fits)

    def _grow_doubts(self, running: list[Pump], dt: float) -> None:
        self._plant.supply.wander(self._plant.pressure, dt)
        for pump in running:
            pump.fit.age(dt)
        for pump in self._pumps if running else ():
            pump.fit.fade(dt)
        for pump, other in permutations(self._pumps, 2):
            pump.fit.borrow(other.fit, LIKE_SPREAD if other.design.is_like(pump.design) else UNLIKE_SPREAD, dt)

    def _is_on_its_curve(self, pump: Pump) -> bool:
        plant, goal = self._plant, self._last.goal
        still = pump.fit.steady and abs(plant.slope) <= STILL * goal + 2 * plant.slope_noise
        driven = not plant.supply.unseen and plant.rise < LEAST_RISE * pump.design.peak_head
        return still and not driven and plant.pressure >= COLLAPSED * goal

    def _learn_from_flow(self, pump: Pump, dt: float) -> None:
        fit, own, plant, unseen = pump.fit, pump.design, self._plant, self._plant.supply.unseen
        flow, doubt = fit.measured_flow, fit.measured_doubt
        if flow is None or not self._is_on_its_curve(pump):
            return
        known, by_head = fit.head_doubt <= KNOWN_ENOUGH, fit.flow_at(plant.rise, fit.speed)
        steep = known and not unseen and min(by_head, flow) > STEEP_LOAD * own.best_flow
        fit.learn_power(by_head * steep, dt / (POWER_TIME + dt))
        if unseen and pump.duty.share >= 1:
            # Power that is not yet calibrated bounds the mains only loosely, and the lower figure is the likelier.
            plant.supply.sink_to(plant.pressure - fit.head_factor * own.curve.head(flow, fit.speed), dt)
        if self._shows_its_head(pump) and flow < own.curve.last_flow * fit.speed:
            heads = fit.head_range(flow - doubt, flow + doubt, fit.speed)
            time = SLOWEST_HEAD if steep else SLOW_HEAD if known else QUICK_HEAD
            plant.reconcile(pump, plant.pressure, heads, (dt / (time + dt), dt / (MAINS_TIME + dt)))

    def _shows_its_head(self, pump: Pump) -> bool:
        """Pumps that are flat out and all give little are not behind shut valves: the mains have fallen."""
        return _gives(pump) or (self._plant.supply.unseen and self._last.flat_out and not any(map(_gives, self._pumps)))

    def _learn_from_overshoot(self) -> None:
        """No pump lifts the pressure above its own head. So one start that overshoots by far corrects the next."""
        plant, turning = self._plant, [pump for pump in self._pumps if pump.drive.speed]
        self.fastest = max([self.fastest] + [pump.drive.speed for pump in turning]) if turning else 0.0
        if plant.pressure > self._design.highest_target and plant.slope > 0 and self.fastest > UP_TO_SPEED:
            most = SURGE * self.fastest**2 * max([pump.design.peak_head for pump in turning])
            for pump in turning:
                if plant.rise > pump.fit.head_factor * most:  # less shows nothing: it may be the mains that rose
                    plant.reconcile(pump, plant.pressure, (most / HEAD_LIMITS[1], most), (1.0, 1.0))

    def _compare_meter(self, running: list[Pump], dt: float) -> None:
        if (flow := self._sensors.flow) is None or not running:
            return
        sure = all(pump.fit.steady and pump.fit.flow_doubt < METERED_DOUBT * pump.fit.flow for pump in running)
        # By the estimate alone, a light load would be compared only in the moments when that is too high.
        if sure and min(self._plant.pumped, flow) > METERED_LOAD * best_flow(running):
            self._plant.compare_meter(flow, dt)
