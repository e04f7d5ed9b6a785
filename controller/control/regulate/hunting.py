"""The safety net under the tuner: swings that do not die away, of whatever period, slow the loop down."""

from controller.control.design import HOUR
from controller.control.state import Stateful
from controller.control.timing import clamp, lasted, smooth

FILTER_TIME = 0.2  # seconds: any longer would hide the ringing of a tank on a long branch
MIDDLE_TIME = 40.0  # seconds: a check valve that shuts in each swing puts their middle off the aim
LEAST_SWING, NOISE_SIGMAS = 0.005, 1.5  # of the setpoint, beyond the noise
SWINGS, LARGE_SWING = 9.0, 0.03  # half waves in a row; one of this share of the setpoint counts twice
UNEVEN = 1.35  # the most by which one half wave outlasts the one before; taps keep no such time
SUSTAINED = 0.75  # of the size of the swing before last
# While the gains are a first guess, hunting is likelier and keeps the survey from its work. So fewer half waves will
# do, and twice as ragged, if none is twice as long as another.
FIRST_SWINGS, RAGGED = 5.0, 2.0
SLUGGISH, SLUGGISH_FOR = 0.015, 10.0  # of the setpoint, and seconds: an error that stands brings the pace back as fast
BACK_OFF, SLOWEST = 0.7, 0.12
RECOVERY = (120.0, 2 * HOUR)  # seconds in which the pace comes back: at first, and after many relapses
WORSE = 1.2  # swings that grow so much on a slower loop are the demand's


class Hunting(Stateful):
    DURABLE = ("pace", "recovery", "guessing")

    def __init__(self) -> None:
        self.pace = 1.0  # on the gains
        self.recovery = RECOVERY[0]
        self.error = 0.0
        self.middle = 0.0
        self.side = 0
        self.lasted = 0.0
        self.peak = 0.0
        self.waves: list[list[float]] = []  # the latest half waves: how long, and how high
        self.size_before: float | None = None  # of the swings that last slowed the loop, while they go on
        self.excused = False
        self.period = 0.0  # of the swings that last slowed the loop
        self.guessing = True  # the room has never been measured

    def pause(self) -> None:
        self.side, self.waves, self.size_before, self.excused = 0, [], None, False

    @property
    def persists(self) -> bool:
        """The loop has been slowed again before it had its pace back."""
        return self.pace < BACK_OFF * (1 + BACK_OFF) / 2

    def stop_guessing(self) -> None:
        self.guessing = False

    def update(self, error: float, noise: float, free: bool, dt: float) -> bool:
        """True when it has just slowed the loop. `error` and `noise` are shares of the setpoint."""
        sluggish = free and abs(self.error) > SLUGGISH + noise and self.lasted > max(SLUGGISH_FOR, 2 * self.period)
        self.pace = smooth(self.pace, 1.0, SLUGGISH_FOR if sluggish else self.recovery / self.pace, dt)
        self.recovery = smooth(self.recovery, RECOVERY[0], RECOVERY[1], dt)
        self.error = smooth(self.error, error, FILTER_TIME, dt)
        # Unbounded, one deep dip would hide the swings that follow it for a minute.
        self.middle = smooth(self.middle, clamp(error, -LARGE_SWING, LARGE_SWING), MIDDLE_TIME, dt * free)
        error = self.error - self.middle
        side = (error > 0) - (error < 0) if abs(error) > LEAST_SWING + NOISE_SIGMAS * noise else self.side
        if side == self.side:
            self.lasted, self.peak = lasted(self.lasted, side, dt), max(self.peak, abs(error))
            return False
        wave, self.side, self.lasted, self.peak = [self.lasted, self.peak], side, dt, abs(error)
        return self._hear(wave, dt) and not self.excused and self._back_off()

    def _hear(self, wave: list[float], dt: float) -> bool:
        """Whether this half wave makes enough of them."""
        if not self._goes_on(wave, dt):
            self.waves, self.size_before, self.excused = [], None, False
        self.waves = [*self.waves[-int(SWINGS) :], wave]
        count = sum(1 + min(peak / LARGE_SWING, 1.0) for _, peak in self.waves[2:])
        times = [time for time, _ in self.waves]
        enough = FIRST_SWINGS if self.guessing and max(times) < RAGGED * min(times) else SWINGS
        return count >= enough - 2

    def _goes_on(self, wave: list[float], dt: float) -> bool:
        if len(self.waves) < 2:
            return True
        (time, peak), slack = self.waves[-2], RAGGED if self.guessing else 1.0
        even = abs(wave[0] - time) <= slack * (UNEVEN - 1) * time + dt
        return even and peak - wave[1] < slack * (1 - SUSTAINED) * peak

    def _back_off(self) -> bool:
        size = sum(peak for _, peak in self.waves[-2:])
        self.waves = self.waves[-2:]
        self.period = sum(time for time, _ in self.waves)
        if self.size_before is not None and size > WORSE * self.size_before and self.pace < BACK_OFF**2:
            self.pace, self.excused = min(self.pace / BACK_OFF, 1.0), True
            return False
        self.size_before, self.pace = size, max(self.pace * BACK_OFF, SLOWEST)
        if not self.guessing:
            self.recovery = min(2 * self.recovery, RECOVERY[1])
        return True
