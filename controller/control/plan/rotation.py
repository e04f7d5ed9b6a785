"""Whose turn it is: an operator's lead, the hand-over on a timer, and the pump that is due a run."""

from collections.abc import Callable
from typing import Any

from controller.control.part import Known, Part
from controller.control.plan.duty import Duty
from controller.control.pump import Pump
from controller.control.timing import clamp

FAVOURED_RUN = 20.0
FAVOUR_LAPSES = 120.0  # a pump that the demand has no use for is not waited for
NO_OVERLAP_WAITS = 12  # times `alternate_every`: a hand-over with no overlap dips, and a sleep may do it first
RETRY_REST = 120.0  # seconds before a suspect pump is tried again unasked
TELLING_LOAD = 0.5  # of its best flow: demand enough to show whether it delivers
MOST_SPENT = 0.5  # of its starts: past this, a pump is not started just to be tried or to take its turn


def _can_step_in(pump: Pump) -> bool:
    return pump.duty.ready and not pump.duty.on and len(pump.duty.starts) < MOST_SPENT * pump.design.max_starts


class Rotation(Part):
    DURABLE = ("lead", "lead_until")

    def __init__(self, known: Known, run_seconds: Callable[[Pump], float]) -> None:
        super().__init__(known)
        self._run_seconds, pumps = run_seconds, known.pumps
        self._by_id = {pump.id: pump for pump in pumps}
        self._likes = {pump: [other for other in pumps if other.design.is_like(pump.design)] for pump in pumps}
        self.lead: str | None = None
        self.lead_until = 0.0
        self.favoured: str | None = None
        self.favoured_at = 0.0
        self.why = ""
        self.shunned: str | None = None

    @property
    def wanted(self) -> Pump | None:
        pump = self._by_id.get(self.favoured or self.lead or "")
        return pump if pump and pump.duty.available else None

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        if self.lead not in self._by_id:
            self.lead = None
        if self.favoured not in self._by_id:
            self.favoured = None

    def turns_ahead(self, pump: Pump) -> float:
        """How much more it has run than the least of its kind, from 0 to one whole turn."""
        ahead = self._run_seconds(pump) - min(map(self._run_seconds, self._likes[pump]))
        return clamp(ahead / self._design.alternate_every, 0.0, 1.0)

    def make_lead(self, pump: Pump) -> None:
        self.lead, self.lead_until = pump.id, self._clock.now + self._design.alternate_every
        self.favoured = self.shunned = None

    def favour(self, pump: Pump, why: str) -> None:
        self.favoured, self.favoured_at, self.why = pump.id, self._clock.now, why

    def update(self, demand: float, most_running: float) -> None:
        if self.lead and self._clock.now >= self.lead_until:
            self.lead = None
        if self.favoured:
            if self._favour_is_over(self._by_id[self.favoured].duty):
                self.favoured = self.shunned = None
            return
        running = [pump for pump in self._pumps.running if pump.duty.mode == "auto"]
        self._alternate(running, len(running) < most_running)
        if 0 < len(running) < most_running:
            self._retry_suspects(demand)

    def _favour_is_over(self, duty: Duty) -> bool:
        now = self._clock.now
        over = now - duty.started_at > FAVOURED_RUN if duty.on else now - self.favoured_at > FAVOUR_LAPSES
        return over or not duty.available

    def _alternate(self, running: list[Pump], overlap: bool) -> None:
        turn = self._design.alternate_every * (1 if overlap else NO_OVERLAP_WAITS)
        for tired in running:
            if self._clock.now - tired.duty.started_at >= turn and tired.id != self.lead:
                self._relieve(tired)

    def _retry_suspects(self, demand: float) -> None:
        for pump in [pump for pump in self._pumps if pump.duty.suspect and _can_step_in(pump)]:
            rested = self._clock.now - (pump.duty.stopped_at or 0.0) >= RETRY_REST
            if rested and demand > TELLING_LOAD * pump.design.best_flow:
                self.favour(pump, "it is tried again")

    def _relieve(self, tired: Pump) -> None:
        if rested := [pump for pump in self._likes[tired] if _can_step_in(pump)]:
            self.favour(min(rested, key=self._run_seconds), "it is its turn")
            self.shunned = tired.id
