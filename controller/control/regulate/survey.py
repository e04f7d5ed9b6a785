"""Measuring the loop while it runs: a faint ripple on the speed, and what the reading makes of it.

Demand knows nothing of the ripple, so it blurs the measurement and cannot bias it.
"""

import cmath
import math
from typing import NamedTuple

from controller.control.regulate.gains import Gains
from controller.control.regulate.response import Point, Room, reading_for_speed, respond
from controller.control.state import Stateful

WINDOW, LEAST_CYCLES = 12.8, 32  # seconds, and cycles
TONES, SILENT = (1, 2, 4, 7), (3, 5, 6)  # waves in a window: of the ripple, and where only demand is heard
PRESSURE_RIPPLE = 0.002  # of the setpoint, or of a lower aim, for each tone
SPEED_RIPPLE = 0.008  # of rated speed, likewise
RAMP_USED = 0.15  # of the drive's ramp, likewise
RUN_IN, TAPER = 0.1, 0.22  # of a window: before listening begins, and over which it fades in and out
MODEL_ERROR = 0.12  # of an answer: the circuit is not the plant, and the working point moves within a window


class Echo(NamedTuple):
    """One tone over one window."""

    frequency: float
    ripple: complex  # what it alone did to the speed
    speed: complex  # all that the speed did, feedback on demand included
    reading: complex
    variance: float  # of each part of `reading`, from demand and noise


class Survey(Stateful):
    def __init__(self, cycle: float) -> None:
        self._cycle = cycle
        self._length = max(round(WINDOW / cycle), LEAST_CYCLES)
        self._turns = [cmath.exp(-2j * math.pi * n / self._length) for n in range(self._length)]
        self._lowest = 2 * math.pi / self._length / cycle
        # The mean of several whole windows, each a cycle later than the last, so the tones stay apart.
        taper = round(TAPER * self._length)
        span = self._length + taper - 1
        self._weights = [min(n + 1, taper, span - n) / taper for n in range(span)]
        self.sizes: list[float] = []  # of each tone; empty between windows
        self.count = 0
        self.speeds: list[float] = []
        self.readings: list[float] = []
        self.point_sums = [0.0] * len(Point._fields)

    @property
    def running(self) -> bool:
        return bool(self.sizes)

    @property
    def complete(self) -> bool:
        return len(self.speeds) > len(self._weights)

    @property
    def ripple(self) -> float:
        turns, length = self._turns, self._length
        return sum(
            [size * turns[tone * self.count % length].imag for tone, size in zip(TONES, self.sizes, strict=False)]
        )

    def begin(self, room: Room, point: Point, gains: Gains, ramp: float, aim: float) -> None:
        """`aim` is a share of the setpoint."""
        self.end()
        for tone in TONES:
            frequency = tone * self._lowest
            answer = abs(respond(room, point, frequency)[0] * self._passed(room, point, gains, frequency))
            self.sizes.append(min(PRESSURE_RIPPLE * min(aim, 1.0) / answer, SPEED_RIPPLE, RAMP_USED / ramp / frequency))

    def end(self) -> None:
        if self.sizes:
            self.sizes, self.speeds, self.readings, self.count = [], [], [], 0
            self.point_sums = [0.0] * len(Point._fields)

    def listen(self, speed: float, reading: float, point: Point) -> None:
        """`speed` is this cycle's order, ripple included."""
        if self.count >= round(RUN_IN * self._length):
            self.speeds.append(speed)
            self.readings.append(reading)
            self.point_sums = [total + each for total, each in zip(self.point_sums, point, strict=True)]
        self.count += 1

    def _passed(self, room: Room, point: Point, gains: Gains, frequency: float) -> complex:
        """The share of a tone that the loop leaves on the speed."""
        return 1 / (1 + gains.at(frequency, self._cycle) * reading_for_speed(room, point, frequency))

    def _spectrum(self, values: list[float], tone: int) -> complex:
        """Of the changes from cycle to cycle, so that a drift does not leak into it. Untapered, its ends would."""
        first, turns, length = self.count - len(self._weights), self._turns, self._length
        changes = [weight * (values[n + 1] - values[n]) for n, weight in enumerate(self._weights)]
        return sum([change * turns[tone * (first + n) % length] for n, change in enumerate(changes)])

    def echoes(self, room: Room, gains: Gains, noise: float) -> tuple[Point, list[Echo]]:
        point = Point(*(total / len(self.speeds) for total in self.point_sums))
        heard = {}
        for tone in TONES + SILENT:
            frequency = tone * self._lowest
            pressure, draw, reading = respond(room, point, frequency)
            speed, read = self._spectrum(self.speeds, tone), self._spectrum(self.readings, tone)
            heard[tone] = frequency, speed, read, pressure * reading, abs(draw * reading) ** 2
        silent = [heard[tone] for tone in SILENT]
        demand = sum(abs(read - answer * speed) ** 2 / blur for _, speed, read, answer, blur in silent)
        echoes = []
        for tone, size in zip(TONES, self.sizes, strict=True):
            frequency, speed, read, answer, blur = heard[tone]
            change = 1 - self._turns[tone]
            ripple = size * self._length / 2 * 1j * change * self._passed(room, point, gains, frequency)
            hiss = self._length * abs(noise * change) ** 2
            variance = (demand / len(SILENT) * blur + hiss) / 2 + abs(MODEL_ERROR * answer * speed) ** 2
            echoes.append(Echo(frequency, ripple, speed, read, variance))
        return point, echoes
