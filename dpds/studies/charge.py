"""The charged AoI, by which `benchmark` and `tune` compare runs. No trick lowers it."""

import numpy as np
import pandas as pd

from dpds.config.suite import CHARGE_EXPONENT


def charged_aoi(runs: pd.DataFrame, exponent: float = CHARGE_EXPONENT) -> "pd.Series[float]":
    """AoI × (budget ratio / share of tasks kept)^exponent, for a table of runs with their `slots`.

    A ratio below 1 counts as 1. Dropped tasks count only where dropping lowers the age. No age can
    exceed the run's length: so a failed run is charged that, and no other run more.
    """
    dropping_pays = [lead.drops_lower_it for lead in runs["lead"]]
    kept = 1 - runs["dropped_share"].fillna(0) * dropping_pays
    # The AoI is 0 only in a run so short that its tail has no task.
    aoi = runs["aoi"].clip(lower=1 / runs["slots"])
    with np.errstate(over="ignore"):
        charged = aoi * (runs["budget_ratio"].fillna(1).clip(lower=1) / kept) ** exponent
    ceiling = runs["ceiling"].fillna(runs["slots"])
    return charged.where(charged < ceiling, ceiling)
