"""Which pumps run: enough to hold the pressure at once, and in time the group that `economy.py` prefers."""

from controller.control.part import Known, Part
from controller.control.plan.choice import MORE, Change, Choice, Group
from controller.control.plan.duty import Phase
from controller.control.plan.economy import Economy
from controller.control.plan.outlook import Outlook
from controller.control.plan.rotation import Rotation
from controller.control.pump import Pump
from controller.control.timing import lasted

# Pumps that are flat out under this share of the aim for so many seconds need help, whatever the curves say.
SHORT_BELOW, SHORT_FOR = 0.99, 0.6
LEAST_SPARE = 0.03  # of rated speed: with less in hand, they need back a pump that is leaving before they are flat out
FELT = 0.95  # of its top speed: the reading has not yet shown what a pump can do before it shows this much
RECOVER_WITHIN = 8.0  # seconds: unless the pressure will be back by then
FALLS_ON = 2.0  # lags: a falling pressure is lower than its reading, and lower still before a start is obeyed
SHED_ABOVE, SHED_GAP = 1.04, 1.0  # of the aim, and seconds between fixed pumps that are stopped for too much pressure


def _is_felt(pump: Pump) -> bool:
    return pump.duty.share >= 1 and (pump.fit.speed > FELT * pump.drive.top or pump.fit.steady)


class Staging(Part):
    def __init__(self, known: Known, rotation: Rotation) -> None:
        super().__init__(known)
        self._rotation = rotation
        self.outlook = Outlook(known, rotation)
        self.economy = Economy(known, self.outlook, rotation)
        self.short_for = 0.0
        self.shed_at = 0.0
        self.leaving_why = ""

    def restart(self, demand: float) -> None:
        self.outlook.restart(demand)
        self.economy.drop_plan()

    def update(self, aim: float, economise_dt: float, dt: float) -> None:
        self._meet_demand(aim, dt)
        if self._plant.pressure >= SHED_ABOVE * aim and self._clock.now - self.shed_at >= SHED_GAP:
            self._shed_fixed(aim - self._plant.suction)
        if economise_dt and (change := self.economy.review(aim - self._plant.suction, economise_dt)):
            self._switch(change)

    def _meet_demand(self, aim: float, dt: float) -> None:
        """The curves may call a pump early, by as much as they are trusted. The gauge calls it whatever they say."""
        plant, present, rise = self._plant, self._pumps.carrying, aim - self._plant.suction
        ahead = RECOVER_WITHIN if plant.slope > 0 else FALLS_ON * self._last.lag
        short = self._last.flat_out and plant.pressure + plant.slope * ahead < SHORT_BELOW * aim
        self.short_for = lasted(self.short_for, short and all(map(_is_felt, present)), dt)
        if all(pump in present for pump in self._pumps.available):
            return
        if not present or self.short_for >= SHORT_FOR or self._is_foreseen(present, rise) or self._is_missed(aim):
            self._step_up(self.outlook.choice(min(rise, plant.rise) if self.short_for else rise), present, rise)

    def _is_foreseen(self, present: Group, rise: float) -> bool:
        least = self.outlook.demand + self._yet_to_show(present, rise) - self._plant.demand_doubt
        return least > sum([pump.capacity(rise) for pump in present]) and not self._last.held_back

    def _yet_to_show(self, present: Group, rise: float) -> float:
        """With no meter, the estimate trails a rising demand. That matters as far as the tank cannot bridge a start."""
        plant = self._plant
        if plant.metered is not None or plant.slope >= 0 or plant.demand <= plant.steady_demand or not plant.pumped:
            return 0.0
        start = min([pump.time_to_deliver(rise) for pump in self._pumps.available if pump not in present])
        return (plant.demand - plant.steady_demand) * min(start / self._last.tank_time, 1.0)

    def _is_missed(self, aim: float) -> bool:
        """The pump that is leaving."""
        last, pressure = self._last, self._plant.pressure
        nearly = last.spare < LEAST_SPARE and pressure < SHORT_BELOW * aim
        return (nearly or (last.flat_out and pressure < aim)) and self._pumps.any_leaving

    def _step_up(self, choice: Choice, present: Group, rise: float) -> None:
        outlook = self.outlook
        if not (options := self._free_first(choice, self._larger(choice, present, rise) if present else choice.groups)):
            return
        enough = [group for group in options if choice.capacity(group) >= max(outlook.demand, outlook.mean)]
        best = choice.best(enough) if enough else max(options, key=choice.capacity)
        outlook.pump_needed()
        self._switch(Change(best, "demand has risen" if present else "water is needed", "a larger pump takes over"))

    def _larger(self, choice: Choice, present: Group, rise: float) -> list[Group]:
        capacity, kept = choice.capacity(present), {pump for pump in present if pump.design.role != "jockey"}
        options = [g for g in choice.groups if choice.capacity(g) > capacity * (1 if kept < set(g) else MORE)]
        if self.short_for and not options:  # the gauge calls even a pump of which the curves expect nothing
            options = [group for group in choice.groups if set(present) < set(group)]
        options = [group for group in options if not self.outlook.would_cycle(group, rise)]
        return list(filter(kept.issubset, options)) or options

    def _free_first(self, choice: Choice, options: list[Group]) -> list[Group]:
        """A pump that is still leaving is back at once, and costs no start."""
        running = set(self._pumps.running)
        return [g for g in options if running.issuperset(g) and choice.capacity(g) > self.outlook.demand] or options

    def _shed_fixed(self, rise: float) -> None:
        """The pressure is well over, and the variable pumps have nothing left to give up."""
        now, present = self._clock.now, self._pumps.carrying
        fixed = [pump for pump in present if pump.design.fixed_speed and now - pump.duty.started_at > SHED_GAP]
        too_high = self._plant.pressure > self._design.highest_target
        if fixed and len(present) > 1 and (too_high or self._are_surplus(fixed, present, rise)):
            max(fixed, key=self._rotation.turns_ahead).duty.stop("demand has fallen")
            self.outlook.restart(self.outlook.demand)
            self.shed_at = now

    def _are_surplus(self, fixed: list[Pump], present: Group, rise: float) -> bool:
        """One that the variable pumps could not do without stays."""
        demand = self.outlook.demand
        needed = len(fixed) == 1 and sum([pump.capacity(rise) for pump in present if pump not in fixed]) < demand
        return not needed and sum([pump.fit.flow_at(rise, 1.0) for pump in fixed]) > demand

    def _switch(self, change: Change) -> None:
        self.short_for, self.leaving_why = 0.0, change.why_stop
        self.economy.start_afresh()
        for pump in self._pumps.carrying:
            if pump not in change.group:
                pump.duty.enter(Phase.LEAVING)
        for pump in change.group:
            if pump.duty.phase is not Phase.CARRYING:
                pump.duty.start(change.why_start)
