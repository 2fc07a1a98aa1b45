"""What to say about a key that does not exist."""

import difflib
from collections.abc import Collection

_SYMBOLS = {
    "n": "system.num_devices",
    "t": "slots",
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
    last = key.rsplit(".", 1)[-1].lower()
    guesses = [_SYMBOLS.get(last.replace("_", ""), "")]
    guesses += [name for name in known if name.rsplit(".", 1)[-1] == last]
    guesses += difflib.get_close_matches(key.lower(), known, n=1, cutoff=0.75)
    by_last = {name.rsplit(".", 1)[-1]: name for name in known}
    guesses += [by_last[name] for name in difflib.get_close_matches(last, by_last, cutoff=0.7)]
    guess = next((name for name in guesses if name in known), None)
    advice = f"Did you mean {guess}?" if guess else "Add --help to the command to list the keys."
    return f"Unknown key {key}. {advice}"
