"""What passes between the simulator and an agent. Every array has shape [N]."""

from typing import NamedTuple

from dpds.core.arrays import Floats, Ints


class State(NamedTuple):
    """s(t): what an agent sees at the start of a slot. The simulator's arrays are read-only."""

    remaining_bits: Floats  # of the head task; 0 for an empty queue
    aoi: Ints  # slots since the head task was born; 0 for an empty queue
    queue: Ints  # tasks, the head task included
    channel_gain: Floats  # linear


class Action(NamedTuple):
    """α(t)."""

    cpu_hz: Floats
    tx_power_w: Floats
    bandwidth_hz: Floats


class Step(NamedTuple):
    """One slot, as it happened."""

    state: State
    action: Action
    served_bits: Floats  # taken off the head task; a surplus is not counted
    energy_j: Floats
    arrival_bits: Floats  # the size of the task born in this slot; 0 for none
    next_state: State
