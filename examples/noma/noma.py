"""Non-orthogonal multiple access: every sender uses the whole band at once."""

from dataclasses import dataclass
from typing import Any

from dpds import Departure
from dpds.core.schema import Probability
from dpds.system.arraymath import library
from dpds.system.links import Link


@dataclass
class Noma(Link):
    """The station decodes the strongest signal first, and subtracts it before it takes the next.

    So a sender suffers all the weaker signals, and the share `residue` of the stronger ones. Any
    bandwidth above 0 in the action means that the device sends.
    """

    residue: Probability

    breaks = Departure.OTHER_RATE | Departure.INTERFERENCE

    def sent_bits(self, tx_power_w: Any, bandwidth_hz: Any, gain: Any, wanted_bits: Any) -> Any:
        xp = library(gain)
        received_w = xp.where(bandwidth_hz > 0, tx_power_w * gain, 0.0)
        own_w, others_w = received_w[..., :, None], received_w[..., None, :]
        # Equal signals interfere with each other in full. The sum also holds the device's own.
        heard_w = xp.where(others_w <= own_w, others_w, self.residue * others_w).sum(-1)
        sinr = received_w / (self.system.noise_w + heard_w - received_w)
        return self.system.bandwidth_hz * self.system.slot_s * xp.log2(1 + sinr)
