"""Time inside the step: a clock that only goes forward, and waits that grow."""

from dataclasses import dataclass

from controller.control.state import Stateful

LEAST_STEP, LONGEST_STEP = 1e-3, 2.0  # seconds
MOST_DOUBLINGS = 20
FADES = 3  # times as fast
SLOW_PERIOD = 1.0  # of the work that need not be done each cycle
REVIEW_PERIOD = 5  # slow cycles: health and mismatches take minutes to show


@dataclass(slots=True)
class Tick:
    """For each pace of work, the seconds since it was last done; 0 where it is not due in this cycle."""

    dt: float  # sensing, guarding and the PID: always
    model_dt: float  # flows, the plan and the gains: always, unless the set is steady
    slow_dt: float
    review_dt: float


class Clock(Stateful):
    """A gap counts for little and a backward step for one cycle, so neither ends a wait or frees a start early."""

    DURABLE = ("now",)

    def __init__(self, cycle: float) -> None:
        self._cycle = cycle
        self.now = 0.0
        self.uptime = 0.0
        self.since_model = 0.0
        self.since_slow = SLOW_PERIOD
        self.since_review: list[float] = []
        self.last_t: float | None = None

    def skip(self, downtime: float) -> None:
        self.now += max(downtime, 0.0)

    def advance(self, t: float) -> float:
        """Seconds since the last cycle."""
        passed = self._cycle if self.last_t is None else t - self.last_t
        dt = min(passed, LONGEST_STEP) if passed > LEAST_STEP else self._cycle
        self.last_t = t
        self.now += dt
        self.uptime += dt
        return dt

    def tick(self, steady: bool, dt: float) -> Tick:
        """What is due. Slower work is never due without the quicker."""
        self.since_model += dt
        self.since_slow += dt
        model_dt = slow_dt = review_dt = 0.0
        if self.since_slow > SLOW_PERIOD - dt / 2:
            slow_dt, self.since_slow = self.since_slow, 0.0
            self.since_review.append(slow_dt)
            if len(self.since_review) >= REVIEW_PERIOD:
                review_dt, self.since_review = sum(self.since_review), []
        if slow_dt or not steady:
            model_dt, self.since_model = self.since_model, 0.0
        return Tick(dt, model_dt, slow_dt, review_dt)


def backoff(first: float, failures: int, longest: float) -> float:
    """The wait after this many failures in a row."""
    return min(first * (1 << min(max(failures - 1, 0), MOST_DOUBLINGS)), max(longest, first))


def toward(value: float, goal: float, most: float) -> float:
    return goal if abs(goal - value) <= most else value + most if goal > value else value - most


def smooth(value: float, goal: float, lag: float, dt: float) -> float:
    """One step of a first-order filter whose time constant is `lag`."""
    return value + (goal - value) * dt / (lag + dt)


def lasted(so_far: float, is_so: object, dt: float) -> float:
    """For how long something has been so without a break."""
    return so_far + dt if is_so else 0.0


def mounted(so_far: float, is_so: object, most: float, dt: float) -> float:
    """The same for a sign that fades faster than it mounts, and so rides through a moment without it."""
    return clamp(so_far + (dt if is_so else -FADES * dt), 0.0, most)


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value
