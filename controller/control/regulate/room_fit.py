"""Fitting the room's circuit to what the survey hears: a Kalman filter on the logarithms of its six figures.

A filter only follows slopes, and none leads from a large tank to one with no air, or from a short lag to a long one.
So rivals set out from those rooms, and one that keeps foretelling the reading better takes over.
"""

import math
from typing import Any

from controller.control.design import Design
from controller.control.regulate.response import Point, Room, reading_for_speed
from controller.control.regulate.survey import Echo
from controller.control.state import Stateful
from controller.control.timing import clamp

USUAL_LAG = 0.7  # seconds beside the cycle, half of it dead time
OF_CYCLE = (0.5, 0.25)  # is added to the dead time, and to the filter
USUAL_INERTIA = 16000.0  # Pa s to bring the set's capacity through its pumps and suction pipe
USUAL_BRANCH = (0.03, 0.02)  # its inertia and resistance
# One sigma of the logarithm of each figure: before anything is measured, and the drift in a window.
UNKNOWN = Room(0.7, 0.5, 0.8, 0.4, 1.0, 1.0)
DRIFT = 0.05
GIVEN_LAG = 0.25  # the same, where the site file gives the lag
FURTHEST = (5.0, 2.0, 2.5, 1.5, 3.0, 4.0)  # from the usual figure
LARGEST_STEP = 0.7  # in one window: further off, the circuit's slope says little
OUTSIZE = 0.35  # one sigma of a pull, in each window, on a tank that seems larger than is likely
NUDGE = 1e-3
SURPRISE = 4.0  # times the expected misfit, in two windows on end: the plant has changed
# The logarithms of the tank, the dead time and the filter, from which each rival sets out.
RIVALS = {"as_filed": (0.0, 0.0, 0.0), "no_air": (-2.5, -0.3, -0.5), "damped": (0.0, 0.3, 1.6), "late": (0.0, 1.0, 0.0)}
RIVAL_WINDOWS = 8  # after which one that is not ahead sets out again
BETTER = 0.7  # of the misfit: a rival gains what it stays under this
MOST_GAINED, WINNING = 6.0, 10.0  # in one window, and in all: no single window decides
COMMON_FAULT = 2.0  # sigmas: no lack of air, damping or thin branch makes a room odder than this
SIZE = len(Room._fields)


class Guess(Stateful):
    """One filter."""

    def __init__(self, design: Design, start: tuple[float, ...] = ()) -> None:
        self._design = design
        cycle, lag = design.site.control.cycle, design.site.tuning.lag
        lags = [lag / 2 if lag else USUAL_LAG / 2 + share * cycle for share in OF_CYCLE]
        self._usual = (*lags, USUAL_INERTIA / design.setpoint, *USUAL_BRANCH)
        self._unknown = UNKNOWN._replace(dead_time=GIVEN_LAG, filter_time=GIVEN_LAG) if lag else UNKNOWN
        # Of each figure over its usual one, which for the tank is the site file's.
        self.logs = [*start, *[0.0] * (SIZE - len(start))]
        self.covariance: list[list[float]] = []
        self.windows = 0  # since it was last in doubt
        self.surprises = 0
        self.doubt_anew()

    def doubt_anew(self) -> None:
        self.covariance = [[self._unknown[n] ** 2 * (n == m) for m in range(SIZE)] for n in range(SIZE)]
        self.windows = self.surprises = 0

    def room(self, pressure: float) -> Room:
        design = self._design
        usual = (design.capacitance(pressure) * design.setpoint / design.capacity, *self._usual)
        return Room(*(figure * math.exp(log) for figure, log in zip(usual, self.logs, strict=True)))

    def _slopes(self, pressure: float, point: Point, frequency: float) -> tuple[complex, list[complex]]:
        """The reading's answer to speed, and how that moves with each figure."""
        room = self.room(pressure)
        answer = reading_for_speed(room, point, frequency)
        nudged = (Room._make((*room[:n], room[n] * (1 + NUDGE), *room[n + 1 :])) for n in range(SIZE))
        return answer, [(reading_for_speed(other, point, frequency) - answer) / NUDGE for other in nudged]

    def _spread(self, slopes: list[float]) -> list[float]:
        return [sum([a * b for a, b in zip(row, slopes, strict=True)]) for row in self.covariance]

    def misfit(self, pressure: float, point: Point, echoes: list[Echo]) -> float:
        """With a window that it has not yet learnt from."""
        room = self.room(pressure)
        return self._oddness() + sum(
            [abs(e.reading - reading_for_speed(room, point, e.frequency) * e.speed) ** 2 / e.variance for e in echoes]
        )

    def _oddness(self) -> float:
        """Rooms can sound alike: a choked branch and a tank with no air, or an outsize tank and damping."""
        sigmas = Room._make([log / sigma for log, sigma in zip(self.logs, UNKNOWN, strict=True)])
        common = -sigmas.tank, sigmas.filter_time, max(sigmas.branch_inertia, sigmas.branch_resistance)
        return max(sigmas.tank, 0.0) ** 2 + sum([clamp(each, 0.0, COMMON_FAULT) ** 2 for each in common])

    def learn(self, pressure: float, point: Point, echoes: list[Echo], likely_tank: float) -> None:
        step, misfit = [0.0] * SIZE, 0.0
        for n in range(SIZE):
            self.covariance[n][n] += DRIFT**2 * max(1 - self.covariance[n][n] / self._unknown[n] ** 2, 0.0)
        for echo in echoes:
            answer, slopes = self._slopes(pressure, point, echo.frequency)
            miss = echo.reading - answer * echo.speed
            # The slope is taken along the ripple alone: the rest of the speed is feedback, and holds the demand too.
            slopes = [each * echo.ripple for each in slopes]
            for part, missed in (([s.real for s in slopes], miss.real), ([s.imag for s in slopes], miss.imag)):
                misfit += self._take(part, missed, echo.variance, step)
        step = self._without_outsize_tank(step, likely_tank)
        shrink = LARGEST_STEP / max(*map(abs, step), LARGEST_STEP)
        self.logs = [
            clamp(log + shrink * by, -far, far) for log, by, far in zip(self.logs, step, FURTHEST, strict=True)
        ]
        self.windows += 1
        self.surprises = self.surprises + 1 if misfit > SURPRISE * 2 * len(echoes) else 0
        if shrink < 1 or self.surprises > 1:
            self.doubt_anew()

    def _without_outsize_tank(self, step: list[float], likely: float) -> list[float]:
        """It sounds like damping, which is far more common. That is no evidence, so the doubt stays."""
        pull = max(self.logs[0] + step[0] - math.log(likely), 0.0) / (self.covariance[0][0] + OUTSIZE**2)
        return [by - pull * tied for by, tied in zip(step, self.covariance[0], strict=True)]

    def _take(self, slopes: list[float], miss: float, variance: float, step: list[float]) -> float:
        """One measurement: adds to `step`, narrows the covariance, and returns its misfit."""
        spread = self._spread(slopes)
        expected = variance + sum([a * b for a, b in zip(slopes, spread, strict=True)])
        miss -= sum([a * b for a, b in zip(slopes, step, strict=True)])
        for n in range(SIZE):
            step[n] += spread[n] * miss / expected
            self.covariance[n] = [c - spread[n] * s / expected for c, s in zip(self.covariance[n], spread, strict=True)]
        return miss * miss / expected


class Rival(Guess):
    def __init__(self, design: Design, start: tuple[float, ...]) -> None:
        super().__init__(design, start)
        self.age = 0  # windows
        self.lead = 0.0

    def compete(self, to_beat: float, pressure: float, point: Point, echoes: list[Echo]) -> None:
        self.lead = max(self.lead + min(to_beat - self.misfit(pressure, point, echoes), MOST_GAINED), 0.0)
        self.age += 1


class RoomFit(Guess):
    """The guess that is in force."""

    DURABLE = ("logs", "covariance", "windows", "tank_mark")

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        tank = design.site.tank
        self._mark = [tank.volume, tank.precharge] if tank else []
        self.tank_mark = self._mark
        self.rivals = {name: Rival(design, start) for name, start in RIVALS.items()}

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        if self.tank_mark != self._mark:
            self.tank_mark, self.logs[0] = self._mark, 0.0
            self.doubt_anew()

    @property
    def tank_factor(self) -> float:
        return math.exp(self.logs[0])

    @property
    def lag(self) -> float:
        return self._usual[0] * math.exp(self.logs[1]) + self._usual[1] * math.exp(self.logs[2])

    @property
    def longest_lag(self) -> float:
        """That the room may yet prove to have: two sigmas above the guess."""
        slopes = [0.0, self._usual[0] * math.exp(self.logs[1]), self._usual[1] * math.exp(self.logs[2]), 0.0, 0.0, 0.0]
        variance = sum(a * b for a, b in zip(slopes, self._spread(slopes), strict=True))
        return self.lag * math.exp(2 * math.sqrt(max(variance, 0.0)) / self.lag)

    @property
    def tank_doubt(self) -> float:
        return math.sqrt(self.covariance[0][0])

    def doubt(self, pressure: float, point: Point, frequency: float) -> float:
        """One sigma of the reading's answer, as a share of it."""
        answer, slopes = self._slopes(pressure, point, frequency)
        parts = [each.real for each in slopes], [each.imag for each in slopes]
        variance = sum(a * b for part in parts for a, b in zip(part, self._spread(part), strict=True))
        return math.sqrt(max(variance, 0.0)) / abs(answer)

    def learn(self, pressure: float, point: Point, echoes: list[Echo], likely_tank: float) -> None:
        to_beat = BETTER * self.misfit(pressure, point, echoes)
        super().learn(pressure, point, echoes, likely_tank)
        for rival in self.rivals.values():
            rival.compete(to_beat, pressure, point, echoes)
            rival.learn(pressure, point, echoes, likely_tank)
        best = max(self.rivals.values(), key=lambda rival: rival.lead)
        if won := best.lead >= WINNING:
            self.logs, self.covariance, self.windows, self.surprises = best.logs, best.covariance, 0, 0
        for name, rival in self.rivals.items():
            if won or (rival.age >= RIVAL_WINDOWS and not rival.lead):
                self.rivals[name] = Rival(self._design, RIVALS[name])
