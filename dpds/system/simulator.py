"""The slot dynamics (paper, section III)."""

import copy
import functools
from typing import Any

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.compiled import compiled
from dpds.core.errors import DpdsError
from dpds.core.stateful import Stateful
from dpds.system.disciplines import Queue
from dpds.system.dynamics import Dynamics
from dpds.system.links import Link
from dpds.system.params import System, read_only
from dpds.system.process import Arrivals, Channel, Process
from dpds.system.servers import Server
from dpds.system.tables import ACTION, DONE, SEEN
from dpds.system.types import Action, State, Step

# Arrivals, gains and luck are drawn this many slots at a time. The random streams depend on it.
BLOCK_SLOTS = 128
_FLOAT32_STEP = float(np.finfo(np.float32).eps)
_tuple_of = tuple.__new__  # a named tuple's own constructor takes twice as long


class InfeasibleActionError(DpdsError):
    """An action is not finite, or breaks a limit."""


class Simulator(Stateful):
    """In each slot: see `state`, act, serve the head task, then add the task born in the slot.

    It hands out copies, and never reads `system`, `state` or a `Step` again. So an agent that
    changes an array in place, as torch lets it, harms only itself.

    Attributes:
        state: What an agent sees now.
        record: The tables `seen` and `done` of the last slot, for the recorder alone.
    """

    saved = (
        *("slot", "queues", "arrivals", "channel", "link", "queue", "server"),
        *("arrival_block", "gain_block", "luck_block"),
    )

    def __init__(
        self,
        system: System,
        arrivals: Arrivals,
        channel: Channel,
        link: Link | None = None,
        queue: Queue | None = None,
        server: Server | None = None,
    ) -> None:
        """A part that is not given is a copy of the one in `system`."""
        self._given, self._system = system, system.without_parts()
        self.arrivals = arrivals
        self.channel = channel
        self.link = link or copy.deepcopy(system.link)
        self.queue = queue or copy.deepcopy(system.queue)
        self.server = server or copy.deepcopy(system.server)
        self._dynamics = Dynamics(self._system, self.link, [self.queue], [self.server])
        self.queues = self._dynamics.queues
        self.slot = 0
        self.luck_block: Floats | None = None
        self.draw_block()
        self._observe()

    @functools.cached_property
    def system(self) -> System:
        """A copy for the caller. It is made on demand, as an environment resets often."""
        return self._given.copy()

    def step(self, action: Action) -> Step:
        """Play one slot. An infeasible action raises, and leaves the simulator as it was."""
        dynamics, state, seen, row = self._dynamics, self.state, self._seen, self.slot % BLOCK_SLOTS
        values = self._as_array(action)
        done = dynamics.begin(values, seen)
        if done is None:
            done = dynamics.begin(self._rounded_off(values), seen)
            assert done is not None
        luck = None if self.luck_block is None else self.luck_block[row]
        dynamics.play(self.slot, seen, done, self.arrival_block[row], luck)
        self.record = seen, done
        self.slot += 1
        if self.slot % BLOCK_SLOTS == 0:
            self.draw_block()
        self._observe()
        return self._as_step(state, done)

    def load_state_dict(self, state: dict[str, Any]) -> None:
        super().load_state_dict(state)
        self._observe()

    def _as_array(self, action: Action) -> Floats:
        try:
            values = np.array(action, dtype=np.float64)
            if values.shape == (3, self._system.num_devices):
                return values
        except (TypeError, ValueError):
            pass
        raise InfeasibleActionError(
            f"Slot {self.slot}: an action must hold cpu_hz, tx_power_w and bandwidth_hz, each "
            f"with one number for each of the {self._system.num_devices} devices."
        )

    def _rounded_off(self, action: Floats) -> Floats:
        """The action cut back to its limits. Raises unless float32 rounding explains the excess."""
        system = self._system
        # A few steps for a product, and more for the sum that normalises N shares.
        tolerance = _FLOAT32_STEP * (8 + np.sqrt(system.num_devices))
        whole_band_hz = np.full(system.num_devices, system.bandwidth_hz)
        limits = np.array([system.cpu_max_hz, system.tx_power_max_w, whole_band_hz])
        inside = (action >= 0) & (action <= (1 + tolerance) * limits)
        if not inside.all():
            part, i = np.argwhere(~inside)[0]
            key = ("cpu_max_hz", "tx_power_max_w", "bandwidth_hz")[part]
            raise InfeasibleActionError(
                f"Slot {self.slot}: the action's {Action._fields[part]} is {action[part, i]:.10g} "
                f"for device {i}. It must be a finite number from 0 to system.{key} "
                f"({limits[part, i]:g})."
            )
        cut = np.minimum(action, limits)
        _, power_w, band_hz = cut
        used = band_hz.sum() / system.bandwidth_hz
        if used > 1 + tolerance:
            raise InfeasibleActionError(
                f"Slot {self.slot}: the action's bandwidth_hz adds up to "
                f"{action[ACTION.bandwidth_hz].sum():.10g}. "
                f"The sum must be at most system.bandwidth_hz ({system.bandwidth_hz:g})."
            )
        senders = np.count_nonzero((power_w > 0) & (band_hz > 0))
        if system.max_senders is not None and senders > system.max_senders:
            raise InfeasibleActionError(
                f"Slot {self.slot}: the action gives {senders} devices both power and bandwidth. "
                f"At most system.max_senders ({system.max_senders}) may send in a slot."
            )
        band_hz /= max(used, 1.0)
        return cut

    def draw_block(self) -> None:
        """Draw the tasks, gains and luck of the `BLOCK_SLOTS` slots from `slot` on."""
        self.arrival_block = self._draw(self.arrivals, "system.arrivals")
        self.gain_block = self._draw(self.channel, "system.channel")
        self.channel.site.require_followed(self.slot)
        if self._dynamics.needs_luck:
            self.luck_block = self._draw(self.link, "system.link")

    def _draw(self, process: Process | Link, key: str) -> Floats:
        block = np.array(process.draw(self.slot, BLOCK_SLOTS), dtype=np.float64, order="C")
        shape = (BLOCK_SLOTS, self._system.num_devices)
        if block.shape != shape or not _finite_and_not_negative(block):
            raise DpdsError(
                f"Slot {self.slot}: {key} must draw an array of shape {shape} of finite values "
                "that are at least 0. Check its keys."
            )
        return block

    def _observe(self) -> None:
        gain = self.gain_block[self.slot % BLOCK_SLOTS]
        self._seen = seen = self._dynamics.observe(self.slot, gain)
        table, whole = read_only(seen.copy()), read_only(seen.astype(np.int64))
        bits, gain = table[SEEN.remaining_bits], table[SEEN.channel_gain]
        self.state = _tuple_of(State, (bits, whole[SEEN.aoi], whole[SEEN.queue], gain))
        self.state._table = table

    def _as_step(self, state: State, done: Floats) -> Step:
        table = read_only(done.copy())
        action = _tuple_of(
            Action, (table[DONE.cpu_hz], table[DONE.tx_power_w], table[DONE.bandwidth_hz])
        )
        served_bits, energy_j = table[DONE.served_bits], table[DONE.energy_j]
        arrival_bits = table[DONE.arrival_bits]
        step = _tuple_of(Step, (state, action, served_bits, energy_j, arrival_bits, self.state))
        step._table, step._deliveries = table, self.queues.deliveries()
        return step


@compiled
def _finite_and_not_negative(block: Floats) -> bool:
    fits = True
    for value in block.ravel():
        fits &= bool(value >= 0) & bool(value < np.inf)  # no branch, so that it is vectorised
    return fits
