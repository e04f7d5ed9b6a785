"""The supply's pressure: as a transmitter reads it, or on mains that nothing measures, as the pumps betray it."""

from controller.control.design import Design
from controller.control.sense.sensors import Sensors
from controller.control.state import Stateful
from controller.control.timing import clamp, smooth

READING_TIME = 1.0
DOUBT, WANDERS_IN = 0.3, 900.0  # of the mains' pressure, reached in so many seconds without evidence
SINKS_IN = 60.0  # seconds in which an estimate above the site file's figure falls to what the power suggests
FORGETS_IN = 15.0  # seconds: a failed transmitter's last word may have been wrong


class Supply(Stateful):
    def __init__(self, design: Design, sensors: Sensors) -> None:
        self._design, self._sensors = design, sensors
        self.pressure = design.supply
        self.doubt = 0.0  # pascals; above zero while the mains are estimated

    @property
    def unseen(self) -> bool:
        return self._sensors.suction is None and self._design.mains_fed

    def read(self, filtered: bool, dt: float) -> None:
        if (reading := self._sensors.suction) is not None:
            self.pressure, self.doubt = smooth(self.pressure, reading, READING_TIME * filtered, dt), 0.0

    def wander(self, header: float, dt: float) -> None:
        nominal = self._design.supply
        if self.unseen:
            self.doubt = smooth(self.doubt, DOUBT * nominal, WANDERS_IN, dt)
            self.pressure = min(self.pressure, max(header, nominal))  # never above the header, unless that is drained
        elif self._sensors.suction is None:
            self.pressure = smooth(self.pressure, nominal, FORGETS_IN, dt)

    def sink_to(self, told: float, dt: float) -> None:
        self.pressure = min(self.pressure, smooth(self.pressure, max(told, self._design.supply), SINKS_IN, dt))

    def is_at_least(self, pressure: float) -> None:
        self.pressure = max(self.pressure, pressure)

    def learn(self, lowest: float, highest: float, header: float, pace: float) -> None:
        """Evidence that it lies between the first two."""
        miss = clamp(self.pressure, lowest, highest) - self.pressure
        self.pressure = clamp(self.pressure + pace * miss, 0.0, header)
        self.doubt += pace * (max(min((highest - lowest) / 2, self.doubt), abs(miss)) - self.doubt)
