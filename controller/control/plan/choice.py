"""The groups of pumps that could run at one moment, and what each would cost."""

import math
from itertools import combinations
from typing import NamedTuple

from controller.control.plan.rotation import Rotation
from controller.control.pump import Pump
from controller.hydraulics.motor import mains_power

Group = tuple[Pump, ...]

MORE = 1.1  # times the capacity: a smaller step up is not worth a change of pumps
# A pump takes seconds to join, so little headroom is a risk to the pressure. It is priced as a share of the power:
RISK = 0.28  # this much with no headroom, falling by e for each of demand's usual swings that fits in
# Among groups that cost much the same, these lean toward pumps with fewer hours, more starts left and a clean record.
HOURS_LEAN, STARTS_LEAN, SUSPECT_LEAN = 0.1, 0.3, 2.0
START_LEAN = 0.03  # and toward pumps that are running
OVERRULED = 10.0  # times the price, for a group that leaves out the pump whose turn it is
LEAST_LOAD = 0.1  # of its best flow: what a variable pump must keep beside a fixed one
CHURNING = 3.0  # times the power, for a group in which a pump would deliver nothing
STAYS_ALONE = 0.85  # of the variable pumps' capacity: fixed pumps that run alone go on doing so down to here


class Change(NamedTuple):
    group: Group
    why_start: str
    why_stop: str


def _is_sound(pump: Pump) -> bool:
    return pump.duty.ready and not (pump.duty.suspect or pump.drive.highest)


class Choice:
    def __init__(
        self, pumps: list[Pump], most_running: float, rotation: Rotation, flow: float, swing: float, rise: float
    ) -> None:
        self._flow, self._swing, self._rise, self._rotation = flow, swing, rise, rotation
        self._capacities = {pump: pump.capacity(rise) for pump in pumps}
        self._powers: dict[Group, float] = {}
        self.wanted = rotation.wanted
        self.groups = self._allowed(pumps, most_running)

    def _allowed(self, pumps: list[Pump], most_running: float) -> list[Group]:
        in_auto = [pump for pump in pumps if not pump.duty.in_hand]
        ready = [pump for pump in in_auto if pump.duty.ready]
        main = [pump for pump in ready if pump.design.role != "jockey"]
        room = int(min(most_running - len(pumps) + len(in_auto), len(ready)))
        groups = [group for size in range(1, room + 1) for group in combinations(main, size)]
        groups = self._within_fixed_rule(self._within_standby_rule(groups, in_auto), main)
        return groups + [(pump,) for pump in ready if pump not in main and room > 0]

    def _within_standby_rule(self, groups: list[Group], in_auto: list[Pump]) -> list[Group]:
        """A standby runs only in place of a duty pump that is out."""
        if not (standby := {pump for pump in in_auto if pump.design.role == "standby" and pump is not self.wanted}):
            return groups
        out = sum(pump.design.role == "duty" and not _is_sound(pump) for pump in in_auto)
        return [group for group in groups if len(standby.intersection(group)) <= out]

    def _within_fixed_rule(self, groups: list[Group], main: list[Pump]) -> list[Group]:
        """Fixed pumps run by themselves only in the gap between what the variable ones and what they give."""
        variable = tuple([pump for pump in main if not pump.design.fixed_speed])
        if len(variable) == len(main):
            return groups
        gap = self._flow > self.capacity(variable) * (1.0 if any(pump.duty.on for pump in variable) else STAYS_ALONE)
        return [g for g in groups if set(g) & set(variable) or (gap and self.capacity(g) >= self._flow)] or groups

    def capacity(self, group: Group) -> float:
        return sum([self._capacities[pump] for pump in group])

    def power(self, group: Group) -> float:
        if group not in self._powers:
            self._powers[group] = self._reckon_power(group)
        return self._powers[group]

    def _reckon_power(self, group: Group) -> float:
        fixed = tuple(pump for pump in group if pump.design.fixed_speed)
        flow = self._flow - self.capacity(fixed)
        size = sum([pump.design.best_flow for pump in group if pump not in fixed])
        power = 0.0
        for pump in group:
            own = pump.design
            share = self._capacities[pump] if own.fixed_speed else max(flow, 0.0) * own.best_flow / size
            speed = 1.0 if own.fixed_speed else pump.fit.speed_for(share, self._rise)
            power += mains_power(own.curve.power(share, speed), own.rated_power)
        churns = (fixed and size and flow < LEAST_LOAD * size) or not all(self._capacities[pump] for pump in group)
        return power * CHURNING if churns else power

    def price(self, group: Group) -> float:
        swings = (self.capacity(group) - self._flow) / self._swing
        return self.power(group) * (1 + RISK * math.exp(min(-swings, 1.0)))

    def _lean(self, pump: Pump) -> float:
        duty = pump.duty
        lean = HOURS_LEAN * math.sqrt(self._rotation.turns_ahead(pump))
        lean += OVERRULED * (pump.id == self._rotation.shunned)
        if duty.on:  # the pump to stop is the one that can best afford to start again
            return lean - STARTS_LEAN * duty.spent**2
        return lean + START_LEAN + STARTS_LEAN * duty.spent**2 + SUSPECT_LEAN * duty.suspect

    def best(self, groups: list[Group]) -> Group:
        if len(groups) == 1:
            return groups[0]
        leans = {pump: self._lean(pump) for pump in self._capacities}

        def cost(group: Group) -> float:
            lean = sum([leans[pump] for pump in group]) / len(group)
            return self.price(group) * (1 + lean) * (OVERRULED if self.wanted and self.wanted not in group else 1)

        return min(groups, key=cost)
