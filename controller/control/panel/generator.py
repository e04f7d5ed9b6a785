"""Running on a generator: so many pumps, at such speeds, as it can carry."""

import math
from collections.abc import Callable, Iterator

from controller.control.design import PumpDesign
from controller.control.panel.contacts import Contact
from controller.control.part import Known, Part
from controller.control.protect.restriction import Restriction
from controller.control.pump import Pump
from controller.control.records import EventKind
from controller.control.timing import clamp, smooth
from controller.hydraulics.motor import mains_power
from controller.settings.panel import Generator

WHY = "the generator can carry no more"
HALVINGS = 10
CORRECTION_TIME = 2.0
CORRECTIONS = (0.4, 2.5)  # of the curves' power: beyond these, a reading is at fault


def _highest(top: float, fits: Callable[[float], bool]) -> float:
    """The most, up to `top`, that still fits."""
    if fits(top):
        return top
    low, high = 0.0, top
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return low


def _rating(pump: Pump) -> float:
    return mains_power(pump.design.rated_power, pump.design.rated_power)


def _most_water(pumps: list[PumpDesign], rise: float, power: float) -> float:
    """What these give together within this power, by the catalogue."""

    def points(speed: float) -> list[tuple[PumpDesign, float, float]]:
        speeds = [1.0 if pump.fixed_speed else speed for pump in pumps]
        return [(pump, pump.curve.flow_at(rise, own), own) for pump, own in zip(pumps, speeds, strict=True)]

    def fits(speed: float) -> bool:
        return sum(mains_power(p.curve.power(flow, own), p.rated_power) for p, flow, own in points(speed)) <= power

    return sum(flow for _, flow, _ in points(_highest(1.0, fits)))


class GeneratorLimit(Part):
    DURABLE = ("feeding",)

    def __init__(self, known: Known, limits: Generator, switch: Contact) -> None:
        super().__init__(known)
        self._switch, design, pumps = switch, known.design, known.pumps
        self._most_running, self._power = limits.max_running or len(pumps), limits.max_power or math.inf
        self._rise = design.setpoint - design.supply
        self._counts: dict[tuple[Pump, ...], int] = {}
        self.feeding = False
        self.corrections = {pump.id: 1.0 for pump in pumps}  # the power that its drive reports, over the estimate

    def check(self, dt: float) -> Iterator[Restriction]:
        if self._switch.active not in (None, self.feeding):
            self.feeding = not self.feeding
            self._book.log(EventKind.STATE, "Running on the generator" if self.feeding else "Back on mains power")
        if not self.feeding:
            return
        most = self._most_running
        if self._power < math.inf:
            usable, too_large = self._usable()
            most = min(most, self._best_count(usable))
            yield from (Restriction(WHY, pump.id, stop=True) for pump in too_large)
            yield from self._ceilings(dt)
        yield Restriction(WHY, most_running=most)
        # Staging counts the pumps in hand, but never stops one while the others sleep.
        for pump in [pump for pump in self._pumps if pump.duty.in_hand][most:]:
            yield Restriction(WHY, pump.id, stop=True)

    def _usable(self) -> tuple[tuple[Pump, ...], list[Pump]]:
        """The pumps in the order in which they would be needed, and the fixed-speed ones that do not fit."""
        sound = [p for p in self._pumps if p.duty.mode != "off" and p.drive.online and not p.drive.fault]
        usable = [pump for pump in sound if not (pump.design.fixed_speed or pump.duty.barred)]
        usable.sort(key=lambda pump: -pump.design.capacity)
        left = self._power - (_rating(usable[0]) if usable and self._most_running > 1 else 0.0)
        too_large = []
        for pump in sorted((pump for pump in sound if pump.design.fixed_speed), key=lambda pump: not pump.duty.on):
            if _rating(pump) <= left:
                usable.append(pump)
                left -= _rating(pump)
            else:
                too_large.append(pump)
        return tuple(usable), too_large

    def _best_count(self, usable: tuple[Pump, ...]) -> int:
        """Each pump takes power just to reach the pressure, so one more can mean less water."""
        if usable not in self._counts:
            designs, counts = [pump.design for pump in usable], range(1, len(usable) + 1)
            self._counts[usable] = max(
                counts, key=lambda n: _most_water(designs[:n], self._rise, self._power), default=1
            )
        return self._counts[usable]

    def _ceilings(self, dt: float) -> Iterator[Restriction]:
        """The pumps that run make one head at no flow, as they do when they share the load."""
        running = self._pumps.running
        for pump in running:
            self._correct(pump, dt)

        def fits(head: float) -> bool:
            return sum([self._drawn(pump, pump.fit.opening_speed(head)) for pump in running]) <= self._power

        head = _highest(max([pump.fit.peak_head * pump.design.max_speed**2 for pump in self._pumps]), fits)
        for pump in self._pumps:
            if not pump.design.fixed_speed:
                yield Restriction(WHY, pump.id, ceiling=pump.fit.opening_speed(head))

    def _shaft(self, pump: Pump, speed: float) -> float:
        return pump.design.curve.power(pump.fit.flow_at(self._plant.rise, speed), speed)

    def _drawn(self, pump: Pump, speed: float) -> float:
        own = pump.design
        speed = 1.0 if own.fixed_speed else clamp(speed, pump.drive.bottom, pump.drive.top)
        return mains_power(self.corrections[pump.id] * self._shaft(pump, speed), own.rated_power)

    def _correct(self, pump: Pump, dt: float) -> None:
        """The curves foresee the power, and the drive's own figure has the last word."""
        fit = pump.fit
        if fit.rated_power is not None and fit.speed and fit.steady and not (fit.power_is_low or fit.power_set_aside):
            found = clamp(fit.rated_power * fit.speed**3 / self._shaft(pump, fit.speed), *CORRECTIONS)
            self.corrections[pump.id] = smooth(self.corrections[pump.id], found, CORRECTION_TIME, dt)
