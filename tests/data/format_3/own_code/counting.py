"""A user's agent with state of its own. The run in format_3/own/ was made with this very file."""

from dataclasses import dataclass

from dpds.tools import PriorityAgent


@dataclass
class Counting(PriorityAgent):
    worth: float = 2.0

    def __post_init__(self):
        super().__post_init__()
        self.turn = 0

    def priority(self, state):
        self.turn += 1
        return self.worth * state.aoi + self.turn % 3
