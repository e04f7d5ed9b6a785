"""A pump's over-temperature switch, and the valve that lets out water which a pump has warmed."""

from collections.abc import Iterator

from controller.control.alarms import AlarmBook
from controller.control.panel.contacts import Contact
from controller.control.part import Known, Part
from controller.control.protect.restriction import Restriction
from controller.control.pump import Pump
from controller.control.records import State
from controller.control.state import Stateful
from controller.control.timing import lasted
from controller.settings.panel import PurgeValve

COOLS_IN = 60.0  # seconds after the switch has closed again
HARDLY_ANY = 0.05  # of its best flow


class Thermostat(Stateful):
    DURABLE = ("hot",)

    def __init__(self, pump: str, switch: Contact, book: AlarmBook) -> None:
        self._pump, self._switch, self._book = pump, switch, book
        self.hot = False
        self.cool_for = 0.0

    def forgive(self) -> None:
        self.hot = False

    def check(self, dt: float) -> Iterator[Restriction]:
        active = self._switch.value
        self.cool_for = lasted(self.cool_for, active is False, dt)
        self.hot = bool(active) or (self.hot and self.cool_for < COOLS_IN)
        if self.hot:
            self._book.report("pump_hot", pump=self._pump)
            yield Restriction("it is too hot", self._pump, stop=True)


class Purge(Part):
    def __init__(self, known: Known, valve: PurgeValve) -> None:
        super().__init__(known)
        self._valve = valve
        self.warmed_for = {pump.id: 0.0 for pump in known.pumps}
        self.left = 0.0  # seconds for which it stays open

    def is_open(self, dt: float) -> bool:
        self.left = max(self.left - dt, 0.0) if any(pump.drive.running for pump in self._pumps) else 0.0
        for pump in self._pumps:
            self.warmed_for[pump.id] = lasted(self.warmed_for[pump.id], not self.left and self._warms(pump), dt)
        # A test for no flow would take the purge for a draw, and keep the pump running.
        if max(self.warmed_for.values()) >= self._valve.after and self._last.state is not State.CHARGING:
            self.left = self._valve.open_for
        return self.left > 0

    def _warms(self, pump: Pump) -> bool:
        """With no transmitter only its power tells the flow, and where nothing does, it may have none."""
        fit = pump.fit
        flow = fit.flow - fit.flow_doubt / 2 if self._plant.tracking else fit.measured_flow or self._plant.metered
        return pump.drive.running and (flow or 0.0) < HARDLY_ANY * pump.design.best_flow
