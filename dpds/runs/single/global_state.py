"""What users' code remembers outside its objects: in module globals and in class attributes."""

from typing import Any

from dpds.core.encoding import can_hold
from dpds.core.stateful import Stateful, take_state
from dpds.core.survey import Survey


class GlobalState:
    """The variables that one plug-in has changed since this object was made."""

    def __init__(self, names: list[str]) -> None:
        self._names = names
        survey = Survey(names)
        self._hashes = survey.hashes
        self._objects = {path: variable.get() for path, variable in survey.variables.items()}

    def state_dict(self) -> dict[str, Any]:
        """Their values by path under `kept`, and under `lost` those that no checkpoint can hold."""
        survey, kept, lost = Survey(self._names), {}, []
        for path, variable in survey.variables.items():
            if survey.hashes[path] == self._hashes.get(path) or path in survey.immovable:
                continue
            value = variable.get()
            if value is self._objects.get(path):  # so a new run has it too, to take the state in
                value = take_state(value)
            if can_hold(value):
                kept[path] = value
            else:
                lost.append(path)
        return {"kept": kept, "lost": lost}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        """Restore what was kept."""
        survey, view = Survey(self._names), Stateful()
        vars(view).update({path: variable.get() for path, variable in survey.variables.items()})
        view.load_state_dict(state["kept"])
        for path in state["kept"]:
            if variable := survey.variable_at(path):
                variable.set(getattr(view, path))
