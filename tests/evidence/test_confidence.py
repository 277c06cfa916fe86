import numpy as np
import pytest
from scipy import stats

from osc_verify.evidence.confidence import mean_limits, proportion_limits, quantile_with_limits


@pytest.mark.parametrize(("chance", "runs"), [(0.5, 30), (0.01, 200), (0.99, 200), (0.2, 3)])
def test_mean_limits_cover_with_the_exact_chance_promised(chance, runs):
    missed = 0.0
    for ones in range(runs + 1):
        low, high = mean_limits(np.repeat([-2.0, 8.0], [runs - ones, ones]), -2, 8, 0.1)
        missed += stats.binom.pmf(ones, runs, chance) * (not low <= 10 * chance - 2 <= high)
    assert missed <= 0.1


def test_mean_limits_are_within_twice_the_normal_width_on_many_runs():
    values = np.random.default_rng(0).uniform(size=100_000)
    low, high = mean_limits(values, 0, 1, 1e-6)
    assert low < 0.5 < high and high - low < 4 * stats.norm.isf(5e-7) * stats.sem(values)


def test_a_value_outside_its_range_is_an_error():
    with pytest.raises(ValueError, match="outside"):
        mean_limits(np.array([2.0]), 0, 1, 0.1)


@pytest.mark.parametrize("hits", [0, 3, 20])
def test_proportion_limits_are_clopper_pearson(hits):
    assert proportion_limits(hits, 20, 0.01) == pytest.approx(stats.binomtest(hits, 20).proportion_ci(0.99))


@pytest.mark.parametrize("bound", range(40, 200, 3))
def test_quantile_limits_decide_as_the_test_of_the_tail_does(bound):
    values = np.arange(200.0)
    _, low, high = quantile_with_limits(values, 0.2, 0, 1000, 0.01)
    tail_low, tail_high = proportion_limits(int((values > bound).sum()), 200, 0.01)
    assert (low > bound, high <= bound) == (tail_low >= 0.2, tail_high <= 0.2)
