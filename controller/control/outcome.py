"""The only way back: what the later stages of one cycle leave for the earlier stages of the next."""

from controller.control.design import Design
from controller.control.records import State
from controller.control.state import Stateful


class Outcome(Stateful):
    def __init__(self, design: Design) -> None:
        self.state = State.SLEEPING
        self.speeds: dict[str, float] = {}  # ordered, of the pumps that are to run
        self.supply_sound = True  # the pumps have water, and full pipes to pump it into
        self.push: float | None = None  # what the pumps would make with no flow; only while the reading is still
        self.goal = design.setpoint  # the pressure that is wanted at the header
        self.aim = design.setpoint  # the pressure that the loop was given: ramped, and raised to charge the tank
        self.flat_out = False  # the loop asked for all the speed that the running pumps have
        self.spare = 0.0  # of rated speed, likewise
        self.steady = False  # it regulates freely, at an aim that stands, and nothing is being changed or tried
        # For each pump that joins or leaves: the error, as a share of the aim, if all its share moved in a second.
        self.shift_strain: dict[str, float] = {}
        self.held_back = False  # it asked for more than a guard allows
        self.easing = False  # the pumps were slowed, to see whether water is drawn
        self.flow_found: float | None = None  # what that showed, in the cycle in which it ended
        self._per_capacitance = design.setpoint / design.capacity
        self.tank_factor = 1.0  # measured, over the site file's
        self.capacitance = design.capacitance(design.setpoint)  # as measured
        self.tank_lag = 0.0  # seconds by which the tank's pressure follows the header's, likewise
        self.lag = 1.0  # seconds from an order to the reading, likewise
        self.longest_lag = self.lag  # that it may yet prove to be

    def unsettle(self) -> None:
        self.steady = False

    @property
    def tank_time(self) -> float:
        """Seconds of the set's capacity that the tank takes between no pressure and the setpoint."""
        return self.capacitance * self._per_capacitance
