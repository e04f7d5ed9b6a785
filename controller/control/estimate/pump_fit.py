"""One pump as it really is: how far it is from the catalogue, how sure that is, and its flow now.

Flows are the catalogue's: a pump half the size that the site file says is reckoned at twice its flow, as is all else.
"""

import math
from typing import Any

from controller.control.design import HOUR, PumpDesign
from controller.control.sense.drive import Drive
from controller.control.state import Stateful
from controller.control.timing import clamp, smooth

# A doubt is a share: how far off the figure may well be.
UNKNOWN_HEAD, KNOWN_HEAD = 0.12, 0.012
VAGUE_HEAD = 0.06  # evidence as wide as this only bounds the head: its middle means nothing, however often it comes
DRAWN_TOGETHER = 20.0  # seconds in which heads that vague lose what difference is unlikely
FAR_FETCHED, FADES_IN = 1.25, 300.0  # of the catalogue's head, and seconds of running
HEAD_WANDER = 30 * 24 * HOUR  # seconds of running in which a head, with no evidence, becomes unknown again
UNKNOWN_POWER, KNOWN_POWER = 0.7, 0.012
SLOPE_DOUBT = 0.2  # of the flow that power tells: it is calibrated at no flow, and a motor's losses bend its curve
POWER_FACTOR = 1.06  # a drive reports shaft power and the motor's losses
MOST_IRON_LOSS = 0.04  # of the motor's rating: the part of those that goes with speed, not with load
HEAD_LIMITS, POWER_LIMITS = (0.4, 3.0), (0.4, 2.5)  # of the catalogue's: beyond these, a reading is at fault
SCALE_LIMITS = (0.6, 1.6)
POWER_NOISE = 0.015
SIGNAL_TIME = 0.6  # seconds: speed, power and pressure pass like filters, so that they stay in step
STEADY = 0.025  # of rated speed a second: a rotor that gathers speed faster takes power of its own
LEAST_TELLING_POWER = 150.0  # watts: some drives report in steps of 100
DRY_POWER = 0.6  # of the power with water and no flow
FURTHEST = 1.25  # of the last catalogue flow: the most that power can tell
FLATTEST_POWER = 0.05  # of the no-flow power, gained by the best flow: a flatter curve tells no flow
TELLING_SHARES = (0.03, 0.4)  # the least telling power is at least this of the rating, and at most this of the no-flow
DRY_DOUBT = 3  # the doubt about the power counts for one part in so many against calling it dry
SHUT_DOUBT = 0.2  # of the best flow: the least doubt of a head curve that says the check valve may be shut
AGED_POWER = 0.1  # of the best flow, for each second of a power reading's age
OUTLYING = 4  # times the noise or the doubt: a power so far from the expected one is news
SHAKEN = 4  # times the doubt, after the power has been contradicted
POWER_SPREAD = 3  # times the spread of like pumps' heads


class PumpFit(Stateful):
    DURABLE = ("head_factor", "head_doubt", "power_factor", "power_doubt", "iron_loss", "flow_scale", "learnt_on")

    def __init__(self, design: PumpDesign, drive: Drive) -> None:
        self._design, self._curve, self._drive = design, design.curve, drive
        curve = design.curve
        telling = max(TELLING_SHARES[0] * design.rated_power, min(LEAST_TELLING_POWER, TELLING_SHARES[1] * curve.p0))
        self._telling_speed = math.cbrt(telling / curve.p0)
        self._least_slope = FLATTEST_POWER * curve.p0 / design.best_flow
        self._power_tells_flow = curve.p1 + curve.p2 * design.best_flow > self._least_slope
        self.learnt_on = design.mark
        self.head_factor, self.head_doubt = 1.0, UNKNOWN_HEAD
        self.power_factor, self.power_doubt = POWER_FACTOR, UNKNOWN_POWER
        self.iron_loss = 0.0  # watts at rated speed
        self.flow_scale = 1.0  # on the flow that power tells, so that it agrees with the head curve where that is steep
        self.power_set_aside = False  # the pressure has contradicted it
        self.speed = 0.0  # filtered, as the pressure is
        self.unrest = 0.0  # how fast that moves
        self.rated_power: float | None = None  # the power read, as it would be at rated speed
        self.measured_flow: float | None = None  # from power or a meter, whatever the head curve says
        self.measured_doubt = 0.0  # a flow, as is the next
        self.flow_doubt = 0.0
        self.flow = 0.0

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        if self.learnt_on != self._design.mark:
            self.learnt_on, self.head_factor, self.power_factor = self._design.mark, 1.0, POWER_FACTOR
            self.iron_loss = 0.0
            self.doubt_anew()

    def doubt_anew(self) -> None:
        self.head_doubt, self.power_doubt, self.flow_scale = UNKNOWN_HEAD, UNKNOWN_POWER, 1.0

    def flow_at(self, rise: float, speed: float) -> float:
        return self._curve.flow_at(rise / self.head_factor, speed)

    def speed_for(self, flow: float, rise: float) -> float:
        return self._curve.speed_for(flow, rise / self.head_factor)

    def opening_speed(self, rise: float) -> float:
        """Any slower, and its check valve is shut."""
        return math.sqrt(max(rise, 0.0) / self.peak_head)

    @property
    def peak_head(self) -> float:
        return self.head_factor * self._design.peak_head

    @property
    def telling_speed(self) -> float:
        """The least at which power can tell wet from dry."""
        return self._telling_speed

    @property
    def calibrated(self) -> bool:
        return self.power_doubt <= KNOWN_POWER

    @property
    def steady(self) -> bool:
        return self.unrest < STEADY

    @property
    def power_is_low(self) -> bool:
        """Lower than any pump takes with water in it."""
        return self.rated_power is not None and self.rated_power < self._least_wet_factor * self._curve.p0

    @property
    def _least_wet_factor(self) -> float:
        """Until it is calibrated, the factor may have been drawn down by a dry pump's own readings."""
        factor = self.power_factor if self.power_doubt < UNKNOWN_POWER else POWER_FACTOR
        return DRY_POWER / (1 + self.power_doubt / DRY_DOUBT) * factor

    @property
    def looks_dry(self) -> bool:
        return self.power_is_low and not self.power_set_aside

    def settle(self) -> None:
        self.speed, self.unrest = self._drive.speed, 0.0

    def follow(self, rise: float, sensor_lag: float, dt: float) -> None:
        """Take in the drive's readings."""
        drive, before = self._drive, self.speed
        self.speed = smooth(before, drive.speed, SIGNAL_TIME + sensor_lag, dt) if drive.speed else 0.0
        if self.speed < drive.speed:
            # Until its check valve opens, a pump does nothing that the pressure could be late in showing.
            self.speed = clamp(self.opening_speed(rise), self.speed, drive.speed)
        self.unrest = smooth(self.unrest, abs(self.speed - before) / dt, SIGNAL_TIME, dt)
        if drive.power is None or not drive.running or drive.power_speed < self._telling_speed:
            self.rated_power = self.measured_flow = None
            return
        power = drive.power / drive.power_speed**3
        self.rated_power = power if self.rated_power is None else smooth(self.rated_power, power, SIGNAL_TIME, dt)

    def measure_flow(self) -> None:
        """As its power tells it."""
        drive, self.measured_flow = self._drive, None
        if self.rated_power is None:
            return
        if self._power_tells_flow and not (self.power_is_low or self.power_set_aside or drive.power_rough):
            shaft = (self.rated_power - self.iron_loss / drive.power_speed**2) / self.power_factor
            flow, doubt = self._flow_for_power(shaft), 1 + self.power_doubt
            under, over = flow - self._flow_for_power(shaft / doubt), self._flow_for_power(shaft * doubt) - flow
            scale = self.flow_scale * self.speed
            self.measured_flow, self.measured_doubt = flow * scale, (max(under, over) + SLOPE_DOUBT * flow) * scale

    def _flow_for_power(self, shaft: float) -> float:
        """At rated speed."""
        curve = self._curve
        over = shaft - curve.p0
        if over <= 0:
            return 0.0
        root = (curve.p1 / 2) ** 2 + curve.p2 * over
        slope = curve.p1 / 2 + math.sqrt(root) if root > 0 else 0.0
        return min(over / max(slope, self._least_slope), FURTHEST * curve.last_flow)

    def meter(self, flow: float, doubt: float) -> None:
        """It runs alone, so a meter can stand in for the power that its drive does not report."""
        self.measured_flow, self.measured_doubt = flow, doubt

    def estimate(self, rise: float, rise_doubt: float) -> None:
        """The head curve tells flow well where it is steep, and power where it is flat. Each counts as it can tell."""
        margin = self.head_doubt * abs(rise) + rise_doubt
        flow_at, factor, speed = self._curve.flow_at, self.head_factor, self.speed
        least, most = flow_at((rise + margin) / factor, speed), flow_at((rise - margin) / factor, speed)
        self.flow, self.flow_doubt = flow_at(rise / factor, speed), (most - least) / 2
        if self.measured_flow is None:
            self.flow_doubt = max(self.flow_doubt, self.flow - least)
        elif most or self.steady:
            best = self._design.best_flow
            by_head = self.flow_doubt if least else max(self.flow_doubt, SHUT_DOUBT * best)
            by_power = self.measured_doubt + (POWER_NOISE + self.unrest + AGED_POWER * self._drive.power_age) * best
            weight = by_head**2 / (by_head**2 + by_power**2)
            self.flow += weight * (self.measured_flow - self.flow)
            self.flow_doubt = min(by_head, self.measured_doubt)

    def head_range(self, least_flow: float, most_flow: float, speed: float) -> tuple[float, float]:
        """The least and most head that the catalogue gives between these flows."""
        curve = self._curve
        ends = curve.head(max(least_flow, 0.0), speed), curve.head(most_flow, speed)
        return min(ends), curve.head(clamp(curve.peak_flow * speed, least_flow, most_flow), speed)

    def learn_head(self, least: float, most: float, pace: float) -> None:
        """Evidence that the head factor lies between these. It is drawn to their middle as far as they are close."""
        factor, width = self.head_factor, (most - least) / 2 / self.head_factor
        miss = clamp(factor, least, most) - factor
        pull = ((least + most) / 2 - factor - miss) * max(1 - width / VAGUE_HEAD, 0.0) ** 2
        # One odd finding raises the doubt, and only a second moves the head far.
        furthest = 2 * self.head_doubt * factor
        self.head_factor = clamp(factor + clamp(pace * (miss + pull), -furthest, furthest), *HEAD_LIMITS)
        unexplained = min(abs(miss), 2 * abs(clamp(self.head_factor, least, most) - self.head_factor))
        doubt = max(min(width, self.head_doubt), unexplained / factor)
        self.head_doubt += pace * (clamp(doubt, KNOWN_HEAD, UNKNOWN_HEAD) - self.head_doubt)

    def age(self, dt: float) -> None:
        self.head_doubt = smooth(self.head_doubt, UNKNOWN_HEAD, HEAD_WANDER, dt)

    def fade(self, dt: float) -> None:
        """A far-fetched head that nothing bears out was a passing fault's. Vague evidence would never undo it."""
        if self.head_factor > FAR_FETCHED and self.head_doubt > VAGUE_HEAD:
            self.head_factor = smooth(self.head_factor, 1.0, FADES_IN, dt)

    def calibrate(self, rated_power: float, speed: float) -> None:
        """Behind a shut check valve the flow is nil, so the power shows the drive's and the pump's own error.

        An excess is put down to the motor's iron first, since that does not grow with the flow.
        """
        p0 = self._curve.p0
        loss = clamp((rated_power - POWER_FACTOR * p0) * speed**2, 0.0, MOST_IRON_LOSS * self._design.rated_power)
        factor = (rated_power - loss / speed**2) / p0
        wet = self.power_set_aside or factor > self._least_wet_factor
        if wet and POWER_LIMITS[0] < factor < POWER_LIMITS[1]:
            expected = self.power_factor * p0 + self.iron_loss / speed**2
            pace = 1 / 2 if self.calibrated and abs(rated_power / expected - 1) < OUTLYING * KNOWN_POWER else 1.0
            self.power_factor += pace * (factor - self.power_factor)
            self.iron_loss += pace * (loss - self.iron_loss)
            self.power_doubt, self.power_set_aside = KNOWN_POWER, False

    def learn_power(self, flow: float, pace: float) -> None:
        """While it runs steadily, and the head curve says that it gives this flow."""
        if self.rated_power is None or self.power_is_low:
            return
        factor = (self.rated_power - self.iron_loss / self._drive.power_speed**2) / self._curve.p0
        if factor < self.power_factor / (1 + OUTLYING * POWER_NOISE):  # no pump takes less than it does at no flow
            self.power_factor += pace * (factor - self.power_factor)
        elif self.calibrated and self.measured_flow and flow:
            self.flow_scale = clamp(self.flow_scale * (flow / self.measured_flow) ** pace, *SCALE_LIMITS)

    def set_power_aside(self) -> None:
        """The pressure has shown a flow that the power did not."""
        self.power_set_aside = True

    def believe_power_again(self) -> None:
        self.power_set_aside, self.power_doubt = False, min(SHAKEN * self.power_doubt, UNKNOWN_POWER)

    def borrow(self, other: "PumpFit", spread: float, dt: float) -> None:
        """A mistake in the site file is likely to be every pump's. `spread` is how far the two may differ."""
        if self.head_doubt > other.head_doubt + spread:
            self.head_factor, self.head_doubt = other.head_factor, other.head_doubt + spread
        elif self.head_doubt > VAGUE_HEAD:
            near = clamp(self.head_factor, other.head_factor * (1 - spread), other.head_factor * (1 + spread))
            self.head_factor = smooth(self.head_factor, near, DRAWN_TOGETHER, dt)
        if other.calibrated and self.power_doubt >= UNKNOWN_POWER and other._design.is_like(self._design):
            self.power_factor, self.power_doubt = other.power_factor, other.power_doubt + POWER_SPREAD * spread
            self.iron_loss = other.iron_loss
