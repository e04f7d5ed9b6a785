"""From one effort to each pump's speed, and what the curves expect of it.

The effort is a speed. Pumps that share it run at speeds that give them the same head at no flow.
"""

import math

from controller.control.design import Design
from controller.control.estimate.plant import Plant
from controller.control.plan.duty import Duty, Phase
from controller.control.pump import Pump
from controller.control.regulate.response import Point

# Of the speed at which its check valve opens: where a joining pump waits, and a leaving one, beside the doubt.
SHUT_MARGIN, SURELY_SHUT = 0.02, 0.06
FLATTEST = 0.25  # of the curve's mean slope up to the best flow: valves and fittings give a flat curve this much
TAPS = 0.7  # a tap passes this share more for each share more pressure, the lift to it allowed for
LEAST_EFFORT = 0.4  # a slower pump is reckoned at this, so that the gains stay bounded
FOLLOWS = 0.65  # of the loop's quick moves, for a pump with part of its share: it may be what holds the pressure
FLOW_POWER = 1.2  # a share gives this power of itself in flow, since the last of it only sweeps the doubt
SLIGHT_SHIFT = 0.03  # of rated speed: a hand-over that asks less than this of the others can do little harm
DOUBT_AT_STAKE = 0.25  # of the doubt about a head, added to that: the flow is then less sure than the estimate knows
PARTING_DOUBT = 0.5  # of the doubt about the demand: a hand-over is paced for so much more flow
SHARE_STEP = 0.05  # over which a slope is taken
SHARING = (Phase.CARRYING, Phase.LEAVING)


def _follows(duty: Duty) -> float:
    """Not while it waits to join, since it might open its check valve at full tilt."""
    return FOLLOWS * (1 - duty.withdrawn) * (duty.phase is Phase.LEAVING or duty.recalled or duty.share > 0)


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
                    self.shares[name] = duty.share**FLOW_POWER
                    self.top = max(self.top, pump.drive.top / trim)
        self._strongest = self._head * (1 + max([pump.fit.head_doubt for pump in self.pumps], default=0.0))

    def trim(self, shares: dict[str, float]) -> float:
        """The mean speed for an effort of 1. It moves as the pumps' heads are fitted."""
        return sum([share * self._trims.get(name, 1.0) for name, share in shares.items()]) / sum(shares.values())

    def effort_at(self, pump: Pump, speed: float) -> float:
        return speed / self._trims[pump.id]

    def speed(self, pump: Pump, effort: float, settled: float) -> float:
        """`settled` is the effort without the loop's quick moves."""
        trim, duty = self._trims[pump.id], pump.duty
        if duty.share >= 1:
            return effort * trim
        moved = min(effort, self.top) - min(settled, self.top)
        return self._speed_at(pump, settled, duty.share) + moved * trim * _follows(duty)

    def parting(self, pump: Pump, effort: float, flow: float, rise: float) -> float:
        """How far this pump's speed and the others' move apart for each share that it takes or gives, just here."""
        if not (others := {name: each for name, each in self.shares.items() if name != pump.id}):
            return 0.0

        def needed(share: float, flow: float) -> float:
            return self.effort_for(flow, rise, others | {pump.id: share})

        less = min(pump.duty.share, 1 - SHARE_STEP)
        more, most_flow = less + SHARE_STEP, flow + self._plant.demand_doubt
        likely = flow + PARTING_DOUBT * self._plant.demand_doubt
        theirs = min(needed(less, likely), self.top) - min(needed(more, likely), self.top)
        own = self._speed_at(pump, effort, more) - self._speed_at(pump, effort, less)
        at_stake = abs(needed(0.0, most_flow) - needed(1.0, most_flow))
        theirs_best = sum([each.design.best_flow * each.duty.share for each in self.loaded if each is not pump])
        at_stake += DOUBT_AT_STAKE * pump.fit.head_doubt * min(pump.design.best_flow / theirs_best, 1.0)
        return (abs(theirs) + abs(own)) / SHARE_STEP * min(at_stake / SLIGHT_SHIFT, 1.0)

    def _speed_at(self, pump: Pump, effort: float, share: float) -> float:
        """Flow goes with the root of the head to spare, so a share of the flow takes its square of that."""
        full = effort * self._trims[pump.id]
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
            curve, best, share = pump.design.curve, pump.design.best_flow, pump.duty.share
            slope = -curve.h1 * effort - 2 * curve.h2 * load * best * share
            slope = max(slope, -FLATTEST * min(curve.h2 * best, curve.h1))
            ease += (share + (1 - share) * _follows(pump.duty)) / (pump.fit.head_factor * slope)
        gain = 2 * self._head * max(effort, LEAST_EFFORT) / design.setpoint
        taps = TAPS * max(plant.steady_demand, 0.0) / design.capacity
        return Point(gain, design.capacity / design.setpoint / ease, size / design.capacity, taps)
