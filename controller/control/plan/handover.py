"""How a pump takes up its share of the flow, and gives it up."""

from controller.control.estimate.plant import Plant
from controller.control.outcome import Outcome
from controller.control.plan.duty import Phase
from controller.control.pump import Pump
from controller.control.timing import clamp

JOINS_IN, NEEDED_IN, LEAVES_IN = 6.0, 3.0, 4.0  # seconds; the second, while the others are flat out
WITHDRAWS_IN = 0.2  # of the time to leave: its check valve may prove to be still open when its share has gone
HURRIES = 0.008  # of the aim: a shift that mends the pressure is as fast again for each such error
HALVED_AT = 0.004  # likewise: one that makes so much error worse goes at half its pace
OWN_UPSET = 0.03  # likewise: a shift may cause this much by itself, and hurrying would make it worse
CRAWLS, RUSHES = 0.1, 4.0  # times its usual pace. A shift that could stop or turn back would hunt with the loop
SLIGHT = 0.02  # of the aim: for so small a lack, a pump that joined within the reading's lag would only overshoot
# Each of these makes a shift wary by one degree, and the worst counts.
DOUBTFUL = 0.07  # this much doubt about a head
LATE = 1.5  # seconds: this much more lag than this
CUSHION, UNCUSHIONED = 3.0, 3.0  # seconds of tank: with none of them, it is wary by so many degrees
LIFT = 0.009  # of the aim
WARY_LAGS = 8.0  # added to its time for each degree, where the check valve opens
# Of its order, which for a joining pump is just short of opening its check valve; the second, while it is needed.
NEARLY_THERE = (0.97, 0.92)
# Seconds behind a shut check valve before it stops: to see that the others manage, and to calibrate its power too.
IDLES_FOR, IDLES_TO_CALIBRATE = 2.0, 12.0


def hand_over(pumps: list[Pump], plant: Plant, last: Outcome, most_running: float, why: str, dt: float) -> None:
    running = [pump for pump in pumps if pump.duty.on]
    carrying = [pump for pump in running if pump.duty.phase is Phase.CARRYING]
    if len([pump for pump in carrying if pump.duty.share >= 1]) == len(running) <= most_running:
        return
    unshared = not any(pump.duty.share for pump in running if pump.duty.phase is not Phase.HAND)
    lacking = 1 - plant.pressure / max(last.aim, 1.0)
    for pump in carrying:
        duty, ordered = pump.duty, min(pump.drive.order or 1.0, pump.drive.top)
        if unshared or pump.design.fixed_speed:
            duty.share = 1.0
        elif duty.share < 1 and pump.drive.speed >= NEARLY_THERE[last.flat_out] * ordered:
            needed = last.flat_out and not duty.recalled  # the others very nearly managed without one that was leaving
            time = NEEDED_IN if needed else max(JOINS_IN, _gentle_time(pump, running, plant, last))
            rate = _pace(lacking + OWN_UPSET * needed) / time
            duty.share = min(duty.share + dt * min(rate, max(lacking / SLIGHT, 1.0) / last.lag), 1.0)
    # A pump that is under suspicion must prove itself before another leaves it the load.
    relieved = all(pump.duty.share >= 1 and pump.drive.running and not pump.duty.suspect for pump in carrying)
    for pump in running:
        if pump.duty.phase is Phase.LEAVING and (relieved or not pump.duty.share):
            _leave(pump, _pace(-lacking), _gentle_time(pump, running, plant, last), why, dt)
    # An overlap keeps the pressure smooth, but a limit on running pumps may be the supply cable's.
    for pump in sorted(running, key=_last_to_stay)[: max(len(running) - int(most_running), 0)]:
        pump.duty.stop(why if pump.duty.phase is Phase.LEAVING else "too many pumps are running")


def lift_for_leave(pumps: list[Pump], last: Outcome) -> float:
    """Of the aim. A check valve shuts on the last of a flow at once, so with little tank the dip is met from above."""
    leaving = [pump.duty for pump in pumps if pump.duty.phase is Phase.LEAVING and not pump.design.fixed_speed]
    nearness = max([min(2 * (1 - duty.share), 1.0) * (1 - duty.withdrawn) for duty in leaving], default=0.0)
    return LIFT * nearness * max(1 - last.tank_time / CUSHION, 0.0)


def _gentle_time(pump: Pump, running: list[Pump], plant: Plant, last: Outcome) -> float:
    """For the whole share, at the pace that suits this part of it.

    Near its check valve's opening, a slight error in a pump's speed is a large one in its flow. The loop must mend
    that, so the extra time is spent there. With little flow to shift, there is little to mend.
    """
    doubt = max([each.fit.head_doubt for each in running])
    wary = max((doubt / DOUBTFUL) ** 2, last.longest_lag / last.lag - 1, UNCUSHIONED * (1 - last.tank_time / CUSHION), last.wary_lag / LATE - 1)
    others = sum([each.design.best_flow for each in running if each is not pump]) or pump.design.best_flow
    load = clamp((plant.steady_demand + plant.demand_doubt) / others, 0.0, 1.0)
    return LEAVES_IN + wary * WARY_LAGS * min(last.wary_lag, LATE) * load * (1 - pump.duty.share) ** 2


def _pace(helps: float) -> float:
    """`helps` is the error that the shift would mend, and under zero where it would make it worse."""
    if helps < 0:
        return max(1 / (1 + (helps / HALVED_AT) ** 2), CRAWLS)
    return clamp(1 + (helps - OWN_UPSET) / HURRIES, 1.0, RUSHES)


def _last_to_stay(pump: Pump) -> tuple[bool, bool, float]:
    return pump.duty.on, pump.duty.phase is not Phase.LEAVING, -pump.duty.started_at


def _leave(pump: Pump, pace: float, time: float, why: str, dt: float) -> None:
    duty, fit = pump.duty, pump.fit
    duty.share = max(duty.share - dt * pace / time, 0.0)
    duty.withdrawn = min(duty.withdrawn + dt * pace / time / WITHDRAWS_IN * (not duty.share), 1.0)
    duty.idle_for += dt * min(pace, 1.0) * (duty.withdrawn >= 1)
    calibrating = fit.rated_power is not None and not fit.calibrated
    if pump.design.fixed_speed or duty.idle_for >= (IDLES_TO_CALIBRATE if calibrating else IDLES_FOR):
        duty.stop(why)
