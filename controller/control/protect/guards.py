"""Every guard, asked once a cycle. The order here is the order in which their reasons are given."""

from collections.abc import Iterable, Iterator

from controller.control.part import Known, Part
from controller.control.protect.blind import BlindGuard
from controller.control.protect.delivery import DeliveryGuard
from controller.control.protect.drives import Drives
from controller.control.protect.high_pressure import HighPressure
from controller.control.protect.low_pressure import LowPressure
from controller.control.protect.restriction import Restriction, Restrictions
from controller.control.protect.retry import Need
from controller.control.protect.supply import SupplyGuard
from controller.control.records import State
from controller.control.timing import Tick

SHORT_BELOW = 0.9  # of the goal: under this the building needs every pump that it can get
SECOND_PUMP_WITHIN = 60.0  # seconds: two pumps that fail so close together point at the supply
SUPPLYING = (State.REGULATING, State.CHARGING, State.SLEEPING)


class Guards(Part):
    DURABLE = ("drives", "supply", "delivery")

    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self.drives = Drives(known)
        self.high = HighPressure(known)
        self.low = LowPressure(known)
        self.supply = SupplyGuard(known)
        self.delivery = DeliveryGuard(known)
        self.blind = BlindGuard(known)

    def check(self, tick: Tick, more: Iterable[Restriction] = ()) -> Restrictions:
        return Restrictions((*self._ask(tick), *more))

    def forgive(self, code: str, pump: str | None) -> None:
        """An operator has reset this alarm: try again at once."""
        if code in ("dry_run", "low_suction"):
            self.supply.forgive()
        elif code == "drive_fault" and pump:
            self.drives.guards[pump].forgive()
        elif code == "no_delivery" and pump:
            self.delivery.of[pump].forgive()

    def _ask(self, tick: Tick) -> Iterator[Restriction]:
        sensors, supply, dt = self._sensors, self.supply, tick.dt
        yield from self.low.check(self._is_supplying(), tick)
        yield from self.high.check(tick)
        failed = tick.slow_dt and self.delivery.finds_failure(tick.slow_dt)
        yield from supply.check(bool(failed) and self._supply_is_to_blame(), tick)
        if tick.model_dt and not supply.cause:
            self.delivery.supply_is_back()
        if sensors.external_stop:
            yield Restriction("the external stop is active", stop=True, state=State.STOPPED)
        if sensors.lost:
            yield from self.blind.check(dt)
        if tick.model_dt or self.drives.need_a_look:
            need = self._need()
            yield from self.drives.check(need, dt)
            yield from self.delivery.restrictions(need, supply.holding)

    def _is_supplying(self) -> bool:
        """False while a low pressure has a known cause: a stop, a protection, or filling."""
        last = self._last
        return last.state in SUPPLYING and last.goal > 0 and self._sensors.open_valves != 0 and not self.supply.doubted

    def _need(self) -> Need:
        for pump in self._pumps:
            if pump.duty.within_reach and not pump.duty.suspect and pump.design.role != "jockey":
                return Need.SHORT if self._plant.pressure < SHORT_BELOW * self._last.goal else Need.NONE
        return Need.DRY

    def _supply_is_to_blame(self) -> bool:
        """One pump's fault is not the set's, while there is another to try."""
        supply, records = self.supply, self.delivery.of
        since = max(self._clock.now - SECOND_PUMP_WITHIN, supply.tripped_at)
        lately = [p for p in self._pumps if records[p.id].failures and records[p.id].failed_at > since]
        untried = [pump for pump in self._pumps if pump not in lately and pump.duty.within_reach]
        return bool(supply.lacking_for) or supply.long_failed or len(lately) > 1 or not untried
