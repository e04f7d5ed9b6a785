"""Feed-forward: the change of effort that the curves expect from a change of pumps, aim, supply or metered flow.

It only moves the PID's integral, so a wrong curve costs a moment's error and never the setpoint.
"""

from controller.control.part import Known, Part
from controller.control.regulate.sharing import Sharing
from controller.control.timing import smooth

METER_FORESIGHT = 0.8  # of a metered change in demand: all of it would cancel what the taps do to steady the pressure
SUPPLY_TIME = 3.0  # seconds: quicker changes of the suction are the pumps' own doing
# Of the setpoint and of the set's capacity: a smaller change is left to mount up before it is foreseen.
LEAST_RISE, LEAST_FLOW = 0.001, 0.002


class Foresight(Part):
    """Its state is what the integral already allows for."""

    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self._least_rise, self._least_flow = LEAST_RISE * known.design.setpoint, LEAST_FLOW * known.design.capacity
        self.shares: dict[str, float] = {}
        self.trim = 1.0
        self.rise = 0.0
        self.supply = known.design.supply
        self.known_flow = 0.0
        self.metered = False

    def take_over(self) -> None:
        self.supply, self.shares = self._plant.suction, {}

    def follow_supply(self, closed: bool, dt: float) -> None:
        if self._sensors.suction is not None:
            self.supply = smooth(self.supply, self._plant.suction, SUPPLY_TIME * closed, dt)

    def shift(self, sharing: Sharing, aim: float, fixed_flow: float, integral: float, flat_out: bool) -> float:
        # A head that has been fitted anew changes the pump's trim, and must not change its speed.
        retrim = integral * (self.trim / sharing.trim(self.shares) - 1) if self.shares else 0.0
        shift = retrim + self._foresee(sharing, aim, fixed_flow, integral if flat_out else sharing.top)
        self.trim = sharing.trim(self.shares)
        return shift

    def _foresee(self, sharing: Sharing, aim: float, fixed_flow: float, waited_at: float) -> float:
        """An integral that has been waiting under the top effort has not that far to come down."""
        plant, shares = self._plant, self.shares
        rise, flow = aim - self.supply, METER_FORESIGHT * (plant.metered or 0.0) - fixed_flow
        risen, grown = rise - self.rise, flow - self.known_flow
        was_metered, self.metered = self.metered, plant.metered is not None
        if abs(risen) < self._least_rise and abs(grown) < self._least_flow and sharing.shares == shares:
            return 0.0
        self.shares, self.rise, self.known_flow = sharing.shares, rise, flow
        if not shares or was_metered != self.metered:
            return 0.0
        # The others have already taken up the flow of a pump whose check valve has shut early.
        shares = shares | {pump.id: sharing.shares.get(pump.id, 0.0) for pump in sharing.pumps if pump.has_left}
        flow, rise = plant.demand - fixed_flow, aim - plant.suction
        will_be = min(sharing.effort_for(flow, rise, sharing.shares), sharing.top)
        return will_be - min(
            sharing.effort_for(flow - grown, rise - risen, shares), sharing.top, max(waited_at, will_be)
        )
