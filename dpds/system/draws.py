"""All that is left to chance in one run, drawn a block of slots at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dpds.core.arrays import Floats
from dpds.core.compiled import compiled
from dpds.core.errors import DpdsError
from dpds.system.layout import distances_m
from dpds.system.observations import Observation
from dpds.system.process import Channel

# The random streams depend on it.
BLOCK_SLOTS = 128


def checked_block(process: Any, key: str, slot: int, num_devices: int) -> Floats:
    """What `process` draws for the block from `slot` on, as an array of our own."""
    return _checked(process.draw(slot, BLOCK_SLOTS), (BLOCK_SLOTS, num_devices), key, slot)


def gain_blocks(
    channels: Sequence[Channel], observation: Observation | None, slot: int
) -> dict[str, Floats]:
    """The gains of a block, from each station's channel. The last axis of each is the device's.

    Returns:
        `gain`, to the nearest station. With several stations also `stations`, the levels that
            `Stations` declares. With an observation, the same as agents see them, under `shown_`.
    """
    sites = [channel.site for channel in channels]
    count = sites[0].system.num_devices
    gains = [checked_block(channel, "system.channel", slot, count) for channel in channels]
    for site in sites:
        site.require_followed(slot)
    if len(channels) == 1 and observation is None:
        return {"gain": gains[0]}
    versions = {"": np.stack(gains, axis=1)}
    if observation is not None:
        first_path_gain = np.array([site.first_path_gain for site in sites])
        shown = observation.show(versions[""].copy(), first_path_gain)
        versions["shown_"] = _checked(shown, versions[""].shape, "system.observation", slot)
    if len(channels) == 1:
        return {f"{prefix}gain": each[:, 0].copy() for prefix, each in versions.items()}
    positions_m = sites[0].positions_m(slot, BLOCK_SLOTS)
    away_m = np.stack([distances_m(positions_m, site.station_m) for site in sites], axis=1)
    nearest, blocks = away_m.argmin(axis=1, keepdims=True), {}
    for prefix, each in versions.items():
        blocks[f"{prefix}gain"] = np.take_along_axis(each, nearest, axis=1)[:, 0]
        blocks[f"{prefix}stations"] = np.concatenate([each, nearest], axis=1)
    return blocks


def _checked(drawn: Any, shape: tuple[int, ...], key: str, slot: int) -> Floats:
    block = np.array(drawn, dtype=np.float64, order="C")
    if block.shape != shape or not _finite_and_not_negative(block.ravel()):
        raise DpdsError(
            f"Slot {slot}: {key} must draw an array of shape {shape} of finite values "
            "that are at least 0. Check its keys."
        )
    return block


@compiled
def _finite_and_not_negative(values: Floats) -> bool:
    fits = True
    for value in values:
        fits &= bool(value >= 0) & bool(value < np.inf)  # no branch, so that it is vectorised
    return fits
