"""Intervals against a table of Student's t, and how often a verdict is wrong."""

import numpy as np
import pytest

from dpds.report.stats.intervals import Condition, Estimate, decide, interval, with_ends

T_2 = 4.302653  # t(0.975, 2)


def test_a_ratio_is_averaged_in_its_logarithm():
    factor = 2 ** (T_2 / 3**0.5)  # the logarithms to base 2 are 0, 1 and 2
    found = Condition("", np.array([1.0, 2, 4])).estimate()
    assert found == pytest.approx((2, 2 / factor, 2 * factor))


@pytest.mark.parametrize(
    ("low", "high", "outcome"),
    [(7, 13, True), (8, 13, None), (7, 12, None), (9, 11, None), (13, 20, False), (0, 7, False)],
)
def test_a_verdict_needs_the_whole_interval_on_one_side(low, high, outcome):
    values = np.array([9.0, 10, 11])  # 10 ± 2.48
    assert decide([Condition("", values, low, high, log=False)]) is outcome


@pytest.mark.parametrize("value", [0, np.inf, np.nan])
def test_a_ratio_with_a_zero_in_it_decides_nothing(value, no_warnings):
    condition = Condition("a / b", np.array([value, 5, 5]), 1)
    assert (decide([condition]), str(condition)) == (None, "a / b: undefined")


@pytest.mark.parametrize("either", [False, True])
@pytest.mark.parametrize("count", [1, 8])
def test_on_the_threshold_each_verdict_is_rare_however_many_the_conditions(count, either):
    samples = np.random.default_rng(0).lognormal(size=(600, count, 3))
    outcomes = [decide([Condition("", row, 1) for row in rows], either=either) for rows in samples]
    assert 5 < outcomes.count(either) < 30  # 2.5% are 15
    assert outcomes.count(not either) < 30


@pytest.mark.parametrize(
    ("sigma", "least", "most"), [(0.05, 0.94, 0.96), (0.3, 0.925, 0.95), (1, 0.8, 0.85)]
)
def test_students_interval_covers_less_as_the_seeds_grow_more_skewed(sigma, least, most):
    mean, half = interval(np.random.default_rng(0).lognormal(0, sigma, (5, 20_000)))
    assert least < np.mean(abs(mean - np.exp(sigma**2 / 2)) <= half) < most


@pytest.mark.parametrize("sigma", [0.05, 1])
def test_a_ratios_interval_covers_the_geometric_mean_with_five_seeds(sigma):
    tops, bottoms = np.random.default_rng(0).gamma(sigma**-2, size=(2, 2000, 5))
    estimates = [Condition("", ratios).estimate() for ratios in 3 * tops / bottoms]
    assert 0.935 < np.mean([low <= 3 <= high for _, low, high in estimates]) < 0.965


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (Estimate(0.95, 0.92, 0.98), "0.950 (0.920 to 0.980)"),
        (Estimate(0.000301, 0.00022, 0.00041), "0.00030 (0.00022 to 0.00041)"),
    ],
)
def test_a_small_score_is_not_shown_as_zero(estimate, text):
    assert with_ends(estimate, 3) == text
