"""What to say about a key or a choice that does not exist."""

import difflib
import os
from collections.abc import Collection
from pathlib import Path

import yaml

from dpds.core.errors import suggest, with_word
from dpds.core.location import DATA

_SEARCH_DEPTH = 3

_SYMBOLS = {
    "n": "system.num_devices",
    "t": "slots",
    "slot": "slots",
    "tmax": "slots",
    "emax": "system.e_max_watts",
    "fmax": "system.cpu_max_hz",
    "pmax": "system.tx_power_max_w",
    "wmax": "system.bandwidth_hz",
    "dt": "system.slot_s",
    "deltat": "system.slot_s",
    "sigma2": "system.noise_w",
    "kappa": "system.cycles_per_bit",
    "gamma": "system.chip_efficiency",
    "epsilon": "system.path_loss_exponent",
    "p": "system.arrivals.rate",
    "lambda": "agent.lambda_init",
    "eta": "agent.lambda_step",
}


def unknown_key(key: str, known: Collection[str]) -> str:
    """The message for `key`, with the nearest of `known`, by the paper's symbol or by spelling."""
    group = "system.mobility."
    if key.startswith(group) and not any(name.startswith(group) for name in known):
        return f"Unknown key {key}: the devices stand still. Add system/mobility=waypoint or trace."
    if choices := _choices_with(key):
        return f"Unknown key {key}: it is a key of {choices}. Choose that too, or remove the key."
    last = key.rsplit(".", 1)[-1].lower()
    guesses = [_SYMBOLS.get(last.replace("_", ""), "")]
    guesses += [name for name in known if name.rsplit(".", 1)[-1] == last]
    kin = with_word(key, known)
    if kin and not any(name in known for name in guesses):
        return f"Unknown key {key}. Did you mean {' or '.join(kin)}?"
    guesses += difflib.get_close_matches(key.lower(), known, n=1, cutoff=0.75)
    by_last = {name.rsplit(".", 1)[-1]: name for name in known}
    guesses += [by_last[name] for name in difflib.get_close_matches(last, by_last, cutoff=0.7)]
    guess = next((name for name in guesses if name in known), None)
    advice = f"Did you mean {guess}?" if guess else "Add --help to the command to list the keys."
    return f"Unknown key {key}. {advice}"


def _choices_with(key: str) -> str:
    """Such as `system/link=erasure` for system.link.success: our files that introduce the key."""
    *parents, name = key.split(".")
    if len(parents) != 2 or parents[0] != "system" or not parents[1].isidentifier():
        return ""
    paths = sorted(DATA.joinpath("conf", *parents).glob("*.yaml"))
    options = [path.stem for path in paths if name in yaml.safe_load(path.read_bytes())]
    return f"{'/'.join(parents)}={' or '.join(options)}" if options else ""


def unknown_choice(group: str, choice: str, options: Collection[str]) -> str:
    """The message for GROUP=CHOICE, with the folder that has the file if one is near."""
    opening, name = f"Unknown {group} {choice!r}.", f"{group}/{choice}.yaml"
    for depth in range(_SEARCH_DEPTH):
        for folder in sorted(Path().glob("*/" * depth)) if depth else [Path()]:
            if os.path.isfile(folder / name):  # noqa: PTH113 (Path raises where it may not look)
                return f"{opening} To use {folder / name}, add --config-dir {folder}"
    return f"{opening} {suggest(choice, options)} For your own DIR/{name}, add --config-dir DIR."
