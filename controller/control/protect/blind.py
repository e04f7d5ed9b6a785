"""With no transmitter left: a speed that cannot pass the high limit, and rests so that no pump can boil."""

import math
from collections.abc import Iterator

from controller.control.design import HOUR
from controller.control.part import Known, Part
from controller.control.protect.restriction import Restriction
from controller.control.pump import Pump
from controller.control.records import State
from controller.control.timing import lasted

NO_FLOW, NO_FLOW_FOR = 0.02, 20.0  # of a pump's best flow, and seconds
MOST_FLOW_DOUBT = 3  # times that flow
LEAST_PAUSE = 45.0
LEAST_TURN = 120.0
STARTS_USED = 2 / 3  # of the hour's, by turns and pauses
SAFE = 0.98  # of the high limit
ABOVE_NOMINAL, ABOVE_LAST_KNOWN = 1.25, 1.1  # how high mains that nothing measures may go
MOST_HEAD_DOUBT = 0.08  # more would leave too little pressure to be of use


class BlindGuard(Part):
    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self._start_gap = HOUR / STARTS_USED / min(pump.max_starts for pump in known.design.pumps)
        self.still_for = 0.0
        self.paused_until = 0.0
        self.ran_for = {pump.id: 0.0 for pump in known.pumps}
        self.rests_until = {pump.id: 0.0 for pump in known.pumps}

    def check(self, dt: float) -> Iterator[Restriction]:
        now = self._clock.now
        if self._design.site.limits.on_sensor_loss == "stop":
            yield Restriction("no pressure transmitter works", stop=True)
        self._watch_flow(dt)
        if now < self.paused_until:
            yield Restriction("no pressure transmitter works", stop=True, state=State.FALLBACK)
        for pump in self._pumps:
            safe = self._safe_speed(pump)
            if now < self.rests_until[pump.id]:
                yield Restriction("it may have had no flow", pump.id, stop=True)
            unsafe = safe < pump.drive.bottom
            yield Restriction("its speed is not safe with no transmitter", pump.id, stop=unsafe, ceiling=safe)

    def _safe_speed(self, pump: Pump) -> float:
        """Against shut taps this speed stays under the high limit, on a strong pump and a high main too."""
        design, supply = self._design, self._plant.suction
        if self._plant.supply.unseen:
            supply = max(ABOVE_NOMINAL * design.supply, ABOVE_LAST_KNOWN * supply)
        head = pump.fit.peak_head * (1 + min(2 * pump.fit.head_doubt, MOST_HEAD_DOUBT))
        return math.sqrt(max(SAFE * design.high_pressure - supply, 0.0) / head)

    def _watch_flow(self, dt: float) -> None:
        now, running = self._clock.now, self._pumps.running
        told = self._plant.metered is not None or all(pump.fit.measured_flow is not None for pump in running)
        self.still_for = lasted(self.still_for, running and told and self._no_flow(running), dt)
        if self.still_for >= NO_FLOW_FOR:
            self.paused_until = now + max(LEAST_PAUSE, self._start_gap / max(len(self._pumps.available), 1))
        # Where nothing tells the flow, each pump rests as long as it runs.
        turn = max(LEAST_TURN, self._start_gap / 2)
        for pump in self._pumps:
            self.ran_for[pump.id] = lasted(self.ran_for[pump.id], pump.duty.on and not told, dt)
            if self.ran_for[pump.id] >= turn:
                self.rests_until[pump.id] = now + turn - 2 * pump.drive.time_up

    def _no_flow(self, running: list[Pump]) -> bool:
        least = NO_FLOW * running[0].design.best_flow
        if self._plant.metered is not None:
            return self._plant.metered < least
        return all(
            (pump.fit.measured_flow or 0.0) < least + min(pump.fit.measured_doubt, MOST_FLOW_DOUBT * least)
            for pump in running
        )
