"""Charging, easing off and sleeping show each pump at no flow, once the sleep has borne that out."""

from controller.control.part import Known, Part
from controller.control.pump import Pump
from controller.control.records import State
from controller.control.sense.drive import AT_TOP
from controller.control.timing import lasted

CLIMB = 0.004  # of the goal: a pressure that has climbed so far, however slowly, is being pumped
SOME_FLOW = 0.2  # of the best flow: the least that is believed when easing the pumps has shown a draw
OVER_AIM = 0.005  # any higher, and the loop is letting the pressure down
BORNE_OUT = 6.0  # seconds of sleep
ONE_OFF = (0.8, 1.0)  # of a single finding is taken up by the head, and by the mains


class Resting(Part):
    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self.held: dict[str, list[float]] = {}  # each pump's speed and the pressure, before the pumps were eased
        self.pushed: dict[str, list[float]] = {}  # the same, when the pressure last climbed as the tank was charged
        self.idle_powers: dict[str, list[float]] = {}  # each pump's power and speed, as it was eased off
        self.coasting = False  # at that moment the tank may have been holding the pressure
        self.climbs_from = 0.0
        self.slept_for = 0.0

    def update(self, running: list[Pump], dt: float) -> None:
        last = self._last
        if last.state is State.CHARGING and last.easing:
            self.idle_powers = {p.id: [p.fit.rated_power, p.fit.speed] for p in running if p.fit.rated_power}
        elif last.state is State.CHARGING:
            self._watch_charge(running)
        elif self.held:
            self._conclude(dt)

    def _watch_charge(self, running: list[Pump]) -> None:
        plant = self._plant
        self.held = {pump.id: [pump.fit.speed, plant.pressure] for pump in running}
        self.coasting = plant.slope < -2 * plant.slope_noise or plant.pressure > (1 + OVER_AIM) * self._last.aim
        self.climbs_from = min(self.climbs_from or plant.pressure, plant.pressure)
        if plant.pressure > self.climbs_from + CLIMB * self._last.goal:
            self.pushed, self.climbs_from = self.held, plant.pressure
            if plant.supply.unseen and running:  # whatever part of a climb the pumps cannot make is the mains'
                head = max([pump.fit.peak_head * max(pump.fit.speed, pump.drive.speed) ** 2 for pump in running])
                plant.supply.is_at_least(plant.pressure - head)

    def _conclude(self, dt: float) -> None:
        self.slept_for = lasted(self.slept_for, self._last.state is State.SLEEPING, dt)
        if self.slept_for >= BORNE_OUT:
            self._learn_from_no_flow()
        elif (self._last.flow_found or 0.0) >= self._design.sleep_flow:
            self._learn_from_draw()
        if not 0 < self.slept_for < BORNE_OUT:
            self.held, self.pushed, self.idle_powers, self.slept_for, self.climbs_from = {}, {}, {}, 0.0, 0.0

    def _learn_from_no_flow(self) -> None:
        for pump in self._pumps:
            if pump.id in self.idle_powers:
                pump.fit.calibrate(*self.idle_powers[pump.id])
            if pump.id in self.pushed and len(self.pushed) == 1:
                speed, pressure = self.pushed[pump.id]
                heads = pump.fit.head_range(0.0, SOME_FLOW * pump.design.best_flow, speed)
                self._plant.reconcile(pump, pressure, heads, ONE_OFF)

    def _learn_from_draw(self) -> None:
        """It shows only that the pumps were delivering, and not even that if the tank held the pressure."""
        for pump in self._pumps:
            if pump.id in self.held and not self.coasting:
                (speed, pressure), own = self.held[pump.id], pump.design
                # Only a pump that is flat out may be far past its best flow.
                most = own.curve.last_flow if speed > AT_TOP * pump.drive.top else own.best_flow
                heads = pump.fit.head_range(SOME_FLOW * own.best_flow, most * speed, speed)
                self._plant.reconcile(pump, pressure, heads, ONE_OFF)
