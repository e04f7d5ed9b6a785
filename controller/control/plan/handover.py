"""How a pump takes up its share of the flow, and gives it up."""

from controller.control.estimate.plant import Plant
from controller.control.outcome import Outcome
from controller.control.plan.duty import Phase
from controller.control.pump import Pump
from controller.control.timing import clamp

JOINS_IN, NEEDED_IN, LEAVES_IN = 6.0, 3.0, 4.0  # seconds at the least; the second, while the others are flat out
WITHDRAWS_IN = 0.15  # of the time to leave: its check valve may prove to be still open when its share has gone
# Of the aim: the error that a shift would leave if the curves foresaw none of it. A tank allows the second.
RISKED = (0.026, 0.06)
CUSHION = 6.0  # seconds of tank that do so
LONGEST = 120.0  # seconds, however weak a pinned integral is
UNFELT_FOR = 20.0  # seconds: a leave that nothing has felt for so long has a shut check valve, and goes twice as fast
HURRIES = 0.008  # of the aim: a shift that mends the pressure is as fast again for each such error
HALVED_AT = 0.005  # likewise: one that makes so much error worse goes at half its pace
OWN_UPSET = 0.03  # likewise: a shift may cause this much by itself, and hurrying would make it worse
CRAWLS, RUSHES = 0.1, 4.0  # times its usual pace. A shift that could stop or turn back would hunt with the loop
SLIGHT = 0.02  # of the aim: for so small a lack, a pump that joined within the reading's lag would only overshoot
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
        ordered = min(pump.drive.order or 1.0, pump.drive.top)
        if unshared or pump.design.fixed_speed:
            pump.duty.share, pump.duty.withdrawn = 1.0, 0.0
        elif pump.duty.share < 1 and pump.drive.speed >= NEARLY_THERE[last.flat_out] * ordered:
            _join(pump, lacking, last, dt)
    # A pump that is under suspicion must prove itself before another leaves it the load.
    relieved = all(pump.duty.share >= 1 and pump.drive.running and not pump.duty.suspect for pump in carrying)
    for pump in running:
        if pump.duty.phase is Phase.LEAVING and (relieved or not pump.duty.share):
            _leave(pump, _pace(-lacking), _gentle_time(pump, last), why, dt)
    # An overlap keeps the pressure smooth, but a limit on running pumps may be the supply cable's.
    for pump in sorted(running, key=_last_to_stay)[: max(len(running) - int(most_running), 0)]:
        pump.duty.stop(why if pump.duty.phase is Phase.LEAVING else "too many pumps are running")


def _gentle_time(pump: Pump, last: Outcome) -> float:
    """For the whole share, at a pace that the loop can follow in this part of it."""
    risked = RISKED[0] + (RISKED[1] - RISKED[0]) * min(last.tank_time / CUSHION, 1.0)
    return min(last.shift_strain.get(pump.id, 0.0) / risked, LONGEST)


def _pace(helps: float) -> float:
    """`helps` is the error that the shift would mend, and under zero where it would make it worse."""
    if helps < 0:
        return max(1 / (1 + (helps / HALVED_AT) ** 2), CRAWLS)
    return clamp(1 + (helps - OWN_UPSET) / HURRIES, 1.0, RUSHES)


def _last_to_stay(pump: Pump) -> tuple[bool, bool, float]:
    return pump.duty.on, pump.duty.phase is not Phase.LEAVING, -pump.duty.started_at


def _join(pump: Pump, lacking: float, last: Outcome, dt: float) -> None:
    duty = pump.duty
    needed = last.flat_out and not duty.recalled  # the others very nearly managed without one that was leaving
    time = NEEDED_IN if needed else max(JOINS_IN, _gentle_time(pump, last))
    step = dt * min(_pace(lacking + OWN_UPSET * needed) / time, max(lacking / SLIGHT, 1.0) / last.lag)
    if duty.withdrawn:
        duty.withdrawn = max(duty.withdrawn - step / WITHDRAWS_IN, 0.0)
    else:
        duty.share = min(duty.share + step, 1.0)


def _leave(pump: Pump, pace: float, time: float, why: str, dt: float) -> None:
    duty, fit = pump.duty, pump.fit
    duty.unfelt_for += dt * min(pace, 1.0) ** 2
    step = dt * pace / max(time / (1 + (duty.unfelt_for / UNFELT_FOR) ** 2), LEAVES_IN)
    duty.share = max(duty.share - step, 0.0)
    if not duty.share:
        duty.withdrawn = min(duty.withdrawn + step / WITHDRAWS_IN, 1.0)
    duty.idle_for += dt * min(pace, 1.0) * (duty.withdrawn >= 1)
    calibrating = fit.rated_power is not None and not fit.calibrated
    if pump.design.fixed_speed or duty.idle_for >= (IDLES_TO_CALIBRATE if calibrating else IDLES_FOR):
        duty.stop(why)
