import numpy as np
import pytest

import osc_verify as ov
from osc_verify.claims.rates import fit_rate

HORIZONS = [10**power for power in range(2, 7)]


def fit(*curves, noise=0.0, seed=0):
    generator = np.random.default_rng(seed)
    samples = [[curve(horizon) * generator.normal(1, noise, 100) for curve in curves] for horizon in HORIZONS]
    return fit_rate(HORIZONS, samples, generator)


@pytest.mark.parametrize("exponent", [0, 0.25, 0.5, 1])
def test_a_pure_power_is_recovered(exponent):
    assert fit(lambda horizon: 3 * horizon**exponent).exponent == pytest.approx(exponent, abs=1e-9)


def test_the_interval_covers_the_true_exponent():
    rates = [fit(np.sqrt, noise=1, seed=seed) for seed in range(100)]
    assert sum(rate.low <= 0.5 <= rate.high for rate in rates) >= 95
    assert max(rate.high - rate.low for rate in rates) < 0.12


def test_a_logarithm_steepens_the_slope_and_can_be_divided_out():
    rate = fit(lambda horizon: np.sqrt(horizon) * np.log(horizon))
    assert rate.exponent > 0.6 and rate.exponent_with_log == pytest.approx(0.5)


def test_the_worst_adversary_is_taken_at_each_horizon():
    peaks = [lambda horizon, peak=peak: np.sqrt(peak) * (horizon == peak) for peak in HORIZONS]
    assert fit(*peaks).exponent == pytest.approx(0.5)


def test_negative_regrets_count_as_one_and_are_reported():
    rate = fit(lambda horizon: -horizon)
    assert (rate.exponent, rate.floored) == (0, len(HORIZONS))


def test_rates_of_a_real_learner():
    rates = ov.measure_rates(
        lambda horizon: ov.Vue(horizon**-0.5), lambda horizon: ["p1", "p2:gamma=1"], [400, 4000, 40_000]
    )
    assert (rates.mistakes.exponent, rates.excess_abstentions.exponent) == pytest.approx((0.5, 0.5), abs=0.06)
    with pytest.raises(ov.InputError, match="three different horizons"):
        ov.measure_rates(lambda horizon: "vue:p=0.1", lambda horizon: ["p1"], [10, 100])
