"""Acting: a pass of the value, a pass of the actor at K prices, and a fit to the band."""

from typing import NamedTuple

import numpy as np

from dpds.agents.shared import actor, clearing, value
from dpds.agents.shared.network import Layers
from dpds.agents.shared.plans import Radio
from dpds.agents.shared.records import SURROUNDINGS
from dpds.core.arrays import Floats, Floats32
from dpds.system.departures import Departure
from dpds.system.limits import Records
from dpds.system.params import System
from dpds.system.types import Action, State

_SERVER_FILL = 0.9999  # so that rounding leaves no bit waiting


class _Offer(NamedTuple):
    """An action that fits."""

    action: Action
    sent: Floats32  # [N], in tasks
    price: float  # at which its senders take all of the resource
    saving: Floats  # [N], what sending saves each device at the balancing price


class Policy:
    """It has no memory, and its layers are views of the networks' averaged weights."""

    def __init__(
        self,
        system: System,
        actor_layers: Layers,
        value_layers: Layers,
        *,
        prices: int,
        undecided: int,
        use_surroundings: bool,
    ) -> None:
        self._system, self._own, self.radio = system, system.records(), Radio(system)
        self._actor, self._value = actor_layers, value_layers
        self._undecided, self._use_surroundings = undecided, use_surroundings
        self._places = system.max_senders or system.num_devices
        self._server_delay = Departure.SERVER_DELAY in system.departures
        self._band_noise = Departure.BAND_NOISE in system.departures
        # From 1/2000 to 3 times the sum of the stakes, and closest together around a fifth.
        grid = np.exp(np.sinh(np.linspace(-2.5, 1.7, prices)) - 1.5)
        self._prices = np.repeat(grid[:, None], system.num_devices, 1).astype(np.float32)

    def act(self, state: State, now: Records, usual_share: Floats) -> Action:
        """The action for the records `now`, [1, N]. They get the prices that each device faced."""
        self.appraise(now)
        prices = self._prices * (now["stake"].sum(where=state.queue > 0) + 1e-6)
        plans = self.propose(now, prices)
        offer = self._fit(now, plans, prices[:, 0])
        now["clearing_price"] = offer.price
        now["band_price"] = clearing.price_faced(plans, prices[:, 0], self._places, usual_share)
        if self._server_delay:
            offer = self._fit_the_server(state, now, prices, offer)
        now["place_price"] = clearing.place_price(offer.saving, self._places)
        return offer.action

    def appraise(self, records: Records) -> None:
        """Fill in what the value makes of `records`, and from that the actor's inputs."""
        if not self._use_surroundings:
            records["context"][..., :SURROUNDINGS] = 0
        value.note_values(records, value.weights(self._value, records["context"]))
        uses = self._system.bandwidth_hz * self._system.slot_s
        actor.note_inputs(records, uses, self._band_noise)

    def propose(self, records: Records, band_price: Floats32) -> Records:
        """The actor's plans at these prices, with their costs."""
        plans = actor.propose(self._actor, records, band_price)
        self.radio.try_out(records, plans)
        return plans

    def _fit(self, now: Records, plans: Records, prices: Floats32) -> _Offer:
        """The cheapest of a few sets of senders that each fit."""
        fitted, price, saving = clearing.candidates(plans, prices, self._places, self._undecided)
        self.radio.try_out(now, fitted)
        best, action = clearing.cheapest(fitted, self._own, now)
        return _Offer(Action(*action), fitted["amount"][0, best], price[best], saving)

    def _fit_the_server(
        self, state: State, now: Records, prices: Floats32, offer: _Offer
    ) -> _Offer:
        """A second pass, at K prices of the server, so that no bit has to wait there."""
        system = self._system
        cycles = system.server.speed_hz * system.slot_s * _SERVER_FILL
        room = max(cycles - np.sum(state.server_bits * system.cycles_per_bit), 1.0)
        per_task = now["task_bits"][0].astype(float) * (system.cycles_per_bit / room)
        rows = now.repeat(len(prices), 0)
        rows["server_price"] = prices * per_task
        self.appraise(rows)
        plans = self.propose(rows, np.full_like(prices, offer.price))
        plans["sending_cost"] += offer.price * plans["share"]
        plans["use"] = plans["amount"] * per_task
        faced = clearing.price_faced(plans, prices[:, 0], self._places, np.minimum(per_task, 1.0))
        now["server_price"] = faced * per_task
        return offer if offer.sent @ per_task <= 1 else self._fit(now, plans, prices[:, 0])
