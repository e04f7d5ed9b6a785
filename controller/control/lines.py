"""Cycle records as JSON objects, one a line. A failed sensor is null; one that is not fitted is absent."""

import math
from dataclasses import asdict
from typing import Any

from controller.control.records import Action, Command, FaultCause, Orders, PumpReading, Readings
from controller.settings.site import Site

SELDOM_SET = ("timeout_off", "age", "power_age", "fault_name", "fault_cause", "inhibited", "power_rough")
LARGEST = 1e300  # JSON's whole numbers have no end, and a float has


class RecordError(ValueError):
    """A record that cannot be read, and why."""


def _number(value: Any, name: str) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise RecordError(f"{name} must be a number or null")
    return value if -LARGEST < value < LARGEST else math.nan


def _flag(value: Any, name: str, default: bool | None = None) -> bool | None:
    if value is None:
        return default
    if value not in (True, False):
        raise RecordError(f"{name} must be true or false")
    return bool(value)


def _whole(value: Any, name: str) -> int | None:
    number = _number(value, name)
    return None if number is None or math.isnan(number) else int(number)


def _age(value: Any, name: str) -> float:
    age = _number(value, name)
    return age if age is not None and age > 0 else 0.0


def _cause(value: Any) -> FaultCause | None:
    if value is not None and value not in list(FaultCause):
        raise RecordError(f"fault_cause must be one of {', '.join(FaultCause)}")
    return None if value is None else FaultCause(value)


def _pump(pump: Any) -> PumpReading:
    if not isinstance(pump, dict):
        raise RecordError("each pump must be an object")
    get = pump.get
    return PumpReading(
        online=bool(_flag(get("online"), "online")),
        remote=bool(_flag(get("remote"), "remote", True)),
        fault=_whole(get("fault"), "fault") or 0,
        running=bool(_flag(get("running"), "running")),
        speed=_number(get("speed"), "speed"),
        power=_number(get("power"), "power"),
        timeout_off=bool(get("timeout_off")),
        age=_age(get("age"), "age"),
        power_age=_age(get("power_age"), "power_age"),
        fault_name=str(get("fault_name") or ""),
        fault_cause=_cause(get("fault_cause")),
        inhibited=bool(get("inhibited")),
        power_rough=bool(get("power_rough")),
    )


def _command(command: Any) -> Command:
    try:
        names = {key: None if command.get(key) is None else str(command[key]) for key in ("pump", "alarm")}
        value = _number(command.get("value"), "value")
        return Command(
            str(command["id"]),
            Action(command["action"]),
            str(command.get("source", "replay")),
            value,
            mode=command.get("mode"),
            building=bool(command.get("building")),
            **names,
        )
    except (AttributeError, KeyError, ValueError) as error:
        raise RecordError(f"a command needs an id and a known action: {error}") from None


def readings_from_json(record: Any) -> Readings:
    if not isinstance(record, dict):
        raise RecordError("a record must be a JSON object")
    get = record.get
    t = _number(get("t"), "t")
    if t is None or math.isnan(t):
        raise RecordError("t must be a number of seconds")
    for name, kind in (("discharge", list), ("pumps", dict)):
        if not isinstance(get(name), kind):
            raise RecordError(f"{name} must be {'a list' if kind is list else 'an object'}")
    commands, notices = get("commands", []), get("notices", [])
    if not (isinstance(commands, list) and isinstance(notices, list)):
        raise RecordError("commands and notices must be lists")
    if not isinstance(contacts := get("contacts", {}), dict):
        raise RecordError("contacts must be an object")
    return Readings(
        t=t,
        discharge=tuple([_number(value, "discharge") for value in record["discharge"]]),
        pumps={name: _pump(pump) for name, pump in record["pumps"].items()},
        suction=_number(get("suction"), "suction"),
        flow=_number(get("flow"), "flow"),
        remote=_number(get("remote"), "remote"),
        water_present=_flag(get("water_present"), "water_present"),
        external_stop=_flag(get("external_stop"), "external_stop"),
        open_valves=_whole(get("open_valves"), "open_valves"),
        week_time=_number(get("week_time"), "week_time"),
        commands=tuple(map(_command, commands)),
        notices=tuple(map(str, notices)),
        level=_number(get("level"), "level"),
        contacts={name: _flag(value, f"contacts.{name}") for name, value in contacts.items()},
    )


def _finite(value: float | None) -> float | None:
    """JSON has no NaN, and the step treats it as null."""
    return None if value is None or not math.isfinite(value) else value


def _pump_to_json(pump: PumpReading) -> dict[str, Any]:
    if not pump.online:
        return {"online": False}
    record = {"online": True, "remote": pump.remote, "fault": pump.fault, "running": pump.running}
    measured = {"speed": _finite(pump.speed), "power": _finite(pump.power)}
    unusual = {name: getattr(pump, name) for name in SELDOM_SET}
    return record | {k: v for k, v in measured.items() if v is not None} | {k: v for k, v in unusual.items() if v}


def readings_to_json(readings: Readings, site: Site) -> dict[str, Any]:
    record: dict[str, Any] = {"t": readings.t, "discharge": [_finite(value) for value in readings.discharge]}
    for name in ("suction", "flow", "remote", "water_present", "external_stop"):
        if getattr(site.sensors, name):
            record[name] = _finite(getattr(readings, name))
    if site.sensors.valves:
        record["open_valves"] = readings.open_valves
    if site.break_tank and site.break_tank.level:
        record["level"] = _finite(readings.level)
    if readings.contacts:
        record["contacts"] = dict(readings.contacts)
    if readings.week_time is not None:
        record["week_time"] = readings.week_time
    record["pumps"] = {name: _pump_to_json(pump) for name, pump in readings.pumps.items()}
    if readings.commands:
        record["commands"] = [asdict(command) for command in readings.commands]
    if readings.notices:
        record["notices"] = list(readings.notices)
    return record


def orders_to_json(orders: Orders) -> dict[str, Any]:
    record: dict[str, Any] = {
        "t": orders.t,
        "state": orders.state.value,
        "setpoint": round(orders.setpoint),
        "pumps": {
            name: {"run": run, "speed": speed, "reset": reset} for name, (run, speed, reset) in orders.pumps.items()
        },
        "alarms": [{key: value for key, value in alarm._asdict().items() if value} for alarm in orders.alarms],
    }
    if orders.contacts:
        record["contacts"] = dict(orders.contacts)
    if orders.replies:
        record["replies"] = [asdict(reply) for reply in orders.replies]
    return record
