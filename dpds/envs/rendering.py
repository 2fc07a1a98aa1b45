"""A state as a table or as a picture."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dpds.envs import coding
from dpds.envs.coding import Feature
from dpds.system.params import System
from dpds.system.types import State

_COLOURS = np.array([[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167]], dtype=np.uint8)
_BAND_PIXELS, _FRAME_PIXELS = 96, 512


def render(
    mode: str | None, system: System, slot: int, state: State, features: Sequence[Feature]
) -> Any:
    """Text for `"ansi"`, a row of bars for each feature for `"rgb_array"`, and else None."""
    if mode == "ansi":
        rows = enumerate(coding.observe(system, state, "raw", features).T)
        head = "".join(f" {name:>14}" for name in ("device", *coding.names(features)))
        body = ("".join(f"{value:15.6g}" for value in (device, *row)) for device, row in rows)
        return "\n".join([f"slot {slot}", head, *body])
    if mode == "rgb_array":
        width = 2 * max(1, _FRAME_PIXELS // (2 * system.num_devices))
        heights = coding.observe(system, state, "scaled", features)[:, None].repeat(width, axis=2)
        heights[:, :, width - 1 :: width] = 0  # a gap between devices
        filled = heights > np.linspace(1, 0, _BAND_PIXELS)[:, None]
        colours = np.resize(_COLOURS, (len(features), 1, 1, 3))
        return np.vstack([*np.where(filled[..., None], colours, np.uint8(255))])
    return None
