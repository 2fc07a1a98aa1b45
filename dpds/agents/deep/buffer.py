"""The replay buffer."""

from typing import Any

import numpy as np

from dpds.core.arrays import Floats32, Ints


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

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """The rows of `count` transitions, drawn with replacement, and of their next states."""
        times = rng.integers(max(0, self.added - self.capacity), self.added, count)
        return times % len(self.rows), (times + 1) % len(self.rows)

    def state_dict(self) -> dict[str, Any]:
        """The rows in use."""
        return {"added": self.added, "rows": self.rows[: self.added + 1]}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        """Restore what `state_dict` gave."""
        self.added = state["added"]
        self.rows[: self.added + 1] = state["rows"]
