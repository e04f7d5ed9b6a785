"""Fitting the pumps' heads and powers, and mains that nothing measures, to the evidence."""

from itertools import permutations

from controller.control.design import HOUR, Design
from controller.control.estimate.plant import Plant
from controller.control.estimate.pump_fit import HEAD_LIMITS, UNKNOWN_HEAD
from controller.control.outcome import Outcome
from controller.control.pump import Pump
from controller.control.records import State
from controller.control.sense.sensors import Sensors
from controller.control.state import Stateful
from controller.control.timing import clamp, lasted, smooth

# Seconds in which evidence is taken up: about a head that is unknown, a head that is known, the mains, and a meter.
QUICK_HEAD, SLOW_HEAD, MAINS_TIME, METER_TIME = 3.0, 40.0, 3.0, 60.0
POWER_TIME = 20.0
MAINS_SINK = 60.0  # seconds in which an estimate above the site file's figure falls to what the power suggests
KNOWN_ENOUGH = 0.025  # doubt about a head
STEEP_LOAD = 0.55  # of the best flow: from here on, the head curve tells flow better than power does
STILL = 0.003  # of the setpoint a second: any quicker, and the readings are out of step with one another
COLLAPSED = 0.65  # of the goal: any lower, and the pumps may be cavitating or far past their curves
LEAST_RISE = 0.15  # of a pump's head: with less, the mains are driving the water through it
OWN_HEAD = 0.05  # on mains that nothing measures, more than this is put down to them
MAINS_DOUBT, MAINS_WANDER = 0.3, 900.0  # of their pressure, reached in so many seconds without evidence
HEAD_WANDER = 30 * 24 * HOUR  # seconds of running in which a head, with no evidence, becomes unknown again
LIKE_SPREAD, UNLIKE_SPREAD = 0.03, 0.06  # how far one pump's error may be from another's
GIVES = 0.06  # of its best flow: with less, a pump may be behind a shut valve and have no head to show
CALIBRATES_AFTER = 4.0  # seconds for which a leaving pump has turned too slowly to open its check valve
PUSHING = 0.003  # of the setpoint a second: a pressure that climbs so fast is being pumped
SOME_FLOW = 0.2  # of the best flow: the least that is believed when easing the pumps has shown a draw
BORNE_OUT = 6.0  # seconds of sleep
ONE_OFF = 0.8  # of a single finding is taken up
SURGE = 1.15  # times a pump's head: the water's momentum can carry the pressure this far
FLAT_OUT = 0.97  # of its top speed: only then may a pump be far past its best flow
UP_TO_SPEED = 0.5
METERED_LOAD = 0.35  # of the best flow: under this the catalogue tells flow too poorly to compare with a meter
METER_LIMITS = (0.5, 2.0)


class Learning(Stateful):
    def __init__(self, design: Design, pumps: list[Pump], sensors: Sensors, plant: Plant, last: Outcome) -> None:
        self._design, self._pumps, self._sensors, self._plant, self._last = design, pumps, sensors, plant, last
        self.held: dict[str, list[float]] = {}  # each pump's speed and the pressure, before the pumps were eased
        self.pushed: dict[str, list[float]] = {}  # the same, when the pressure last climbed as the tank was charged
        self.idle_powers: dict[str, list[float]] = {}  # each pump's power and speed, as it was eased off
        self.falling = False  # the pressure, at that moment
        self.slept_for = 0.0
        self.fastest = 0.0  # of any pump, since all were last still

    @property
    def _mains_unseen(self) -> bool:
        return self._sensors.suction is None and self._design.mains_fed

    def update(self, slow_dt: float, dt: float) -> None:
        """While the pressure reading is sound."""
        running = [pump for pump in self._pumps if pump.duty.on]
        for pump in running:
            fit = pump.fit
            shut = pump.duty.idle_for > CALIBRATES_AFTER and not pump.drive.stuck_for
            if shut and fit.rated_power and fit.steady and not fit.calibrated and self._curves_explain(running):
                fit.calibrate(fit.rated_power, fit.speed)
        self._follow_rest(running, dt)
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
        plant = self._plant
        if self._mains_unseen:
            plant.suction_doubt = smooth(plant.suction_doubt, MAINS_DOUBT * self._design.supply, MAINS_WANDER, dt)
            # The mains are never above the header, unless that is drained.
            plant.suction = min(plant.suction, max(plant.pressure, self._design.supply))
        elif self._sensors.suction is None:  # a failed transmitter's last word may have been wrong
            plant.suction = smooth(plant.suction, self._design.supply, METER_TIME / 4, dt)
        for pump in running:
            pump.fit.head_doubt = smooth(pump.fit.head_doubt, UNKNOWN_HEAD, HEAD_WANDER, dt)
        for pump in self._pumps if running else ():
            pump.fit.fade(dt)
        for pump, other in permutations(self._pumps, 2):
            pump.fit.borrow(other.fit, LIKE_SPREAD if other.design.is_like(pump.design) else UNLIKE_SPREAD)

    def _learn_from_flow(self, pump: Pump, dt: float) -> None:
        fit, own, plant = pump.fit, pump.design, self._plant
        flow, doubt = fit.measured_flow, fit.measured_doubt
        if flow is None or not fit.steady or abs(plant.slope) > STILL * self._last.goal + 2 * plant.slope_noise:
            return
        driven = not self._mains_unseen and plant.rise < LEAST_RISE * own.peak_head
        if driven or plant.pressure < COLLAPSED * self._last.goal:
            return
        known = fit.head_doubt <= KNOWN_ENOUGH
        by_head = fit.flow_at(plant.rise, fit.speed)
        steep = known and not self._mains_unseen and min(by_head, flow) > STEEP_LOAD * own.best_flow
        fit.learn_power(by_head * steep, dt / (POWER_TIME + dt))
        if self._mains_unseen and pump.duty.share >= 1:
            # Power that is not yet calibrated bounds the mains only loosely, and the lower figure is the likelier.
            told = plant.pressure - fit.head_factor * own.curve.head(flow, fit.speed)
            plant.suction = min(plant.suction, smooth(plant.suction, max(told, self._design.supply), MAINS_SINK, dt))
        # Pumps that are flat out and all give little are not behind shut valves: the mains have fallen.
        starved = self._mains_unseen and self._last.flat_out and not any(map(self._gives, self._pumps))
        if (starved or self._gives(pump)) and flow < own.curve.last_flow * fit.speed:
            heads = fit.head_range(flow - doubt, flow + doubt, fit.speed)
            time = (SLOW_HEAD * (1 + 4 * steep)) if known else QUICK_HEAD
            self._learn(pump, plant.pressure, heads, dt / (time + dt), dt / (MAINS_TIME + dt))

    @staticmethod
    def _gives(pump: Pump) -> bool:
        return (pump.fit.measured_flow or 0.0) > GIVES * pump.design.best_flow + pump.fit.measured_doubt / 2

    def _learn_from_overshoot(self) -> None:
        """No pump lifts the pressure above its own head. So one start that overshoots by far corrects the next."""
        plant, turning = self._plant, [pump for pump in self._pumps if pump.drive.speed]
        self.fastest = max([self.fastest] + [pump.drive.speed for pump in turning]) if turning else 0.0
        if plant.pressure > self._design.highest_target and plant.slope > 0 and self.fastest > UP_TO_SPEED:
            most = SURGE * self.fastest**2 * max([pump.design.peak_head for pump in turning])
            for pump in turning:
                self._learn(pump, plant.pressure, (most / HEAD_LIMITS[1], most), 1.0, 1.0)

    def _follow_rest(self, running: list[Pump], dt: float) -> None:
        """Charging, easing off and sleeping show each pump at no flow, once the sleep has borne that out."""
        plant, last = self._plant, self._last
        if last.state is State.CHARGING and last.easing:
            self.idle_powers = {p.id: [p.fit.rated_power, p.fit.speed] for p in running if p.fit.rated_power}
        elif last.state is State.CHARGING:
            self.held = {pump.id: [pump.fit.speed, plant.pressure] for pump in running}
            self.falling = plant.slope < -2 * plant.slope_noise
            if plant.slope > PUSHING * last.goal:
                self.pushed = self.held
                self._learn_from_climb(running)
        elif self.held:
            self.slept_for = lasted(self.slept_for, last.state is State.SLEEPING, dt)
            if self.slept_for >= BORNE_OUT:
                self._learn_from_no_flow()
            elif (last.flow_found or 0.0) >= self._design.sleep_flow:
                self._learn_from_draw()
            if not 0 < self.slept_for < BORNE_OUT:
                self.held, self.pushed, self.idle_powers, self.slept_for = {}, {}, {}, 0.0

    def _learn_from_climb(self, running: list[Pump]) -> None:
        """Whatever part of a climbing pressure the pumps cannot make is the mains'."""
        plant = self._plant
        if self._mains_unseen and running:
            head = max([pump.fit.peak_head * max(pump.fit.speed, pump.drive.speed) ** 2 for pump in running])
            plant.suction = max(plant.suction, plant.pressure - head)

    def _learn_from_no_flow(self) -> None:
        for pump in self._pumps:
            if pump.id in self.idle_powers:
                pump.fit.calibrate(*self.idle_powers[pump.id])
            if pump.id in self.pushed and len(self.pushed) == 1:
                speed, pressure = self.pushed[pump.id]
                heads = pump.fit.head_range(0.0, SOME_FLOW * pump.design.best_flow, speed)
                self._learn(pump, pressure, heads, ONE_OFF, 1.0)

    def _learn_from_draw(self) -> None:
        """It shows only that the pumps were delivering, and not even that if the pressure was already falling."""
        for pump in self._pumps:
            if pump.id in self.held and not self.falling:
                (speed, pressure), own = self.held[pump.id], pump.design
                most = own.curve.last_flow if speed > FLAT_OUT * pump.drive.top else own.best_flow
                heads = pump.fit.head_range(SOME_FLOW * own.best_flow, most * speed, speed)
                self._learn(pump, pressure, heads, ONE_OFF, 1.0)

    def _learn(self, pump: Pump, pressure: float, heads: tuple[float, float], pace: float, mains_pace: float) -> None:
        """The catalogue says that the pump made one of `heads`, and the gauge read `pressure`."""
        fit, plant = pump.fit, self._plant
        least, most = heads
        if least <= 0:
            return
        if self._mains_unseen:
            # The mains move and pumps do not, so the mains take the blame first.
            lowest, highest = pressure - fit.head_factor * most, pressure - fit.head_factor * least
            miss = clamp(plant.suction, lowest, highest) - plant.suction
            plant.suction = clamp(plant.suction + mains_pace * miss, 0.0, pressure)
            doubt = max(min((highest - lowest) / 2, plant.suction_doubt), abs(miss))
            plant.suction_doubt += mains_pace * (doubt - plant.suction_doubt)
        rise = pressure - plant.suction
        factors = rise / most, rise / least
        if self._mains_unseen and plant.suction > 0:
            factors = clamp(factors[0], 1 - OWN_HEAD, 1 + OWN_HEAD), clamp(factors[1], 1 - OWN_HEAD, 1 + OWN_HEAD)
        fit.learn_head(*factors, pace)

    def _compare_meter(self, running: list[Pump], dt: float) -> None:
        plant, flow = self._plant, self._sensors.flow
        size = sum(pump.design.best_flow for pump in running)
        sure = all(pump.fit.steady and pump.fit.flow_doubt < 0.2 * pump.fit.flow for pump in running)
        if flow is not None and running and sure and plant.pumped > METERED_LOAD * size:
            ratio = (flow + self._last.capacitance * plant.slope) / plant.pumped
            if METER_LIMITS[0] < ratio < METER_LIMITS[1]:
                plant.meter_factor = smooth(plant.meter_factor or 1.0, ratio, METER_TIME, dt)
