"""What an action achieves and costs in one slot (paper, section III-A).

Each function takes numbers or arrays, from Python or from a compiled kernel.
"""

from typing import Any

import numpy as np

from dpds.core.compiled import inlined

_LN2 = float(np.log(2.0))


@inlined
def local_bits(cpu_hz: Any, slot_s: float, cycles_per_bit: float) -> Any:
    """d^l = f·Δt / κ."""
    return cpu_hz * slot_s / cycles_per_bit


@inlined
def offloaded_bits(tx_power_w: Any, bandwidth_hz: Any, snr_per_w: Any, slot_s: float) -> Any:
    """d^o = W·Δt·log2(1 + P·h/σ²), where `snr_per_w` is h/σ²."""
    return bandwidth_hz * slot_s * np.log1p(tx_power_w * snr_per_w) / _LN2


@inlined
def energy_j(cpu_hz: Any, tx_power_w: Any, slot_s: float, chip_efficiency: float) -> Any:
    """E = (γ·f³ + P)·Δt."""
    return (chip_efficiency * cpu_hz**3 + tx_power_w) * slot_s
