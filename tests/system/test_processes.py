import numpy as np
import pytest
from scipy import stats

from tests.support import simulator


def draws(part, *overrides):
    """50,000 slots of 4 devices, in short blocks so that their seams count."""
    process = getattr(simulator("system.num_devices=4", *overrides), part)
    values = np.concatenate([process.draw(start, 10) for start in range(0, 50_000, 10)])
    return values / process.site.mean_gain if part == "channel" else values


def autocorrelation(values, lag):
    return np.corrcoef(values[lag:].ravel(), values[:-lag].ravel())[0, 1]


def test_bernoulli_rates_and_sizes():
    bits = draws("arrivals", "system.arrivals.rate=[0,0.1,0.3,1]")
    assert (bits > 0).mean(axis=0) == pytest.approx([0, 0.1, 0.3, 1], abs=0.007)
    assert stats.kstest(bits[bits > 0], stats.uniform(20_000, 30_000).cdf).pvalue > 0.001


def test_bursts_have_the_rate_and_the_correlation_of_their_markov_chain():
    born = draws("arrivals", "system/arrivals=bursty") > 0
    share, leave = 0.3 / 0.9, 1 / 10
    eigenvalue = 1 - leave - leave * share / (1 - share)
    assert born.mean() == pytest.approx(0.3, abs=0.01)
    for lag in (1, 5):
        expected = 0.9**2 * share * (1 - share) * eigenvalue**lag / (0.3 * 0.7)
        assert autocorrelation(born, lag) == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize(("name", "k"), [("rayleigh", 0), ("rician", 4)])
def test_fading_has_its_distribution(name, k):
    fading = draws("channel", f"system/channel={name}")
    amplitude = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    assert stats.kstest(np.sqrt(fading.ravel()), amplitude.cdf).pvalue > 0.001
    assert autocorrelation(fading, 1) == pytest.approx(0, abs=0.01)
    levels = np.array([0.1, 0.5, 0.9])
    stated = simulator(f"system/channel={name}").channel.quantiles(levels)
    assert stated == pytest.approx(np.quantile(fading, levels), rel=0.03)


def test_correlated_fading_decays_as_rho_squared():
    fading = draws("channel", "system/channel=correlated")
    assert (fading.mean(), fading.std()) == pytest.approx((1, 1), abs=0.04)
    for lag in (1, 10):
        assert autocorrelation(fading, lag) == pytest.approx(0.95 ** (2 * lag), abs=0.025)


def test_the_channel_does_not_disturb_the_arrivals():
    assert (draws("arrivals") == draws("arrivals", "system/channel=correlated")).all()
