"""The tables of `pds_general`, from the benchmark and the campaigns that are named below."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from docs.generate import optima
from docs.generate.boards import ranked
from docs.generate.presets import SYSTEMS
from docs.generate.stored import Campaign, Rows, Runs, age_cell, mean_cell, planned
from dpds.bound import one_sender
from dpds.core import files
from dpds.core.arrays import Floats
from dpds.report.stats.intervals import geometric_mean, with_ends
from dpds.store import PUBLISHED, Store, key
from dpds.studies.charge import charged_aoi

GENERAL, SHARED, FIXED = "pds_general", "dpds_shared", "fixed_value"
EXAMPLES = Path(__file__).parents[2] / "examples"
# No run of pds_general on these was seen before its design and its defaults were final.
HELD_OUT = {"unlike_devices", "bursts", "two_senders", "sensors"}
HELD_OUT |= {"three_stations", "rush_hour", "combined"}
_SLOTS, _LONG_SLOTS, _SETTLED_SLOT, _BLOCK_SLOTS = 8000, 50_000, 5000, 1000


def tables() -> dict[str, Rows]:
    """Every table of the page."""
    campaign = Campaign(GENERAL)
    return {
        "general_benchmark": _benchmark(campaign),
        "general_worlds": _worlds(),
        "general_exact": _exact(campaign),
        "general_long": _long_runs(),
    }


def _charged(runs: Runs) -> Floats:
    return charged_aoi(runs.assign(slots=_SLOTS)).to_numpy()


def _ratio_cell(ratios: Floats) -> str:
    """Of ratios [seeds, systems], the geometric mean and its interval."""
    return with_ends(geometric_mean(ratios.reshape(len(ratios), -1)), 3)


def _benchmark(campaign: Campaign) -> Rows:
    board = ranked()

    def runs(agent: str, system: str) -> Runs:
        fifth = campaign.runs(agent, f"system=v2/{system}", "seed=104", f"slots={_SLOTS}")
        return pd.concat([board.of(agent, system), fifth], ignore_index=True)

    found = {a: {s: runs(a, s) for s in board.systems} for a in (GENERAL, SHARED, FIXED)}

    def row(label: str, systems: list[str]) -> dict[str, str]:
        charged = {a: np.array([_charged(own[s]) for s in systems]).T for a, own in found.items()}
        worst = pd.concat([found[GENERAL][system]["budget_ratio"] for system in systems])
        return {
            "System": label,
            **{f"Over `{a}`": _ratio_cell(charged[GENERAL] / charged[a]) for a in (SHARED, FIXED)},
            "Overspending": f"{(worst - 1).clip(lower=0).mean():.2%}",
        }

    held_out = [system for system in board.systems if system in HELD_OUT]
    return [
        *(row(_name(system), [system]) for system in board.systems),
        row("**The eight of the design**", [s for s in board.systems if s not in held_out]),
        row("**The four held out**", held_out),
        row("**All twelve**", board.systems),
    ]


def _name(system: str) -> str:
    return f"`{system}` (held out)" if system in HELD_OUT else f"`{system}`"


def _worlds() -> Rows:
    presets, hot = Campaign("worlds"), Campaign("hot_cpu", EXAMPLES / "hot_cpu")
    worlds = [(_name(system), presets, f"system={system}") for system in SYSTEMS]
    worlds.append(("The hot CPU (held out)", hot, "system.num_devices=15"))
    worlds.append(("The hot CPU, 10 devices on 2 MHz (held out)", hot, "system.num_devices=10"))
    rows = []
    for label, campaign, override in worlds:
        ours, fixed = (campaign.runs(agent, override) for agent in (GENERAL, FIXED))
        rows.append(
            {"World": label, f"Over `{FIXED}`": _ratio_cell(_charged(ours) / _charged(fixed))}
        )
    return rows


def _exact(campaign: Campaign) -> Rows:
    waiting = Campaign("update_or_wait", EXAMPLES / "update_or_wait")
    problems = [
        (
            "One sender of three",
            one_sender.optimum([4, 2, 1], [0.3, 0.6, 0.9]),
            ("system=one_sender", "system.num_devices=3"),
        ),
        (
            "One of two, and the cost Δ²",
            optima.with_penalty(np.square, [1, 6], [0.9, 0.5]),
            ("system/penalty=power",),
        ),
        (
            "One of two, and the cost exp(0.3·Δ)",
            optima.with_penalty(lambda age: np.exp(0.3 * age), [4, 1], [0.6, 0.8]),
            ("system/penalty=exponential",),
        ),
        (
            "One of two, and the cost 1 if Δ > 4",
            optima.with_penalty(lambda age: 1.0 * (age > 4), [1, 3], [0.9, 0.5]),
            ("system/penalty=threshold",),
        ),
        *(
            (
                f"A battery of {units}",
                optima.with_battery(0.1, units),
                (f"system.energy.capacity_j={units / 1000}",),
            )
            for units in (1, 2, 5)
        ),
        (
            "A battery of 3, and losses",
            optima.with_battery(0.3, 3, 0.7),
            ("system.energy.capacity_j=0.003",),
        ),
    ]

    def row(label: str, optimum: float, source: Campaign, *overrides: str) -> dict[str, str]:
        return {"Problem": label, "Optimum": f"{optimum:.3f}"} | {
            f"`{agent}`": mean_cell((source.runs(agent, *overrides)["aoi"] / optimum).tolist())
            for agent in (GENERAL, FIXED)
        }

    rows = [row(label, optimum, campaign, *overrides) for label, optimum, overrides in problems]
    return [*rows, row("Update or wait", optima.update_or_wait([1, 9]), waiting)]


def _long_runs() -> Rows:
    campaign, rows = Campaign(GENERAL), []
    jobs = [j for j in planned(GENERAL, None).jobs if j.config.slots == _LONG_SLOTS]
    for system in ("v2/slow_fading", "harvesting"):
        override = f"system={system}"
        runs = campaign.runs(GENERAL, override, f"slots={_LONG_SLOTS}")
        peaks = [_worst_block(key(job.config)) for job in jobs if override in job.overrides]
        rows.append(
            {"System": f"`{system}`", "Seeds": str(len(runs)), "AoI": age_cell(runs)}
            | {"Worst 1,000 slots, over the run's tail": f"{(peaks / runs['aoi']).max():.2f}"}
        )
    return rows


def _worst_block(name: str) -> float:
    """The highest mean AoI of a stored run in a block of slots, once it has settled."""
    with tempfile.TemporaryDirectory() as folder:
        Store(PUBLISHED).unpack(name, Path(folder))
        running = pd.read_csv(Path(folder, files.CURVES)).set_index("slot")["aoi_running"]
    ends = np.arange(_SETTLED_SLOT, _LONG_SLOTS + 1, _BLOCK_SLOTS)
    return float(np.diff(running[ends - 1] * ends).max() / _BLOCK_SLOTS)
