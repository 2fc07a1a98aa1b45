"""The radio link: how many bits a device sends in a slot, and whether they arrive."""

import contextlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.schema import Positive, Probability
from dpds.system.arraymath import library, like
from dpds.system.departures import Departure
from dpds.system.limits import per_device
from dpds.system.part import Component
from dpds.system.physics import LN2


@dataclass(kw_only=True, eq=False)
class Link(Component):
    """A member of the config group `system/link`. Override `sent_bits`, `success_chance` or both.

    The simulator calls them with NumPy arrays, and an agent may call them with torch tensors. The
    last axis is the device's, and any axes may come before it. So write them with
    `dpds.system.arraymath`, as functions of their arguments alone. Chance and memory belong in
    `draw`. If a device's bits depend on the others', add `Departure.INTERFERENCE` to `breaks`.

    Attributes:
        noise_w_per_hz: N₀ in W/Hz. If it is set, the noise is N₀·W in place of `system.noise_w`.

    Examples:
        >>> from dataclasses import dataclass
        >>> import numpy as np
        >>> from dpds.api import make_env
        >>> @dataclass
        ... class Outage(Link):
        ...     breaks = Departure.LOSSES
        ...
        ...     def success_chance(self, tx_power_w, bandwidth_hz, gain, sent_bits):
        ...         snr = self.snr(tx_power_w, bandwidth_hz, gain)
        ...         return snr / (1 + snr)
        >>> link = Outage(system=make_env(num_devices=1).system, rng=np.random.default_rng(0))
        >>> link.expected_bits(*np.array([[1.0], [1e6], [1e-11], [3e4]])).round().tolist()
        [5000.0]
    """

    noise_w_per_hz: Positive | None = None

    _can_break = Departure.LOSSES | Departure.OTHER_RATE

    def snr(self, tx_power_w: Any, bandwidth_hz: Any, gain: Any) -> Any:
        """P·h over the noise. With no bandwidth it is finite, and so is its gradient."""
        if self.noise_w_per_hz is None:
            return tx_power_w * (gain / self.system.noise_w)
        band_hz = library(bandwidth_hz).where(bandwidth_hz > 1e-6, bandwidth_hz, 1e-6)
        return tx_power_w * (gain / self.noise_w_per_hz) / band_hz

    def sent_bits(self, tx_power_w: Any, bandwidth_hz: Any, gain: Any, wanted_bits: Any) -> Any:
        """The bits that each device puts on the air in a slot: W·Δt·log2(1 + SNR) by default.

        Args:
            tx_power_w: P in W.
            bandwidth_hz: W in Hz.
            gain: The linear power gain h.
            wanted_bits: What the device's CPU leaves of its head task in this slot. The result may
                be more: the queue decides what becomes of a surplus.
        """
        snr = self.snr(tx_power_w, bandwidth_hz, gain)
        return bandwidth_hz * self.system.slot_s * library(snr).log1p(snr) / LN2

    def success_chance(self, tx_power_w: Any, bandwidth_hz: Any, gain: Any, sent_bits: Any) -> Any:
        """The chance that `sent_bits` arrive, 1 by default. Otherwise they are all lost."""
        return library(sent_bits).ones_like(sent_bits)

    def expected_bits(self, tx_power_w: Any, bandwidth_hz: Any, gain: Any, wanted_bits: Any) -> Any:
        """The mean of the bits that arrive."""
        sent_bits = self.sent_bits(tx_power_w, bandwidth_hz, gain, wanted_bits)
        return sent_bits * self.success_chance(tx_power_w, bandwidth_hz, gain, sent_bits)

    def draw(self, start: int, count: int) -> Floats:
        """Each device's luck in `count` slots from `start`, shape [count, N].

        A transmission arrives if its luck is below its chance. By default luck is uniform on
        [0, 1), and independent. Override this for losses that come in bursts.
        """
        return self.rng.random((count, self.system.num_devices))

    def departures(self) -> Departure:
        if self.noise_w_per_hz is None:
            return super().departures()
        return super().departures() | Departure.BAND_NOISE

    @np.errstate(all="ignore")
    def probe(self) -> Departure:
        system, rng, found = self.system, np.random.default_rng(0), Departure.NONE
        for snr in (0.1, 10.0, 1000.0):
            typical = [[1.0], [system.bandwidth_hz / system.num_devices], [snr * system.noise_w]]
            radio = np.multiply(typical, rng.uniform(0.5, 1, (3, system.num_devices)))
            power_w, band_hz, gain = radio
            bits, chance = self._answers(power_w, band_hz, gain)
            if not np.allclose(bits, Link.sent_bits(self, power_w, band_hz, gain, bits)):
                found |= Departure.OTHER_RATE
            if (chance < 1).any():
                found |= Departure.LOSSES
            power_w[1::2] = band_hz[1::2] = 0.0  # every other device falls silent
            quieter = self._answers(power_w, band_hz, gain)
            if not np.allclose(quieter[:, ::2], [bits[::2], chance[::2]]):
                found |= Departure.INTERFERENCE
        return found

    def _answers(self, power_w: Floats, band_hz: Floats, gain: Floats) -> Floats:
        """The bits sent and their chance. The formulas get copies."""
        answers = np.ones((2, len(gain)))
        with contextlib.suppress(TypeError, ValueError):  # the simulator says what is wrong
            answers[0] = self.sent_bits(
                power_w.copy(), band_hz.copy(), gain.copy(), np.full(len(gain), 1e4)
            )
            answers[1] = self.success_chance(
                power_w.copy(), band_hz.copy(), gain.copy(), answers[0].copy()
            )
        return answers


@dataclass(kw_only=True, eq=False)
class Shannon(Link):
    """The paper's link: Shannon's rate, with no losses."""

    breaks = Departure.NONE
    saved = ("rng",)


@dataclass(kw_only=True, eq=False)
class Erasure(Link):
    """Shannon's rate. A slot's bits arrive with the chance `success`: one number, or N."""

    success: Probability | list[Probability]

    saved = ("rng",)

    def __post_init__(self) -> None:
        self._success = per_device(self.success, self.system.num_devices, "system.link.success")

    @property
    def breaks(self) -> Departure:
        return Departure.LOSSES if self._success.min() < 1 else Departure.NONE

    def success_chance(self, tx_power_w: Any, bandwidth_hz: Any, gain: Any, sent_bits: Any) -> Any:
        return library(sent_bits).ones_like(sent_bits) * like(self._success, sent_bits)
