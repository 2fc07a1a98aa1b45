from dataclasses import dataclass

import numpy as np

from dpds import Action, Agent, State


@dataclass
class OldestFirst(Agent):
    """The device with the oldest task gets the whole band; all busy devices compute a little."""

    tx_power_w: float
    cpu_hz: float

    def act(self, state: State) -> Action:
        busy = state.queue > 0
        sends = busy & (np.arange(self.system.num_devices) == state.aoi.argmax())
        return Action(busy * self.cpu_hz, sends * self.tx_power_w, sends * self.system.bandwidth_hz)
