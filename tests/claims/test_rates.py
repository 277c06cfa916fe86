import numpy as np
import pytest
from scipy import stats

import osc_verify as ov
from osc_verify.claims import rates
from osc_verify.claims.racing import Runs, race
from osc_verify.claims.rates import both_scores, fit_rates, fit_slope, slope_weights
from osc_verify.engine.batches import simulate
from osc_verify.engine.specs import make_game
from osc_verify.evidence.confidence import Estimate, estimate_mean

HORIZONS = [10**power for power in range(4, 9)]
WEIGHTS = slope_weights(HORIZONS)


def fit(*curves):
    """The rate of scores that are given functions of T, one for each game."""
    played = iter([np.full(2, curve(horizon)) for horizon in HORIZONS for curve in curves])
    games = [make_game("vue:p=0.1", "p1", 1)] * len(curves)
    (rate,), _ = fit_rates(HORIZONS, lambda _: games, lambda _: [next(played)], lambda *_: Runs(2, 2), 0, "fit")
    return rate


def assert_covers(families_of, fits):
    """The true slope is 1/2. Fails if so many intervals miss it that a rate of 1% is implausible."""
    limits = np.array([fit_slope(WEIGHTS, families_of(), 0.01, 1)[1:] for _ in range(fits)])
    assert ((limits[:, 0] > 0.5) | (limits[:, 1] < 0.5)).sum() <= stats.binom.isf(0.001, fits, 0.01)
    return np.median(np.diff(limits))


@pytest.mark.parametrize("exponent", [0, 0.25, 0.5, 1])
def test_a_pure_power_is_recovered(exponent):
    assert fit(lambda horizon: 3 * horizon**exponent).exponent == pytest.approx(exponent, abs=1e-9)


@pytest.mark.parametrize("runs", [2, 3, 4, 8])
@pytest.mark.parametrize("noises", [[0.1] * 5, [0.001] * 4 + [0.2], [0.3, 0.1, 0.03, 0.01, 0.003]])
def test_the_interval_covers_the_true_exponent_with_few_runs(runs, noises):
    generator = np.random.default_rng(0)

    def families():
        samples = np.sqrt(HORIZONS)[:, None] * generator.normal(1, noises, (runs, 5)).T
        return [[estimate_mean(each, 0.01)] for each in samples]

    assert_covers(families, 500)


@pytest.mark.parametrize("runs", [2, 4])
def test_the_interval_covers_for_small_counts_that_often_agree(runs):
    generator = np.random.default_rng(0)
    steady = [[Estimate(*[horizon**0.5 / 50] * 3)] for horizon in HORIZONS[1:]]
    assert_covers(lambda: [[estimate_mean(generator.poisson(2, runs), 0.01, step=1)], *steady], 1000)


def test_the_interval_covers_when_a_race_picks_among_tied_games():
    generator = np.random.default_rng(0)

    def family(horizon, games):
        def play(game, first_run, runs):
            return horizon**0.5 * generator.gamma(25, 1 / 25, (1, runs))

        return race(play, [Runs(4, 16, 1.05)] * games, 0.01, 1).estimates[0]

    assert_covers(lambda: list(map(family, HORIZONS, [8, 1, 1, 1, 1])), 200)


def test_with_many_runs_the_interval_is_about_as_narrow_as_the_normal_one():
    generator = np.random.default_rng(0)
    width = assert_covers(
        lambda: [[estimate_mean(each**0.5 * generator.normal(1, 0.1, 400), 0.01)] for each in HORIZONS], 100
    )
    assert width == pytest.approx(2 * stats.norm.isf(0.005) * 0.1 / 20 * np.linalg.norm(WEIGHTS), rel=0.05)


def test_the_slope_is_that_of_least_squares():
    values = np.random.default_rng(0).normal(size=5)
    assert WEIGHTS @ values == pytest.approx(np.polyfit(np.log(HORIZONS), values, 1)[0])


def test_a_race_spends_its_runs_on_the_worst_game():
    def family(horizon):
        return [make_game("vue:p=0.1", adversary, horizon) for adversary in ("p1", "spender:n=8", "p2:gamma=1")]

    (rate,), rounds = fit_rates([200, 300, 400], family, lambda x: both_scores(x)[:1], lambda *_: Runs(16, 256), 0, "")
    assert rate.runs == [[16, 256, 16]] * 3 and rounds == 288 * 900
    assert rate.worst[-1] == pytest.approx(7 * 9, rel=0.1)


def test_a_game_that_costs_all_or_nothing_is_not_dropped_after_a_few_lucky_runs():
    """With chance 0.33 all 5 labels miss the error, and it then costs (T - 5) / 5. The other game costs T / 100."""

    def family(horizon):
        return [make_game("explore-then-commit:rounds=5", f"p2:gamma={gamma}", horizon) for gamma in (0.2, 0.01)]

    def allowed(horizon, game):
        return Runs(64 if horizon == 500 else 4, 64)

    for seed in range(12):
        (rate, _), _ = fit_rates([500, 1000, 1500], family, both_scores, allowed, seed, "", alpha=0.002)
        assert rate.worst == pytest.approx([32, 65, 98], rel=0.6)


def test_a_second_fit_plays_only_new_runs_and_finds_the_same(monkeypatch):
    def fitted(most, p=0.1, **options):
        def family(horizon):
            return [make_game(f"vue:p={p}", adversary, horizon) for adversary in ("p1", "spender:n=8")]

        return fit_rates([200, 300, 400], family, both_scores, lambda *_: Runs(4, most, 1, 3), 0, "", **options)

    afresh, other, played, runs = fitted(40), fitted(10, 0.2), {}, []
    monkeypatch.setattr(rates, "simulate", lambda game, n, **options: runs.append(n) or simulate(game, n, **options))
    fitted(10, played=played)
    assert fitted(40, played=played) == afresh and sum(runs) == np.sum(afresh[0][0].runs) == 240
    assert fitted(10, 0.2, played=played) == other
    assert [Runs(4, most, 1, 3).looks for most in (4, 12, 13, 36, 40)] == [1, 2, 3, 3, 4]


def test_the_looks_of_a_race_share_its_error():
    values = np.random.default_rng(0).poisson(100, 16)
    (estimates,), runs, _ = race(lambda game, first, runs: values[None, first : first + runs], [Runs(4, 16)], 0.03, 1)
    assert runs == [16] and estimates[0] == pytest.approx(estimate_mean(values, 0.01))


def test_a_logarithm_steepens_the_slope_and_can_be_divided_out():
    rate = fit(lambda horizon: np.sqrt(horizon) * np.log(horizon))
    assert rate.exponent > 0.57 and rate.exponent_with_log == pytest.approx(0.5)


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


def test_one_run_gives_no_finite_interval():
    rate = ov.measure_rates(
        lambda horizon: "vue:p=0.1", lambda horizon: ["p1"], [100, 1000, 10**4], 1
    ).excess_abstentions
    assert (rate.low, rate.high, rate.runs) == (-np.inf, np.inf, [[1]] * 3)
