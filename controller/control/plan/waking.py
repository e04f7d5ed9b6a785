"""When a sleeping set must wake: before the pressure is missed."""

import math

from controller.control.design import HOUR
from controller.control.part import Known, Part
from controller.control.plan.duty import MOST_SPENT
from controller.control.pump import Pump
from controller.control.timing import backoff, lasted

SETTLED = 0.015  # of the target: under it by less than this, the pumps are holding it
FIXED_BAND = 0.2  # likewise: the most that the band widens downwards, with only fixed-speed pumps left
RISEN = 0.02  # likewise: a supply that has risen so far is reason to try again for a target that was out of reach
OUT_OF_REACH_FOR = (60.0, 900.0)  # seconds before it is tried for anyway: at first, and at the most
SHIFT_PASSES = 3.0  # seconds: a motor that stops may shift the reading, and that step is not a draw


class Waking(Part):
    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self.resting_for = HOUR  # since a motor was last driven
        self.reach: list[float] = []  # the pressure and the supply, if it fell asleep short of the target
        self.fell_short = 0  # sleeps in a row

    def watch(self, dt: float) -> None:
        self.resting_for = lasted(self.resting_for, not any(pump.drive.running for pump in self._pumps), dt)

    def forget_reach(self) -> None:
        self.reach = []

    def note_reach(self, target: float) -> None:
        pressure = self._plant.pressure
        self.fell_short = self.fell_short + 1 if pressure < (1 - SETTLED) * target else 0
        self.reach = [pressure, self._plant.suction] if pressure < target else []

    def is_needed(self, target: float, demand: float, band: float, slept_for: float) -> bool:
        """Whether the pressure will be too low by the time that a pump can deliver."""
        plant, able, falling = self._plant, self._pumps.available, self._falling()
        if self.reach and slept_for < self._out_of_reach_for(target, able):
            reached, supply = self.reach
            target = min(target, reached) if plant.suction < supply + RISEN * target else target
        # A long ramp down is no reason to overlook a draw: only its two ends disturb the reading.
        if min(self.resting_for or math.inf, slept_for) < SHIFT_PASSES + self._last.lag:
            falling = demand = 0.0
        lowest = self._lowest(target, demand, band, able)
        ahead = self._last.lag + max([pump.time_to_deliver(plant.rise) for pump in able], default=0.0)
        return plant.pressure - falling * ahead < lowest and min(plant.pressure, plant.unpumped(demand)) < lowest

    def _falling(self) -> float:
        """Beyond the noise: quickly, or slowly and for long."""
        plant = self._plant
        slowly = min(-plant.trend - plant.slope_noise, -plant.slope + plant.slope_blur)
        return max(-plant.slope - plant.slope_blur, slowly, 0.0)

    def _lowest(self, target: float, demand: float, band: float, able: list[Pump]) -> float:
        """A real draw gets a pump at once; only a trickle is left to use the whole band."""
        trickle = 2 * self._design.sleep_flow + self._plant.slope_blur * self._last.capacitance
        lowest = target - self._design.wake_drop * band * (demand < trickle)
        if able and all(pump.design.fixed_speed for pump in able):
            lowest -= FIXED_BAND * target * min(2 * self._pumps.spent, 1.0)
        return lowest

    def _out_of_reach_for(self, target: float, able: list[Pump]) -> float:
        """Where the supply cannot explain it, a passing fault may, so the target is soon tried for again."""
        (first, longest), plant = OUT_OF_REACH_FOR, self._plant
        low = plant.pressure < self._design.low_pressure * target
        if plant.suction_doubt and low and self._pumps.spent < MOST_SPENT:
            return first  # nothing else would show that the mains are back
        explained = plant.suction_doubt or all(plant.suction + pump.design.peak_head < target for pump in able)
        return longest if explained else backoff(first, self.fell_short, longest)
