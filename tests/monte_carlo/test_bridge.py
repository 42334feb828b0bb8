import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import kstest, norm

from pricing_core.engines.monte_carlo.bridge import sample_passage

COUNT = 200_000
ENDS = [(0.3, 0.6), (0.5, -0.8), (-1.2, 0.1), (-0.2, -0.3), (0.0, 0.7), (-0.4, 0.0)]


def sample(start, end):
    return sample_passage(np.random.default_rng(7), np.full(COUNT, start), np.full(COUNT, end))


def assert_mean(samples, expected):
    assert abs(samples.mean() - expected) <= 4 * samples.std() / np.sqrt(COUNT)


def test_from_the_level_to_the_level_the_share_is_uniform():
    assert kstest(sample(0.0, 0.0).share_below, "uniform").pvalue > 0.01


def test_with_a_free_end_the_share_follows_the_arcsine_law():
    rng = np.random.default_rng(3)
    passage = sample_passage(rng, np.zeros(COUNT), rng.standard_normal(COUNT))
    assert kstest(passage.share_below, "arcsine").pvalue > 0.01


@pytest.mark.parametrize(("start", "end"), ENDS)
def test_the_mean_share_is_the_integral_of_the_chance_of_being_below(start, end):
    def chance_below(t):
        return norm.cdf(0, start + (end - start) * t, np.sqrt(t * (1 - t)))

    assert_mean(sample(start, end).share_below, quad(chance_below, 0, 1)[0])


@pytest.mark.parametrize(("start", "end"), ENDS)
def test_the_spread_is_that_of_finely_sampled_bridges(start, end):
    times = np.arange(1, 501) / 500
    walks = np.random.default_rng(5).normal(0, 500**-0.5, (5000, 500)).cumsum(axis=1)
    bridges = start + walks + times * (end - start - walks[:, -1:])
    expected = (bridges < 0).mean(axis=1).std()
    assert sample(start, end).share_below.std() == pytest.approx(expected, rel=0.04)


def test_touches_follow_the_reflection_principle():
    passage = sample(0.3, 0.6)
    assert_mean(passage.touched, np.exp(-2 * 0.3 * 0.6))
    assert (passage.share_below[~passage.touched] == 0).all()
