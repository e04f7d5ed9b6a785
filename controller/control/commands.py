"""Commands. They change what is wanted; the protections still decide what is done."""

import math

from controller.control.alarm_table import ALARMS
from controller.control.alarms import Entry
from controller.control.design import HOUR
from controller.control.pump import Pump
from controller.control.records import Action, Command, EventKind, Reply
from controller.control.stages import Stages
from controller.control.timing import clamp
from controller.settings.units import format_duration

LONGEST_SHELVING = 7 * 24 * HOUR
HAND_LOAD = 0.4  # of its best flow: what a pump in hand gives at the setpoint, unless a speed is named
LEAST_FLOW = 0.05  # of the most that the curves give
ROUNDED = 0.002  # a limit that was shown rounded may be typed back


class Refusal(Exception):
    """Why a command is not carried out."""


class Commands:
    """Each action has a method of its name, which returns what was done, for the event log."""

    def __init__(self, stages: Stages) -> None:
        self._stages, self._design, self._pumps = stages, stages.design, stages.set
        self._planner, self._book, self._overrides = stages.planner, stages.book, stages.overrides

    def carry_out(self, command: Command) -> Reply:
        try:
            self._check_right(command)
            text, reply = getattr(self, f"_{Action(command.action)}")(command), Reply(command.id, True)
            self._overrides.note(command)
        except Refusal as refusal:
            text, reply = f"Command refused: {command.action}: {refusal}", Reply(command.id, False, str(refusal))
        known = command.pump if any(pump.id == command.pump for pump in self._pumps) else None
        self._book.log(EventKind.COMMAND, text, known, command.source)
        return reply

    def _check_right(self, command: Command) -> None:
        if command.building and command.subject:
            not_its_own = command.action is Action.CLEAR_SETPOINT and not self._overrides.holds("setpoint")
            if not_its_own or self._overrides.is_operators(command.subject, self._planner.enabled):
                raise Refusal("an operator's command stands")

    def _pump(self, command: Command) -> Pump:
        for pump in self._pumps:
            if pump.id == command.pump:
                return pump
        raise Refusal(f"name a pump: {', '.join(pump.id for pump in self._pumps)}")

    @staticmethod
    def _value(command: Command, low: float, high: float, allowed: str) -> float:
        value = command.value
        if value is None or not math.isfinite(value) or not low * (1 - ROUNDED) <= value <= high * (1 + ROUNDED):
            raise Refusal(f"the value must be {allowed}")
        return clamp(value, low, high)

    def _alarms(self, command: Command) -> list[Entry]:
        if command.alarm is not None and command.alarm not in ALARMS:
            raise Refusal("there is no such alarm")
        return self._book.matching(command.alarm, command.pump and self._pump(command).design.id)

    def _set_setpoint(self, command: Command) -> str:
        setpoint, show = self._planner.setpoint, self._design.site.show_pressure
        low, high = setpoint.allowed
        value = self._value(command, low, high, f"from {show(low)} to {show(high)}")
        if command.building:
            self._overrides.keep_beneath(setpoint.override)
        setpoint.choose(value)
        return f"Setpoint set to {show(value)}"

    def _set_flow_setpoint(self, command: Command) -> str:
        site, most = self._design.site, sum(pump.curve.last_flow for pump in self._design.pumps)
        if site.control.mode != "constant_flow":
            raise Refusal("this set holds pressure, not flow")
        if site.control.flow and site.control.flow.per_valve:
            most /= max(len(site.sensors.valves), 1)
        least = LEAST_FLOW * most
        flow = self._value(command, least, most, f"from {site.show_flow(least)} to {site.show_flow(most)}")
        self._planner.setpoint.choose_flow(flow)
        return f"Flow setpoint set to {site.show_flow(flow)}"

    def _clear_setpoint(self, command: Command) -> str:
        setpoint = self._planner.setpoint
        if command.building:
            setpoint.choose(self._overrides.setpoint_beneath)
        else:
            setpoint.choose(None)
            setpoint.choose_flow(None)
        if setpoint.override is not None:
            return f"Setpoint returned to an operator's {self._design.site.show_pressure(setpoint.override)}"
        return "Setpoint returned to the site file's"

    def _start(self, command: Command) -> str:
        self._planner.enable(True)
        return "Set started"

    def _stop(self, command: Command) -> str:
        self._planner.enable(False)
        return "Set stopped"

    def _set_pump_mode(self, command: Command) -> str:
        pump = self._pump(command)
        if command.mode not in ("auto", "hand", "off"):
            raise Refusal("the mode must be auto, hand or off")
        hand_speed = self._hand_speed(pump, command) if command.mode == "hand" else None
        pump.duty.set_mode(command.mode)
        if hand_speed is not None:
            pump.duty.hold_by_hand(hand_speed, self._design.hand_timeout)
        speed = "" if hand_speed is None else f" at {100 * hand_speed:.0f} %"
        return f"{pump.design.label} set to {command.mode}{speed}"

    def _hand_speed(self, pump: Pump, command: Command) -> float:
        planner, own = self._planner, pump.design
        if planner.held:
            raise Refusal(planner.reason)
        if pump.duty.barred:
            raise Refusal("the pump is not fit to run")
        if not pump.duty.on and pump.duty.starts_left <= 0:
            raise Refusal("its starts for this hour are spent")
        if not pump.duty.on and not planner.has_room:
            raise Refusal(f"at most {planner.staging.outlook.most_running:.0f} may run together")
        if command.value is not None:
            allowed = f"from {100 * own.min_speed:.0f} to {100 * own.max_speed:.0f} %"
            return self._value(command, own.min_speed, own.max_speed, allowed)
        rise = planner.setpoint.target - self._stages.plant.suction
        return clamp(pump.fit.speed_for(HAND_LOAD * own.best_flow, rise), own.min_speed, own.max_speed)

    def _set_lead(self, command: Command) -> str:
        pump = self._pump(command)
        if not pump.duty.available:
            raise Refusal("the pump is not available in auto")
        if pump.design.fixed_speed or pump.design.role == "jockey":
            raise Refusal("a fixed-speed or jockey pump cannot lead")
        self._planner.rotation.make_lead(pump)
        return f"{pump.design.label} made the lead"

    def _acknowledge(self, command: Command) -> str:
        entries = self._alarms(command)
        if command.alarm and not entries:
            raise Refusal("that alarm is not raised")
        for entry in entries:
            entry["acknowledged"] = True
        return f"Acknowledged {command.alarm or 'all alarms'}"

    def _reset(self, command: Command) -> str:
        entries = self._alarms(command)
        if command.alarm and not entries:
            raise Refusal("that alarm is not raised")
        if command.alarm and ALARMS[command.alarm].latching and any(entry["present"] for entry in entries):
            raise Refusal("its cause is still present")
        for entry in entries:
            self._book.unlatch(entry)
            self._stages.try_again(entry["code"], entry["pump"])
        return f"Reset {command.alarm or 'all alarms'}"

    def _shelve(self, command: Command) -> str:
        entries = self._alarms(command)
        if not command.alarm or not entries:
            raise Refusal("name an alarm that is raised")
        seconds = self._value(command, 1.0, LONGEST_SHELVING, "from 1 s to 7 d")
        self._book.shelve(entries, seconds)
        return f"Shelved {command.alarm} for {format_duration(seconds)}"

    def _unshelve(self, command: Command) -> str:
        self._book.shelve(self._alarms(command), 0.0)
        return f"Unshelved {command.alarm or 'all alarms'}"

    def _record_service(self, command: Command) -> str:
        pump = self._pump(command)
        self._stages.health.record_service(pump)
        pump.fit.doubt_anew()  # it may be another pump now
        return f"Service of {pump.design.label} recorded"
