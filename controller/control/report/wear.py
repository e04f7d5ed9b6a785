"""A pump's head against its own first hours, like flow with like, so that an error in the curve cancels."""

from typing import Any

from controller.control.design import HOUR, PumpDesign
from controller.control.state import Stateful

BANDS, BAND_WIDTH = 4, 1 / 3  # of flow, and each as a share of the best flow
BASELINE_TIME = 0.5 * HOUR  # in one band
BASELINE_CLOSES = 100 * HOUR  # of running: a band first met later would take wear for its baseline
LEAST_BASELINE = 300.0
AS_NEW = 0.015  # a pump that has lost more head adds nothing to its baseline
FOLLOW_TIME = 900.0
LEAST_RECENT = 0.05  # of the latest running, in bands that have a baseline
TREND_EVERY, TREND_POINTS = 24 * HOUR, 30  # of running
STILL_WORN = 0.6  # of the limit
TREND_OVER = 1000 * HOUR
MAINS_KEEP, WITNESS_TIME = 180.0, 5.0  # seconds for which mains are taken to stay, and over which a pump tells them


def _band(load: float) -> int:
    return min(int(load / BAND_WIDTH), BANDS - 1)


class Wear(Stateful):
    DURABLE = (
        "baseline",
        "baseline_time",
        "present",
        "recency",
        "watched",
        "serviced_at",
        "history",
        "worn",
        "learnt_on",
    )

    def __init__(self, design: PumpDesign) -> None:
        self._design = design
        self.restart(0.0)

    def load(self, saved: dict[str, Any]) -> None:
        """A changed curve would pass for wear."""
        super().load(saved)
        if self.learnt_on != self._design.mark:
            self.restart(self.serviced_at)

    def restart(self, run_seconds: float) -> None:
        self.learnt_on: str = self._design.mark
        self.baseline = [0.0] * BANDS
        self.baseline_time = [0.0] * BANDS
        self.present = [0.0] * BANDS
        self.recency = [0.0] * BANDS  # how much of the latest running was in each band
        self.watched = 0.0
        self.serviced_at = run_seconds
        self.history: list[list[float]] = []  # run seconds and loss
        self.worn = False

    def when_new(self, load: float) -> float:
        """Its head in its first hours, as a share of the catalogue's, at this share of its best flow."""
        return self.baseline[_band(load)] or 1.0

    @property
    def first_head(self) -> float | None:
        """The same, at the flow that it ran at most."""
        time, head = max(zip(self.baseline_time, self.baseline, strict=True))
        return head if time >= LEAST_BASELINE else None

    def update(self, load: float, sample: float, run_seconds: float, dt: float) -> None:
        """`sample` is its head now, as a share of the catalogue's."""
        band = _band(load)
        self.watched += dt
        self.recency = [share + ((n == band) - share) * dt / FOLLOW_TIME for n, share in enumerate(self.recency)]
        if self.baseline_time[band] < BASELINE_TIME and self.watched < BASELINE_CLOSES and abs(self.loss or 0) < AS_NEW:
            self.baseline_time[band] += dt
            self.baseline[band] += (sample - self.baseline[band]) * dt / self.baseline_time[band]
        if self.baseline_time[band] < LEAST_BASELINE:
            self.present[band] = self.baseline[band]
        else:
            self.present[band] += (sample - self.present[band]) * dt / FOLLOW_TIME
        if (
            run_seconds - (self.history[-1][0] if self.history else self.serviced_at) >= TREND_EVERY
            and self.loss is not None
        ):
            self.history = [*self.history[1 - TREND_POINTS :], [run_seconds, self.loss]]

    def judge(self, loss: float, limit: float) -> None:
        self.worn = loss > limit * (STILL_WORN if self.worn else 1.0)

    @property
    def loss(self) -> float | None:
        known = [n for n in range(BANDS) if self.baseline_time[n] >= LEAST_BASELINE]
        weight = sum(self.recency[n] for n in known)
        if weight < LEAST_RECENT:
            return None
        return sum(self.recency[n] * (1 - self.present[n] / self.baseline[n]) for n in known) / weight

    @property
    def trend(self) -> float | None:
        """Loss for each 1000 run hours."""
        if len(self.history) < 2:
            return None
        (first_at, first), (last_at, last) = self.history[0], self.history[-1]
        return (last - first) / (last_at - first_at) * TREND_OVER


class Witness(Stateful):
    """What one pump says of mains that nothing measures, if it is as good as new. The others are judged by that."""

    def __init__(self) -> None:
        self.supply = 0.0
        self.age = MAINS_KEEP

    @property
    def fresh(self) -> bool:
        return self.age < MAINS_KEEP

    def wait(self, dt: float) -> None:
        self.age += dt

    def tell(self, supply: float, dt: float) -> None:
        unbroken = self.age < max(2 * dt, WITNESS_TIME)
        self.supply += (supply - self.supply) * (dt / (WITNESS_TIME + dt) if unbroken else 1.0)
        self.age = 0.0
