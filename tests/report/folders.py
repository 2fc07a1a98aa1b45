"""Write run folders with chosen numbers, as the runner would, and read back what plot made."""

import csv
import json

import numpy as np
import yaml

from dpds.core import files, identity
from dpds.report.verdicts import paper

STARTED = "2025-01-01T00:00:00+00:00"


def config(agent="dpds", seed=0, slots=40, **changes):
    """The paper's config; `system__num_devices=3` changes system.num_devices."""
    own = paper.AGENTS.get(agent, {"budget_factor": 1.0, f"{agent}_only": 1})
    flat = paper.SYSTEM | {f"agent.{key}": value for key, value in own.items()}
    flat |= {"task": "run", "seed": seed, "slots": slots, "agent.name": agent}
    flat |= {key.replace("__", "."): value for key, value in changes.items()}
    nested = {"inputs": {}} | {k: flat.pop(k) for k in ("code",) if k in flat}
    for key, value in flat.items():
        *parents, last = key.split(".")
        node = nested
        for parent in parents:
            node = node.setdefault(parent, {})
        node[last] = value
    return nested


def write_config(folder, content):
    (folder / files.CONFIG).parent.mkdir(parents=True)
    (folder / files.CONFIG).write_text(yaml.safe_dump(content, sort_keys=False))


def write_run(folder, aoi=2.0, power_w=0.1, summary=None, **settings):
    """A finished run whose trace is `aoi` and `power_w`: constants, or a value for each slot."""
    content = config(**settings)
    write_config(folder, content)
    slots, system = content["slots"], content["system"]
    aoi, power_w = np.full(slots, aoi, float), np.full(slots, power_w, float)
    rows = (f"{t},{aoi[t]},{power_w[t]},0.5,5000.0\n" for t in range(slots))
    (folder / files.TRACE).write_text("slot,aoi,power_w,queue,lambda\n" + "".join(rows))
    places = np.random.default_rng(system["layout_seed"]).integers(
        0, 101, (system["num_devices"], 2)
    )
    rows = (f"{i},{x},{y},{np.hypot(x - 50, y - 50)},\n" for i, (x, y) in enumerate(places))
    (folder / files.DEVICES).write_text("device,x_m,y_m,distance_m,aoi_mean\n" + "".join(rows))
    budget_w = (
        system["e_max_watts"] * system["budget_multiplier"] * content["agent"]["budget_factor"]
    )
    results = {
        "format_version": 1,  # it has the files and the metrics of that format
        "status": "finished",
        "error": None,
        "slots_done": slots,
        "seed": content["seed"],
        "started": STARTED,
        "aoi_mean": aoi.mean(),
        "aoi_tail": aoi[slots // 2 :].mean(),
        "aoi_floor": 0.3,
        "aoi_lower_bound": None,
        "power_w_mean": power_w.mean(),
        "power_w_tail": power_w[slots // 2 :].mean(),
        "budget_w": budget_w,
        "worst_budget_ratio": power_w[slots // 2 :].mean() / budget_w,
        "queues_growing": False,
        "base_station_m": [50, 50],
        "versions": {"dpds": "0.1.0"},
    }
    files.write_json(folder / files.SUMMARY, results | (summary or {}), durable=False)
    return folder


def write_bound(folder, aoi, **settings):
    content = config("bound", task="bound", **settings)
    write_config(folder, content)
    bound = {"aoi_lower_bound": aoi, "infeasible": aoi is None, "aoi_floor": 0.3}
    bound |= {"system_key": identity.system_key(content), "started": STARTED}
    files.write_json(folder / files.BOUND, bound, durable=False)


def write_batch(folder, jobs, experiments=(), started=STARTED):
    """A multirun. A job is the arguments of write_run.

    One that never started has `planned_only`, or is None if not even its config is known.
    """
    listed = []
    for number, job in enumerate(jobs):
        arguments = dict(job or {})
        names = list(arguments.pop("experiments", experiments))
        entry = {"folder": str(number), "experiments": names}
        if arguments.pop("planned_only", False):
            entry["config"] = config(**arguments)
        elif job is not None:
            entry["config"] = files.read_config(write_run(folder / str(number), **arguments))
        listed.append(entry)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / files.JOBS).write_text(
        json.dumps({"format_version": 1, "started": started, "jobs": listed})
    )
    return folder


def read_rows(path):
    with path.open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def numbers(rows, column):
    return [float(row[column]) for row in rows]


def figure_names(folder):
    return {path.stem for path in folder.glob("*.pdf")}
