"""The replay buffer."""

from typing import Any

import numpy as np

from dpds.core.arrays import Floats, Floats32, Ints
from dpds.core.compiled import compiled


class ReplayBuffer:
    """A ring of rows [state (4N), actor output (3N)]; a row's next state is in the row after it.

    No cost is stored: it is computed again under the current λ (paper, section V-C3).
    """

    def __init__(self, capacity: int, num_devices: int) -> None:
        self.capacity = capacity
        self.state_size = 4 * num_devices
        # The system commits these pages only as they are written.
        self.rows = np.zeros((capacity + 1, 7 * num_devices), dtype=np.float32)
        self.added = 0

    def add(self, state: Floats32, output: Floats32, next_state: Floats32) -> None:
        """Store one transition, in place of the oldest if the buffer is full."""
        row = self.rows[self.added % len(self.rows)]
        row[: self.state_size], row[self.state_size :] = state, output
        self.added += 1
        self.rows[self.added % len(self.rows), : self.state_size] = next_state

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        """The rows of `count` transitions, drawn uniformly with replacement."""
        oldest = max(0, self.added - self.capacity)
        return _rows(rng.random(count), oldest, self.added, len(self.rows))

    def state_dict(self) -> dict[str, Any]:
        """The rows in use."""
        return {"added": self.added, "rows": self.rows[: self.added + 1]}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        """Restore what `state_dict` gave."""
        self.added = state["added"]
        self.rows[: self.added + 1] = state["rows"]


@compiled
def _rows(uniform: Floats, oldest: int, added: int, ring: int) -> Ints:
    rows, first = np.empty(len(uniform), np.int64), oldest % ring
    for b in range(len(rows)):
        row = first + int(uniform[b] * (added - oldest))
        rows[b] = row if row < ring else row - ring
    return rows
