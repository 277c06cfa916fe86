"""The general solver against the written rules, the whole game tree and the engine."""

import copy
import gc
import itertools
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from twins import example

import osc_verify as ov
from osc_verify.engine.game import range_of
from osc_verify.engine.outcomes import values_of
from osc_verify.engine.specs import Spec
from osc_verify.evidence.confidence import mean_limits
from osc_verify.exact.expectation import expectation, expected_value, law_of
from osc_verify.exact.limits import TooLargeError
from osc_verify.exact.solving.solution import Tails, largest_chance_ever, prepared
from osc_verify.game.quantities import QUANTITIES, as_linear
from osc_verify.learners import LEARNERS
from osc_verify.strategies import adversaries, expert_tables
from proofs_checks.helpers.cases import THREE_EXPERTS, TWO_EXPERTS

WITH_RULES = [
    ov.Vue(0.3),
    ov.Vue(0.3, "majority"),
    ov.Vue(0.3, "uniform"),
    ov.VueProd(0.2, 0.6),
    ov.MixedLossProd(0.4, 0.3),
]
SETTING = {"p": 0.3, "eta": 0.4, "lam": 0.2, "mu": 0.4, "eps": 0.2, "rounds": 2, "max_mistake_rate": 0.4, "delta": 0.5}
mixes = st.builds(ov.Mix, st.sampled_from([1, 0.5, -1]), st.sampled_from([0, 1, -0.5]), st.sampled_from([0, -1, 0.7]))


@settings(max_examples=40)
@given(st.sampled_from(WITH_RULES), expert_tables(3, 3, abstainer=False), st.integers(1, 5), mixes)
def test_the_written_rules_agree_with_the_plain_forms(learner, experts, horizon, mix):
    by_rules, general = (ov.worst_case(each, experts, horizon, mix) for each in (learner, learner.plain()))
    assert abs(by_rules.rational_value() - Fraction(general.value)) <= general.error < 1e-10
    if isinstance(learner, ov.Vue):
        assert general.rational_value() == by_rules.rational_value()


@settings(max_examples=25)
@given(st.sampled_from(WITH_RULES), adversaries(expert_tables(3, 2), max_states=3, max_moves=2), mixes)
def test_they_agree_against_any_machine(learner, machine, mix):
    value, error = expectation(ov.Game(learner.plain(), machine, 5), mix)
    assert abs(expected_value(ov.Game(learner, machine, 5), mix, rational=True) - Fraction(value)) <= error < 1e-9


def test_a_run_and_the_solver_leave_the_garbage_collector_as_it_was():
    before = gc.get_threshold(), gc.get_freeze_count()
    ov.run("corrected/theorem-5-equality", jobs=1)
    ov.worst_case(ov.Vue(0.3).plain(), TWO_EXPERTS, 3)
    assert (gc.get_threshold(), gc.get_freeze_count()) == before


@pytest.mark.parametrize("name", LEARNERS)
def test_each_built_in_learner_passes_the_trial_games_that_it_is_spared(name):
    learner, experts = (
        Spec.parse("learner", name).build(**example(name).parameters | SETTING),
        ov.Experts(THREE_EXPERTS),
    )
    assert prepared(learner, experts, 8).work.steps == 0 < prepared(learner.plain(), experts, 8).work.steps


@pytest.mark.parametrize("name", LEARNERS)
def test_the_engine_reaches_each_built_in_learners_value_with_the_policy(name):
    learner, mix = Spec.parse("learner", name).build(**example(name).parameters | SETTING), ov.Mix(1, 0.5, -0.5)
    worst = ov.worst_case(learner, THREE_EXPERTS, 5, mix)
    machine, reached = worst.playable(see_coins=True)
    assert reached == pytest.approx(worst.value, abs=1e-10)
    assert expected_value(ov.Game(learner, machine, 5), mix) == pytest.approx(reached, abs=1e-10)
    low, high = mean_limits(
        values_of(as_linear(mix), ov.play(learner, machine, 5, 30_000, jobs=1)),
        *range_of(as_linear(mix), ov.Game(learner, machine, 5)),
        1e-8,
    )
    assert low - 1e-9 <= reached <= high + 1e-9


@pytest.mark.parametrize(("quantity", "value"), [("mistakes", 6.3645), ("excess-abstentions", 15.1346)])
def test_the_weighted_explorer_on_two_experts(quantity, value):
    worst = ov.worst_case("weighted-explorer:p=0.1,eta=0.1", TWO_EXPERTS, 100, quantity)
    assert worst.value == pytest.approx(value, abs=5e-5)


@pytest.mark.parametrize("name", ["CautiousVoter", "FastCautiousVoter"])
def test_the_examples_learner(examples, name):
    worst = ov.worst_case(f"{examples / 'my_learner.py'}:{name}:p=0.1", TWO_EXPERTS, 20)
    assert worst.rational_value() == sum(Fraction(9, 10) ** t for t in range(1, 21))


def test_a_subclass_of_a_built_in_learner_is_solved_as_written():
    class Rash(ov.Vue):
        def start(self, experts, classes, horizon):
            pass

        def observe(self, advice, label):
            pass

        def decide(self, advice, rng):
            return advice[-1]

    assert ov.worst_case(Rash(0.5), TWO_EXPERTS, 4).value == 4


class Moody:
    """Has a favourite label, and a mood that its actions do not give away."""

    def start(self, experts, classes, horizon):
        self.mood, self.guess = 0, 0

    def options(self, advice):
        """Each chance, action and next mood."""
        if self.mood:
            return [(0.5, ov.ABSTAIN, 0), (0.3, self.guess, 1), (0.2, 2, 0)]
        return [(0.2, ov.ABSTAIN, 1), (0.3, ov.ABSTAIN, 0), (0.4, int(advice[-1]), 1), (0.1, 1, 0)]

    def decide(self, advice, rng):
        options = self.options(advice)
        _, action, self.mood = options[rng.choice(len(options), p=[chance for chance, _, _ in options])]
        return action

    def observe(self, advice, label):
        self.guess = label if label != 2 else self.guess


TABLE = ov.Experts([[ov.ABSTAIN, 0], [ov.ABSTAIN, ov.ABSTAIN]], classes=3)
PLAYS = list(itertools.product(TABLE.table.tolist(), range(3)))


def after(learner, advice, label):
    for chance, action, mood in learner.options(advice):
        (following := copy.copy(learner)).mood = mood
        if action == ov.ABSTAIN:
            following.observe(advice, label)
        yield chance, (action == ov.ABSTAIN, action not in (ov.ABSTAIN, label)), following


def tree(belief, left, pay, sees, t=0, mistakes=0, abstentions=0):
    """The best that an adversary can do from a list of chances and learners. `pay` may end the game with a number."""
    ended = [(chance, pay(t, mistakes, abstentions, learner), learner) for chance, learner in belief]
    total = sum(chance * paid for chance, paid, _ in ended if paid is not None)
    belief = [(chance, learner) for chance, paid, learner in ended if paid is None]
    values = [0]
    for advice, label in PLAYS if left and belief else []:
        groups = {}
        for mass, learner in belief:
            for chance, seen, following in after(learner, advice, label):
                groups.setdefault((*seen, sees and following.mood), []).append((mass * chance, following))
        values.append(
            sum(
                tree(group, left - 1, pay, sees, t + 1, mistakes + key[1], abstentions + key[0])
                for key, group in groups.items()
            )
        )
    return total + max(values)


def searched(pay, sees):
    (learner := Moody()).start(2, 3, 3)
    return tree([(1, learner)], 3, pay, sees)


@pytest.mark.parametrize(
    ("solve", "pay"),
    [
        (lambda: ov.worst_case(Moody(), TABLE, 3), lambda t, m, a, _: m if t == 3 else None),
        (lambda: ov.worst_case(Moody(), TABLE, 3, ov.Mix(-1, 2)), lambda t, m, a, _: 2 * a - m + 3 if t == 3 else None),
        (
            lambda: Tails(prepared(Moody(), TABLE, 3), as_linear(ov.Mix(1, 0.5))).above(2),
            lambda t, m, a, _: m + a / 2 > 2 if t == 3 else None,
        ),
        (
            lambda: largest_chance_ever(Moody(), TABLE, 3, lambda t, m, a, learner: m > t / 2 and learner.mood),
            lambda t, m, a, learner: 1 if m > t / 2 and learner.mood else None,
        ),
    ],
    ids=["mistakes", "mix", "tail", "ever"],
)
def test_values_and_blind_policies_equal_the_whole_game_tree(solve, pay, request):
    worst, shift = solve(), 3 * (request.node.callspec.id == "mix")  # the tree takes no negative pay
    assert worst.value + shift == pytest.approx(searched(pay, sees=True), abs=1e-12)
    machine, reached = worst.playable(see_coins=False)
    assert reached + shift == pytest.approx(searched(pay, sees=False), abs=1e-12)
    assert not machine.sees_coins


def test_a_blind_policy_reaches_what_it_says_and_beats_taking_each_abstention_for_heads():
    learner, mix = ov.MixedLossProd(0.25, 0.1), QUANTITIES["mistakes"]
    worst = ov.worst_case(learner, TWO_EXPERTS, 30, mix)
    machine, reached = worst.playable(see_coins=False)
    assert expected_value(ov.Game(learner, machine, 30), mix) == pytest.approx(reached, abs=1e-11)
    assert expected_value(ov.Game(learner, worst._following_the_coins(False), 30), mix) < reached < worst.value


def test_the_law_of_a_score_is_the_engines():
    machine, mix = ov.law(TABLE, {(0, 0): 0.6, (0, 1): 0.1, (1, 2): 0.3}), ov.Mix(1, 1, -1)
    law, error = law_of(ov.Game(Moody(), machine, 4), as_linear(mix))
    played = Counter(values_of(as_linear(mix), ov.play(Moody(), machine, 4, 4000, jobs=1)).tolist())
    assert abs(sum(law.values()) - 1) <= error and played.keys() <= law.keys()
    assert all(abs(played[score] / 4000 - chance) < 5 * np.sqrt(chance / 4000) for score, chance in law.items())


def test_a_long_game_of_a_learner_with_few_states():
    assert ov.worst_case(ov.Vue(0.25).plain(), TWO_EXPERTS, 100_000).value == pytest.approx(3)


def test_a_large_game_is_refused_early_with_its_size():
    with pytest.raises(TooLargeError, match=r"estimated \d\.\de\+\d+ states over 200 rounds; .* about \d+ rounds"):
        ov.worst_case(ov.MixedLossProd(0.25, 0.1).plain(), THREE_EXPERTS, 200)


def test_a_wide_table_is_refused_within_a_few_rounds():
    table = np.random.default_rng(0).integers(-1, 3, (100, 50))
    with pytest.raises(TooLargeError, match=r"states or more by round 2 of 50"):
        ov.worst_case(ov.MixedLossProd(0.25, 0.1).plain(), table, 50)


@pytest.mark.parametrize(("learner", "words"), [(Moody, "not the class"), (object(), "not a learner")])
def test_what_is_no_learner_is_refused(learner, words):
    with pytest.raises(ov.InputError, match=words):
        ov.worst_case(learner, TWO_EXPERTS, 3)
