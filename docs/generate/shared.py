"""The tables of `dpds_shared`, from the stored runs of sweeps/dpds_shared.yaml.

The store keeps no policy, so the transfer has a table of its own there. To measure it again:
python -m docs.generate.shared
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import dpds
from docs.generate.boards import ranked
from docs.generate.stored import Campaign, Rows, Runs, age_cell, mean_cell, ratios
from dpds import cli, store
from dpds.bound.one_sender import optimum
from dpds.config.suite import Suite, locate
from dpds.report.stats.runs import as_rows, run_row, run_table

SHARED = "dpds_shared"
BASELINES = ("lyapunov", "max_weight", "whittle", "max_age", "round_robin", "random")
LINKS = Path(__file__).parents[2] / "examples" / "my_link"
TRANSFER = store.PUBLISHED / SHARED / "transfer.csv"
SEEDS = range(100, 105)
WORLDS = {
    "two_senders": "`max_senders`",
    "erasures": "Lost transmissions",
    "slow_server": "A shared server",
    "sensors": "The receiver's age, and the queue `newest`",
    "fresh_samples": "The queue `preempt`, and `max_senders`",
    "expiring_tasks": "A queue with a capacity and deadlines",
    "classic": "One sender, with losses",
}


def tables() -> dict[str, Rows]:
    """Every table of the page."""
    campaign = Campaign(SHARED, LINKS, common=["agent.reserve=0"])
    return {
        "shared_version_1": _version_1(campaign),
        "shared_ablation": _ablation(campaign),
        "shared_worlds": _worlds(campaign),
        "shared_others": _others(campaign),
    }


def _version_1(campaign: Campaign) -> Rows:
    rows, to_fpds = [], []
    for system in Suite.read(locate("v1")).systems:
        world = f"system=v1/{system}", "slots=20000"
        runs = {agent: campaign.runs(agent, *world) for agent in (SHARED, "fpds")}
        to_fpds.append(ratios(runs[SHARED], runs["fpds"]))
        ages = {f"`{agent}`": age_cell(own) for agent, own in runs.items()}
        worst = {"Worst budget ratio": _worst_budget(runs[SHARED])}
        rows.append(
            {"System": f"`{system}`", **ages, "Ratio to `fpds`": mean_cell(to_fpds[-1]), **worst}
        )
    by_seed = np.exp(np.log(to_fpds).mean(axis=0))
    last = {"System": "Geometric mean", "Ratio to `fpds`": mean_cell(by_seed)}
    return [*rows, dict.fromkeys(rows[0], "") | last]


def _ablation(campaign: Campaign) -> Rows:
    changes = [
        (
            "scarce_power",
            "critic_lr=0 first_factors",
            "The value is frozen at good constants",
        ),
        ("scarce_power", "critic_lr=0", "The value is frozen at its rough first guess"),
        ("scarce_power", "actor_lr=0", "The actor is frozen"),
        (
            "narrow_band",
            "critic_lr=0 first_factors",
            "The value is frozen at good constants",
        ),
        ("narrow_band", "critic_lr=0", "The value is frozen at its rough first guess"),
        ("narrow_band", "actor_lr=0", "The actor is frozen"),
        ("narrow_band", "undecided=0", "One set of senders is tried, and not 16"),
        ("narrow_band", "prices=3", "The actor answers at 3 prices, and not 12"),
        ("narrow_band", "use_surroundings=false", "The value sees only the device's queue"),
        ("narrow_band", "charge_rent=false", "The value takes the band to be free"),
    ]
    rows = []
    for system, key, words in changes:
        world = f"system=v1/{system}", "slots=20000"
        runs = campaign.runs(SHARED, *world, *(f"agent.{part}" for part in key.split()))
        row = {"System": f"`{system}`", "Change": words, "Key": f"`{key}`", "AoI": age_cell(runs)}
        rows.append(
            row | {"Ratio to the defaults": mean_cell(ratios(runs, campaign.runs(SHARED, *world)))}
        )
    return rows


def _worlds(campaign: Campaign) -> Rows:
    worlds = [
        (f"`v2/{name}`", words, {agent: ranked().of(agent, name) for agent in (SHARED, *BASELINES)})
        for name, words in WORLDS.items()
    ]
    for system, key, words in [
        ("sensors", "system/queue=block", "The queue `block`"),
        ("narrow_band", "system.link.noise_w_per_hz=5e-18", "Noise that grows with the band"),
    ]:
        runs = {agent: campaign.runs(agent, key) for agent in (SHARED, "lyapunov", "max_weight")}
        worlds.append((f"`v2/{system}` with `{key}`", words, runs))
    rows = []
    for system, words, runs in worlds:
        rivals = [agent for agent in runs if agent != SHARED]
        best = min(rivals, key=lambda agent, runs=runs: runs[agent]["aoi"].mean())
        row = {"World": words, "System": system, f"`{SHARED}`": age_cell(runs[SHARED])}
        row["Best baseline"] = f"`{best}` {age_cell(runs[best])}"
        rows.append(row | {"Ratio": mean_cell(ratios(runs[SHARED], runs[best]))})
    return rows


def _others(campaign: Campaign) -> Rows:
    packets, frozen = "system/link=short_packet", ("agent.actor_lr=0", "agent.critic_lr=0")
    classic, exact = campaign.runs(SHARED, "system=one_sender"), optimum([4, 2, 1], [0.3, 0.6, 0.9])
    moved = run_table(as_rows(pd.read_csv(TRANSFER)))
    large = campaign.runs("fpds", "system.num_devices=150")
    comparisons = [
        ("One sender", classic, "The exact optimum", run_table([{"aoi": exact}] * len(classic))),
        (
            "Short packets",
            campaign.runs(SHARED, packets),
            "Untrained",
            campaign.runs(SHARED, packets, *frozen),
        ),
        ("Short packets", campaign.runs(SHARED, packets), "`fpds`", campaign.runs("fpds", packets)),
        ("Transfer", moved, "`fpds`, trained there", large),
        ("Long runs", campaign.runs(SHARED, "slots=100000"), "", run_table([])),
    ]
    return [
        {
            "Test": test,
            "Seeds": str(len(runs)),
            f"`{SHARED}`": age_cell(runs),
            "Worst budget ratio": _worst_budget(runs),
            "Compared with": name,
            "Its AoI": age_cell(others) if len(others) else "",
            "Ratio": mean_cell(ratios(runs, others)) if len(others) else "",
        }
        for test, runs, name, others in comparisons
    ]


def _worst_budget(runs: Runs) -> str:
    return f"{runs['budget_ratio'].max():.3f}"


def measure_transfer() -> None:
    """Train on 20 devices, and run the frozen weights on 150 with as much band for each."""
    small = "system.num_devices=20", "system.bandwidth_hz=2.67e6", "slots=10000"
    large = "system.num_devices=150", "system.bandwidth_hz=2e7", "system.layout_seed=1000"
    rows = []
    for seed in SEEDS:
        with tempfile.TemporaryDirectory() as scratch:
            trained, moved = Path(scratch, "trained"), Path(scratch, "moved")
            dpds.run(f"agent={SHARED}", *small, f"seed={seed + 100}", out=trained)
            cli.main(["evaluate", str(trained), *large, f"seed={seed}", f"hydra.run.dir={moved}"])
            result = run_row(dpds.load(moved).summary)
        rows.append([seed, result["aoi"], result["budget_ratio"], result["queues_growing"]])
    columns = ["seed", "aoi", "budget_ratio", "queues_growing"]
    pd.DataFrame(rows, columns=columns).to_csv(TRANSFER, index=False, float_format="%.6g")


if __name__ == "__main__":
    measure_transfer()
