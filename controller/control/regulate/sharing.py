"""From one effort to each pump's speed, and what the curves expect of it.

The effort is a speed. Pumps that share it run at speeds that give them the same head at no flow.
"""

import math

from controller.control.design import Design
from controller.control.estimate.plant import Plant
from controller.control.plan.duty import Phase
from controller.control.pump import Pump
from controller.control.regulate.response import Point

# Of the speed at which its check valve opens: where a joining pump waits, and a leaving one, beside the doubt.
SHUT_MARGIN, SURELY_SHUT = 0.02, 0.06
FLATTEST = 0.25  # of the curve's mean slope up to the best flow: valves and fittings give a flat curve this much
TAPS = 0.7  # a tap passes this share more for each share more pressure, the lift to it allowed for
LEAST_EFFORT = 0.4  # a slower pump is reckoned at this, so that the gains stay bounded
SHARING = (Phase.CARRYING, Phase.LEAVING)


class Sharing:
    """The variable-speed pumps in auto, for as long as one plan stands."""

    def __init__(self, design: Design, pumps: list[Pump], lifts: dict[str, float], plant: Plant, aim: float) -> None:
        self._design, self._plant, self._aim = design, plant, aim
        self.pumps: list[Pump] = []
        self.loaded: list[Pump] = []  # those with some share
        self.shares: dict[str, float] = {}
        self.top = 0.0  # the effort at which all of those are flat out
        self._variable = [pump for pump in pumps if not pump.design.fixed_speed]
        self._trims: dict[str, float] = {}
        heads = [pump.fit.peak_head for pump in self._variable]
        self._head = sum(heads) / (len(heads) or 1)
        for pump, head in zip(self._variable, heads, strict=True):
            name, duty = pump.id, pump.duty
            trim = self._trims[name] = math.sqrt(self._head * (1 + lifts.get(name, 0.0)) / head)
            if duty.phase in SHARING:
                self.pumps.append(pump)
                if duty.share:
                    self.loaded.append(pump)
                    self.shares[name] = duty.share
                    self.top = max(self.top, pump.drive.top / trim)
        self._strongest = self._head * (1 + max([pump.fit.head_doubt for pump in self.pumps], default=0.0))

    def trim(self, shares: dict[str, float]) -> float:
        """The mean speed for an effort of 1. It moves as the pumps' heads are fitted."""
        return sum([share * self._trims.get(name, 1.0) for name, share in shares.items()]) / sum(shares.values())

    def effort_at(self, pump: Pump, speed: float) -> float:
        return speed / self._trims[pump.id]

    def speed(self, pump: Pump, effort: float) -> float:
        """Flow goes with the root of the head to spare, so a share of the flow takes its square of that."""
        full, share = effort * self._trims[pump.id], pump.duty.share
        if share >= 1:
            return full
        # By the aim, not the reading: a pump that slowed as the pressure fell would deepen the fall.
        swept = (1 - share) ** 3  # the doubt is swept in the last of the share
        opening = pump.fit.opening_speed(self._aim - self._plant.suction - self._plant.suction_doubt * swept / 2)
        least = opening * (1 - (SHUT_MARGIN + pump.fit.head_doubt / 2) * swept)
        speed = min(math.sqrt(least**2 + share**2 * max(full**2 - least**2, 0.0)), full)
        if not pump.duty.withdrawn:
            return speed
        shut = pump.fit.opening_speed(self._plant.rise - self._plant.suction_doubt)
        shut *= 1 - SURELY_SHUT - pump.fit.head_doubt
        return speed + pump.duty.withdrawn**2 * (min(shut, full) - speed)

    def opening(self, rise: float) -> float:
        """The effort under which, as far as is known, no check valve opens."""
        return math.sqrt(max(rise - self._plant.suction_doubt, 0.0) / self._strongest)

    def effort_for(self, flow: float, rise: float, shares: dict[str, float]) -> float:
        sizes = [(pump, shares[pump.id] * pump.design.best_flow) for pump in self._variable if pump.id in shares]
        whole, effort = sum([size for _, size in sizes]), 0.0
        load = flow / whole if flow > 0 else 0.0
        for pump, size in sizes:
            effort += size * pump.fit.speed_for(load * pump.design.best_flow, rise) / self._trims[pump.id]
        return effort / whole

    def point(self, effort: float, fixed_flow: float) -> Point:
        design, plant = self._design, self._plant
        size = sum([pump.duty.share * pump.design.best_flow for pump in self.pumps])
        load, ease = max((plant.demand + plant.pumped) / 2 - fixed_flow, 0.0) / size, 0.0
        for pump in self.pumps:
            curve, best = pump.design.curve, pump.design.best_flow
            slope = max(-curve.h1 * effort - 2 * curve.h2 * load * best, -FLATTEST * min(curve.h2 * best, curve.h1))
            ease += pump.duty.share / (pump.fit.head_factor * slope)
        gain = 2 * self._head * max(effort, LEAST_EFFORT) / design.setpoint
        taps = TAPS * max(plant.steady_demand, 0.0) / design.capacity
        return Point(gain, design.capacity / design.setpoint / ease, size / design.capacity, taps)
