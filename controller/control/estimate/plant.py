"""The plant as a whole: the pressure's trend, what is pumped, what is drawn, and what the supply gives."""

from controller.control.design import Design
from controller.control.estimate.pump_fit import POWER_FACTOR, SIGNAL_TIME
from controller.control.estimate.supply import Supply
from controller.control.outcome import Outcome
from controller.control.pump import Pump, Pumps, best_flow, shut_head
from controller.control.sense.sensors import Sensors
from controller.control.state import Stateful
from controller.control.timing import Tick, clamp, smooth

STEADY_TIME = 3.0  # seconds over which `steady_demand` and `trend` are averaged
METER_TIME, COMPARED_IN = 0.2, 60.0  # seconds: the meter's filter, and that of its ratio to the catalogue
METER_LIMITS = (0.5, 2.0)  # of that ratio
OWN_HEAD = 0.05  # on mains that nothing measures, a head that is further off is put down to them
BLIND_TIME = 6.0  # with no transmitter, demand follows the pumps' flow this slowly
ASSUMED_LOAD = 0.7  # of one pump, where nothing at all tells the flow
SENSOR_SHARE = 0.5  # of the loop's lag, that is taken to lie in the reading of the pressure
FLOW_TOLERANCE = 0.15  # neither power nor the tank tells the scale of flow more closely
BLUR_SIGMAS = 3
METER_DOUBT = 0.3  # of its reading, for it and the catalogue may disagree


class Plant(Stateful):
    DURABLE = ("meter_factor",)

    def __init__(self, design: Design, pumps: Pumps, sensors: Sensors, last: Outcome) -> None:
        self._design, self._pumps, self._sensors, self._last = design, pumps, sensors, last
        self.tracking = False
        self.pressure = design.setpoint  # filtered; with no transmitter, the aim
        self.slope = 0.0  # pascals a second
        self.trend = 0.0  # the same, over longer
        self.supply = Supply(design, sensors)
        self.steady = False  # no pump is gathering or losing speed
        self.pumped = 0.0
        self.stored = 0.0  # the flow into the tank
        self.demand = 0.0
        self.steady_demand = 0.0
        self.demand_doubt = 0.0
        self.metered: float | None = None  # as the catalogue counts flow
        self.meter_factor: float | None = None  # the meter's flow over the catalogue's, once they have been compared

    @property
    def suction(self) -> float:
        return self.supply.pressure

    @property
    def suction_doubt(self) -> float:
        return self.supply.doubt

    @property
    def rise(self) -> float:
        return self.pressure - self.supply.pressure

    @property
    def tank_factor(self) -> float:
        """What tank and pipes are measured to take in, in the catalogue's flow, over what the site file says."""
        return self._last.tank_factor

    @property
    def pump_size(self) -> float:
        """Real flow over the catalogue's, as a meter says, or else the power alone."""
        if self.meter_factor is not None:
            return self.meter_factor
        sizes = [pump.fit.power_factor / pump.fit.head_factor for pump in self._pumps if pump.fit.calibrated]
        return sum(sizes) / len(sizes) / POWER_FACTOR if sizes else 1.0

    @property
    def flow_factor(self) -> float:
        """The same, where it is sure: with no meter, both the power and the tank must say so."""
        if self.meter_factor is not None:
            return self.meter_factor
        agreed = sorted((1.0, self.pump_size, 1 / self.tank_factor))[1] if self._design.site.tank else 1.0
        return agreed if abs(agreed - 1) > FLOW_TOLERANCE else 1.0

    @property
    def slope_noise(self) -> float:
        """One sigma of `slope`."""
        return self._sensors.noise / 2

    @property
    def slope_blur(self) -> float:
        """The most of `slope` that may be noise."""
        return BLUR_SIGMAS * self.slope_noise

    def push(self) -> float | None:
        """The pressure that the running pumps would make with no flow; None where they may be dry."""
        running = self._pumps.running
        return None if any(pump.fit.looks_dry for pump in running) else self.suction + shut_head(running)

    def unpumped(self, demand: float) -> float:
        """The least pressure that the mains alone would hold, through the resting pumps."""
        load = max(demand, 0.0) / best_flow(self._pumps)
        loss = min(pump.design.curve.h2 * (load * pump.design.best_flow) ** 2 for pump in self._pumps)
        return self.suction - self.suction_doubt + loss

    def update(self, tick: Tick) -> None:
        reading, dt = self._sensors.pressure, tick.dt
        self.supply.read(self.tracking, dt)
        self._read_meter(self._sensors.flow, dt)
        before, resumed = self.pressure, not self.tracking
        self.tracking = reading is not None
        self.pressure = self._last.aim if reading is None else smooth(before, reading, SIGNAL_TIME * (not resumed), dt)
        slope = 0.0 if resumed or reading is None else (self.pressure - before) / dt
        self.slope = smooth(self.slope, slope, SIGNAL_TIME, dt)
        self.trend = smooth(self.trend, slope, STEADY_TIME, dt)
        turning = self._follow_pumps(dt)
        if tick.model_dt:
            self._reckon_flows(turning)
        if reading is None:
            self._guess(turning, dt)
        else:
            # What is pumped and not drawn goes into the tank.
            self.stored = smooth(self.stored, self._last.capacitance * slope, self._last.tank_lag, dt)
            drawn = self.pumped - self.stored if self.metered is None else self.metered
            self.demand = smooth(self.demand, drawn, SIGNAL_TIME * (self.metered is None), dt)
        self.steady_demand = smooth(self.steady_demand, self.demand, STEADY_TIME, dt)

    def settle(self) -> None:
        """Pumps were found running: take the plant to be steady as it is."""
        for pump in self._pumps:
            pump.fit.settle()
        self._reckon_flows(self._follow_pumps(self._design.site.control.cycle))
        self.demand = self.steady_demand = self.pumped

    def reconcile(self, pump: Pump, pressure: float, heads: tuple[float, float], paces: tuple[float, float]) -> None:
        """The catalogue says that the pump made one of `heads`, and the gauge read `pressure`.

        `paces` are the shares of the news that its head and the mains take up.
        """
        fit, supply, (least, most) = pump.fit, self.supply, heads
        if least <= 0:
            return
        if supply.unseen:  # the mains move and pumps do not, so the mains take the blame first
            supply.learn(pressure - fit.head_factor * most, pressure - fit.head_factor * least, pressure, paces[1])
        factors = [(pressure - supply.pressure) / head for head in (most, least)]
        if supply.unseen and supply.pressure > 0:
            factors = [clamp(factor, 1 - OWN_HEAD, 1 + OWN_HEAD) for factor in factors]
        fit.learn_head(factors[0], factors[1], paces[0])

    def compare_meter(self, flow: float, dt: float) -> None:
        """While the catalogue tells the flow well."""
        ratio = (flow + self._last.capacitance * self.slope) / self.pumped
        if METER_LIMITS[0] < ratio < METER_LIMITS[1]:
            self.meter_factor = smooth(self.meter_factor or 1.0, ratio, COMPARED_IN, dt)

    def _read_meter(self, reading: float | None, dt: float) -> None:
        flow = None if reading is None else reading / (self.meter_factor or 1.0)
        self.metered = flow if flow is None or self.metered is None else smooth(self.metered, flow, METER_TIME, dt)

    def _follow_pumps(self, dt: float) -> list[Pump]:
        """Returns those that turn."""
        turning, rise, lag, self.steady = [], self.rise, SENSOR_SHARE * self._last.lag, True
        for pump in self._pumps:
            fit = pump.fit
            if pump.drive.speed or fit.speed:
                turning.append(pump)
                fit.follow(rise, lag, dt)
                self.steady = self.steady and fit.steady and bool(fit.speed)
        return turning

    def _reckon_flows(self, turning: list[Pump]) -> None:
        self.pumped = self.demand_doubt = 0.0
        for pump in turning:
            fit = pump.fit
            fit.measure_flow()
            if self.metered is not None and len(turning) == 1 and fit.measured_flow is None and not fit.looks_dry:
                flow = max(self.metered + self._last.capacitance * self.slope, 0.0)
                fit.meter(flow, METER_DOUBT * flow)
            fit.estimate(self.rise, self.suction_doubt)
            self.pumped += fit.flow
            self.demand_doubt += fit.flow_doubt if self.metered is None else 0.0

    def _guess(self, turning: list[Pump], dt: float) -> None:
        """With no transmitter, the pressure is taken to be on its aim."""
        if not turning:
            return
        flows = [pump.fit.measured_flow for pump in turning]
        if self.metered is not None:
            flow = self.metered
        elif None in flows:
            flow = ASSUMED_LOAD * max(pump.capacity(self.rise) for pump in turning)
        else:
            flow = sum(each or 0.0 for each in flows)
        self.demand = self.pumped = clamp(smooth(self.demand, flow, BLIND_TIME, dt), 0.0, self._design.capacity)
