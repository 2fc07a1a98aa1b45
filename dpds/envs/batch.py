"""One episode of many simulators, played in step by one call of each kernel."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.errors import DpdsError
from dpds.system.draws import BLOCK_SLOTS
from dpds.system.dynamics import Dynamics
from dpds.system.links import Erasure, Link, Shannon
from dpds.system.simulator import Simulator, observe, play
from dpds.system.types import state_of


class Batch:
    """Each simulator lends its parts and its random streams. None of them is stepped itself.

    Attributes:
        seen: The table of the present slot, shape [rows, copies, N].
        shown: The same as agents see it, and `state` is that as a state.
        system: The present system. Its weights and budgets have a row for each copy, since NumPy
            is slow to repeat a short row.
    """

    def __init__(self, simulators: Sequence[Simulator]) -> None:
        """The simulators are at slot 0, and differ only in their seeds."""
        queues = [simulator.queue for simulator in simulators]
        if len({(queue.rule, queue.carry_over) for queue in queues}) > 1:
            raise DpdsError(
                "The `rule` of system.queue differs from seed to seed, and these copies share one. "
                'Give make_vec vectorization_mode="sync".'
            )
        link = simulators[0].link
        if len(simulators) > 1 and type(link) not in (Shannon, Erasure):
            link = _OwnLinks([simulator.link for simulator in simulators])
        first = simulators[0]
        self.simulators, self._shape = simulators, (len(simulators), first.own_system.num_devices)
        parts = [simulator.parts for simulator in simulators]
        self._dynamics = Dynamics(first.own_system, parts, len(parts), link, with_front=False)
        self._blocks = {
            name: np.empty((*block.shape[:-1], math.prod(self._shape)))
            for name, block in first.blocks.items()
        }
        self.slot = 0
        self._take_system()
        self._join_blocks()
        self._observe()

    def step(self, action: Floats, choices: Mapping[str, Floats]) -> Floats:
        """Play a feasible action [3, copies, N]. Returns the table `done`, shaped like `seen`."""
        seen, change = self.seen.reshape(len(self.seen), -1), self.simulators[0].change
        chosen = {name: values.ravel() for name, values in choices.items()}
        done, feasible = self._dynamics.begin(action.reshape(3, -1), chosen, seen)
        assert feasible
        play(self._dynamics, self._blocks, self.slot, seen, done)
        self.slot += 1
        if change and self.slot == change.slot:
            for simulator in self.simulators:
                simulator.take_change()
            self._take_system()
        if self.slot % BLOCK_SLOTS == 0:
            for simulator in self.simulators:
                simulator.slot = self.slot
                simulator.draw_block()
            self._join_blocks()
        self._observe()
        return done.reshape(-1, *self._shape)

    def _take_system(self) -> None:
        system = self.simulators[0].own_system
        self._dynamics.set_limits(system)
        weights, budget_w = (np.full(self._shape, row) for row in (system.weights, system.budget_w))
        self.system = system._replace(weights=weights, budget_w=budget_w)

    def _join_blocks(self) -> None:
        for name, block in self._blocks.items():
            np.concatenate([own.blocks[name] for own in self.simulators], axis=-1, out=block)

    def _observe(self) -> None:
        seen, shown = observe(self._dynamics, self._blocks, self.slot)
        self.seen = seen.reshape(-1, *self._shape)
        self.shown = self.seen if shown is seen else shown.reshape(self.seen.shape)
        self.state = state_of(self.shown, self.system.tables)


class _OwnLinks(Link):
    """Asks each copy's own link, since a user's formulas may depend on what that link has drawn."""

    def __init__(self, links: Sequence[Link]) -> None:
        self._links = links

    def sent_bits(self, tx_power_w: Any, bandwidth_hz: Any, gain: Any, wanted_bits: Any) -> Any:
        return self._ask("sent_bits", tx_power_w, bandwidth_hz, gain, wanted_bits)

    def success_chance(self, tx_power_w: Any, bandwidth_hz: Any, gain: Any, sent_bits: Any) -> Any:
        return self._ask("success_chance", tx_power_w, bandwidth_hz, gain, sent_bits)

    def _ask(self, formula: str, *arguments: Floats) -> Floats:
        answers = np.empty_like(arguments[0])
        for answer, link, *own in zip(answers, self._links, *arguments, strict=True):
            answer[:] = getattr(link, formula)(*own)
        return answers
