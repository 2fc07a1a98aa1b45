"""Which config values decide a run's numbers, and so which runs are the same."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from dpds.core import migrations

# A config, or its settings under dotted keys.
Values = Mapping[str, Any]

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
    "code",  # see `code`; kept out of `settings`, so that a checkpoint outlives an accepted edit
    "migrated",
)


def flatten(config: Values, prefix: str = "") -> dict[str, Any]:
    """Nested keys as dotted ones."""
    flat: dict[str, Any] = {}
    for key, value in config.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def settings(config: Values) -> dict[str, Any]:
    """The dotted keys that decide the result, seed included. A file stands as its hash."""
    flat = flatten({key: value for key, value in config.items() if key not in _HOUSEKEEPING})
    return flat | {key: f"sha256:{digest}" for key, digest in config.get("inputs", {}).items()}


def code(config: Values) -> dict[str, str]:
    """The hash of each plug-in's source, under a key such as `system.channel._code_`."""
    hashes = flatten(config.get("code") or {})
    return {f"{section}._code_": f"sha256:{digest}" for section, digest in hashes.items()}


def lasting_settings(config: Values) -> dict[str, Any]:
    """The settings and the code, in a form whose hash stays the same when a release adds a key."""
    values = settings(config) | code(config)
    old = migrations.old_values(values)
    return {key: value for key, value in values.items() if key not in old or value != old[key]}


def system_settings(values: Values) -> dict[str, Any]:
    """Those of the settings `values` that a bound depends on."""
    system = {key: value for key, value in values.items() if key.startswith("system.")}
    return system | {"budget_factor": values["agent.budget_factor"]}


def system_key(config: Values) -> str:
    """Equal for a run and a bound exactly when system and budgets are the same."""
    return fingerprint(system_settings(without_strict(lasting_settings(config))))


def without_strict(values: Values) -> dict[str, Any]:
    """The settings less the `strict` of our file readers, which turns warnings into refusals."""
    return {
        key: value
        for key, value in values.items()
        if not (key.endswith(".strict") and (_owner(values, key) or "").startswith("dpds."))
    }


def weights_differ(config: Values) -> bool:
    """Whether the weighted mean AoI is another than the plain one."""
    weights = flatten(config).get("system.weights")
    return isinstance(weights, list) and len(set(weights)) > 1


def fingerprint(values: Values) -> str:
    """A short hash of plain values."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


def _owner(values: Values, key: str) -> str | None:
    """The class that `key` is an argument of. The system's own keys have none."""
    while key := key.rpartition(".")[0]:
        if f"{key}._target_" in values:
            return str(values[f"{key}._target_"])
    return None
