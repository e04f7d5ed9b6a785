"""Which pumps run: enough to hold the pressure, in the group that takes least power for the starts it costs."""

import math

from controller.control.design import HOUR, Design
from controller.control.estimate.plant import Plant
from controller.control.estimate.pump_fit import VAGUE_HEAD
from controller.control.outcome import Outcome
from controller.control.plan.choice import Choice, Group
from controller.control.plan.drop_trial import DropTrial
from controller.control.plan.duty import Phase
from controller.control.plan.rotation import Rotation
from controller.control.plan.sleep import BOILING_AFTER
from controller.control.pump import Pump
from controller.control.state import Stateful
from controller.control.timing import Clock, clamp, lasted, smooth

MEAN_TIME, SWING_TIME = 10.0, 120.0
SWING_SIGMAS = 2.0  # of demand about its mean
SWING_LIMITS = (0.01, 0.1)  # of the set's capacity
# Pumps that are flat out under this share of the aim for so many seconds need help, whatever the curves say.
SHORT_BELOW, SHORT_FOR = 0.99, 0.6
LEAST_SPARE = 0.03  # of rated speed: with less in hand, they need back a pump that is leaving before they are flat out
FELT = 0.95  # of its top speed: the reading has not yet shown what a pump can do before it shows this much
RECOVER_WITHIN = 8.0  # seconds: unless the pressure will be back by then
MORE = 1.1  # times the capacity: a smaller step up is not worth a change of pumps
WORTHWHILE = 0.015  # the least saving, as a share of the power
USUAL_SAVING = 0.15  # a change that saves this much waits `stage_delay`; a smaller one waits longer
START_WORTH = 3.0  # seconds of such a saving that a start costs, while there are starts to spare
MOST_SPENT = 0.7  # of the hour's starts: the rest are kept for need
CYCLING_SPENT = 0.3  # past this, a fixed pump that would soon have to stop again is not started
CHURNING = 0.1  # of the capacity: at less, a pump too many is stopped whatever the starts
SHED_ABOVE, SHED_GAP = 1.04, 1.0  # of the aim, and seconds between fixed pumps that are stopped for too much pressure
REVIEW_EVERY = 2.9  # seconds, while no change is in sight
COUNTS = ("none", "one", "two", "three", "four", "five", "six")


class Staging(Stateful):
    def __init__(
        self, design: Design, pumps: list[Pump], plant: Plant, rotation: Rotation, last: Outcome, clock: Clock
    ) -> None:
        self._design, self._pumps, self._plant, self._rotation = design, pumps, plant, rotation
        self._last, self._clock = last, clock
        self._least_swing, self._most_swing = (share * design.capacity for share in SWING_LIMITS)
        self.trial = DropTrial(design, pumps, last)
        self.most_running: float = design.max_running
        self.demand = 0.0
        self.mean = 0.0
        self.variance = 0.0
        self.needed_at = 0.0  # the highest mean demand since a pump was last called
        self.short_for = 0.0
        self.reviewed_at = 0.0
        self.shed_at = 0.0
        self.regret = 0.0  # seconds' worth of a usual saving, forgone so far
        self.heated_for = 0.0  # seconds for which a pump with no start left has had next to no flow
        self.leaving_why = ""
        self.plan = ""
        self.plan_why = ""
        self.plan_in = 0.0

    @property
    def carrying(self) -> Group:
        return tuple([pump for pump in self._pumps if pump.duty.phase is Phase.CARRYING])

    def watch(self, demand: float, most_running: float, dt: float) -> None:
        self.demand, self.most_running = demand, min(most_running, self._design.max_running)
        self.mean = smooth(self.mean, demand, MEAN_TIME, dt)
        self.needed_at = max(self.needed_at, self.mean)
        self.trial.watch(self.mean, dt)
        swing = clamp(demand - self.mean, -2 * self._most_swing, 2 * self._most_swing)
        self.variance = smooth(self.variance, swing * swing, SWING_TIME, dt)

    def restart(self, demand: float) -> None:
        self.demand, self.mean, self.plan = demand, demand, ""

    def _choice(self, rise: float, doubt: float = 0.0) -> Choice:
        swing = clamp(SWING_SIGMAS * math.sqrt(self.variance), self._least_swing, self._most_swing)
        passing = 0.0 if self._last.flat_out else 2 * swing  # a peak is waited out only while there is speed to spare
        flow = max(max(self.mean, self.demand - passing) - doubt, 0.0)
        return Choice(self._pumps, self.most_running, self._rotation, flow, swing, rise)

    def meet_demand(self, aim: float, dt: float) -> None:
        """Add a pump at once where the running ones cannot keep up."""
        plant, present, rise = self._plant, self.carrying, aim - self._plant.suction
        short = self._last.flat_out and SHORT_BELOW * aim - plant.pressure > max(plant.slope, 0.0) * RECOVER_WITHIN
        felt = short and all(p.duty.share >= 1 and (p.fit.speed > FELT * p.drive.top or p.fit.steady) for p in present)
        self.short_for = lasted(self.short_for, felt, dt)
        if not [pump for pump in self._pumps if pump not in present and pump.duty.available]:
            return
        # The curves may call a pump early, by as much as they are trusted. The gauge calls it whatever they say.
        least = self.demand - plant.demand_doubt
        foreseen = least > sum([pump.capacity(rise) for pump in present]) and not self._last.held_back
        nearly = self._last.spare < LEAST_SPARE and plant.pressure < SHORT_BELOW * aim
        if nearly or (self._last.flat_out and plant.pressure < aim):
            foreseen = foreseen or any(pump.duty.phase is Phase.LEAVING for pump in self._pumps)
        if foreseen or not present or self.short_for >= SHORT_FOR:
            self._step_up(self._choice(min(rise, plant.rise) if self.short_for else rise), present, rise)

    def _step_up(self, choice: Choice, present: Group, rise: float) -> None:
        capacity, kept = choice.capacity(present), {pump for pump in present if pump.design.role != "jockey"}
        options = choice.groups
        if present:
            more = [g for g in options if choice.capacity(g) > capacity * (1 if kept < set(g) else MORE)]
            # The gauge calls even a pump of which the curves expect nothing.
            options = more or [g for g in options if self.short_for and set(present) < set(g)]
            options = [g for g in options if not any(self._would_cycle(pump, rise) for pump in g)]
            options = [g for g in options if kept <= set(g)] or options
        # A pump that is still leaving is back at once, and costs no start.
        options = [
            g for g in options if all(pump.duty.on for pump in g) and choice.capacity(g) > self.demand
        ] or options
        if not options:
            return
        enough = [group for group in options if choice.capacity(group) >= max(self.demand, self.mean)]
        best = choice.best(enough) if enough else max(options, key=choice.capacity)
        self.trial.pump_needed()
        self.needed_at = self.demand
        self._switch(best, "demand has risen" if present else "water is needed", "a larger pump takes over")

    def _would_cycle(self, pump: Pump, rise: float) -> bool:
        """A fixed pump that gives too much even at the top pressure. Running short beats spending all its starts."""
        if pump.duty.on or not pump.design.fixed_speed or pump.duty.spent < CYCLING_SPENT:
            return False
        return pump.fit.flow_at(rise + self._design.highest_target - self._design.setpoint, 1.0) > self.demand

    def economise(self, aim: float, dt: float) -> None:
        """Change to a better group once waiting has cost more than a start is worth."""
        now, present = self._clock.now, self.carrying
        if not self.regret and now - self.reviewed_at < REVIEW_EVERY:
            return
        self.plan, self.reviewed_at = "", now
        if not present or any(
            pump.duty.on and pump.duty.mode == "auto" and pump.duty.share < 1 for pump in self._pumps
        ):
            return
        # Dropping a pump is a free trial, since it can be taken back before it stops. So doubt counts in its favour,
        # but only as far as demand has fallen since the pump was needed.
        doubt = max(min(self._plant.demand_doubt / 2, self.needed_at - self.mean), 0.0)
        doubt *= len(present) > 1
        choice = self._choice(aim - self._plant.suction, doubt)
        bound = {pump for pump in present if not pump.duty.may_stop}
        need = math.inf if self.trial.forbids else max(self.demand, self.mean) - doubt
        need = min(need, choice.capacity(present))
        options = [group for group in choice.groups if choice.capacity(group) >= need and bound.issubset(group)]
        options = self._without_long_shots(choice, present, options)
        if choice.wanted is None or choice.wanted in present:
            options = [group for group in options if self._worth_a_start(choice, present, group)]
            options = [g for g in options if not any(self._would_cycle(pump, aim - self._plant.suction) for pump in g)]
        if present not in choice.groups:
            if options := options or sorted(choice.groups, key=choice.capacity)[-1:] * (not bound):
                self._switch(choice.best(options), "it is the better choice now", "another takes over")
        elif choice.wanted and choice.wanted not in present and any(choice.wanted in group for group in options):
            why = self._rotation.why if self._rotation.favoured else "it was made the lead"
            self._switch(choice.best(options), why, "it hands over")
        else:
            self._weigh(choice, present, choice.best(options) if options else present, dt)

    def _without_long_shots(self, choice: Choice, present: Group, options: list[Group]) -> list[Group]:
        """A drop that may fail is tried only where no safer one is to be had."""
        drops = {group: choice.capacity(group) for group in options if set(group) < set(present)}
        safe = min(self.mean + self._plant.demand_doubt, max(drops.values(), default=0.0) / MORE)
        return [group for group in options if drops.get(group, safe) >= safe]

    def _worth_a_start(self, choice: Choice, present: Group, group: Group) -> bool:
        """Not to put a pump in the place of its like, nor at next to no flow, when a sleep is coming."""
        joining = [pump for pump in group if pump not in present]
        if not joining or any(pump.design.role == "standby" for pump in present):
            return True
        # Such a change is no free trial, so here the doubt counts against it.
        vague = self._plant.metered is None and any(pump.fit.head_doubt > VAGUE_HEAD for pump in present)
        most = self.mean + self._plant.demand_doubt * (1 + 2 * vague)
        if choice.capacity(group) < min(most, choice.capacity(present)):
            return False
        like = any(new.design.is_like(old.design) for new in joining for old in present if old not in group)
        return not like and self.demand >= self._design.sleep_flow and not any(pump.duty.suspect for pump in joining)

    def _weigh(self, choice: Choice, present: Group, best: Group, dt: float) -> None:
        saving = 0.0 if best == present else 1 - choice.price(best) / choice.price(present)
        joining, leaving = [p for p in best if p not in present], [p for p in present if p not in best]
        if saving < WORTHWHILE or (self._last.flat_out and not joining):
            self.regret, self.heated_for = max(self.regret - dt, 0.0), 0.0
            return
        # Stopping a pump spends the start that will bring it, or another, back.
        idle = [p.duty.spent for p in self._pumps if p.duty.available and p not in best and p.design.role == "duty"]
        spent = max([pump.duty.spent for pump in joining] + [min(idle, default=0.0)])
        churning = not joining and self.demand < CHURNING * choice.capacity(best)
        spent *= not churning
        if spent >= MOST_SPENT:
            return
        for_reserve = choice.power(best) > choice.power(present)
        pace = saving / USUAL_SAVING
        self.regret += pace * dt
        allowed = min([pump.design.max_starts for pump in best + present])
        wait = START_WORTH * (not for_reserve) + HOUR / allowed * spent**2 / (1 - spent)
        if churning and not any(p.duty.available and p.duty.starts_left for p in self._pumps if p not in best):
            # It cannot come back, so only its heat is reason to stop it, and each draw cools it again.
            self.heated_for += dt
            wait = self.regret + (BOILING_AFTER - self.heated_for) * pace
        self.plan_in = (wait + self._design.stage_delay * max(pace, 1.0) - self.regret) / pace
        if for_reserve:
            why = "little is left in reserve"
        elif len(best) == len(present):
            why = "that takes less power"
        else:
            why = f"{COUNTS[len(best)]} {'uses' if len(best) == 1 else 'use'} less power than {COUNTS[len(present)]}"
        self.plan, self.plan_why = f"{(joining or leaving)[0].design.label} {'joins' if joining else 'stops'}", why
        if self.plan_in <= 0:
            self._switch(best, why, why)
            if leaving:
                self.trial.begin(min(self.mean, self.demand))

    def shed_fixed(self, aim: float) -> None:
        """The pressure is well over, and the variable pumps have nothing left to give up."""
        plant, now = self._plant, self._clock.now
        if plant.pressure < SHED_ABOVE * aim or len(present := self.carrying) < 2 or now - self.shed_at < SHED_GAP:
            return
        fixed = [pump for pump in present if pump.design.fixed_speed and now - pump.duty.started_at > SHED_GAP]
        given = sum([pump.fit.flow_at(aim - plant.suction, 1.0) for pump in fixed])
        # One that the variable pumps could not do without stays, for as long as it keeps under the top pressure.
        needed = (
            len(fixed) == 1 and sum([p.capacity(aim - plant.suction) for p in present if p not in fixed]) < self.demand
        )
        if fixed and ((given > self.demand and not needed) or plant.pressure > self._design.highest_target):
            max(fixed, key=self._rotation.turns_ahead).duty.stop("demand has fallen")
            self.mean, self.shed_at = self.demand, now

    def _switch(self, group: Group, why_start: str, why_stop: str) -> None:
        self.regret = self.short_for = self.heated_for = 0.0
        self.plan, self.leaving_why = "", why_stop
        for pump in self.carrying:
            if pump not in group:
                pump.duty.enter(Phase.LEAVING)
        for pump in group:
            if pump.duty.phase is not Phase.CARRYING:
                pump.duty.start(why_start)
