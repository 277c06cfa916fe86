import functools
import itertools
import json

import numpy as np
import pytest
from scipy import stats

import osc_verify as ov
from osc_verify import ABSTAIN
from osc_verify.cli import main
from osc_verify.exact.all_learners import beliefs, competitor_means, littlestone, minimax, two_laws
from osc_verify.exact.expectation import expected_value
from osc_verify.exact.limits import TooLargeError
from osc_verify.game.quantities import as_linear
from tests.helpers import every_learner

TWO = ov.Experts([[ABSTAIN, 0]], classes=2)
REGRETS = "mistakes", "excess-abstentions"


def random_game(rng):
    contexts, classes = rng.integers(1, 3), rng.choice([2, 2, 3])
    table = rng.integers(ABSTAIN, 2, (contexts, rng.integers(1, 4)))
    if rng.random() < 0.2:
        table[-1] = table[0]
    rules = [{}, {}, {"allowed_mistakes": 1}, {"competitor": "fewest-mistakes"}][rng.integers(4)]
    prices = rng.choice([0, 0.3, 0.5, 1], contexts).tolist() if rng.random() < 0.4 else None
    return ov.Experts(table, classes), ov.Rules(**rules, prices=prices)


def random_machine(rng, experts):
    count, is_adaptive = rng.integers(1, 4), rng.random() < 0.5
    order = rng.permutation(count).tolist()

    def move(chance):
        targets = rng.integers(count, size=3) if is_adaptive else [rng.integers(count)] * 3
        after = dict(zip(("after_abstention", "after_correct", "after_mistake"), map(int, targets), strict=True))
        return ov.Move(int(rng.integers(experts.contexts)), int(rng.integers(experts.classes)), chance, **after)

    def state(number):
        limit = (
            (int(rng.integers(3)), order[order.index(number) - 1]) if number != order[0] and rng.random() < 0.6 else ()
        )
        return ov.State([move(chance) for chance in rng.dirichlet(np.ones(rng.integers(1, 3)))], *limit)

    return ov.Machine(experts, map(state, range(count)))


@pytest.mark.parametrize(("horizon", "value"), [(1, 1 / 3), (2, 4 / 7), (3, 11 / 14), (4, 105 / 106), (10, 1.95735923)])
def test_two_experts_have_these_values_and_the_learner_attains_them(horizon, value):
    best = ov.minimax(TWO, horizon)
    assert best.value == pytest.approx(value, abs=1e-9) and best.error < 1e-9
    assert [ov.worst_case(best.learner, TWO, horizon, each).value for each in REGRETS] == pytest.approx([value] * 2)


@pytest.mark.parametrize("seed", range(30))
def test_minimax_is_the_value_of_the_whole_tree(seed):
    experts, rules = random_game(rng := np.random.default_rng(seed))
    horizon = 3 if experts.contexts * experts.classes <= 4 else 2
    pair = [REGRETS, ("excess-mistakes", "excess-abstentions"), ({"mistakes": 2, "abstentions": -0.5}, REGRETS[1])]
    best = ov.minimax(experts, horizon, rules=rules, quantities=(pair := pair[rng.choice([0, 0, 1, 2])]))
    assert best.value == pytest.approx(every_learner.minimax(experts, horizon, rules, pair), abs=1e-7)
    worst = max(ov.worst_case(best.learner, experts, horizon, each, rules=rules).value for each in pair)
    assert worst == pytest.approx(best.value, abs=1e-9) and best.error < 1e-8


@pytest.mark.parametrize(("table", "horizon"), [([[ABSTAIN, 0]], 3), ([[ABSTAIN, 0, 1], [ABSTAIN, 0, ABSTAIN]], 2)])
def test_the_frontier_is_that_of_the_whole_tree_at_and_between_its_corners(table, horizon):
    best = ov.minimax(experts := ov.Experts(table, classes=2), horizon)
    assert best.frontier[0] == pytest.approx((0, horizon)) and best.frontier_error < 1e-8
    between = [np.mean(pair, axis=0) for pair in itertools.pairwise(best.frontier)]
    for mistakes, excess in [*best.frontier, *between, (horizon, best.frontier[-1][1])]:
        assert every_learner.minimax(experts, horizon, ov.Rules(), REGRETS, mistakes) == pytest.approx(excess, abs=1e-7)


@pytest.mark.parametrize("seed", range(60))
def test_lower_bound_is_the_best_play_in_the_whole_tree(seed):
    experts, rules = random_game(rng := np.random.default_rng(seed))
    quantities = [
        *REGRETS,
        "mmea",
        {"excess-mistakes": 1, "excess-abstentions": 0.4},
        {"mistakes": -1, "abstentions": 0.2},
        lambda run: max(run.mistakes, run.excess_abstentions),
    ]
    worlds = [
        (random_machine(rng, experts), rng.random(), quantities[rng.integers(len(quantities))])
        for _ in range(rng.integers(1, 4))
    ]
    horizon, sees = 6 - experts.classes, bool(seed % 2)
    found = ov.lower_bound(worlds, horizon, rules=rules, see_contexts=sees)
    assert abs(found.value - every_learner.lower_bound(worlds, horizon, rules, sees)) <= found.error < 1e-9


def test_the_optimal_learner_plays_its_value_and_refuses_another_game():
    best = ov.minimax(TWO, 4)
    worst = ov.worst_case(best.learner, TWO, 4).policy(see_coins=False)
    mistakes = ov.play(best.learner, worst, 4, 3000).mistakes
    assert abs(mistakes.mean() - best.value) < 5 * stats.sem(mistakes)
    assert ov.worst_case(best.learner, TWO, 6, "excess-abstentions").value == pytest.approx(best.value + 2)
    with pytest.raises(ov.InputError, match="cannot play a table of 3 experts"):
        ov.play(best.learner, "p1:predictors=2", 4, 1)
    with pytest.raises(ov.InputError, match="no row of the table"):
        ov.play(best.learner, ov.law(ov.Experts([[0, 1]], classes=2), {(0, 0): 1}), 4, 1)


def test_falsify_finds_the_optimal_learners_value():
    best = ov.minimax(TWO, 4)
    found = ov.falsify(ov.Bound("mistakes", lambda game: 0.98), best.learner, [4], experts=TWO, effort=0.05, jobs=1)
    assert found.verdict == "violated" and found.worst.value == pytest.approx(best.value)


def test_no_mixture_forces_more_than_the_minimax_value():
    worlds = [("p1", 1 / 3, "excess-abstentions"), ("p2:gamma=1", 2 / 3, "mistakes")]
    assert all(ov.lower_bound(worlds, each).value < ov.minimax(TWO, each).value + 1e-9 for each in range(1, 6))


def noisy(rate, experts=TWO):
    return ov.law(experts, {(0, 0): 1 - rate, (0, 1): rate})


def test_two_laws_reach_a_thousand_rounds_and_agree_with_a_program_over_counts():
    rates, weights, horizon = np.array([[0.1], [0.27]]), np.array([[0.3], [0.7]]), 1000
    # The learner may as well abstain first. `later[k]` is the cost to come after k lies, times their chance.
    later = np.zeros(horizon + 1)
    for seen in range(horizon - 1, -1, -1):
        lies = np.arange(seen + 1)
        masses = weights * stats.binom.pmf(lies, seen, rates)
        onward = (later[:-1] * (seen + 1 - lies) + later[1:] * (lies + 1)) / (seen + 1)
        later = np.minimum((horizon - seen) * (masses * rates).sum(axis=0), 0.2 * masses.sum(axis=0) + onward)
    cost = {"mistakes": 1, "abstentions": 0.2}
    found = ov.lower_bound([(noisy(0.1), 0.3, cost), (noisy(0.27), 0.7, cost)], horizon)
    assert abs(found.value - later[0]) <= found.error < 1e-6


def test_the_grid_for_two_laws_brackets_the_value(monkeypatch):
    experts, cost = ov.Experts([[ABSTAIN, 0], [ABSTAIN, 1]], classes=2), {"mistakes": 1, "abstentions": 0.3}
    plays = list(itertools.product(range(2), repeat=2))
    laws = [ov.law(experts, dict(zip(plays, each, strict=True))) for each in ((0.5, 0, 0.1, 0.4), (0.3, 0.2, 0.3, 0.2))]
    exact = ov.lower_bound(worlds := [(laws[0], 0.4, cost), (laws[1], 1.1, cost)], 12)
    monkeypatch.setattr(beliefs, "_MOST_STEPS", 5000)
    grid = ov.lower_bound(worlds, 12)
    assert grid.beliefs == two_laws.POINTS != exact.beliefs and grid.error < 1e-4
    assert grid.value - 1e-9 <= exact.value <= grid.value + grid.error


@pytest.mark.parametrize(
    "rules", [ov.Rules(), ov.Rules(allowed_mistakes=3, prices=[1, 0.25]), ov.Rules("fewest-mistakes")]
)
def test_the_competitors_means_are_the_exact_solvers_whether_rounds_are_taken_singly_or_together(rules):
    experts = ov.Experts([[0, ABSTAIN, 1], [ABSTAIN, 0, 1]], classes=2)

    def state(target, *limit):
        after = dict.fromkeys(("after_abstention", "after_correct", "after_mistake"), target)
        return ov.State([ov.Move(*each, **after) for each in ((0, 0, 0.45), (1, 0, 0.4), (0, 1, 0.15))], *limit)

    machines = [ov.Machine(experts, each) for each in ([state(0, 10, 1), state(1)], [state(1), state(0)])]
    quantity = {"competitor-mistakes": 1, "competitor-abstentions": 0.5}
    expected = expected_value(ov.Game(ov.AlwaysAbstain(), machines[0], 24, rules), as_linear(quantity))
    found = [ov.lower_bound([(each, 1, quantity)], 24, rules=rules).value for each in machines]
    assert found == pytest.approx([expected] * 2, abs=1e-10)


def test_a_long_laws_competitor_is_the_lesser_of_two_binomial_counts():
    counts = np.arange(10_001)
    expected = np.minimum(counts, 10_000 - counts) @ stats.binom.pmf(counts, 10_000, 0.5)
    assert ov.lower_bound(WALK, 10_000).value == pytest.approx(-expected, abs=1e-7)


def test_two_experts_that_abstain_independently_reach_a_thousand_rounds():
    law = ov.law(list(itertools.product((0, ABSTAIN), repeat=2)), {(context, 0): 0.25 for context in range(4)})
    counts = np.arange(1001)
    chances = stats.binom.pmf(counts, 1000, 0.5)
    expected = chances @ np.minimum.outer(counts, counts) @ chances
    assert ov.lower_bound([(law, 1, "competitor-abstentions")], 1000).value == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("largest", [1, 2**40])
def test_standings_share_a_key_only_if_they_are_equal(largest):
    columns = np.random.default_rng(0).integers(2, size=(4, 40)) * largest
    keys = competitor_means._keys(columns)
    assert ((keys[:, None] == keys) == (columns[:, :, None] == columns[:, None]).all(axis=0)).all()


def test_many_experts_that_will_surely_err_cost_nothing():
    table = np.random.default_rng(0).integers(ABSTAIN, 2, (12, 40))
    law = ov.law(ov.Experts(table, classes=2), dict.fromkeys(itertools.product(range(12), range(2)), 1 / 24))
    assert ov.lower_bound([(law, 1, {"mistakes": 1, "excess-abstentions": 1})], 1000).value == pytest.approx(-500)


def test_a_machine_forgets_the_states_that_it_has_left():
    cost = {"mistakes": 1, "abstentions": 1}
    one, three = (ov.lower_bound([(f"marks:groups={each},size=7,repeats=6", 1, cost)], 42 * each) for each in (1, 3))
    assert (one.value, three.value) == pytest.approx((27 / 7, 81 / 7)) and three.beliefs < 4 * one.beliefs


THREE_LAWS = [(noisy(rate), 1, "excess-abstentions") for rate in (0.1, 0.27, 0.6)]
WALK = [(ov.law([[0, ABSTAIN], [ABSTAIN, 0]], {(0, 0): 0.5, (1, 0): 0.5}), 1, "excess-abstentions")]


@pytest.mark.parametrize(
    ("solve", "module", "limit", "value"),
    [
        (functools.partial(ov.minimax, TWO), minimax, "_MOST_ROWS", 500),
        (functools.partial(ov.lower_bound, THREE_LAWS), beliefs, "_MOST_STEPS", 100_000),
        (functools.partial(ov.lower_bound, THREE_LAWS), beliefs, "_MOST_STEPS_IN_A_ROUND", 500),
        (functools.partial(ov.lower_bound, [("p2:gamma=0.5", 1, "mistakes")]), beliefs, "_MOST_SWEPT", 10_000),
        (functools.partial(ov.lower_bound, [("betrayer:opening=0.5", 1, "mistakes")]), beliefs, "_MOST_STEPS", 100_000),
        (functools.partial(ov.lower_bound, WALK), competitor_means, "_MOST_STEPS", 4000),
    ],
)
def test_a_refusal_names_a_horizon_that_fits(solve, module, limit, value, monkeypatch):
    monkeypatch.setattr(module, limit, value)
    with pytest.raises(TooLargeError, match=r"a horizon of \d+ fits") as refusal:
        solve(10**9)
    assert refusal.value.fits > 1 and solve(refusal.value.fits).error < 1e-6


def test_a_refusal_lists_beliefs_only_as_far_as_it_must(monkeypatch):
    rounds, expanded = [], beliefs.Beliefs._expanded
    monkeypatch.setattr(beliefs.Beliefs, "_expanded", lambda *given: rounds.append(1) or expanded(*given))
    monkeypatch.setattr(beliefs, "_MOST_STEPS", 1_000_000)  # about 500 rounds
    marks = [("marks", 0.5, "mistakes"), ("marks", 0.5, "excess-abstentions")]
    with pytest.raises(TooLargeError, match="a machine counts 124,999 rounds") as refusal:
        ov.lower_bound(marks, 10**6)
    assert len(rounds) < 250 and refusal.value.fits > 100 and ov.lower_bound(marks, refusal.value.fits).error < 1e-6
    rounds.clear()
    with pytest.raises(TooLargeError) as refusal:
        ov.lower_bound(THREE_LAWS, 10**6)
    assert len(rounds) == refusal.value.fits


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ov.minimax(TWO, 0), "horizon"),
        (lambda: ov.minimax(TWO, 16), "a horizon of 15 fits"),
        (lambda: ov.minimax(TWO, 2, rules="fewest-mistakes"), "rules must be"),
        (lambda: ov.minimax(TWO, 2, rules=ov.Rules(prices=[1, 1])), "2 prices"),
        (lambda: ov.minimax(TWO, 2, quantities=["mistakes"]), "two scores"),
        (lambda: ov.minimax(TWO, 2, quantities=["mistakes", "mmea"]), "mmea"),
        (lambda: ov.lower_bound([], 2), "worlds must be a list"),
        (lambda: ov.lower_bound([("p1", 1)], 2), "world 1: it must be"),
        (lambda: ov.lower_bound([("p1", -1, "mistakes")], 2), "its weight"),
        (lambda: ov.lower_bound([("p1", 1e308, "mistakes")], 2), "its weight"),
        (lambda: ov.lower_bound([("p1", 0, "mistakes")], 2), "not 0"),
        (lambda: ov.lower_bound([("p1", 1, "explorations")], 2), "explorations"),
        (lambda: ov.lower_bound([("p1", 1, "mistakes"), ("p1:abstainers=2", 1, "mistakes")], 2), "world 2: its table"),
        (lambda: ov.lower_bound([(ov.Dataset([[0]], labels=[0]), 1, "mistakes")], 1), "a law or a Machine"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(ov.InputError, match=cause):
        call()


def test_the_command_gives_the_value_and_the_frontier(tmp_path, capsys):
    (path := tmp_path / "experts.csv").write_text("never,always\nabstain,1\n")
    command = ["minimax", "--experts", str(path), "--horizon", "2"]
    assert main(command) == 0 and "= 0.5714285714" in capsys.readouterr().out
    assert main([*command, "--json", "--classes", "3", "--prices", "0.5"]) == 0
    found, expected = json.loads(capsys.readouterr().out), ov.Experts(TWO.table, classes=3)
    assert found["value"] == pytest.approx(every_learner.minimax(expected, 2, ov.Rules(prices=[0.5]), REGRETS))
    assert found["frontier"][0] == pytest.approx([0, 1])
    assert main([*command[:-1], "40"]) == 2 and "a horizon of 15 fits" in capsys.readouterr().err


def plain_dimension(experts):
    deepest = 0
    for context in range(len(experts[0])):
        parts = [[each for each in experts if each[context] == value] for value in {each[context] for each in experts}]
        if parts[1:]:
            deepest = max(deepest, 1 + sorted(map(plain_dimension, parts))[-2])
    return deepest


def test_the_littlestone_dimension_is_that_of_its_definition():
    rng = np.random.default_rng(0)
    tables = [rng.integers(ABSTAIN, rng.integers(1, 4), (rng.integers(1, 6), rng.integers(1, 25))) for _ in range(80)]
    found = [ov.littlestone_dimension(table) for table in tables]
    assert found == [plain_dimension(table.T.tolist()) for table in tables] and {0, 1, 2, 3} <= set(found)
    assert ov.littlestone_dimension(np.tri(300, dtype=int)) == 8
    assert ov.littlestone_dimension(np.eye(300, dtype=int)) == 1


def test_a_dimension_that_takes_too_long_is_refused_with_its_limits(monkeypatch):
    monkeypatch.setattr(littlestone, "_MOST_STEPS", 1000)
    with pytest.raises(TooLargeError, match=r"from \d to 6"):
        ov.littlestone_dimension(np.random.default_rng(0).integers(2, size=(30, 64)))
