"""Totals: run time, energy and water, and what fixed speed would have taken for the same water."""

from controller.control.part import Known, Part
from controller.control.pump import Pump
from controller.control.state import Stateful


def pump_power(pump: Pump) -> float:
    """The drive's figure, else the curve's."""
    fit, drive = pump.fit, pump.drive
    if drive.power is not None and not fit.power_set_aside:
        return max(drive.power, 0.0)
    return fit.power_factor * pump.design.curve.power(fit.flow, drive.speed) if pump.duty.on else 0.0


class PumpMeter(Stateful):
    DURABLE = ("run_seconds", "energy")

    def __init__(self) -> None:
        self.run_seconds = 0.0
        self.energy = 0.0

    def count(self, power: float, dt: float) -> None:
        self.run_seconds += dt
        self.energy += power * dt


class Meters(Part):
    DURABLE = ("of", "water", "fixed_speed_energy")

    def __init__(self, known: Known) -> None:
        super().__init__(known)
        design = known.design
        duty = [pump for pump in design.pumps if pump.role == "duty"] or list(design.pumps)
        self._duty = sorted(duty, key=lambda pump: pump.capacity)[: design.max_running]
        self.of = {pump.id: PumpMeter() for pump in self._pumps}
        self.water = 0.0
        self.fixed_speed_energy = 0.0

    def run_seconds(self, pump: Pump) -> float:
        return self.of[pump.id].run_seconds

    def count(self, dt: float) -> None:
        plant = self._plant
        self.water += max(plant.pumped if plant.metered is None else plant.metered, 0.0) * plant.flow_factor * dt
        running = [pump for pump in self._pumps if pump.drive.running]
        for pump in running:
            self.of[pump.id].count(pump_power(pump), dt)
        if running:
            self.fixed_speed_energy += self._fixed_speed_power(plant.pumped) * running[0].fit.power_factor * dt

    def _fixed_speed_power(self, flow: float) -> float:
        """As few pumps as will do, at full speed behind a reducing valve, and stopped whenever ours are."""
        power = 0.0
        for pump in self._duty:
            part = min(flow, pump.capacity)
            power += pump.curve.power(part)
            flow -= part
            if flow <= 0:
                break
        return power
