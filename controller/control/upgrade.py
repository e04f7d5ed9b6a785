"""The controller's memory as format 1 stored it, put in today's shape. A format 1 snapshot holds the same, and more."""

import math
from typing import Any

from controller.control.estimate.pump_fit import KNOWN_HEAD, KNOWN_POWER, UNKNOWN_POWER
from controller.control.protect.delivery import RETRY
from controller.control.report.mismatch import WATERLOGGED
from controller.control.timing import backoff

Memory = dict[str, Any]


def _picked(part: Memory, *names: str) -> Memory:
    return {name: part[name] for name in names if name in part}


def _merged(old: Memory, new: Memory) -> Memory:
    return old | {key: _merged(old[key], part) if isinstance(old.get(key), dict) else part for key, part in new.items()}


def upgraded(memory: Memory) -> Memory:
    if "sequence" in memory:
        kept = _picked(memory, "book", "pumps", "meters") | {
            "clock": _picked(memory.get("clock", {}), "now"),
            "health": _picked(memory.get("health", {}), "wear", "flowing_for"),
        }
        memory = _merged(kept, _upgraded_set(memory["sequence"]))
    # A pump that was out of the site file during the upgrade comes back later, still in the old shape.
    for name, pump in memory.get("pumps", {}).items():
        if "model" in pump:
            memory = _merged(memory | {"pumps": memory["pumps"] | {name: {}}}, _upgraded_pump(name, pump))
    return memory


def _upgraded_set(sequence: Memory) -> Memory:
    supply = _picked(sequence.get("supply", {}), "cause", "detail", "trips", "tripped_at", "retry_at", "holding")
    upgrade: Memory = {
        "planner": _picked(sequence, "enabled")
        | {
            "setpoint": _picked(sequence.get("setpoint", {}), "override", "flow_override"),
            "rotation": _picked(sequence.get("staging", {}).get("rotation", {}), "lead", "lead_until"),
            "fill": _picked(sequence.get("fill", {}), "flow"),
        },
        "guards": {"supply": supply, "low": _picked(sequence.get("pressure", {}), "burst_for", "low_for")},
    }
    if sequence.get("tank", {}).get("waterlogged"):
        logs = [math.log(WATERLOGGED / 2), 0.0, 0.0, 0.0, 0.0, 0.0]
        upgrade |= {"mismatch": {"waterlogged": True}, "loop": {"tuner": {"fit": {"logs": logs}}}}
    return upgrade


def _upgraded_pump(name: str, pump: Memory) -> Memory:
    model, failures = pump["model"], pump.get("lockouts", 0)
    fit = _picked(model, "head_factor", "power_factor", "learnt_on")
    if model.get("power_doubt", UNKNOWN_POWER) <= KNOWN_POWER:
        fit |= {"power_doubt": KNOWN_POWER, "head_doubt": 2 * KNOWN_HEAD}
    failed_at = pump.get("locked_until", 0.0) - backoff(RETRY[0], failures, RETRY[1])
    resets = {"tries": len(pump.get("drive", {}).get("resets", ()))}
    return {
        "pumps": {name: {"fit": fit, "duty": _picked(pump, "mode", "starts", "start_count", "stopped_at")}},
        "meters": {"of": {name: _picked(pump, "run_seconds", "energy")}},
        "guards": {
            "drives": {"guards": {name: {"resets": resets}}},
            "delivery": {"of": {name: {"failures": failures, "failed_at": failed_at, "blamed": failures > 0}}},
        },
    }


def for_format_1(memory: Memory) -> Memory:
    """Counters, alarms and settings where release 0.1 looks for them, should an upgrade be undone."""
    planner, meters = memory["planner"], memory["meters"]
    pumps = {
        name: pump if "model" in pump else {"model": {}, **pump.get("duty", {}), **meters["of"].get(name, {})}
        for name, pump in memory["pumps"].items()
    }
    return _picked(memory, "clock", "book", "health") | {
        "pumps": pumps,
        "sequence": _picked(planner, "enabled", "setpoint") | {"staging": _picked(planner, "rotation")},
        "meters": _picked(meters, "water", "fixed_speed_energy"),
    }
