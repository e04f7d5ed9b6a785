"""Everything that control needs, derived from nameplate and catalogue figures. `explain.py` says how."""

from dataclasses import dataclass, fields, replace

from controller.hydraulics.curve import PumpCurve
from controller.hydraulics.motor import starts_allowed
from controller.hydraulics.tank import ATMOSPHERE, tank_capacitance
from controller.settings.checks import supply_is_known
from controller.settings.curves import curve_of
from controller.settings.plant import Pump
from controller.settings.site import Site

HOUR = 3600.0
MAINS_FED_ABOVE = 0.9e5  # a nominal supply above this is a main, not a break tank
MAINS_CUT_OFF = 0.7e5
DIRECT_START = 0.5  # seconds to full speed on a contactor
PIPE_GIVE = 0.3  # seconds of the set's capacity that pipework takes in between zero and the setpoint
PAST_CATALOGUE = 1.15  # how far beyond its last point a curve is used
LIKE_SIZE = 1.18  # pumps whose best flows are nearer than this ratio are of one size
MIN_SPEED, LOW_PRESSURE = 0.25, 0.85  # of rated speed, and of the setpoint
LEAST_CAPACITY = 0.2  # of its best flow: counted for a pump that on paper barely reaches the setpoint
UNDER_MAINS, UNDER_TANK = 0.5, 0.5e5  # the suction's cut-off: at most this share of the mains; pascals under a tank's
DEEPEST_VACUUM = 0.8  # of the atmosphere
HIGH_LIMIT, READABLE = 1.25, 0.01  # of the highest setpoint; and the share by which it stays inside the range
TARGET_CLEARANCE = 0.4  # of the gap from the highest setpoint to the high limit: no target enters this
COMMANDABLE = (0.7, 1.1)  # of the setpoint
OVER_PRECHARGE, REACHABLE = 1.05, 0.95  # a commanded setpoint keeps over the precharge, and under the pumps' head
SLEEP_FLOW, FILL_FLOW = 0.08, 0.28  # of the smallest pump's best flow, and of the set's capacity
SLEEP_BOOST, WAKE_DROP = 0.06, 0.04  # of the setpoint


@dataclass(frozen=True, slots=True)
class PumpDesign:
    id: str
    label: str
    role: str
    fixed_speed: bool
    curve: PumpCurve
    peak_head: float
    best_flow: float
    capacity: float  # at the setpoint and the nominal supply
    rated_power: float
    ramp: float
    ramp_down: float
    min_speed: float
    max_speed: float
    max_starts: int
    service_interval: float | None

    def is_like(self, other: "PumpDesign") -> bool:
        """Either could take the other's place."""
        same_kind = (self.role, self.fixed_speed) == (other.role, other.fixed_speed)
        return same_kind and 1 / LIKE_SIZE < self.best_flow / other.best_flow < LIKE_SIZE

    @property
    def mark(self) -> str:
        """Stored with what is learnt, which means nothing on another curve."""
        curve = self.curve
        figures = (curve.h0, curve.head(curve.last_flow), curve.p0, curve.last_flow)
        return " ".join(f"{figure:.4g}" for figure in figures)


@dataclass(frozen=True, slots=True)
class Design:
    site: Site
    pumps: tuple[PumpDesign, ...]
    setpoint: float
    setpoint_range: tuple[float, float]
    capacity: float  # of the pumps that may run together
    supply: float
    mains_fed: bool
    pipe_capacitance: float
    high_pressure: float
    highest_target: float
    low_pressure: float
    low_suction: float | None
    max_running: int
    # Each of these yields to the `tuning` key of its name. Times are in seconds.
    sleep_flow: float
    sleep_boost: float
    wake_drop: float
    fill_flow: float
    setpoint_ramp: float = 50.0
    sleep_delay: float = 4.0
    stage_delay: float = 1.0
    min_run: float = 10.0
    min_rest: float = 3.0
    alternate_every: float = 2 * HOUR
    burst_delay: float = 45.0
    dry_retry: float = 30.0
    exercise_after: float = 24 * HOUR
    hand_timeout: float = 900.0
    leak_after: float = 24 * HOUR
    wear_limit: float = 0.08

    @property
    def mains_unseen(self) -> bool:
        """The supply's pressure may move, and nothing measures it."""
        return self.mains_fed and self.site.sensors.suction is None

    def capacitance(self, pressure: float) -> float:
        """Water that the tank and the pipes take in for each pascal more, if the site file is right."""
        tank = self.site.tank
        return self.pipe_capacitance + (tank_capacitance(tank.volume, tank.precharge, pressure) if tank else 0.0)


def _given(override: float | None, derived: float) -> float:
    return derived if override is None else override


def _derive_pump(pump: Pump, rise: float) -> PumpDesign:
    curve = curve_of(pump)
    best = curve.best_flow()
    ramp = DIRECT_START if pump.fixed_speed else pump.ramp
    return PumpDesign(
        id=pump.id,
        label=pump.label,
        role=pump.role,
        fixed_speed=pump.fixed_speed,
        curve=curve,
        peak_head=curve.peak_head,
        best_flow=best,
        capacity=min(curve.flow_at(rise), PAST_CATALOGUE * curve.last_flow),
        rated_power=pump.rated_power,
        ramp=ramp,
        ramp_down=ramp if pump.fixed_speed else _given(pump.ramp_down, ramp),
        max_speed=1.0 if pump.fixed_speed else _given(pump.max_speed, 1.0),
        min_speed=1.0 if pump.fixed_speed else _given(pump.min_speed, MIN_SPEED),
        max_starts=pump.max_starts_per_hour or starts_allowed(pump.rated_power),
        service_interval=pump.service_interval,
    )


def _nominal_supply(site: Site) -> float:
    """With a suction transmitter the file need not say. The pumps were then chosen to work near their best flow."""
    if supply_is_known(site):
        return site.supply.pressure
    curves = [curve_of(pump) for pump in site.pumps]
    return max(site.control.setpoint - max(curve.head(curve.best_flow()) for curve in curves), 0.0)


def _low_suction(site: Site, supply: float) -> float | None:
    if site.sensors.suction is None:
        return None
    if site.limits.low_suction is not None:
        return site.limits.low_suction
    if supply > MAINS_FED_ABOVE:
        return min(MAINS_CUT_OFF, UNDER_MAINS * supply)
    return max(supply - UNDER_TANK, -DEEPEST_VACUUM * ATMOSPHERE)


def _pressure_limits(site: Site) -> tuple[float, float]:
    """The high limit, and the highest pressure that is ever aimed at."""
    control = site.control
    commanded = control.setpoint_range if control.setpoint_range and control.mode != "remote_pressure" else ()
    second = site.contacts and site.contacts.second_setpoint
    highest = max([control.setpoint, *commanded, *(each.setpoint for each in (*control.schedule, second) if each)])
    readable = max((1 - READABLE) * min(max(each.range) for each in site.sensors.discharge), (1 + READABLE) * highest)
    high = _given(site.limits.high_pressure, min(HIGH_LIMIT * highest, readable))
    return high, max(high - TARGET_CLEARANCE * (high - highest), highest)


def _commandable(site: Site, most: float) -> tuple[float, float]:
    setpoint = site.control.setpoint
    lowest = max(COMMANDABLE[0] * setpoint, min(OVER_PRECHARGE * site.tank.precharge, setpoint) if site.tank else 0.0)
    return lowest, max(min(COMMANDABLE[1] * setpoint, most), setpoint)


def derive(site: Site) -> Design:
    setpoint, supply = site.control.setpoint, _nominal_supply(site)
    pumps = tuple(_derive_pump(pump, setpoint - supply) for pump in site.pumps)
    duty = [pump for pump in pumps if pump.role == "duty"] or list(pumps)
    max_running = site.limits.max_running or len(pumps)
    largest = sorted((max(pump.capacity, LEAST_CAPACITY * pump.best_flow) for pump in duty), reverse=True)
    capacity = sum(largest[:max_running])
    high, highest_target = _pressure_limits(site)
    reachable = REACHABLE * min(pump.peak_head for pump in duty) + supply
    design = Design(
        site=site,
        pumps=pumps,
        setpoint=setpoint,
        setpoint_range=site.control.setpoint_range or _commandable(site, min(highest_target, reachable)),
        capacity=capacity,
        supply=supply,
        mains_fed=supply > MAINS_FED_ABOVE,
        pipe_capacitance=PIPE_GIVE * capacity / setpoint,
        high_pressure=high,
        highest_target=highest_target,
        low_pressure=_given(site.limits.low_pressure, LOW_PRESSURE),
        low_suction=_low_suction(site, supply),
        max_running=max_running,
        sleep_flow=SLEEP_FLOW * min(pump.best_flow for pump in pumps if pump.role != "standby"),
        sleep_boost=min(SLEEP_BOOST * setpoint, highest_target - setpoint),
        wake_drop=WAKE_DROP * setpoint,
        fill_flow=FILL_FLOW * min(capacity, sum(pump.best_flow for pump in duty)),
    )
    return _tuned(design)


def _tuned(design: Design) -> Design:
    names = {field.name for field in fields(Design)}
    return replace(design, **{key: value for key, value in design.site.tuning if key in names and value is not None})
