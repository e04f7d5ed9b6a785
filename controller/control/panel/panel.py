"""The panel as one stage. Its inputs become commands and restrictions, and its outputs follow the cycle's alarms."""

from collections.abc import Iterator
from typing import Any

from controller.control.alarm_table import Severity
from controller.control.panel.contacts import Contacts
from controller.control.panel.generator import GeneratorLimit
from controller.control.panel.heat import Purge, Thermostat
from controller.control.panel.inlet import Inlet
from controller.control.panel.lamps import lamps
from controller.control.panel.level import Level
from controller.control.panel.tank import TankGuard
from controller.control.part import Known, Part
from controller.control.protect.restriction import Restriction
from controller.control.records import Action, Command, Readings
from controller.control.status import BreakTankStatus
from controller.settings import panel as settings
from controller.settings.wiring import Switch

BUTTONS = (Action.ACKNOWLEDGE, Action.RESET)


class Panel(Part):
    """Unless it is `fitted`, the step leaves it alone."""

    DURABLE = ("thermostats", "generator", "tank", "inlet")
    SETTINGS = ("fitted",)

    def __init__(self, known: Known) -> None:
        super().__init__(known)
        given, tank = known.design.site.contacts or settings.Contacts(), known.design.site.break_tank
        self._given, book = given, known.book
        self._horn_from = Severity(given.horn.severity) if given.horn else Severity.CRITICAL
        points = {name: isinstance(point, Switch) for name, _, point in settings.panel_points(given, tank)}
        self.fitted = bool(points or tank)
        self.contacts = Contacts([n for n in points if points[n]], [n for n in points if not points[n]], book)
        of = self.contacts.of
        self.thermostats = {
            name: Thermostat(name, of[f"{name}_over_temperature"], book)
            for name, own in given.pumps.items()
            if own.over_temperature
        }
        self.generator = given.generator and GeneratorLimit(known, given.generator, of["generator"])
        self.purge = given.purge_valve and Purge(known, given.purge_valve)
        self.level: Level | None = None
        self.tank: TankGuard | None = None
        self.inlet: Inlet | None = None
        if tank:
            self.level = Level(tank, of, book)
            self.tank = TankGuard(tank, self.level, book)
            self.inlet = Inlet(tank.inlet_valve, self.level, book) if tank.inlet_valve else None

    def load(self, saved: dict[str, Any]) -> None:
        """What was saved of a part that is no longer fitted is passed over."""
        super().load({name: part for name, part in saved.items() if part and getattr(self, name, None)})

    def read(self, readings: Readings, dt: float) -> list[Command]:
        """Returns a command for each button that has just been pressed."""
        self.contacts.update(readings.contacts, dt)
        if self.level:
            self.level.update(readings.level, dt)
        of = self.contacts.of
        return [Command("", action, "panel") for action in BUTTONS if action in of and of[action].pressed]

    @property
    def second_setpoint(self) -> float | None:
        """While it is chosen."""
        second = self._given.second_setpoint
        return second.setpoint if second and self.contacts.of["second_setpoint"].value else None

    def check(self, dt: float) -> Iterator[Restriction]:
        for guard in (self.tank, *self.thermostats.values(), self.generator):
            if guard:
                yield from guard.check(dt)
        if self.inlet:
            self.inlet.update(dt)

    def forgive(self, code: str, pump: str | None) -> None:
        if code == "pump_hot" and pump in self.thermostats:
            self.thermostats[pump].forgive()
        elif code == "inlet_timeout" and self.inlet:
            self.inlet.forgive()

    def outputs(self, dt: float) -> dict[str, bool]:
        """Once the alarms are settled."""
        wanted = lamps(self._pumps, self._book.listed(), self._horn_from)
        wanted["purge_valve"] = bool(self.purge and self.purge.is_open(dt))
        wanted["inlet_valve"] = bool(self.inlet and self.inlet.open)
        return self.contacts.order(wanted)

    def tank_status(self) -> BreakTankStatus | None:
        return self.tank.status(self.inlet.open if self.inlet else None) if self.tank else None
