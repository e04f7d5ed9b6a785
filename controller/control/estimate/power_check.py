"""A power reading that says "dry" is only one witness. If the pressure shows water, the reading is set aside."""

from controller.control.part import Known, Part
from controller.control.pump import Pump
from controller.control.timing import lasted

RISEN = 0.02  # of the goal: no dry pump can lift the pressure by this much
SWINGS = 0.1  # of the pressure that is lacking: the water in a drained main may swing by this much, for minutes
HELD, HELD_FOR = 0.02, 12.0  # likewise, and seconds: a pressure that stays so near the aim is asked to rise
PLUNGE, SURGES_FOR = 0.15, 8.0  # of the goal a second, and seconds: after such a fall, a rise is the main's rebound
RINGING = 0.03  # likewise: the main rings for as long as the pressure keeps falling this fast
SOUND_FOR = 20.0  # seconds of a plausible reading, after which it is believed again


class PowerCheck(Part):
    def __init__(self, known: Known) -> None:
        super().__init__(known)
        self.lowest: float | None = None  # the pressure, since only the suspects could have raised it
        self.held_for = 0.0
        self.before: float | None = None
        self.since_plunge = SURGES_FOR
        self.sound_for = {pump.id: 0.0 for pump in self._pumps}

    @property
    def nudge_from(self) -> float | None:
        """A pressure that is only held proves nothing, since at a trickle the tank holds it for a dry pump."""
        return self.lowest if self.held_for >= HELD_FOR else None

    def update(self, pressure: float | None, dt: float) -> None:
        self._watch_for_plunge(pressure, dt)
        suspects = [pump for pump in self._pumps if pump.duty.on and pump.fit.looks_dry]
        if pressure is None or not suspects or self.since_plunge < SURGES_FOR or self._others_may_lift(suspects):
            self.lowest, self.held_for = None, 0.0
        else:
            self._try(suspects, pressure, dt)
        for pump in self._pumps:
            if pump.fit.power_set_aside:
                self._watch(pump, dt)

    def _watch_for_plunge(self, pressure: float | None, dt: float) -> None:
        quick = (RINGING if self.since_plunge < SURGES_FOR else PLUNGE) * self._last.goal
        plunged = pressure is not None and self.before is not None and self.before - pressure > quick * dt
        self.before, self.since_plunge = pressure, lasted(self.since_plunge, not plunged, dt)

    def _others_may_lift(self, suspects: list[Pump]) -> bool:
        others = [pump for pump in self._pumps if pump.drive.running and pump not in suspects]
        return any(not (self._last.flat_out and pump.fit.steady) for pump in others)

    def _try(self, suspects: list[Pump], pressure: float, dt: float) -> None:
        last = self._last
        self.lowest = min(pressure, self.lowest or pressure)
        held = not last.flat_out and abs(pressure - last.aim) < HELD * last.goal
        self.held_for = lasted(self.held_for, held or self.held_for >= HELD_FOR, dt)
        if pressure > self.lowest + max(RISEN * last.goal, SWINGS * (last.goal - self.lowest)):
            for pump in suspects:
                pump.fit.set_power_aside()

    def _watch(self, pump: Pump, dt: float) -> None:
        fit = pump.fit
        if fit.rated_power is not None:
            self.sound_for[pump.id] = lasted(self.sound_for[pump.id], not fit.power_is_low, dt)
        if self.sound_for[pump.id] >= SOUND_FOR:
            self.sound_for[pump.id] = 0.0
            fit.believe_power_again()
        detail = f"the drive of {pump.design.label} reports too little power for the pressure that it makes"
        self._book.report("sensor_fault", detail, sensor=f"power_{pump.id}")
