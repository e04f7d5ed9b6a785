"""From readings to the values that control may trust."""

from controller.control.alarms import AlarmBook
from controller.control.design import Design
from controller.control.records import Readings
from controller.control.sense.signal import Signal
from controller.control.state import Stateful
from controller.control.timing import lasted

SPIKE, FLOW_SPIKE = 0.05, 0.2  # of the setpoint and of the set's capacity, in one cycle
TOLERANCE = 0.06  # of the setpoint, between two transmitters
DISAGREE_DELAY = 5.0
SWITCH_DELAY = 2.0
UNANSWERED_PUSH = 0.07  # of the setpoint: more pump head than this must show in the reading
# Seconds of stillness, for a lively sensor and for a quiet one.
STILL_TO_JUDGE, STILL_TO_NUDGE = (1.0, 3.0), (8.0, 900.0)
NUDGE_LASTS = 30.0
LIVELIER = 4  # times: beside so lively a neighbour, a quiet sensor that stands apart is frozen
PAIRED_NOISE = 0.36  # of the sum of two transmitters' noise is left in their mean


class Sensors(Stateful):
    def __init__(self, design: Design, book: AlarmBook) -> None:
        self._design, self._book = design, book
        fitted, spike = design.site.sensors, SPIKE * design.setpoint
        self.signals = {f"discharge_{n}": Signal(sensor.range, spike) for n, sensor in enumerate(fitted.discharge, 1)}
        self._discharge = list(self.signals.values())
        for name, sensor in (("suction", fitted.suction), ("remote", fitted.remote)):
            if sensor:
                self.signals[name] = Signal(sensor.range, spike)
        if fitted.flow:
            self.signals["flow"] = Signal(fitted.flow.range, FLOW_SPIKE * design.capacity)
        self._side = [(name, signal) for name, signal in self.signals.items() if signal not in self._discharge]
        contacts = {
            "water_present": fitted.water_present,
            "external_stop": fitted.external_stop,
            "open_valves": fitted.valves,
        }
        self.unread_for = {name: 0.0 for name, contact in contacts.items() if contact}
        self.pressure: float | None = None
        self.noise = 0.0
        self.suction: float | None = None
        self.remote: float | None = None
        self.flow: float | None = None
        self.water_present: bool | None = None
        self.external_stop: bool | None = None
        self.open_valves: int | None = None
        self.disagreed_for = 0.0
        self.least_push: float | None = None
        self.still_for = 0.0

    @property
    def lost(self) -> bool:
        return self.pressure is None and all(signal.fault for signal in self._discharge)

    @property
    def trusted(self) -> bool:
        """The pressure is read, stirs, and is not disputed."""
        return self.pressure is not None and self.still_for < STILL_TO_JUDGE[1] and not self.disagreed_for

    @property
    def guarded_pressure(self) -> float | None:
        """For the protections. A transmitter that is not yet believed again is believed when it says too high."""
        if self.pressure is not None:
            return self.pressure
        highest = max([signal.last or 0.0 for signal in self._discharge if signal.sound_for], default=0.0)
        return highest if highest > self._design.high_pressure else None

    @property
    def wants_nudge(self) -> bool:
        """The pressure has been still for so long that the pumps should try to move it."""
        if self.still_for < STILL_TO_NUDGE[0]:
            return False
        wait = STILL_TO_NUDGE[not any(signal.lively for signal in self._discharge)]
        return self.still_for >= wait and (self.still_for - wait) % STILL_TO_NUDGE[1] < NUDGE_LASTS

    def soundness(self) -> dict[str, bool]:
        analog = {name: signal.value is not None for name, signal in self.signals.items()}
        return analog | {name: unread < SWITCH_DELAY for name, unread in self.unread_for.items()}

    def update(self, readings: Readings, push: float | None, dt: float) -> None:
        """`push` is the pressure that the running pumps would make with no flow; None where they may be dry."""
        for n, signal in enumerate(self._discharge):
            signal.update(readings.discharge[n] if n < len(readings.discharge) else None, dt)
        for name, signal in self._side:
            signal.update(getattr(readings, name), dt)
            if signal.has_lost_its_noise:
                signal.freeze()
            setattr(self, name, signal.value)
        if self.unread_for:
            self._read_contacts(readings, dt)
        self._combine(dt)
        if self.still_for:
            self._watch_stillness()
        self._watch_push(push if self.still_for else None)
        for name, signal in self.signals.items():
            if signal.fault:
                self._book.report("sensor_fault", signal.fault, sensor=name)

    def _read_contacts(self, readings: Readings, dt: float) -> None:
        for name, unread in self.unread_for.items():
            value = getattr(readings, name)
            self.unread_for[name] = 0.0 if value is not None else unread + dt
            if value is not None:
                setattr(self, name, value)
            elif unread + dt >= SWITCH_DELAY:
                # The contact keeps its last state: a broken cable neither stops the water nor lifts a stop.
                self._book.report("sensor_fault", "no valid reading", sensor=name)

    def _combine(self, dt: float) -> None:
        first, second = self._discharge[0], self._discharge[-1]
        if first is second or first.value is None or second.value is None:
            only = second if first.value is None else first
            self.pressure, self.noise, self.disagreed_for = only.value, only.noise, 0.0
            self.still_for = 0.0 if only.value is None else only.still_for
            return
        gap, tolerance = abs(first.value - second.value), TOLERANCE * self._design.setpoint
        # The mean while they agree, since it is less noisy, sliding to the higher as they part.
        self.pressure = max(first.value, second.value) - min(gap, max(tolerance - gap, 0.0)) / 2
        self.noise = (first.noise + second.noise) * PAIRED_NOISE
        self.disagreed_for = lasted(self.disagreed_for, gap > tolerance, dt)
        self._compare_stillness(*((first, second) if first.still_for > second.still_for else (second, first)))
        if self.disagreed_for >= DISAGREE_DELAY:
            values = map(self._design.site.show_pressure, (first.value, second.value))
            self._book.report("sensor_disagree", " against ".join(values))

    def _compare_stillness(self, still: Signal, other: Signal) -> None:
        self.still_for = other.still_for
        left_behind = still.still_for > STILL_TO_NUDGE[0] and other.still_for < 1
        if left_behind and (still.lively or (self.disagreed_for and other.liveliness > LIVELIER * still.liveliness)):
            still.freeze()

    def _watch_stillness(self) -> None:
        """Above the high limit nothing may push, so only the loss of its noise can tell."""
        for signal in self._discharge:
            if signal.has_lost_its_noise and (signal.value or 0.0) > self._design.high_pressure:
                signal.freeze()

    def _watch_push(self, push: float | None) -> None:
        """Frozen means: the pumps pushed harder, and the reading did not stir."""
        if push is None:
            self.least_push = None
            return
        pushed = max(push, self.pressure or 0.0)
        self.least_push = pushed if self.least_push is None else min(self.least_push, pushed)
        if pushed - self.least_push > UNANSWERED_PUSH * self._design.setpoint:
            for signal in self._discharge:
                if signal.still_for >= STILL_TO_JUDGE[not signal.lively]:
                    signal.freeze()
