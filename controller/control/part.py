"""What each part after `estimate` is given to read. It writes only its own state."""

from typing import NamedTuple

from controller.control.alarms import AlarmBook
from controller.control.design import Design
from controller.control.estimate.plant import Plant
from controller.control.outcome import Outcome
from controller.control.pump import Pumps
from controller.control.sense.sensors import Sensors
from controller.control.state import Stateful
from controller.control.timing import Clock


class Known(NamedTuple):
    design: Design
    pumps: Pumps
    sensors: Sensors
    plant: Plant
    last: Outcome
    clock: Clock
    book: AlarmBook


class Part(Stateful):
    def __init__(self, known: Known) -> None:
        self._design, self._pumps, self._sensors, self._plant, self._last, self._clock, self._book = known
