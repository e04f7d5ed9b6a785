"""One analog signal: whether to believe it, and how noisy it is."""

from controller.control.state import Stateful

RIDE_THROUGH = 1.0  # seconds for which a missing reading is bridged with the last one
PROVEN_AFTER = 3.0  # seconds of sound readings before a failed sensor is believed again
MOST_SPIKES, SPIKES_FORGOTTEN = 6.0, 30.0
STILL_TOO_LONG = 60.0  # seconds
PAST_RANGE = 0.1  # of the span: further than any NE43 signal goes
AT_A_STOP, USUAL_NOISE = 0.01, 0.001  # of the span
LIVELY = 0.6  # of its readings differ from the one before
LIVELINESS_PACE, NOISE_PACE = 0.02, 0.01  # of each reading's news is taken up
JUMP_SIGMAS, NOISE_SIGMAS = 6, 3  # of noise: any more is a jump, and any more does not count as noise
LEAST_NOISE = 1e-4  # of a spike: the estimate can always grow again from nothing


class Signal(Stateful):
    def __init__(self, limits: tuple[float, float], spike: float) -> None:
        span = abs(limits[1] - limits[0])
        self._lowest, self._highest = min(limits) - PAST_RANGE * span, max(limits) + PAST_RANGE * span
        self._limits, self._spike = (min(limits), max(limits)), spike
        self.value: float | None = None  # None while it has failed, or before its first reading
        self.fault = ""
        self.last: float | None = None
        self.doubted: float | None = None
        self.change = 0.0
        self.spikes = 0.0
        self.missing_for = 0.0
        self.sound_for = 0.0
        self.still_for = 0.0
        self.liveliness = 0.0  # the share of readings that differ from the one before
        self.noise = USUAL_NOISE * span  # one sigma
        self.frozen = False

    @property
    def lively(self) -> bool:
        """Its noise shows in nearly every reading, so stillness is a sign by itself."""
        return self.liveliness > LIVELY

    @property
    def has_lost_its_noise(self) -> bool:
        """A sound sensor may rest at zero or at an end of its range, and nowhere else."""
        if self.still_for <= STILL_TOO_LONG or not self.lively or self.last is None:
            return False
        low, high = self._limits
        return min(abs(self.last), self.last - low, high - self.last) >= AT_A_STOP * (high - low)

    def freeze(self) -> None:
        """Until it next stirs."""
        self.frozen = True

    def update(self, reading: float | None, dt: float) -> None:
        if reading is None or not self._lowest <= reading <= self._highest:  # NaN is in no range
            self.missing_for += dt
            if self.missing_for >= RIDE_THROUGH:
                self._fail("no valid reading")
                self.last = self.doubted = None
            return
        self.missing_for = 0.0
        if self.spikes:
            self.spikes = max(self.spikes - dt * MOST_SPIKES / SPIKES_FORGOTTEN, 0.0)
        if self.last is not None and not self._follow(reading, self.last, dt):
            return
        self.last = reading
        self._judge(reading, dt)

    def _judge(self, reading: float, dt: float) -> None:
        if self.frozen:
            self._fail("the reading is frozen")
        elif self.spikes > (1 if self.fault else MOST_SPIKES):
            self._fail("the reading jumps about")
        elif self.fault and self.sound_for < PROVEN_AFTER:
            self.sound_for += dt
        else:
            self.value, self.fault = reading, ""

    def _follow(self, reading: float, last: float, dt: float) -> bool:
        """False for a jump, until the next reading bears it out."""
        change = reading - last
        if self.doubted is not None:
            borne_out = abs(reading - self.doubted) < abs(change)
            self.doubted = None
            if borne_out:
                self.still_for, self.frozen = 0.0, False
                return True
            self.spikes = min(self.spikes + 1, 2 * MOST_SPIKES)
        if abs(change) > self._spike + abs(self.change) + JUMP_SIGMAS * self.noise:
            self.doubted = reading
            return False
        if change:
            # Counted when a still spell ends, so that freezing does not make a sensor look quiet.
            if self.still_for:
                self.liveliness *= (1 - LIVELINESS_PACE) ** (self.still_for / dt)
            self.liveliness += LIVELINESS_PACE * (1 - self.liveliness)
            self.still_for, self.frozen = 0.0, False
        else:
            self.still_for += dt
        # White noise has a mean second difference of about two sigma; a trend has none.
        bend = min(abs(change - self.change) / 2, NOISE_SIGMAS * self.noise + LEAST_NOISE * self._spike)
        self.noise += NOISE_PACE * (bend - self.noise)
        self.change = change
        return True

    def _fail(self, why: str) -> None:
        self.value, self.fault, self.sound_for = None, why, 0.0
