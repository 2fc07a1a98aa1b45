"""The table of the one-sender problem: exact ages, beside those of the stored runs."""

import json

from docs.generate.stored import Rows, stored_campaign
from dpds.bound import one_sender
from dpds.report.stats.intervals import interval

INDICES: dict[str, one_sender.Index] = {
    "lyapunov": lambda h, w, p: (w * p) ** 0.5 * h,
    "whittle": lambda h, w, p: w * p * h * (h + (2 - p) / p) / 2,
    "max_weight": lambda h, w, p: w * p * h * (h + 2),
}
_FORMULAS = {
    "round_robin": one_sender.round_robin,
    "max_age": one_sender.max_age,
    "random": one_sender.randomised,
}


def ages() -> dict[str, tuple[float, list[float]]]:
    """By agent or reference: the exact age, and the simulated one of each seed."""
    with stored_campaign("one_sender") as results:
        runs = [run for study in results.studies for run in study.runs]
    settings = runs[0].settings  # which hold a list as text
    system = json.loads(settings["system.weights"]), json.loads(settings["system.link.success"])
    exact = {"Lower bound": one_sender.lower_bound(*system), "Optimum": one_sender.optimum(*system)}
    exact |= {name: one_sender.index_policy(*system, index) for name, index in INDICES.items()}
    exact |= {name: formula(*system) for name, formula in _FORMULAS.items()}
    simulated: dict[str, list[float]] = {name: [] for name in exact}
    for run in runs:
        simulated[run.summary["agent"]].append(run.summary["weighted_receiver_aoi_tail"])
    return {name: (exact[name], simulated[name]) for name in exact}


def tables() -> dict[str, Rows]:
    """The rows of the table, by its name."""
    found, rows = ages(), []
    optimum, _ = found["Optimum"]
    for name, (exact, seeds) in found.items():
        rows.append(
            {
                "Policy": f"`{name}`" if seeds else name,
                "Exact": f"{exact:.3f}",
                "Simulated": "{:.3f} ± {:.3f}".format(*interval(seeds)) if seeds else "",
                "Exact, over the optimum": f"{exact / optimum:.3f}",
            }
        )
    return {"one_sender": rows}
