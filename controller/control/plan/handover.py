"""How a pump takes up its share of the flow, and gives it up."""

from controller.control.part import Part
from controller.control.plan.duty import Phase
from controller.control.pump import Pump
from controller.control.timing import clamp

JOINS_IN, NEEDED_IN = 6.0, 3.0  # seconds at the least; the second, while the others are flat out
# Of the aim: the error that a shift would leave if the curves foresaw none of it. A tank allows the second.
RISKED = (0.026, 0.06)
CUSHION = 6.0  # seconds of tank that do so
LEAVE_LAGS = 3.0  # lags of the loop: a quicker leave would be over before the reading could check it
FALLS_ON = 2.0  # lags: a leave is paced by where a falling pressure will be by then
LONGEST = 120.0  # seconds, however weak a pinned integral is
HURRIES = 0.008  # of the aim: a shift that mends the pressure is as fast again for each such error
HALVED_AT = 0.005  # likewise: one that makes so much error worse goes at half its pace
OWN_UPSET = 0.03  # likewise: a shift may cause this much by itself, and hurrying would make it worse
CRAWLS, RUSHES = 0.1, 4.0  # times its usual pace. A shift that could stop or turn back would hunt with the loop
SLIGHT = 0.02  # of the aim: for so small a lack, a pump that joined within the reading's lag would only overshoot
# Of its order, which for a joining pump is just short of opening its check valve; the second, while it is needed.
NEARLY_THERE = (0.97, 0.92)
# Seconds behind a shut check valve before it stops: to see that the others manage, and to calibrate its power too.
IDLES_FOR, IDLES_TO_CALIBRATE = 2.0, 12.0


def _pace(helps: float) -> float:
    """`helps` is the error that the shift would mend, and under zero where it would make it worse."""
    if helps < 0:
        return max(1 / (1 + (helps / HALVED_AT) ** 2), CRAWLS)
    return clamp(1 + (helps - OWN_UPSET) / HURRIES, 1.0, RUSHES)


def _last_to_stay(pump: Pump) -> tuple[bool, bool, float]:
    return pump.duty.on, pump.duty.phase is not Phase.LEAVING, -pump.duty.started_at


def _has_idled(pump: Pump) -> bool:
    calibrating = pump.fit.rated_power is not None and not pump.fit.calibrated
    return pump.duty.idle_for >= (IDLES_TO_CALIBRATE if calibrating else IDLES_FOR)


class Handover(Part):
    def update(self, most_running: float, why: str, dt: float) -> None:
        running = self._pumps.running
        if not self._pumps.settled:
            aim = max(self._last.aim, 1.0)
            lacking, falling = 1 - self._plant.pressure / aim, max(-self._plant.trend, 0.0) / aim
            # Behind shut check valves, too much pressure is not the pumps' doing, and waiting would not mend it.
            self._join(running, max(lacking, 0.0) if all(map(self._is_shut, running)) else lacking, dt)
            self._leave(running, lacking + FALLS_ON * self._last.lag * falling, why, dt)
        # An overlap keeps the pressure smooth, but a limit on running pumps may be the supply cable's.
        if len(running) > most_running:
            for pump in sorted(running, key=_last_to_stay)[: len(running) - int(most_running)]:
                pump.duty.stop(why if pump.duty.phase is Phase.LEAVING else "too many pumps are running")

    def _is_shut(self, pump: Pump) -> bool:
        return pump.shut_head * (1 + pump.fit.head_doubt) < self._plant.rise - self._plant.suction_doubt

    def _gentle_time(self, pump: Pump) -> float:
        """For the whole share, at a pace that the loop can follow in this part of it."""
        risked = RISKED[0] + (RISKED[1] - RISKED[0]) * min(self._last.tank_time / CUSHION, 1.0)
        return min(self._last.shift_strain.get(pump.id, 0.0) / risked, LONGEST)

    def _join(self, running: list[Pump], lacking: float, dt: float) -> None:
        last, unshared = self._last, not any(pump.duty.share for pump in running if not pump.duty.in_hand)
        for pump in self._pumps.carrying:
            duty, drive = pump.duty, pump.drive
            if unshared or pump.design.fixed_speed:
                duty.take_all()
            elif duty.share < 1 and drive.speed >= NEARLY_THERE[last.flat_out] * min(drive.order or 1.0, drive.top):
                duty.take_up(dt * self._joining_rate(pump, lacking))

    def _joining_rate(self, pump: Pump, lacking: float) -> float:
        # The others very nearly managed without one that was leaving.
        needed = self._last.flat_out and not pump.duty.recalled
        time = NEEDED_IN if needed else max(JOINS_IN, self._gentle_time(pump))
        return min(_pace(lacking + OWN_UPSET * needed) / time, max(lacking / SLIGHT, 1.0) / self._last.lag)

    def _leave(self, running: list[Pump], lacking: float, why: str, dt: float) -> None:
        # A pump that is under suspicion must prove itself before another leaves it the load.
        relieved = all(p.duty.share >= 1 and p.drive.running and not p.duty.suspect for p in self._pumps.carrying)
        for pump in running:
            if pump.duty.phase is Phase.LEAVING and (relieved or not pump.duty.share):
                time = 0.0 if pump.has_left else max(self._gentle_time(pump), LEAVE_LAGS * self._last.lag)
                pump.duty.give_up(_pace(-lacking), time, dt)
                if pump.design.fixed_speed or _has_idled(pump):
                    pump.duty.stop(why)
