"""From the files of formats 1 to 3 to today's. No other module knows what those looked like.

A run of an earlier format can be opened, plotted, evaluated and resumed. The results that it lacks
are blank. Format 1 has only the mean AoI and power, and with unequal weights its `aoi_lower_bound`
is the weighted one. Format 2 lacks the receiver's age and the share dropped. A run without
`receiver_violation_tail` has only the distribution of the head age. A key that the run lacks gets
the value that does what was done then, so old and new runs pool. For a file reader that is
`strict=false`: if such a run warns, it may have misread its file.

Resuming brings a run to today's format. The `.bin` files that it lacked begin at that slot, so
their results stay blank until the whole tail lies after it.
"""

# Each function takes what was read from a file, and leaves what is already of today's format alone.

import ast
import contextlib
import copy
import importlib.util
import itertools
import pkgutil
import re
import sys
import tokenize
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dpds.core import code

Content = dict[str, Any]


_FCFS = "dpds.system.disciplines.Fcfs"
_PAPERS_PARTS = {
    "link": {"_target_": "dpds.system.links.Shannon", "noise_w_per_hz": None},
    "queue": {
        "_target_": _FCFS,
        "capacity": None,
        "deadline_slots": None,
        "carry_over": False,
    },
    "server": {"_target_": "dpds.system.servers.Unlimited"},
}
_FORMAT_3_WORLD = {"objective": "head_age", "max_senders": None, **_PAPERS_PARTS}
_FILE_READERS = ("system.layout", "system.arrivals", "system.channel", "system.mobility")
_MOVED = {
    "dpds.system.traces.arrivals.TraceArrivals": "dpds.inputs.arrivals.TraceArrivals",
    "dpds.system.traces.channel.TraceChannel": "dpds.inputs.channel.TraceChannel",
    "dpds.system.traces.layout.FileLayout": "dpds.inputs.layout.FileLayout",
}
_BLOCKS = {"arrivals": "arrival", "gain": "gain", "luck": "luck"}
# Checkpoints of formats 1 and 2 list these records' values without their names.
_RECORDS = {
    "State": ("remaining_bits", "aoi", "queue", "channel_gain"),
    "Action": ("cpu_hz", "tx_power_w", "bandwidth_hz"),
    "Step": ("state", "action", "served_bits", "energy_j", "arrival_bits", "next_state"),
}


def config(stored: Content) -> Content:
    """A job's config, with the keys that it lacks. Its key `migrated` lists those."""
    today = copy.deepcopy(stored)
    today.pop("class_defaults", None)
    for key, old_value in _added_keys(dict(_leaves(stored.items()))).items():
        *parents, name = key.split(".")
        section = today
        for parent in parents:
            section = section.setdefault(parent, {})
        if name not in section:
            section[name] = copy.deepcopy(old_value)
            today.setdefault("migrated", []).append(key)
    for part in today["system"].values():
        if isinstance(part, dict) and part.get("_target_") in _MOVED:
            part["_target_"] = _MOVED[part["_target_"]]
    return today


def is_of_an_old_run(content: Content) -> bool:
    """Whether this is a config as a run of an earlier format has stored it."""
    return "inputs" in content and "stations_m" not in content.get("system", {})


def old_values(settings: Mapping[str, Any]) -> Content:
    """The keys that a run's dotted `settings` have gained, at the values from before that."""
    return dict(_leaves(_added_keys(settings).items()))


def _added_keys(settings: Mapping[str, Any]) -> Content:
    """A class is known by keys that it has always had, so that a user's subclass is known too."""
    added = {"metrics": {"aoi_limit": 5.0}, "system.weights": 1.0}
    added |= {f"system.{key}": value for key, value in _FORMAT_3_WORLD.items()}
    added |= {"system.stations_m": None, "system.offloading": "split"}
    if settings.get("system.queue._target_", _FCFS) == _FCFS:
        added["system.queue.deadline_at_server"] = False
    for reader in _FILE_READERS:
        if f"{reader}.transpose" in settings:
            added |= {f"{reader}.devices": None, f"{reader}.strict": False}
            if reader == "system.layout":
                added |= {f"{reader}.unit": "auto"}
            else:
                added |= {f"{reader}.start_s": 0.0}
            if reader in ("system.arrivals", "system.channel"):
                added |= {f"{reader}.missing": None}
    agent = {
        key.removeprefix("agent."): v for key, v in settings.items() if key.startswith("agent.")
    }
    return added | {f"agent.{key}": value for key, value in _added_to_agent(agent).items()}


def _added_to_agent(keys: Content) -> Content:
    added: Content = {}
    if "judge_statistics" in keys:  # the paper's deep agents
        added |= {"train_critic": True, "norm_momentum": 0.01, "last_layer_scale": 1.0}
        added |= {"band_gain": 1.0, "scale_inputs": True}
        if "discount" in keys:  # the DDPGs, of which the discounted one learns no average
            added["average_critic"] = "trained" if keys["discount"] is None else "target"
            added |= {"critic_norm": True, "cost_scale": 1.0, "logit_penalty": 0.0}
            added |= {"exploration_unit": "limit", "exploration_slots": None}
        if "completion_width" in keys:  # dpds_steered
            added |= {"start_cpu_budgets": None, "start_radio_budgets": None}
    if {"price_gain", "price_step", "price_floor"} <= keys.keys():
        added |= {"price_credit": None, "overdraft": None, "reserve": 0.0}
        if "bit_levels" in keys:  # fpds
            added |= {"start": "zero", "swaps": False, "train_values": True}
    if {"gae_lambda", "patience_slots"} <= keys.keys():  # ppo, whose ln λ had a fixed step
        added |= {"price_gain": 1e-9, "price_credit": None, "overdraft": None, "reserve": 0.0}
    if {"price_floor", "levels"} <= keys.keys():  # lyapunov, the classic policies and ppo
        added["swaps"] = False
    if {"undecided", "charge_rent"} <= keys.keys():  # dpds_shared
        added["first_factors"] = None
    if {"overbooking", "most_senders"} <= keys.keys():  # the classic policies
        added["reverse"] = False
    if {"gain_levels", "beta_decay"} <= keys.keys():  # the tabular agents
        added |= {"start": "zero", "train_table": True, "epsilon_slots": None, "lambda_decay": None}
        if "cpu_levels" in keys:  # qlearning
            added |= {"top_budgets": None, "idle_when_empty": False}
    if keys.get("_target_") == "dpds.agents.external.External":
        added |= {"statistics": None, "trust_features": keys["policy"] is None, "action": None}
    return added


def as_once_hashed(settings: Content, migrated: Sequence[str]) -> list[Content]:
    """The forms of a run's dotted `settings` whose hash may be in its earlier checkpoints."""
    stated = {
        key: value
        for key, value in settings.items()
        if not any(key == added or key.startswith(f"{added}.") for added in migrated)
    }
    return [stated, _as_hashed_by_format_3(stated)]


def _as_hashed_by_format_3(settings: Content) -> Content:
    first_paths = {today: first for first, today in _MOVED.items()}
    papers_world = dict(_leaves([("system", _FORMAT_3_WORLD)]))
    hashed = {}
    for key, value in settings.items():
        target = settings.get(f"{key.rpartition('.')[0]}._target_", "dpds.")
        if key in papers_world and value == papers_world[key] and target.startswith("dpds."):
            continue
        hashed[key] = first_paths.get(value, value) if key.endswith("._target_") else value
    return hashed


def manifest(content: Content) -> Content:
    """jobs.json."""
    return content | {"jobs": [job | {"config": config(job["config"])} for job in content["jobs"]]}


def summary(content: Content) -> Content:
    """summary.json. Before format 3 there was only the paper's world."""
    if content["format_version"] > 3:
        return content
    content = {"blas": _blas_in_notes(content.get("notes", []))} | content
    if content["format_version"] > 2:
        return content
    return {"objective": "head_age", "ignores": [], "drops": False} | content


def _blas_in_notes(notes: list[str]) -> str | None:
    found = re.search(r"Back end: fused, with agent\.blas=(\w+)", " ".join(notes))
    return found[1] if found else None


def weighted_bound(content: Content) -> Content:
    """A file of format 1 where the weights differ: its one bound is on the weighted mean."""
    bound = content["aoi_lower_bound"]
    return content | {"aoi_lower_bound": None, "weighted_aoi_lower_bound": bound}


def checkpoint(state: Content) -> Content:
    """What a checkpoint holds, with the entries that it lacks left empty."""
    if "simulator" in state:
        state["simulator"].setdefault("whole_for", {})
    return {"code": {}, "globals": {}} | state


def checkpoint_tree(tree: Content) -> Any:
    """The encoded state in a checkpoint's JSON."""
    return _with_named_fields(tree["state"]) if tree["format_version"] <= 2 else tree["state"]


def _with_named_fields(node: Any) -> Any:
    if isinstance(node, list):
        return [_with_named_fields(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {key: _with_named_fields(content) for key, content in node.items()}
    for name, fields in _RECORDS.items():
        if list(node) == [name]:
            values = dict(zip(fields, node[name], strict=True))
            return {"namedtuple": ["dpds.system.types", name, fields, values]}
    return node


def agent_state(stored: Content, fresh: Content) -> Content:
    """An agent's part of a checkpoint. `fresh` is the state of the same agent, newly built."""
    state = dict(stored)
    if "traffic" in fresh and "traffic" not in state and "step_bits" in state:  # fpds
        state["traffic"] = {"slots": state["slots"], **_take(state, "rate", "tasks")}
    if "traffic" not in state.get("context", {"traffic"}) and "memory" in state:  # npds
        context = state["context"] = dict(state["context"])
        context["traffic"] = _take(context, "tasks", "mean_bits")
    if "multipliers" in state and "multipliers" not in fresh and "price_rule" in fresh:  # ppo
        state["price_rule"] = state.pop("multipliers")
    if "price_rule" in fresh and "price_rule" not in state:
        if "values" in fresh["price_rule"] and "price" in state:
            state["values"] = state.pop("price")
        state["price_rule"] = _take(state, *fresh["price_rule"])
    return state


def simulator_state(stored: Content, fresh: Content, ledger: Iterable[np.ndarray]) -> Content:
    """The simulator's part of a checkpoint. `ledger` gives the run's rows, if they are needed."""
    if "blocks" in stored:
        return stored
    state = dict(stored)
    blocks = {name: state.pop(f"{old}_block", None) for name, old in _BLOCKS.items()}
    state["blocks"] = {name: block for name, block in blocks.items() if block is not None}
    if "ends" in stored["queues"]:
        return state | {"queues": _linked_queues(stored, fresh["queues"], ledger)}
    queues = state["queues"] = dict(stored["queues"])
    for name in ("devices", "tasks"):  # each has gained fields, and an axis for the stations
        old, queues[name] = queues[name], np.zeros(len(queues[name]), fresh["queues"][name].dtype)
        for field in old.dtype.names:
            queues[name][field] = old[field].reshape(queues[name][field].shape)
    return state


def _linked_queues(simulator: Content, fresh: Content, ledger: Iterable[np.ndarray]) -> Content:
    """Formats 1 and 2 have the queues alone, and served every task in order.

    So the newest task delivered is the last head task that was born before the present one.
    """
    old = simulator["queues"]
    devices, tasks = fresh["devices"].copy(), np.zeros(len(old["bits"]), fresh["tasks"].dtype)
    devices["head"], devices["tail"], devices["length"] = old["ends"]
    tasks["birth"], tasks["next"] = old["tasks"]
    tasks["bits"] = old["bits"]

    head_birth, busy = np.full(len(devices), simulator["slot"]), devices["length"] > 0
    head_birth[busy] = tasks["birth"][devices["head"][busy]]
    slot = 0
    for rows in ledger:
        births = np.arange(slot, slot + len(rows))[:, None] - rows["aoi"]
        ended = (rows["aoi"] > 0) & (births < head_birth)
        newest = births.max(axis=0, where=ended, initial=-1)
        devices["received"] = np.maximum(devices["received"], newest)
        slot += len(rows)
    counts = np.array([old["free_count"], 0], np.int64)
    return {"devices": devices, "tasks": tasks, "free": old["free"], "counts": counts}


def source_hash(names: Sequence[str]) -> str:
    """The version that formats 2 and 3 gave the class `names[0]`, which loads the other `names`.

    It is the hash of the source files. That of a notebook's class cannot be had again.
    """
    kind = pkgutil.resolve_name(names[0])
    waiting = [base.__module__ for base in kind.__mro__]
    for name in names[1:]:
        waiting += itertools.accumulate(name.replace(":", ".").split("."), "{}.{}".format)
    texts: dict[str, str] = {}
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        is_home = top == kind.__module__.partition(".")[0] != "dpds"
        if not name or name in texts or not (is_home or code.is_users(top)):
            continue
        with contextlib.suppress(Exception):  # it is no module, or has no source
            spec = None if name in sys.modules else importlib.util.find_spec(name)
            path = Path((spec.origin if spec else sys.modules[name].__file__) or "")
            with tokenize.open(path) as stream:
                texts[name] = stream.read()
            parent = name.rpartition(".")[0]
            waiting += [parent, *_imports(texts[name], name if path.stem == "__init__" else parent)]
    return code.hashed(sorted(texts.items()), [])


def _imports(source: str, package: str) -> Iterator[str]:
    """Every name that may be a module which the source imports, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with contextlib.suppress(ImportError):
                name = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (name, *(f"{name}.{alias.name}" for alias in node.names))


def _leaves(items: Iterable[tuple[str, Any]]) -> Iterator[tuple[str, Any]]:
    for key, value in items:
        if isinstance(value, dict):
            yield from _leaves((f"{key}.{name}", inner) for name, inner in value.items())
        else:
            yield key, value


def _take(state: Content, *names: str) -> Content:
    return {name: state.pop(name) for name in names if name in state}
