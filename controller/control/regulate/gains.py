"""The gains that leave the least error after a change of demand, within a margin of stability and a limit on jitter."""

import cmath
import math
from collections.abc import Sequence
from functools import cache, lru_cache
from operator import mul
from typing import NamedTuple

from controller.control.regulate.response import Point, Room, reading_for_speed, respond

MARGIN = 0.5  # the loop's Nyquist curve keeps this far from −1: gain margin 2 or more, phase margin 29° or more
DOUBTED_MARGIN = 0.25  # the same, in each room that this one may yet prove to be
JITTER = 0.007  # of rated speed a cycle, RMS: the most that the transmitter's noise may cause
MOST_KP = 8.0  # any more, and the drive's ramp is the limit, which this linear reckoning does not know
LOWEST_FREQUENCY, FREQUENCIES = 0.04, 32
FINE_FROM, FINE_FREQUENCIES = 0.6, 64  # a sharp resonance can hide between those, so the result is checked at these
# The shapes that are tried, in seconds.
INTEGRAL_TIMES = tuple(0.1 * 1.4**n for n in range(18))
DERIVATIVE_TIMES = (0.0, 0.25, 0.4, 0.6, 0.9, 1.4, 2.0)
FILTER_TIMES = (0.0, 0.06, 0.12, 0.2, 0.32, 0.5, 0.8)
FIRST_SHAPES = ((9, 1, 2), (13, 1, 2), (17, 1, 2))  # on a very large tank, all short integral times are alike
MOVES = ((1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 1, 1), (1, -1, 0))
WORTH_A_MOVE = 0.985
MOST_KEPT = 128  # shapes
LEAST_JITTER = 1e-9

Shape = tuple[int, int, int]
Others = Sequence[tuple[Room, Point]]


class Gains(NamedTuple):
    """Share of rated speed for each share of the setpoint. The error passes two filters of `filter_time`."""

    kp: float
    ki: float
    kd: float
    filter_time: float

    def at(self, frequency: float, cycle: float) -> complex:
        change = (1 - cmath.exp(-1j * frequency * cycle)) / cycle
        return (self.kp + self.ki / change + self.kd * change) / (1 + self.filter_time * change) ** 2

    def scaled(self, by: float, pace: float = 1.0) -> "Gains":
        """At a slower pace the integral time grows too, or the loop could swing all the more."""
        by *= pace
        return Gains(self.kp * by, self.ki * by * pace, self.kd * by, self.filter_time)


class Demands(NamedTuple):
    """What the gains must allow for, beside the plant."""

    cycle: float
    noise: float  # of the reading, as a share of the setpoint
    integral_time: float | None = None  # the site file's
    response_time: float | None = None
    slow_weight: float = 0.0  # of an error that lingers, against one that passes


@cache
def frequencies(cycle: float, lowest: float = LOWEST_FREQUENCY, count: int = FREQUENCIES) -> tuple[float, ...]:
    """Evenly spread in octaves, up to the highest that the cycle can see."""
    span = math.pi / cycle / lowest
    return tuple(lowest * span ** (n / (count - 1)) for n in range(count))


def _within_margin(loop: list[complex], most: float, margin: float = MARGIN) -> float:
    """As the gain grows from zero to `most`, the first at which some frequency comes within the margin."""
    clear = 1 - margin**2
    for each in loop:
        # Only a frequency that has got as far left as the margin can be the first to meet it.
        if each.real * most < margin - 1 and (root := each.real**2 - clear * abs(each) ** 2) > 0:
            most = min(most, clear / (math.sqrt(root) - each.real))
    return most


@lru_cache(maxsize=MOST_KEPT)
def _with_unit_gain(gains: Gains, cycle: float) -> tuple[tuple[complex, ...], float]:
    """The PID's answer at each frequency, and the jitter that it makes of white noise of size 1."""
    each = frequencies(cycle)
    answers = tuple(gains.at(frequency, cycle) for frequency in each)
    steps = [abs(c * 2 * math.sin(w * cycle / 2)) ** 2 * w for c, w in zip(answers, each, strict=True)]
    return answers, math.sqrt((sum(steps) - steps[-1] / 2) * math.log(each[1] / each[0]) * cycle / math.pi)


@cache
def _neighbours(shape: Shape) -> tuple[Shape, ...]:
    (i, d, f), sizes = shape, (len(INTEGRAL_TIMES), len(DERIVATIVE_TIMES), len(FILTER_TIMES))
    near = [(i + way * a, d + way * b, f + way * c) for a, b, c in MOVES for way in (1, -1)]
    return tuple(other for other in near if all(0 <= n < size for n, size in zip(other, sizes, strict=True)))


class _Search:
    def __init__(self, room: Room, point: Point, demands: Demands, others: Others) -> None:
        self._demands, self._frequencies = demands, frequencies(demands.cycle)
        answers = [respond(room, point, frequency) for frequency in self._frequencies]
        self._plant = [pressure * reading for pressure, _, reading in answers]
        self._others = [[reading_for_speed(*other, w) for w in self._frequencies] for other in others]
        # The error that a step in demand leaves with no control, in each frequency's share of the spectrum.
        self._upsets = [abs(draw) ** 2 / w for (_, draw, _), w in zip(answers, self._frequencies, strict=True)]
        self._tried: dict[Shape, tuple[float, Gains]] = {}

    def best(self) -> Gains:
        shape = min(FIRST_SHAPES, key=self._error)
        while True:
            better = min(_neighbours(shape), key=self._error)
            if self._error(better) > WORTH_A_MOVE * self._error(shape):
                return self._tried[shape][1]
            shape = better

    def _error(self, shape: Shape) -> float:
        if shape not in self._tried:
            integral_time = self._demands.integral_time or INTEGRAL_TIMES[shape[0]]
            unit = Gains(1.0, 1 / integral_time, DERIVATIVE_TIMES[shape[1]], FILTER_TIMES[shape[2]])
            answers, jitter = _with_unit_gain(unit, self._demands.cycle)
            loop = list(map(mul, answers, self._plant))
            kp = min(self._most_gain(loop), JITTER / max(jitter * self._demands.noise, LEAST_JITTER))
            for other in self._others:
                kp = _within_margin(list(map(mul, answers, other)), kp, DOUBTED_MARGIN)
            error = sum([upset / abs(1 + kp * each) ** 2 for upset, each in zip(self._upsets, loop, strict=True)])
            gains = unit.scaled(kp)
            self._tried[shape] = error + self._demands.slow_weight * self._slow_error(gains) ** 2 / error, gains
        return self._tried[shape][0]

    def _slow_error(self, gains: Gains) -> float:
        """The same below the lowest frequency, in closed form. It is what a weak integral leaves for minutes.

        It counts by its square, and so only where it is large: anywhere else it would buy a stronger integral with
        overshoot.
        """
        (lowest, second, *_), plant = self._frequencies, self._plant[0]
        stiffness, reset = abs(1 + gains.kp * plant), gains.ki * abs(plant)
        area = math.atan(stiffness * lowest / reset) / (stiffness * reset)
        return self._upsets[0] * lowest * area / math.log(second / lowest)

    def _most_gain(self, loop: list[complex]) -> float:
        most = _within_margin(loop, MOST_KP)
        if time := self._demands.response_time:
            most = min(
                [most] + [1 / abs(each) for each, w in zip(loop, self._frequencies, strict=True) if w * time >= 1]
            )
        return most


def best_gains(room: Room, point: Point, demands: Demands, others: Others = ()) -> Gains:
    """For this room, and stable in the others too."""
    gains, cycle = _Search(room, point, demands, others).best(), demands.cycle
    fine = frequencies(cycle, FINE_FROM, FINE_FREQUENCIES)
    return gains.scaled(_within_margin([gains.at(w, cycle) * reading_for_speed(room, point, w) for w in fine], 1.0))
