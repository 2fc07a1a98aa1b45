"""Tune for a benchmark's score: on its systems, and on seeds other than those that it ranks on."""

from collections.abc import Collection, Sequence
from statistics import geometric_mean

from dpds.config.compose import Composer, parse
from dpds.config.grid import sweep_values
from dpds.config.suite import Suite, locate
from dpds.core.errors import DpdsError
from dpds.report.stats.runs import Row, run_table
from dpds.studies.charge import charged_aoi
from dpds.studies.tuning.study import CHARGED


def read(name: str | None, systems: Sequence[str] | None) -> Suite | None:
    """The suite of `--suite` and `--systems`, if any."""
    if name is None:
        if systems:
            raise DpdsError("--systems chooses from a suite. Add --suite v2.")
        return None
    suite = Suite.read(locate(name), systems)
    if not suite.tuning_seeds:
        raise DpdsError(
            f"tune needs a suite with tuning_seeds, such as v2, and {name} lacks them. To tune on "
            "one system of version 1, write system=v1/NAME."
        )
    return suite


def refuse_ranking_seeds(suite: Suite, seeds: Collection[int]) -> None:
    """A score on the seeds that an agent was tuned on would flatter it."""
    (item,) = parse([f"seed={suite.common.get('seed', 0)}"])
    ranking = sweep_values(item) if item.is_sweep_override() else [item.value()]
    for seed in map(int, map(str, ranking)):
        if seed in seeds:
            raise DpdsError(f"The benchmark ranks on seed {seed}. Tune and check on other seeds.")


def requests(suite: Suite, composer: Composer, overrides: Sequence[str]) -> list[list[str]]:
    """The overrides of each system."""
    overrides = [suite.on_tuning_seeds, "experiment.bound=false", *overrides]
    return [suite.request(composer, system, overrides) for system in suite.systems]


def by_seed(suite: Suite, rows: Sequence[Row]) -> list[Row]:
    """For each seed, the geometric mean of its charged AoIs. The score is a constant over it."""
    results: list[Row] = []
    for _, runs in run_table(rows).groupby("seed", sort=False):
        aoi = geometric_mean(charged_aoi(runs, suite.charge_exponent))
        ignores = "; ".join(filter(None, runs["ignores"]))
        failed = runs["failed"].any()
        results.append({"aoi": None if failed else aoi, "objective": CHARGED, "ignores": ignores})
    return results


def explanation(suite: Suite) -> str:
    """What the trials' values mean."""
    return (
        f"A trial's value is the geometric mean of its charged AoI on {', '.join(suite.systems)}. "
        "The lower it is, the higher the benchmark's score."
    )
