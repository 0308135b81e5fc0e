import numpy as np
import pytest
from scipy import stats

from cbenv.scoring.bootstrap import correlation, difference, pooled_mean, pooled_median

rng = np.random.default_rng(0)
X = rng.normal(size=80)
Y = X + rng.normal(size=80)


def test_intervals_agree_with_scipy():
    for ours, data, statistic in [
        (pooled_mean(X, np.ones(80)), (X,), np.mean),
        (pooled_median(X, np.arange(80)), (X,), np.median),
        (correlation(X, Y), (X, Y), lambda x, y: np.corrcoef(x, y)[0, 1]),
    ]:
        theirs = stats.bootstrap(data, statistic, paired=True, method="percentile", random_state=1).confidence_interval
        assert ours.value == pytest.approx(statistic(*data))
        assert (ours.low, ours.high) == pytest.approx(tuple(theirs), abs=0.04)


def test_repeats_of_a_scene_do_not_narrow_the_interval():
    assert pooled_median(np.repeat(X, 5), np.repeat(np.arange(80), 5)) == pooled_median(X, np.arange(80))


def test_a_number_with_no_meaning_is_none():
    assert correlation(X, np.full(80, np.log(60))).value is None
    assert pooled_mean(np.ones(1), np.ones(1)) == (1, None, None, None)
    assert correlation(X[:2], Y[:2]).value is None
    assert pooled_mean(np.zeros(3), np.zeros(3)).value is None
    assert pooled_median(np.empty(0), np.empty(0)).value is None


@pytest.mark.slow
def test_the_paired_interval_of_equal_agents_covers_zero_95_times_in_100():
    rng, covered, narrower = np.random.default_rng(0), [], []
    for _ in range(200):
        ease = rng.beta(0.5, 0.5, 60)
        one, other = (pooled_mean(rng.binomial(5, ease), np.full(60, 5)) for _ in range(2))
        paired = difference(one, other)
        covered.append(paired.low <= 0 <= paired.high)
        narrower.append(paired.high - paired.low < one.high - one.low)
    assert 0.91 <= np.mean(covered) <= 0.985
    assert all(narrower)


def test_a_correlation_that_rests_on_one_scene_has_no_interval():
    """Over a third of the resamples miss that scene, and the others all agree on the sign."""
    estimate = correlation(X, np.where(np.arange(80) == X.argmin(), 1.0, 60.0))
    assert estimate.value > 0.2
    assert estimate.low is estimate.high is None
