"""One pump of the set. Each of its parts belongs to one stage, which alone writes to it."""

from controller.control.alarms import AlarmBook
from controller.control.design import PAST_CATALOGUE, Design, PumpDesign
from controller.control.estimate.pump_fit import PumpFit
from controller.control.plan.duty import Duty, Phase
from controller.control.sense.drive import Drive
from controller.control.state import Stateful
from controller.control.timing import Clock

NO_FLOW = 0.05  # of a pump's best flow, as its power tells it
MAGNETISING = 0.4  # seconds from a start order until the shaft turns


class Pump(Stateful):
    DURABLE = ("drive", "fit", "duty")
    SETTINGS = ("id", "design")

    def __init__(self, own: PumpDesign, design: Design, clock: Clock, book: AlarmBook) -> None:
        self.id, self.design = own.id, own
        self.drive = Drive(own)
        self.fit = PumpFit(own, self.drive)
        self.duty = Duty(own, design, clock, book)

    @property
    def shut_head(self) -> float:
        """The most head that it can make at its present speed."""
        return self.fit.peak_head * self.drive.speed**2

    @property
    def has_left(self) -> bool:
        """It is leaving, and its power shows that its check valve has already shut."""
        flow = self.fit.measured_flow
        shut = self.fit.calibrated and flow is not None and flow < NO_FLOW * self.design.best_flow
        return shut and self.duty.phase is Phase.LEAVING

    def capacity(self, rise: float) -> float:
        """The flow at the most speed that its drive really reaches."""
        top = self.drive.top
        return min(self.fit.flow_at(rise, top), PAST_CATALOGUE * self.design.curve.last_flow * top)

    def time_to_deliver(self, rise: float) -> float:
        """From a start order, on the drive's real ramp."""
        to_go = min(self.fit.opening_speed(rise), 1.0) - self.drive.speed
        return MAGNETISING + max(to_go, 0.0) * self.drive.time_up


class Pumps(list[Pump]):
    @property
    def running(self) -> list[Pump]:
        """Told to run, whether or not they turn."""
        return [pump for pump in self if pump.duty.on]

    @property
    def carrying(self) -> tuple[Pump, ...]:
        return tuple([pump for pump in self if pump.duty.phase is Phase.CARRYING])

    @property
    def available(self) -> list[Pump]:
        return [pump for pump in self if pump.duty.available]

    @property
    def any_leaving(self) -> bool:
        return any(pump.duty.phase is Phase.LEAVING for pump in self)

    @property
    def settled(self) -> bool:
        """None is joining, leaving or in hand."""
        return all(pump.duty.settled for pump in self)

    @property
    def spent(self) -> float:
        """The share of its starts that the freshest pump has used."""
        return min([pump.duty.spent for pump in self.available if pump.design.role != "standby"], default=1.0)

    @property
    def start_left(self) -> bool:
        return any(pump.duty.starts_left > 0 for pump in self.available)


def shut_head(pumps: list[Pump]) -> float:
    return max([pump.shut_head for pump in pumps], default=0.0)


def best_flow(pumps: list[Pump]) -> float:
    return sum([pump.design.best_flow for pump in pumps])


def at_least_speed(pumps: list[Pump]) -> bool:
    return all(pump.drive.order <= pump.drive.bottom for pump in pumps)
