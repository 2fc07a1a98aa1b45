"""Intervals over the seeds, and on which side of a criterion they lie.

The tests measure how often each 95% interval holds the true value, on 400 to 20,000 made-up studies
of four or five seeds. That of `wins` is Clopper and Pearson's, widened when the seeds differ more
than independent runs would. The others are Student's.

| Interval | Made-up results | Share right |
|---|---|---|
| A mean | Log-normal, with a σ of 0.05, 0.3 or 1 | 95%, 93% or 82% |
| A score over twelve systems | Normal or skewed noise | 96% or 90% |
| A score on one system | The same | 95% or 92% |
| The ratio of two scores | The same | 94% to 97% |
| `wins` | Correlations up to 0.5 within a seed | 95% to 100% |
| A ratio in the paper's claims | Gamma variables | 95% to 96% |
| The change in the check of `tune` | Log-normal, and paired | 96% |
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

from dpds.core.arrays import Floats

_RISK = 0.05


def interval(samples: ArrayLike, level: float = 0.95) -> tuple[Floats, Floats]:
    """The mean over the first axis, and the half-width of Student's interval (NaN for one)."""
    values = np.asarray(samples, dtype=np.float64)
    count, mean = len(values), values.mean(axis=0)
    if count == 1:
        return mean, mean * np.nan
    return mean, stdtrit(count - 1, (1 + level) / 2) * values.std(axis=0, ddof=1) / np.sqrt(count)


class Estimate(NamedTuple):
    """A statistic, and the ends of its 95% interval. One seed gives no interval."""

    value: float
    low: float = math.nan
    high: float = math.nan


def geometric_mean(scores: Floats) -> Estimate:
    """Of scores [seeds, systems]. The interval is Student's for the mean logarithm.

    All systems share the seeds, so a row's scores may move together, and a seed is one sample.
    """
    mean, half = interval(np.log(scores).mean(axis=1))
    return Estimate(*np.exp([mean, mean - half, mean + half]).tolist())


def ratio_of_scores(ours: Floats, theirs: Floats) -> Estimate:
    """Our geometric mean over theirs. Each run meets the run of the same system and seed."""
    return geometric_mean(ours / theirs)


def share_of_wins(ours: Floats, theirs: Floats) -> Estimate:
    """The share of the systems and seeds in which our score is higher. A tie is half.

    The interval is Clopper and Pearson's, for as many independent runs as would vary as much as
    the seeds do (Korn and Graubard). Unlike Student's, it has a width when every run is won.
    """
    wins = (ours > theirs) + (ours == theirs) / 2
    seeds, share = len(wins), float(wins.mean())
    if seeds < 2:
        return Estimate(share)
    runs, upper = float(wins.size), 1 - _RISK / 2
    if variance := wins.mean(axis=1).var(ddof=1) / seeds:
        few_seeds = stdtrit(wins.size - 1, upper) / stdtrit(seeds - 1, upper)
        runs = min(runs, share * (1 - share) / variance * few_seeds**2)
    won, lost = share * runs, (1 - share) * runs
    low = betaincinv(won, lost + 1, 1 - upper) if won else 0
    high = betaincinv(won + 1, lost, upper) if lost else 1
    return Estimate(share, float(low), float(high))


def spread(samples: ArrayLike) -> Floats:
    """The median, the least and the greatest over the first axis."""
    values = np.asarray(samples, dtype=np.float64)
    return np.array([np.median(values, axis=0), values.min(axis=0), values.max(axis=0)])


def spread_columns(name: str) -> tuple[str, ...]:
    """What a CSV calls the three results of `spread`."""
    return tuple(f"{name}_{end}" for end in ("median", "min", "max"))


def rounded(value: float | None, digits: int = 3) -> str:
    """At least `digits` significant digits."""
    if value is None:
        return ""
    if abs(value) >= 10 ** (digits - 1) - 0.05:
        return f"{value:,.0f}"
    return f"{value:#.{digits}g}"


def with_half_width(mean: float, half: float) -> str:
    """A mean ± the half-width of its interval, as far as they are known."""
    if math.isnan(mean):
        return ""
    return rounded(mean) if math.isnan(half) else f"{rounded(mean)} ± {rounded(half, 2)}"


def with_interval(samples: ArrayLike) -> str:
    """For the terminal: the mean of the samples that are known, ± the half-width."""
    values = np.asarray(samples, dtype=np.float64)
    known = values[~np.isnan(values)]
    if not len(known):
        return "-"
    mean, half = interval(known)
    return f"{mean:.4g} ± {half:.2g}" if len(known) > 1 else f"{mean:.4g}"


def with_ends(estimate: Estimate | None, digits: int) -> str:
    """A value, and its interval if it has one. A small one gets decimals enough for two digits."""
    if estimate is None:
        return ""
    if 0 < estimate.value < 1:
        digits = max(digits, 1 - math.floor(math.log10(estimate.value)))
    value, low, high = (f"{number:.{digits}f}" for number in estimate)
    return value if math.isnan(estimate.low) else f"{value} ({low} to {high})"


@dataclass(frozen=True, eq=False)
class Condition:
    """That a quantity, which has a value in each seed, lies between `low` and `high`."""

    name: str
    values: Floats
    low: float = -math.inf
    high: float = math.inf
    log: bool = True  # average the logarithms, so that a / b and b / a give the same verdict

    def estimate(self, risk: float = _RISK) -> tuple[float, float, float]:
        """The mean and the ends of its interval; NaN where a ratio has a zero in it."""
        with np.errstate(all="ignore"):
            samples = np.log(self.values) if self.log else self.values
            if not np.isfinite(samples).all():
                return math.nan, math.nan, math.nan
            mean, half = interval(samples, 1 - risk)
            points = np.array([mean, mean - half, mean + half])
            middle, low, high = (np.exp(points) if self.log else points).tolist()
        return middle, low, high

    def met(self, risk: float = _RISK) -> bool | None:
        """True if the whole interval meets the condition, False if none of it does, else None."""
        _, low, high = self.estimate(risk)
        if self.low < low and high < self.high:
            return True
        return False if high < self.low or self.high < low else None

    def __str__(self) -> str:
        mean, low, high = self.estimate()
        if math.isnan(mean):
            return f"{self.name}: undefined"
        ends = "" if math.isnan(low) else f" ({rounded(low)} to {rounded(high)})"
        return f"{self.name}: {rounded(mean)}{ends}"


def decide(conditions: Sequence[Condition], *, either: bool = False) -> bool | None:
    """Whether all of `conditions` hold (with `either`: any), or None if the seeds cannot tell.

    The answer that needs every condition may take each at the full risk. The answer that one
    condition can give alone has as many chances to be wrong, so they share the risk (Bonferroni).
    """
    if any(condition.met(_RISK / len(conditions)) is either for condition in conditions):
        return either
    if all(condition.met() is (not either) for condition in conditions):
        return not either
    return None


def seeds_in_favour(conditions: Sequence[Condition], *, either: bool = False) -> int:
    """How many seeds meet the criterion alone."""
    met = np.array([(c.low < c.values) & (c.values < c.high) for c in conditions])
    return int(np.sum(met.any(axis=0) if either else met.all(axis=0)))
