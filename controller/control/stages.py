"""The parts of the step, wired together. Each is handed only those that come before it, and `Outcome`."""

from controller.control.alarms import AlarmBook
from controller.control.design import derive
from controller.control.estimate.learning import Learning
from controller.control.estimate.meters import Meters
from controller.control.estimate.plant import Plant
from controller.control.estimate.power_check import PowerCheck
from controller.control.outcome import Outcome
from controller.control.overrides import Overrides
from controller.control.panel.panel import Panel
from controller.control.part import Known
from controller.control.plan.planner import Planner
from controller.control.protect.guards import Guards
from controller.control.pump import Pump, Pumps
from controller.control.regulate.loop import Loop
from controller.control.report.health import Health
from controller.control.report.mismatch import Mismatch
from controller.control.report.outage import Outage
from controller.control.sense.sensors import Sensors
from controller.control.state import Stateful
from controller.control.timing import Clock
from controller.settings.site import Site


class Stages(Stateful):
    DURABLE = (
        "clock", "book", "pumps", "plant", "guards", "planner", "loop", "meters", "health", "mismatch",
        "overrides", "panel",
    )  # fmt: skip
    SETTINGS = ("design", "set")

    def __init__(self, site: Site) -> None:
        design = self.design = derive(site)
        clock = self.clock = Clock(site.control.cycle)
        book = self.book = AlarmBook(clock, {pump.id: pump.label for pump in design.pumps})
        last = self.last = Outcome(design)
        self.pumps = {own.id: Pump(own, design, clock, book) for own in design.pumps}
        pumps = self.set = Pumps(self.pumps.values())

        sensors = self.sensors = Sensors(design, book)

        plant = self.plant = Plant(design, pumps, sensors, last)
        known = Known(design, pumps, sensors, plant, last, clock, book)
        self.power_check = PowerCheck(known)
        self.learning = Learning(known)
        self.meters = Meters(known)

        self.guards = Guards(known)
        self.panel = Panel(known)

        self.overrides = Overrides(pumps)
        self.planner = Planner(known, self.power_check, self.meters.run_seconds, self.overrides)

        self.loop = Loop(known)

        self.health = Health(known, self.meters)
        self.mismatch = Mismatch(known, self.loop.tuner.fit)
        self.outage = Outage(known, self.planner)

    def try_again(self, code: str, pump: str | None) -> None:
        """An operator has reset this alarm, so whatever raised it starts afresh."""
        self.guards.forgive(code, pump)
        self.panel.forgive(code, pump)
        if code == "drive_limited" and pump:
            self.pumps[pump].drive.forget_limits()
        elif code == "tank_waterlogged":
            self.mismatch.forgive_tank()
            self.loop.tuner.doubt_anew()
