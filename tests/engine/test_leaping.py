"""Runs played in leaps have the law of runs played round by round."""

import numba
import numpy as np
import pytest
from scipy import stats
from twins import WITH_LEAPS, with_the_rest

import osc_verify as ov
from osc_verify.engine.batches import simulate
from osc_verify.engine.leaping.chain import new_chains, take_steps
from osc_verify.engine.leaping.leaping_loop import LeapingLoop, gain_by_leaps, ordinary_cost, state_of
from osc_verify.engine.loops.plans import plan_for
from osc_verify.engine.outcomes import Outcomes
from osc_verify.engine.specs import make_game
from osc_verify.exact.expectation import expected_value
from osc_verify.game.quantities import QUANTITIES
from osc_verify.game.streams import LEARNER, as_generator, new_stream, open_stream, stream_key

LEARNERS = [
    "vue:p=0.01",
    "vue:p=0.003,pick=uniform",
    "vue-prod:p=0.004,eta=0.01",
    "vue-prod-relaxed:p=0.01,eps=0.05",
    "mixed-loss-prod:p=0.05,lam=0.004",
    "adaptive-mixed-loss-prod:mu=0.4",
    "adaptive-mixed-loss-prod-as-printed:mu=0.4",
    "weighted-explorer:p=0.01,eta=0.003",
    "weighted-explorer:p=0.01,eta=0.2,beta=0.5",
    "follow-versioned-leader:p=0.01",
    "explore-then-commit:rounds=70",
    "always-abstain",
]
ADVERSARIES = [
    "p2:gamma=0.03",
    "rivals:n=5",
    "turns",
    "betrayer:opening=0.3,streak=3",
    "ambusher:gamma=0.05",
    "budgeted:alpha=0.8,gamma=0.1",
    "climber:alpha=0.9,mu=0.4,linger=1",
    "spender:n=20,patience=30",
    "random-machine:n=9,states=6",
]
SCORES = ("mistakes", "abstentions", "explorations", "excess_abstentions")


def in_leaps(game, runs, checkpoints=(), round_cost=np.inf):
    """Also where the engine would not choose them. At an infinite cost, no single round is played."""
    plan = plan_for(game, [game.learner], 0, "leaps", checkpoints)
    records = np.zeros((runs, 1, len(plan.checkpoints), 6), np.int32)
    loop = LeapingLoop(game, plan)
    loop.round_cost = round_cost
    loop(0, records)
    return Outcomes(records[:, 0], plan.checkpoints, game.rules)


def assert_one_law(ours, theirs):
    assert abs(ours.mean() - theirs.mean()) <= 5 * np.hypot(stats.sem(ours), stats.sem(theirs))
    assert stats.ks_2samp(ours, theirs, method="asymp").pvalue > 1e-6


@numba.njit
def plain_steps(matrix, most, generator):
    size, state = len(matrix), 0
    counts = np.zeros((size, size), np.int64)
    for _ in range(most):
        following = np.searchsorted(np.cumsum(matrix[state, :size]), generator.random(), "right")
        if following == size:
            return counts, state, 1
        counts[state, following] += 1
        state = following
    return counts, state, 0


@pytest.mark.parametrize(("size", "most"), [(1, 300), (2, 64), (2, 512), (3, 2048), (6, 200)])
def test_a_chains_counts_have_the_law_of_single_steps(size, most):
    generator, stream, (chain,) = np.random.default_rng(size), new_stream(), new_chains()
    open_stream(stream, stream_key(0, ""), 0, LEARNER)
    residuals = generator.random((size, 1)) ** 3 * 3 / most
    matrix = np.hstack([generator.dirichlet(np.full(size, 0.5), size) * (1 - residuals), residuals])
    chain["size"], chain["powers"][0, :size, : size + 1] = size, matrix
    ours, theirs = [], []
    for _ in range(4000):
        take_steps(chain, most, stream, generator)
        counts, last = chain["counts"][0, :size, :size], chain["last"]
        assert np.array_equal(counts.sum(axis=1) - counts.sum(axis=0), np.eye(size)[0] - np.eye(size)[last])  # a path
        assert (counts.sum() < most) == chain["has_residual"] and not chain["counts"][1:].any()
        ours.append([*counts.flat, last, chain["has_residual"]])
        counts[:] = 0
        counts, *ending = plain_steps(matrix, most, generator)
        theirs.append([*counts.flat, *ending])
    for each in zip(np.transpose(ours), np.transpose(theirs), strict=True):
        assert_one_law(*each)


@pytest.mark.parametrize("learner", with_the_rest(LEARNERS, WITH_LEAPS), ids=str)
def test_scores_have_the_ordinary_loops_law(learner):
    for adversary in ADVERSARIES:
        game = make_game(learner, adversary, 4000)
        ordinary = simulate(game, 600, checkpoints=[777])
        for leaping in (in_leaps(game, 600, [777]), in_leaps(game, 600, [777], round_cost=20.0)):
            for ours, theirs in ((leaping, ordinary), (leaping.at(777), ordinary.at(777))):
                for score in SCORES:
                    assert_one_law(getattr(ours, score), getattr(theirs, score))


@pytest.mark.parametrize("learner", ["vue-prod:p=0.02,eta=0.03", "mixed-loss-prod:p=0.2,lam=0.04"])
@pytest.mark.parametrize("adversary", ["p2:gamma=0.1", "ambusher:gamma=0.3"])
def test_means_are_the_exact_solvers(learner, adversary):
    game = make_game(learner, adversary, 120)
    outcomes = in_leaps(game, 40_000)
    for name, values in (("mistakes", outcomes.mistakes), ("abstentions", outcomes.abstentions)):
        assert abs(values.mean() - expected_value(game, QUANTITIES[name])) <= 5 * stats.sem(values)


def test_a_billion_rounds_have_the_closed_forms():
    horizon, p = 10**9, 1e-6
    honest, lying = (ov.play(ov.Vue(p), each, horizon, 3000, leap=True) for each in ("turns", "p2:gamma=1"))
    assert stats.ks_1samp(honest.abstentions, stats.norm(p * horizon, (p * horizon) ** 0.5).cdf).pvalue > 1e-6
    assert (honest.competitor_abstentions == horizon // 2).all()
    assert stats.ks_1samp(lying.mistakes, stats.expon(scale=1 / p).cdf).pvalue > 1e-6
    # The abstainer has 1 / (1 + 2^(t eta / log 2)) of the weight in round t, which sums to log 2 / eta.
    prod = ov.play(ov.VueProd(1e-15, eta=p), "p1", horizon, 300, leap=True).abstentions
    assert abs(prod.mean() - np.log(2) / p) <= 5 * stats.sem(prod)


def test_a_run_depends_on_its_number_alone():
    game = make_game("mixed-loss-prod:p=0.01,lam=0.0001", "ambusher:gamma=0.1", 10**6)
    whole = simulate(game, 60, leap=True).abstentions
    assert np.array_equal(whole, simulate(game, 60, leap=True, jobs=2).abstentions)
    assert np.array_equal(whole[50:], simulate(game, 10, leap=True, first_run=50).abstentions)
    assert not np.array_equal(whole, simulate(game, 60, leap=True, seed=1).abstentions)
    assert not np.array_equal(whole[:3], simulate(game, 3).abstentions)


class Renamed(ov.Vue):
    def decide(self, advice, rng):
        return ov.ABSTAIN


@pytest.mark.parametrize(
    ("learner", "adversary"),
    [
        ("follow-versioned-leader:p=0.1", "turns"),  # its leader changes in every round
        ("vue-prod-relaxed-time-adapted:eps=0.01", "p1"),
        ("vue:p=0.1", ov.Dataset([[0, 1]], [0], "with-replacement")),
        (Renamed(0.1), "p1"),
    ],
)
def test_a_game_that_leaps_cannot_speed_up_is_played_round_by_round(learner, adversary):
    asked, ordinary = (ov.play(learner, adversary, 3000, 4, leap=leap) for leap in (True, False))
    assert np.array_equal(asked.abstentions, ordinary.abstentions)


def test_a_kernel_can_seed_a_generator_through_its_words():
    generator, stream = np.random.Generator(np.random.SFC64(0)), new_stream()
    for each in (state_of(generator), stream):
        open_stream(each, stream_key(0, ""), 3, LEARNER)
    assert np.array_equal(generator.random(5), as_generator(stream).random(5))


def test_the_command_leaps_on_request(cli):
    result = cli("play --learner vue:p=0.001 --adversary p1 --horizon 1000000000 --runs 200 --leap --json")
    assert result.json["abstentions"]["mean"] == pytest.approx(10**6, rel=1e-3)


def test_an_easy_opening_does_not_hide_a_second_half_that_gains_nothing():
    in_turn = [ov.State([ov.Move(each, 0, after_abstention=3 - each, after_correct=3 - each)]) for each in (1, 2)]
    machine = ov.Machine([[0, 0], [ov.ABSTAIN, 0], [0, ov.ABSTAIN]], [ov.State([ov.Move(0, 0)], 10**6, 1), *in_turn])
    opening, whole = (ov.Game(ov.FollowVersionedLeader(0.1), machine, horizon) for horizon in (10**6, 2 * 10**6))
    assert gain_by_leaps(opening) > 100 and 1.5 < gain_by_leaps(whole) < 2


@pytest.mark.parametrize(("p", "experts", "horizon"), [(0.25, 4096, 10_000), (0.002, 64, 200_000)])
def test_a_trial_that_one_step_exhausts_is_not_taken_for_the_whole_run(p, experts, horizon):
    assert gain_by_leaps(make_game(f"vue-prod:p={p}", f"ladder:n={experts},rungs=1", horizon)) == 1


def test_a_run_that_leaps_would_slow_falls_back_on_single_rounds():
    """Half of the runs meet nothing, so a trial may well see no trouble. In the rest no leap gets far."""
    count = 200
    table = [[0] * count, *(np.arange(count) == each for each in range(count))]
    lying = ov.State([ov.Move(each + 1, 0, 1 / count) for each in range(count)])
    toss = [ov.Move(0, 0, 0.5, after_abstention=target, after_correct=target) for target in (1, 2)]
    machine = ov.Machine(np.array(table, int), [ov.State(toss), ov.State([ov.Move(0, 0)]), lying])
    game = ov.Game(ov.MixedLossProd(0.5, 0.1, eta=0.001), machine, 10**6)
    loop, record = LeapingLoop(game, plan_for(game, [game.learner], 0, "leaps")), np.zeros((1, 1, 1, 6), np.int32)
    shares = [loop(run, record, 3 * ordinary_cost(game))[0] / ordinary_cost(game) for run in range(12)]
    assert min(shares) < 0.1 and 1 < max(shares) < 1.3
