"""Choose the values of the next trial."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from dpds.config.space import Dimension
from dpds.core.files import BUDGET_TOLERANCE
from dpds.studies.tuning.study import Trial, results_of

# TPE returns to its favourite. After so many proposals that were all tried, the next is random.
_PATIENCE = 20
# Rounding can put the last value of a grid out of reach, so the proposals must end.
_PROPOSALS = 5000


def untried(space: Mapping[str, Dimension], trials: Sequence[Trial]) -> float:
    """How many settings no trial has had."""
    tried = {tuple(trial["values"][key] for key in space) for trial in trials}
    return math.prod(dimension.size for dimension in space.values()) - len(tried)


def propose(space: Mapping[str, Dimension], trials: Sequence[Trial]) -> dict[str, Any] | None:
    """Values that no trial has had, or None if none is found.

    They depend on the trials alone, so resuming changes nothing.
    """
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    distributions = {key: _distribution(dimension) for key, dimension in space.items()}
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=len(trials)))
    for earlier in trials:
        runs = results_of(earlier)
        study.enqueue_trial(earlier["values"])
        trial = study.ask(distributions)
        trial.set_constraint("budget", _violation(runs))
        study.tell(trial, math.inf if runs["failed"].any() else runs["value"].mean())
    tried = [earlier["values"] for earlier in trials]
    for repeats in range(_PROPOSALS):
        trial = study.ask(distributions)
        values = {key: _short(trial.params[key], dimension) for key, dimension in space.items()}
        if values not in tried:
            return values
        study.tell(trial, state=optuna.trial.TrialState.FAIL)  # so the sampler leaves it out
        if repeats == _PATIENCE:
            study.sampler = optuna.samplers.RandomSampler(seed=len(trials))
    return None


def _distribution(dimension: Dimension) -> Any:
    from optuna import distributions

    low, high, log, step = dimension.low, dimension.high, dimension.log, dimension.step
    if dimension.choices:
        return distributions.CategoricalDistribution(dimension.choices)
    if dimension.whole:
        return distributions.IntDistribution(int(low), int(high), log, int(step or 1))
    return distributions.FloatDistribution(low, high, log, step)


def _short(value: Any, dimension: Dimension) -> Any:
    """Few digits, so that the values that are printed are those that were run."""
    if not isinstance(value, float):
        return value
    span = max(abs(dimension.low), abs(dimension.high)) / (dimension.high - dimension.low)
    digits = 12 if dimension.step else 4 + int(math.log10(max(span, 1)))
    return min(max(float(f"{value:.{digits}g}"), dimension.low), dimension.high)


def _violation(runs: pd.DataFrame) -> float:
    """0 for runs with no flaw. It grows with the excess power, which shows the search the way."""
    excess = (runs["budget_ratio"].fillna(0) - BUDGET_TOLERANCE).clip(lower=0)
    return float((excess / (1 + excess) + runs["queues_growing"] + 2 * runs["failed"]).sum())
