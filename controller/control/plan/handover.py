"""How a pump takes up its share of the flow, and gives it up."""

from controller.control.estimate.plant import Plant
from controller.control.outcome import Outcome
from controller.control.plan.duty import Phase
from controller.control.pump import Pump
from controller.control.timing import clamp

JOINS_IN, NEEDED_IN, LEAVES_IN = 6.0, 3.0, 4.0  # seconds; the second, while the others are flat out
HURRIES = 0.008  # of the aim: a shift that mends the pressure is as fast again for each such error, and else waits
OWN_UPSET = 0.02  # likewise: a shift may cause this much by itself, and hurrying would make it worse
CRAWLS, RUSHES = 0.25, 4.0  # times its usual pace. A shift that could stop or turn back would hunt with the loop
SLIGHT = 0.02  # of the aim: for so small a lack, a pump that joined within the reading's lag would only overshoot
WARY_AT = 0.08  # with this much doubt about the heads of those that stay, a pump takes twice as long to leave
LONG_LAG = 1.5  # seconds: a leave is slower by as much as the reading is later than this
AMPLE_TANK, UNCUSHIONED = 3.0, 3.0  # seconds; with no tank to cushion it, a leave takes so many times more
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
            rate = _pace(lacking + OWN_UPSET * last.flat_out, CRAWLS) / (NEEDED_IN if last.flat_out else JOINS_IN)
            duty.share = min(duty.share + dt * min(rate, max(lacking / SLIGHT, 1.0) / last.lag), 1.0)
    # A pump that is under suspicion must prove itself before another leaves it the load.
    relieved = all(pump.duty.share >= 1 and pump.drive.running and not pump.duty.suspect for pump in carrying)
    for pump in running:
        if pump.duty.phase is Phase.LEAVING:
            doubt = max([other.fit.head_doubt for other in carrying], default=0.0)
            wary = max(doubt / WARY_AT, UNCUSHIONED * (1 - last.tank_time / AMPLE_TANK), last.lag / LONG_LAG - 1)
            _leave(pump, relieved, _pace(-lacking, CRAWLS), LEAVES_IN * (1 + wary), why, dt)
    # An overlap keeps the pressure smooth, but a limit on running pumps may be the supply cable's.
    for pump in sorted(running, key=_last_to_stay)[: max(len(running) - int(most_running), 0)]:
        pump.duty.stop(why if pump.duty.phase is Phase.LEAVING else "too many pumps are running")


def _pace(helps: float, least: float) -> float:
    return clamp(1 + (helps - clamp(helps, 0.0, OWN_UPSET)) / HURRIES, least, RUSHES)


def _last_to_stay(pump: Pump) -> tuple[bool, bool, float]:
    return pump.duty.on, pump.duty.phase is not Phase.LEAVING, -pump.duty.started_at


def _leave(pump: Pump, relieved: bool, pace: float, time: float, why: str, dt: float) -> None:
    duty, fit = pump.duty, pump.fit
    if not relieved and duty.share:
        return
    duty.share = max(duty.share - dt * pace / time, 0.0)
    duty.idle_for += dt * min(pace, 1.0) * (not duty.share)
    calibrating = fit.rated_power is not None and not fit.calibrated
    if pump.design.fixed_speed or duty.idle_for >= (IDLES_TO_CALIBRATE if calibrating else IDLES_FOR):
        duty.stop(why)
