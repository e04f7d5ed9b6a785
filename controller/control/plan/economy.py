"""Changing to a better group of pumps, once waiting has cost more than a start is worth."""

from controller.control.design import HOUR
from controller.control.estimate.pump_fit import VAGUE_HEAD
from controller.control.part import Known, Part
from controller.control.plan.choice import MORE, Change, Choice, Group
from controller.control.plan.duty import BOILING_AFTER, MOST_SPENT
from controller.control.plan.outlook import Outlook
from controller.control.plan.rotation import Rotation

WORTHWHILE = 0.015  # the least saving, as a share of the power
USUAL_SAVING = 0.15  # a change that saves this much waits `stage_delay`; a smaller one waits longer
START_WORTH = 3.0  # seconds of such a saving that a start costs, while there are starts to spare
CHURNING = 0.1  # of the capacity: at less, a pump too many is stopped whatever the starts
REVIEW_EVERY = 2.9  # seconds, while no change is in sight
COUNTS = ("none", "one", "two", "three", "four", "five", "six")


def _less(group: Group, other: Group) -> Group:
    return tuple([pump for pump in group if pump not in other])


def _why(present: Group, best: Group, for_reserve: bool) -> str:
    if for_reserve:
        return "little is left in reserve"
    if len(best) == len(present):
        return "that takes less power"
    return f"{COUNTS[len(best)]} {'uses' if len(best) == 1 else 'use'} less power than {COUNTS[len(present)]}"


class Economy(Part):
    def __init__(self, known: Known, outlook: Outlook, rotation: Rotation) -> None:
        super().__init__(known)
        self._outlook, self._rotation = outlook, rotation
        self.reviewed_at = 0.0
        self.regret = 0.0  # seconds' worth of a usual saving, forgone so far
        self.heated_for = 0.0  # seconds for which a pump with no start left has had next to no flow
        self.plan = ""
        self.plan_why = ""
        self.plan_in = 0.0

    def drop_plan(self) -> None:
        self.plan = ""

    def start_afresh(self) -> None:
        self.regret, self.heated_for, self.plan = 0.0, 0.0, ""

    def review(self, rise: float, dt: float) -> Change | None:
        now, present, outlook = self._clock.now, self._pumps.carrying, self._outlook
        if not self.regret and now - self.reviewed_at < REVIEW_EVERY:
            return None
        self.plan, self.reviewed_at = "", now
        if not present or any(pump.duty.mode == "auto" and pump.duty.share < 1 for pump in self._pumps.running):
            return None
        # Dropping a pump is a free trial, since it can be taken back before it stops. So doubt counts in its favour,
        # but only as far as demand has fallen since the pump was needed.
        doubt = max(min(self._plant.demand_doubt / 2, outlook.needed_at - outlook.mean), 0.0) * (len(present) > 1)
        choice = outlook.choice(rise, doubt)
        options = self._able(choice, present, doubt)
        if choice.wanted is None or choice.wanted in present:
            options = [
                g for g in options if self._worth_a_start(choice, present, g) and not outlook.would_cycle(g, rise)
            ]
        return self._choose(choice, present, options, dt)

    def _able(self, choice: Choice, present: Group, doubt: float) -> list[Group]:
        """To meet the demand. A drop that may fail is tried only where no safer one is to be had."""
        outlook, bound = self._outlook, {pump for pump in present if not pump.duty.may_stop}
        need = max(max(outlook.demand, outlook.mean) - doubt, MORE * outlook.trial.too_little)
        need = min(need, choice.capacity(present))
        able = [group for group in choice.groups if choice.capacity(group) >= need and bound.issubset(group)]
        drops = {group: choice.capacity(group) for group in able if set(group) < set(present)}
        safe = min(outlook.mean + self._plant.demand_doubt, max(drops.values(), default=0.0) / MORE)
        return [group for group in able if drops.get(group, safe) >= safe]

    def _worth_a_start(self, choice: Choice, present: Group, group: Group) -> bool:
        """Not to put a pump in the place of its like, nor at next to no flow, when a sleep is coming."""
        joining = _less(group, present)
        if not joining or any(pump.design.role == "standby" for pump in present):
            return True
        if choice.capacity(group) < min(self._most_demand(present), choice.capacity(present)):
            return False
        like = any(new.design.is_like(old.design) for new in joining for old in _less(present, group))
        return not like and self._outlook.demand >= self._design.sleep_flow and not any(p.duty.suspect for p in joining)

    def _most_demand(self, present: Group) -> float:
        """A start is no free trial, so there the doubt counts against it."""
        vague = self._plant.metered is None and any(pump.fit.head_doubt > VAGUE_HEAD for pump in present)
        return self._outlook.mean + self._plant.demand_doubt * (1 + 2 * vague)

    def _choose(self, choice: Choice, present: Group, options: list[Group], dt: float) -> Change | None:
        if present not in choice.groups:
            return self._replace(choice, present, options)
        if choice.wanted and choice.wanted not in present and any(choice.wanted in group for group in options):
            why = self._rotation.why if self._rotation.favoured else "it was made the lead"
            return Change(choice.best(options), why, "it hands over")
        # A drop costs no start, and fewer pumps tell the demand better. So any drop that pays goes before a swap.
        most = (1 - WORTHWHILE) * choice.price(present)
        drops = [group for group in options if set(group) < set(present) and choice.price(group) <= most]
        return self._weigh(choice, present, choice.best(drops or options or [present]), dt)

    @staticmethod
    def _replace(choice: Choice, present: Group, options: list[Group]) -> Change | None:
        """The present group is no longer allowed. Where none is enough, the largest will do."""
        if not options and all(pump.duty.may_stop for pump in present):
            options = sorted(choice.groups, key=choice.capacity)[-1:]
        return Change(choice.best(options), "it is the better choice now", "another takes over") if options else None

    def _weigh(self, choice: Choice, present: Group, best: Group, dt: float) -> Change | None:
        saving = 0.0 if best == present else 1 - choice.price(best) / choice.price(present)
        joining, leaving = _less(best, present), _less(present, best)
        if saving < WORTHWHILE or (self._last.flat_out and not joining):
            self.regret, self.heated_for = max(self.regret - dt, 0.0), 0.0
            return None
        churning = not joining and self._outlook.demand < CHURNING * choice.capacity(best)
        if (spent := self._spent(best, joining) * (not churning)) >= MOST_SPENT:
            return None
        for_reserve, pace = choice.power(best) > choice.power(present), saving / USUAL_SAVING
        self.regret += pace * dt
        allowed = min([pump.design.max_starts for pump in best + present])
        wait = START_WORTH * (not for_reserve) + HOUR / allowed * spent**2 / (1 - spent)
        if churning and not self._start_left_beside(best):
            # It cannot come back, so only its heat is reason to stop it, and each draw cools it again.
            self.heated_for += dt
            wait = self.regret + (BOILING_AFTER - self.heated_for) * pace
        self.plan_in = (wait + self._design.stage_delay * max(pace, 1.0) - self.regret) / pace
        return self._announce(choice, best, joining, leaving, _why(present, best, for_reserve))

    def _spent(self, best: Group, joining: Group) -> float:
        """Stopping a pump spends the start that will bring it, or another, back."""
        idle = [pump.duty.spent for pump in self._pumps.available if pump not in best and pump.design.role == "duty"]
        return max([pump.duty.spent for pump in joining] + [min(idle, default=0.0)])

    def _start_left_beside(self, group: Group) -> bool:
        return any(pump.duty.starts_left for pump in self._pumps.available if pump not in group)

    def _announce(self, choice: Choice, best: Group, joining: Group, leaving: Group, why: str) -> Change | None:
        self.plan, self.plan_why = f"{(joining or leaving)[0].design.label} {'joins' if joining else 'stops'}", why
        if self.plan_in > 0:
            return None
        if leaving:
            self._outlook.trial.begin(choice.capacity(best), min(self._outlook.mean, self._outlook.demand))
        return Change(best, why, why)
