"""The gains in force: worked out for where the pumps are working, on the room as it has been measured."""

import math

from controller.control.design import Design
from controller.control.regulate.gains import Demands, Gains, Others, best_gains
from controller.control.regulate.hunting import Hunting
from controller.control.regulate.response import Point, Room, respond
from controller.control.regulate.room_fit import RoomFit
from controller.control.regulate.survey import Survey
from controller.control.state import Stateful
from controller.control.status import LoopStatus
from controller.control.timing import smooth

GRAIN = 1.3  # figures within this ratio of one another share their gains, which are slow to work out
MOST_KEPT = 200
STRONG_KP = 1.5  # above this, a swing too small to show in a damped reading is a large one of the speed
CAUTION = (1.0, 0.5)  # sigmas of doubt about the room that the gains allow for: in the eager windows, and after
SMALLER = 0.9  # sigmas by which the tank may prove smaller, in a room that proves later too
DAMPED = 0.8  # seconds: a fitted damping that is longer may be a long main's doing
UNDAMPED, DELAYED = 0.4, 0.15  # of that time: what would then be damping, and what would be dead time
SLOW_WEIGHTS = (4.0, 0.5)  # before the room is measured, when caution makes for a weak integral, and after
EAGER_WINDOWS = 12  # measured back to back; then the gaps grow
GAP_STEP, LONGEST_GAP = 30.0, 600.0  # seconds of running
MEASURED_AFTER = 3  # windows
USUAL_GAIN = 2.3  # of pumps, at which gains are worked out; they are scaled to the real one
PINNED_FILTER = 0.25  # of a pinned derivative time
STIFFENS_IN = 4.0  # seconds
FEW_TAPS = 0.1  # added to the taps, so that all light loads share their gains
TINY = 1e-12
CROSSOVER = 1.5  # radians over the lag: where the doubt about the room matters most
STANDSTILL = 1e-3  # radians a second


def _grain(value: float, coarse: int = 1) -> int:
    return coarse * round(math.log(value + TINY, GRAIN) / coarse)


class Tuner(Stateful):
    DURABLE = ("fit", "hunting")

    def __init__(self, design: Design) -> None:
        self._design, self._tuning = design, design.site.tuning
        self._known: dict[tuple[int, ...], Gains] = {}
        self._pinned = any(gain is not None for gain in (self._tuning.kp, self._tuning.ki, self._tuning.kd))
        self._precharge = design.site.tank.precharge if design.site.tank else -math.inf
        self.fit = RoomFit(design)
        self.survey = Survey(design.site.control.cycle)
        self.hunting = Hunting()
        self.gap = 0.0  # seconds of running until the next window
        self.in_force = [0.0] * len(Gains._fields)
        self.point = [0.0] * len(Point._fields)
        self.resistance = 0.0  # of the pumps, as the gains take it
        self.plant_gain: float | None = None

    @property
    def measured(self) -> bool:
        return self.fit.windows >= MEASURED_AFTER

    def status(self) -> LoopStatus:
        kp, ki, kd, _ = self.in_force
        measured = self.measured
        lag = self.fit.lag if measured else None
        pace = 1.0 if self._pinned else self.hunting.pace
        return LoopStatus(kp, ki, kd, self._pinned, lag, self.plant_gain if measured else None, pace)

    def doubt_anew(self) -> None:
        """The plant may have changed."""
        self.fit.doubt_anew()
        self._known.clear()
        self.gap = 0.0

    @property
    def gains(self) -> Gains:
        return Gains(*self.in_force)

    def schedule(self, pressure: float, point: Point, noise: float, dt: float) -> None:
        """Put the gains for this point in force."""
        # They fall at once and rise slowly, since a swing soon takes the pumps back to the flat of their curves.
        resistance = min(smooth(self.resistance, point.resistance, STIFFENS_IN, dt), point.resistance)
        self.point, self.resistance = list(point), resistance
        tank_empty = pressure <= self._precharge
        noise *= USUAL_GAIN / point.gain  # weaker pumps get higher gains, which make more of it
        key = (_grain(resistance), _grain(point.size), _grain(point.taps + FEW_TAPS, 2), _grain(noise), tank_empty)
        if not (own := self._known.get(key)):
            if len(self._known) > MOST_KEPT:
                self._known.clear()
            own = self._known[key] = self._work_out(tank_empty, *(GRAIN**grain for grain in key[:-1]))
        by = 1 / point.gain
        gains = self._pin(own.scaled(by)) if self._pinned else own.scaled(by, self.hunting.pace)
        self.in_force = list(gains)

    def _work_out(self, tank_empty: bool, resistance: float, size: float, taps: float, noise: float) -> Gains:
        """For a gain of 1, and from the grains alone, so that a replay finds the same."""
        design, tuning = self._design, self._tuning
        point = Point(USUAL_GAIN, resistance, size, max(taps - FEW_TAPS, 0.0))
        pressure = 0.0 if tank_empty else design.setpoint  # under its precharge, the tank damps nothing
        room = self.fit.room(pressure)
        slow_weight = SLOW_WEIGHTS[self.measured]
        demands = Demands(design.site.control.cycle, noise, tuning.trim_time, tuning.response_time, slow_weight)
        caution = 1 + CAUTION[self.fit.windows >= EAGER_WINDOWS] * self.fit.doubt(pressure, point, CROSSOVER / room.lag)
        return best_gains(room, point, demands, self._others(room, point, caution)).scaled(USUAL_GAIN / caution)

    def _others(self, room: Room, point: Point, caution: float) -> Others:
        """What the room may yet prove to be: later, or less damped, since the fit takes a long main for damping."""
        others, later, (tank, dead_time, filter_time, *_) = [], self.fit.longest_lag / room.lag, room
        if later > GRAIN and self.fit.windows < EAGER_WINDOWS:
            smaller = tank * math.exp(-SMALLER * self.fit.tank_doubt)
            late = room._replace(tank=smaller, dead_time=later * dead_time, filter_time=later * filter_time)
            # Before any window, the caution is for this same doubt. After the first few, the fit is too sure.
            others.append((late, point if self.fit.windows else point._replace(gain=point.gain / caution)))
        if filter_time > DAMPED:
            undamped = room._replace(filter_time=UNDAMPED * filter_time, dead_time=dead_time + DELAYED * filter_time)
            others.append((undamped, point))
        return others

    def _pin(self, own: Gains) -> Gains:
        """A gain that is not pinned follows one that is, as in a plain PI."""
        tuning = self._tuning
        kp = own.kp if tuning.kp is None else tuning.kp
        ki = tuning.ki or (own.ki * kp / own.kp if kp else own.ki)
        kd = tuning.kd or 0.0
        return Gains(kp, ki, kd, PINNED_FILTER * kd / max(kp, kd))

    def watch(self, error: float | None, noise: float, free: bool, dt: float) -> None:
        """`error` is None while it says nothing of the loop."""
        strength = max(self.in_force[0] / STRONG_KP, 1.0)
        if error is None:
            self.hunting.pause()
        elif self.hunting.update(error * strength, noise * strength, free, dt):
            # Taps can keep time by chance, so the room is only measured again. It is doubted if the swings go on.
            self.gap = 0.0
            if self.hunting.persists and self.fit.windows >= EAGER_WINDOWS:
                self.doubt_anew()
        self.gap = max(self.gap - dt, 0.0)

    @property
    def is_due(self) -> bool:
        return not self.gap

    def measure(self, effort: float, aim: float, error: float, noise: float, ramp: float, pump_size: float) -> float:
        """One cycle of the survey. Returns the ripple to add to the effort."""
        survey, point, share = self.survey, Point(*self.point), aim / self._design.setpoint
        if not survey.running:
            survey.begin(self.fit.room(aim), point, self.gains, ramp, share)
        ripple = survey.ripple
        survey.listen(effort + ripple, share - error, point)
        if survey.complete:
            self._learn(aim, noise, pump_size)
        return ripple

    def _learn(self, pressure: float, noise: float, pump_size: float) -> None:
        """From a complete window. Pumps that are smaller than the site file says make the tank seem larger."""
        survey, fit = self.survey, self.fit
        point, echoes = survey.echoes(fit.room(pressure), self.gains, noise)
        fit.learn(pressure, point, echoes, max(1 / pump_size, 1.0))
        survey.end()
        if self.measured:
            self.hunting.stop_guessing()
        self._known.clear()
        self.plant_gain = abs(respond(fit.room(pressure), point, STANDSTILL)[0])
        self.gap = 0.0 if fit.surprises else min(GAP_STEP * max(fit.windows - EAGER_WINDOWS, 0), LONGEST_GAP)
