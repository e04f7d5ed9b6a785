"""Every guard, asked once a cycle. The order here is the order in which their reasons are given."""

from collections.abc import Iterable, Iterator

from controller.control.alarms import AlarmBook
from controller.control.design import Design
from controller.control.estimate.plant import Plant
from controller.control.outcome import Outcome
from controller.control.protect.blind import BlindGuard
from controller.control.protect.delivery import DeliveryGuard
from controller.control.protect.drives import Drives
from controller.control.protect.pressure import PressureGuard
from controller.control.protect.restriction import Restriction, Restrictions
from controller.control.protect.retry import Need
from controller.control.protect.supply import SupplyGuard
from controller.control.pump import Pump
from controller.control.records import State
from controller.control.sense.sensors import Sensors
from controller.control.state import Stateful
from controller.control.timing import Clock, Tick

SHORT_BELOW = 0.9  # of the goal: under this the building needs every pump that it can get
SECOND_PUMP_WITHIN = 60.0  # seconds: two pumps that fail so close together point at the supply
SUPPLYING = (State.REGULATING, State.CHARGING, State.SLEEPING)


class Guards(Stateful):
    DURABLE = ("drives", "supply", "delivery")

    def __init__(
        self,
        design: Design,
        pumps: list[Pump],
        sensors: Sensors,
        plant: Plant,
        last: Outcome,
        clock: Clock,
        book: AlarmBook,
    ) -> None:
        self._pumps, self._sensors, self._plant, self._last, self._clock = pumps, sensors, plant, last, clock
        self.drives = Drives(pumps, clock, book)
        self.pressure = PressureGuard(design, pumps, plant, last, book)
        self.supply = SupplyGuard(design, pumps, sensors, plant, last, clock, book)
        self.delivery = DeliveryGuard(pumps, plant, last, clock, book)
        self.blind = BlindGuard(design, pumps, plant, clock)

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
        sensors, last, supply = self._sensors, self._last, self.supply
        slow_dt, dt = tick.slow_dt, tick.dt
        supplying = last.state in SUPPLYING and last.goal > 0 and sensors.open_valves != 0 and not supply.doubted
        yield from self.pressure.check(sensors.guarded_pressure, last.goal, supplying, tick)
        failed = self.delivery.judge(sensors.trusted, slow_dt) if slow_dt else []
        yield from supply.check(bool(failed) and self._supply_is_to_blame(), tick)
        if tick.model_dt and not supply.cause:
            self.delivery.supply_is_back()
        if sensors.external_stop:
            yield Restriction("the external stop is active", stop=True, state=State.STOPPED)
        if sensors.lost:
            yield from self.blind.check(sensors.suction is not None, dt)
        if tick.model_dt or self.drives.need_a_look:
            need = self._need()
            yield from self.drives.check(need, dt)
            yield from self.delivery.restrictions(need, supply.holding)

    def _need(self) -> Need:
        for pump in self._pumps:
            duty = pump.duty
            if duty.available and not duty.suspect and pump.design.role != "jockey" and (duty.on or duty.starts_left):
                return Need.SHORT if self._plant.pressure < SHORT_BELOW * self._last.goal else Need.NONE
        return Need.DRY

    def _supply_is_to_blame(self) -> bool:
        """One pump's fault is not the set's, while there is another to try."""
        supply, records = self.supply, self.delivery.of
        since = max(self._clock.now - SECOND_PUMP_WITHIN, supply.tripped_at)
        lately = [p for p in self._pumps if records[p.id].failures and records[p.id].failed_at > since]
        untried = [p for p in self._pumps if p not in lately and p.duty.available and (p.duty.on or p.duty.starts_left)]
        return bool(supply.lacking_for) or supply.long_failed or len(lately) > 1 or not untried
