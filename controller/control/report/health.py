"""Warnings ahead of a failure: wear, service, cavitation, a leak, and water that runs back."""

from controller.control.estimate.meters import Meters
from controller.control.part import Known, Part
from controller.control.pump import Pump
from controller.control.report.wear import Wear, Witness
from controller.control.timing import mounted, smooth
from controller.hydraulics.tank import ATMOSPHERE

VAPOUR_PRESSURE = 2340.0  # water at 20 °C
AIR_THINS = (2.25577e-5, 5.25588)  # the standard atmosphere: for each metre, and the exponent
TELLING_FLOW = 0.06  # of its best flow: with less, a pump may be behind a shut valve and have no head to show
NO_FLOW, SOME_FLOW = 0.004, 0.012  # of the set's capacity
PAUSE_TIME = 20.0
DELAY, MOST_MOUNTED = 120.0, 132.0  # seconds of the signs of cavitation or backflow: for the alarm, and the most kept
SOME_WEAR = 0.25  # of the limit
BACKFLOW = (0.06, 0.6)  # more is pumped than metered, by these shares of the set's capacity and of the metered flow


class Health(Part):
    DURABLE = ("wear", "flowing_for")

    def __init__(self, known: Known, meters: Meters) -> None:
        super().__init__(known)
        self._meters, design, pumps = meters, known.design, known.pumps
        self._air = ATMOSPHERE * (1 - AIR_THINS[0] * design.site.supply.altitude) ** AIR_THINS[1]
        self.wear = {pump.id: Wear(pump.design) for pump in pumps}
        self.witnesses = {pump.id: Witness() for pump in pumps if design.mains_unseen}
        self.cavitating_for = {pump.id: 0.0 for pump in pumps}
        self.missing_for = 0.0
        self.slow_demand = SOME_FLOW
        self.flowing_for = 0.0
        self.findings: list[list[str]] = []  # code, detail and pump

    @property
    def any_wear(self) -> bool:
        """Even short of the alarm: a head that has been lost since was not wrong in the site file."""
        return any(self._has_worn(pump) for pump in self._pumps)

    def _has_worn(self, pump: Pump) -> bool:
        """The fitted head shows a sudden loss long before the slow average of wear does."""
        wear, limit = self.wear[pump.id], self._design.wear_limit
        fallen = wear.first_head is not None and pump.fit.head_factor < wear.first_head * (1 - limit / 2)
        return fallen or (self.head_lost(pump) or 0.0) > SOME_WEAR * limit

    def npsh_margin(self, pump: Pump) -> float | None:
        required = pump.design.curve.npsh_required(pump.fit.flow, pump.fit.speed) if pump.duty.on else None
        return None if required is None else float(self._air + self._plant.suction - VAPOUR_PRESSURE - required)

    def service_due_in(self, pump: Pump) -> float | None:
        interval = pump.design.service_interval
        return None if interval is None else self.wear[pump.id].serviced_at + interval - self._meters.run_seconds(pump)

    def head_lost(self, pump: Pump) -> float | None:
        loss = self.wear[pump.id].loss
        # Judged by a worn pump, a sound one would seem to gain.
        return max(loss, 0.0) if loss is not None and self.witnesses else loss

    def record_service(self, pump: Pump) -> None:
        self.wear[pump.id].restart(self._meters.run_seconds(pump))

    def examine(self, sound: bool, resting: bool, dt: float) -> None:
        """Every few seconds. `sound` is false while a fault could pass for wear."""
        self.findings = []
        for witness in self.witnesses.values():
            witness.wait(dt)
        for pump in self._pumps:
            self._examine_wear(pump, sound, dt)
            self._examine_suction(pump, sound, dt)
        if self._design.site.control.mode != "constant_flow" and self._plant.tracking:
            self._watch_for_pause(resting, dt)
        self._balance(dt)

    def report(self) -> None:
        for code, detail, pump in self.findings:
            self._book.report(code, detail, pump or None)

    def _examine_wear(self, pump: Pump, sound: bool, dt: float) -> None:
        wear = self.wear[pump.id]
        if pump.duty.on and sound and not pump.duty.suspect and (sample := self._head_sample(pump, dt)):
            wear.update(*sample, self._meters.run_seconds(pump), dt)
            if (loss := self.head_lost(pump)) is not None:
                wear.judge(loss, self._design.wear_limit)
        if wear.worn:
            self.findings.append(
                ["pump_worn", f"{100 * (self.head_lost(pump) or 0):.0f} % of its head is lost", pump.id]
            )
        if (due_in := self.service_due_in(pump)) is not None and due_in <= 0:
            self.findings.append(["service_due", "", pump.id])

    def _examine_suction(self, pump: Pump, sound: bool, dt: float) -> None:
        if pump.design.curve.npsh_points:
            short = sound and (self.npsh_margin(pump) or 0.0) < 0
            self.cavitating_for[pump.id] = mounted(self.cavitating_for[pump.id], short, MOST_MOUNTED, dt)
            if self.cavitating_for[pump.id] >= DELAY:
                self.findings.append(["cavitation", "", pump.id])

    def _head_sample(self, pump: Pump, dt: float) -> tuple[float, float] | None:
        """Its flow as a share of its best, and its head as a share of the catalogue's."""
        fit, own, plant = pump.fit, pump.design, self._plant
        # Until the power reading is calibrated, its error would pass for a change in head.
        if fit.measured_flow is None or not fit.steady or not (fit.calibrated or fit.rated_power is None):
            return None
        flow = fit.measured_flow / fit.flow_scale  # the scale follows the head curve, and would follow wear too
        load, head = flow / fit.speed / own.best_flow, own.curve.head(flow, fit.speed)
        if load < TELLING_FLOW or flow > own.curve.last_flow * fit.speed or head <= 0:
            return None
        if not self.witnesses:
            return None if plant.suction_doubt else (load, plant.rise / head)
        return self._beside_witness(pump, load, head, dt)

    def _beside_witness(self, pump: Pump, load: float, head: float, dt: float) -> tuple[float, float] | None:
        """Mains that move unseen would pass for wear, so there a pump counts only beside another, or just after it."""
        plant = self._plant
        self.witnesses[pump.id].tell(plant.pressure - self.wear[pump.id].when_new(load) * head, dt)
        told = [witness.supply for other, witness in self.witnesses.items() if other != pump.id and witness.fresh]
        return (load, (plant.pressure - max(told)) / head) if told else None

    def _watch_for_pause(self, resting: bool, dt: float) -> None:
        """Only the tank's fall during sleep is fine enough to show that nothing flows."""
        demand = min(self._plant.steady_demand / self._design.capacity, SOME_FLOW) if resting else SOME_FLOW
        self.slow_demand = smooth(self.slow_demand, demand, PAUSE_TIME, dt)
        self.flowing_for = 0.0 if self.slow_demand < NO_FLOW else self.flowing_for + dt
        if self.flowing_for >= self._design.leak_after:
            self.findings.append(["leak", "", ""])

    def _balance(self, dt: float) -> None:
        """What is pumped and does not pass the meter has gone back through a stopped pump's check valve."""
        metered, running = self._plant.metered, [pump.fit for pump in self._pumps.running]
        missing = (
            metered is not None
            and len(running) < len(self._pumps)
            and all(fit.rated_power is not None for fit in running)
            and sum(fit.flow - fit.flow_doubt / 2 for fit in running) - metered
            > BACKFLOW[0] * self._design.capacity + BACKFLOW[1] * metered
        )
        self.missing_for = mounted(self.missing_for, missing, MOST_MOUNTED, dt)
        if self.missing_for >= DELAY:
            self.findings.append(["backflow", "", ""])
