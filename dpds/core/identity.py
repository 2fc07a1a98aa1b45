"""Which config values decide a run's numbers, and so which runs are the same."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

# These change how a run is carried out or filed, not what is simulated.
_HOUSEKEEPING = (
    "record",
    "checkpoint",
    "threads",
    "device",  # counted as agent.device, where it applies
    "import_paths",
    "experiment",
    "task",
    "inputs",
)


def flatten(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested keys as dotted ones."""
    flat: dict[str, Any] = {}
    for key, value in config.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def settings(config: Mapping[str, Any]) -> dict[str, Any]:
    """The dotted keys that decide the result, seed included. A file stands as its hash."""
    flat = flatten({key: value for key, value in config.items() if key not in _HOUSEKEEPING})
    return flat | {key: f"sha256:{digest}" for key, digest in config.get("inputs", {}).items()}


def system_key(config: Mapping[str, Any]) -> str:
    """Equal for a run and a bound exactly when they have the same system and the same budgets."""
    system = {key: value for key, value in settings(config).items() if key.startswith("system.")}
    return fingerprint(system | {"budget_factor": config["agent"]["budget_factor"]})


def fingerprint(values: Mapping[str, Any]) -> str:
    """A short hash of plain values."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]
