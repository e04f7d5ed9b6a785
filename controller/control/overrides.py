"""Whose word stands. A building system can take back only its own, and an operator's later command displaces it."""

from controller.control.pump import Pump
from controller.control.records import Action, Command
from controller.control.state import Stateful


class Overrides(Stateful):
    """What a building system holds, by `Command.subject`. Its priorities and time-outs are the shell's."""

    DURABLE = ("subjects", "setpoint_beneath")

    def __init__(self, pumps: list[Pump]) -> None:
        self._duties = {f"pump:{pump.id}": pump.duty for pump in pumps}
        self.subjects: list[str] = []
        self.setpoint_beneath: float | None = None  # an operator's, which returns when the building system lets go

    def holds(self, subject: str) -> bool:
        if subject not in self.subjects:
            return False
        if subject.startswith("pump:"):  # hand ends by itself, and a pump may have left the site file
            return subject in self._duties and self._duties[subject].mode != "auto"
        return True

    def held(self) -> tuple[str, ...]:
        return tuple(filter(self.holds, self.subjects))

    def is_operators(self, subject: str, enabled: bool) -> bool:
        """Whether an operator has stopped the set, or taken the pump out of auto."""
        duty = self._duties.get(subject)
        taken = not enabled if subject == "run" else duty is not None and duty.mode != "auto"
        return taken and not self.holds(subject)

    def keep_beneath(self, operators: float | None) -> None:
        if not self.holds("setpoint"):
            self.setpoint_beneath = operators

    def note(self, command: Command) -> None:
        """It has been carried out."""
        if (subject := command.subject) is None:
            return
        self.drop(subject)
        back_in_auto = command.action is Action.SET_PUMP_MODE and command.mode == "auto"
        if command.building and not back_in_auto and command.action not in (Action.CLEAR_SETPOINT, Action.START):
            self.subjects.append(subject)

    def drop(self, subject: str) -> None:
        self.subjects = [other for other in self.subjects if other != subject]
