"""The statistics of scores [seeds, systems], and how often their intervals are right."""

import numpy as np
import pytest
from scipy import stats

from dpds.report.stats.intervals import geometric_mean, ratio_of_scores, share_of_wins


def test_a_tie_is_half_a_win_and_on_one_system_the_interval_is_the_textbook_one():
    assert share_of_wins(np.array([[1, 2, 3, 4]]), np.array([[0, 2, 5, 1]])).value == 2.5 / 4
    theirs = np.random.default_rng(2).random((12, 1))
    exact = stats.binomtest(12, 12).proportion_ci()
    assert share_of_wins(theirs + 1, theirs)[1:] == pytest.approx(exact)


@pytest.mark.parametrize(
    ("systems", "shared", "gain"), [(10, 0, 0), (10, 0, 2), (10, 0.5, 0), (10, 0.3, 1), (1, 0, 1)]
)
def test_the_wins_interval_covers_with_five_seeds(systems, shared, gain):
    """`shared` is the correlation between the systems of a seed."""
    rng = np.random.default_rng(0)

    def noise():
        own, common = rng.normal(size=(5, systems)), rng.normal(size=(5, 1))
        return np.sqrt(1 - shared) * own + np.sqrt(shared) * common

    covered = []
    for _ in range(400):
        luck = 10 * noise()  # the same for both agents
        _, low, high = share_of_wins(luck + gain + noise(), luck)
        covered.append(low <= stats.norm.cdf(gain) <= high)
    assert np.mean(covered) > 0.925


@pytest.mark.parametrize(("systems", "skewed"), [(12, False), (12, True), (1, False), (1, True)])
def test_the_intervals_cover_with_four_seeds(systems, skewed):
    """Half of the noise is the layout's. Skewed noise stands for the charge, which only lowers."""
    rng = np.random.default_rng(0)

    def noise(*shape):
        return 1 - rng.exponential(size=shape) if skewed else rng.normal(size=shape)

    covered = []
    for _ in range(1500):
        layout = noise(4, 1)
        ours, theirs = (s * np.exp(0.05 * (layout + noise(4, systems))) for s in (0.8, 0.5))
        mean, ratio = geometric_mean(ours), ratio_of_scores(ours, theirs)
        covered.append([mean.low < 0.8 < mean.high, ratio.low < 1.6 < ratio.high])
    of_mean, of_ratio = np.mean(covered, axis=0)
    assert (0.87 if skewed else 0.935) < of_mean < 0.965
    assert 0.935 < of_ratio < 0.975
