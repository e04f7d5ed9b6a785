"""Where the plant does not fit the site file: which figure, and what was measured. A tank with no air is one case."""

import math
from collections.abc import Iterator

from controller.control.estimate.pump_fit import POWER_FACTOR
from controller.control.part import Known, Part
from controller.control.pump import Pump
from controller.control.regulate.room_fit import RoomFit
from controller.control.sense.drive import SAME_RAMP
from controller.control.timing import clamp

# Ratios, either way, by which a figure must be off. Each is well beyond a sound pump's tolerance and the fit's error.
HEAD_OFF, POWER_OFF, FLOW_OFF, TANK_OFF, RAMP_OFF = 1.1, 1.18, 1.2, 2.0, 1.5
FLOW_FOR_HEAD = 2.0  # a doubt about the head makes this much more doubt about the flow
IMPOSSIBLE_HEAD = (0.66, 1.3)  # no trimmed impeller explains less, and nothing about a pump explains more
HIGH_DOUBT = 0.25  # of the doubt counts for a head that is too high: it fades, unless it is being borne out
HEAD_KNOWN, TANK_KNOWN = 0.05, 0.25  # the most doubt with which a figure is judged
WATERLOGGED, SOUND = 0.25, 0.45  # of the water that a sound tank takes
LEAST_TANK = 4.0  # times the pipes' own give: a smaller tank cannot be told from them
CHOKED = 0.8  # of the setpoint, lost in the tank's branch at the set's capacity
MIDDLE_TONE = 2.0  # of the survey, in radians a second
SETTLED_WINDOWS = 6  # of the survey
STANDS_FOR = 60.0  # seconds


def _is_off(factor: float, ratio: float) -> bool:
    return not 1 / ratio < factor < ratio


class Mismatch(Part):
    DURABLE = ("waterlogged",)

    def __init__(self, known: Known, room: RoomFit) -> None:
        super().__init__(known)
        self._room, design = room, known.design
        self._tank_shows = design.capacitance(design.setpoint) > LEAST_TANK * design.pipe_capacitance
        self.waterlogged = False
        self.findings = {"plant": "", "reading": ""}
        self.stood_for = {"plant": 0.0, "reading": 0.0}

    def examine(self, worn: bool, dt: float) -> None:
        """Every few seconds."""
        flow = self._plant.flow_factor
        if reading := self._impossible_head():
            found = {"reading": reading, "plant": ""}
        else:
            figures = [each for pump in self._pumps for each in self._pump_figures(pump, flow, worn)]
            figures += self._flow_figure(flow) + self._tank_figure(self._plant.tank_factor * flow)
            found = {"reading": "", "plant": "; ".join(figures)}
        for kind, text in found.items():
            self.stood_for[kind] = clamp(self.stood_for[kind] + (dt if text else -dt), 0.0, 2 * STANDS_FOR)
            stands = self.stood_for[kind] >= (dt if self.findings[kind] else STANDS_FOR)
            self.findings[kind] = (text or self.findings[kind]) if stands else ""

    def report(self) -> None:
        if self.findings["reading"]:
            self._book.report("site_mismatch", self.findings["reading"], sensor="discharge_1")
        if self.findings["plant"]:
            self._book.report("site_mismatch", self.findings["plant"])
        if self.waterlogged and self._tank_shows:
            self._book.report("tank_waterlogged")

    def forgive_tank(self) -> None:
        self.waterlogged = False

    def _impossible_head(self) -> str:
        fits = [pump.fit for pump in self._pumps]
        too_low = all(fit.head_factor * (1 + fit.head_doubt) < IMPOSSIBLE_HEAD[0] for fit in fits)
        too_high = any(fit.head_factor / (1 + HIGH_DOUBT * fit.head_doubt) > IMPOSSIBLE_HEAD[1] for fit in fits)
        if not (too_low or too_high):
            return ""
        head = max(fit.head_factor for fit in fits)
        return (
            f"the pumps seem to make {100 * head:.0f} % of their catalogue head, so the transmitter's range, "
            "the supply pressure or the rated frequency cannot be right"
        )

    def _pump_figures(self, pump: Pump, flow: float, worn: bool) -> Iterator[str]:
        fit, own, ramp = pump.fit, pump.design, pump.drive.ramp_up
        if fit.head_doubt < HEAD_KNOWN and _is_off(fit.head_factor, HEAD_OFF + fit.head_doubt / 2) and not worn:
            yield f"{own.label}: head is {100 * fit.head_factor:.0f} % of the curve's"
        power = fit.power_factor / POWER_FACTOR
        # A pump of another size or head takes another power, and that is not said twice.
        off = all(_is_off(power / by, POWER_OFF) for by in (1.0, flow, flow * fit.head_factor))
        if fit.calibrated and off and not (own.curve.power_assumed or pump.drive.power_rough):
            yield f"{own.label}: power is {100 * power:.0f} % of the curve's"
        if ramp and _is_off(ramp / own.ramp, RAMP_OFF) and self._is_borne_out(pump, ramp):
            yield f"{own.label}: ramp is {ramp:.1f} s, not {own.ramp:g} s"

    def _is_borne_out(self, pump: Pump, ramp: float) -> bool:
        """By another start, its own or a neighbour's."""
        others = [other.drive.ramp_up for other in self._pumps if other is not pump and other.drive.ramp_up]
        return pump.drive.ramp_borne_out or any(abs(other - ramp) < SAME_RAMP * ramp for other in others)

    def _flow_figure(self, flow: float) -> list[str]:
        # An error in the head, or in mains that nothing measures, would pass for one in the flow.
        known = any(
            p.fit.calibrated or (p.fit.head_doubt < HEAD_KNOWN and not self._plant.suction_doubt) for p in self._pumps
        )
        off = _is_off(flow, FLOW_OFF + FLOW_FOR_HEAD * min(pump.fit.head_doubt for pump in self._pumps))
        return [f"the pumps' flow is {100 * flow:.0f} % of the curves'"] if known and off else []

    def _tank_figure(self, tank: float) -> list[str]:
        """`tank` is what it takes in, over what the site file says."""
        room = self._room
        if not self._tank_shows or not self._working_point_known() or room.windows < SETTLED_WINDOWS:
            return []
        fitted = room.room(self._design.setpoint)
        # With no air the tank's size is known only roughly, or the fit takes it for a branch that passes nothing.
        # And what the fit takes for a damped transmitter may be a small tank: either delays the reading alike.
        most = max(tank * math.exp(2 * room.tank_doubt), fitted.filter_time / fitted.tank * room.tank_factor)
        # A hose chokes a sound tank by its inertia too, so that counts only where the tank may also be small.
        small = tank / (1 + room.tank_doubt) < SOUND
        branch = math.hypot(fitted.branch_resistance, MIDDLE_TONE * fitted.branch_inertia * small)
        if branch > CHOKED or most < WATERLOGGED:
            self.waterlogged = True
        elif room.tank_doubt < TANK_KNOWN:
            self.waterlogged = tank < SOUND if self.waterlogged else tank * (1 + room.tank_doubt) < WATERLOGGED
            # A tank that seems larger cannot be told from a damped transmitter.
            if tank * TANK_OFF * (1 + room.tank_doubt) < 1 and not self.waterlogged:
                return [f"the tank holds {100 * tank:.0f} % of what its volume and precharge should"]
        elif tank > 1 and fitted.branch_resistance < CHOKED / 2:
            self.waterlogged = False
        return []

    def _working_point_known(self) -> bool:
        """The tank is measured against the slope of the pumps' curves, so their working point must be known."""
        if self._plant.metered is not None or any(pump.drive.power is not None for pump in self._pumps):
            return True
        return not (self._plant.suction_doubt or any(_is_off(pump.fit.head_factor, HEAD_OFF) for pump in self._pumps))
