"""A power reading that says "dry" is only one witness. If the pressure shows water, the reading is set aside."""

from controller.control.alarms import AlarmBook
from controller.control.outcome import Outcome
from controller.control.pump import Pump
from controller.control.state import Stateful
from controller.control.timing import lasted

RISEN = 0.02  # of the goal: no dry pump can lift the pressure by this much
SWINGS = 0.1  # of the pressure that is lacking: the water in a drained main may swing by this much, for minutes
HELD, HELD_FOR = 0.02, 12.0  # likewise, and seconds: a pressure that stays so near the aim is asked to rise
PLUNGE, SURGES_FOR = 0.15, 8.0  # of the goal a second, and seconds: after such a fall, a rise is the main's rebound
RINGING = 0.03  # likewise: the main rings for as long as the pressure keeps falling this fast
SOUND_FOR = 20.0  # seconds of a plausible reading, after which it is believed again


class PowerCheck(Stateful):
    def __init__(self, pumps: list[Pump], last: Outcome, book: AlarmBook) -> None:
        self._pumps, self._last, self._book = pumps, last, book
        self.lowest: float | None = None  # the pressure, since only the suspects could have raised it
        self.held_for = 0.0
        self.before: float | None = None
        self.since_plunge = SURGES_FOR
        self.sound_for = {pump.id: 0.0 for pump in pumps}

    @property
    def nudge_from(self) -> float | None:
        """A pressure that is only held proves nothing, since at a trickle the tank holds it for a dry pump."""
        return self.lowest if self.held_for >= HELD_FOR else None

    def update(self, pressure: float | None, dt: float) -> None:
        last, suspects = self._last, [pump for pump in self._pumps if pump.duty.on and pump.fit.looks_dry]
        others = [pump for pump in self._pumps if pump.drive.running and pump not in suspects] if suspects else []
        quick = (RINGING if self.since_plunge < SURGES_FOR else PLUNGE) * last.goal
        plunged = pressure is not None and self.before is not None and self.before - pressure > quick * dt
        self.before, self.since_plunge = pressure, lasted(self.since_plunge, not plunged, dt)
        surging = self.since_plunge < SURGES_FOR
        if pressure is None or not suspects or surging or not all(self._has_no_more(pump) for pump in others):
            self.lowest, self.held_for = None, 0.0
        else:
            self.lowest = min(pressure, self.lowest or pressure)
            held = not others and not last.flat_out and abs(pressure - last.aim) < HELD * last.goal
            self.held_for = lasted(self.held_for, held or self.held_for >= HELD_FOR, dt)
            if pressure > self.lowest + max(RISEN * last.goal, SWINGS * (last.goal - self.lowest)):
                for pump in suspects:
                    pump.fit.power_set_aside = True
        for pump in self._pumps:
            if pump.fit.power_set_aside:
                self._watch(pump, dt)

    def _has_no_more(self, pump: Pump) -> bool:
        return self._last.flat_out and pump.fit.steady

    def _watch(self, pump: Pump, dt: float) -> None:
        fit = pump.fit
        if fit.rated_power is not None:
            self.sound_for[pump.id] = lasted(self.sound_for[pump.id], not fit.power_is_low, dt)
        if self.sound_for[pump.id] >= SOUND_FOR:
            fit.power_set_aside, self.sound_for[pump.id] = False, 0.0
            fit.doubt_power()
        detail = f"the drive of {pump.design.label} reports too little power for the pressure that it makes"
        self._book.report("sensor_fault", detail, sensor=f"power_{pump.id}")
