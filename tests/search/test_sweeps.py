"""What the search tries by rule, so that a flaw of that kind is found at every seed."""

import dataclasses
import itertools
from collections import deque

import numpy as np
import pytest

import osc_verify as ov
from osc_verify.claims.model import Context
from osc_verify.search.attack import new_search
from osc_verify.search.optimising import exploring, sweeps
from proofs_checks.power import held_out
from proofs_checks.power.flawed import SoundVue

LINEAR = ov.Bound("mistakes", lambda game: 5 * game.experts.count)


class RelaxesAfterCleanChecks(SoundVue):
    """After 100 checks in a row that catch nobody, it checks a tenth as often."""

    def start(self, experts, classes, horizon):
        super().start(experts, classes, horizon)
        self.clean = 0

    def explores(self, offered, rng):
        return rng.random() < self.p / (1 if self.clean < 100 else 10)

    def observe(self, advice, label):
        before = self.version_space.sum()
        super().observe(advice, label)
        self.clean = (self.clean + 1) * (self.version_space.sum() == before)


class DropsOnlyThePlurality:
    def start(self, experts, classes, horizon):
        self.is_kept = np.ones(experts, bool)

    def decide(self, advice, rng):
        votes = advice[self.is_kept & (advice != ov.ABSTAIN)]
        self.guess = int(np.bincount(votes).argmax()) if len(votes) else ov.ABSTAIN
        return ov.ABSTAIN if rng.random() < 0.2 else self.guess

    def observe(self, advice, label):
        self.is_kept &= (advice != self.guess) | (advice == label)


def started(bound=LINEAR, learner="vue:p=0.2", effort=1):
    search = new_search(Context(), bound, learner, None, None, effort)
    return search, exploring.new_proposer(search)


def mistakes(learner, design, runs):
    return ov.play(learner, design.machine(), design.horizon, runs, jobs=1).mistakes.mean()


@pytest.mark.parametrize("name", ["Time-adapted weighted explorer", "weights underflow"])
def test_a_flaw_that_shows_only_in_long_games_is_met_before_any_random_draw(name):
    (entry,) = (each for each in held_out.FALSE if name in each.name)
    search, proposer = started(entry.bound, entry.learner)
    assert any(search.best and search.best.score > 1.1 for _ in sweeps.lengthen(search, proposer, 0.1))


def test_long_games_earn_trust_again_before_each_lie():
    """Trust that is earned once costs 49 + 4 mistakes here, and trust that is earned for both experts 98."""
    search, proposer = started()
    search.try_design = lambda design, insist: tried.append(search.region.tidy(design))
    tried = []
    deque(sweeps.lengthen(search, proposer, 0.1), 0)
    phased = [each for each in tried if each.table.experts == 3 and each.schedule.catches and each.schedule.trust > 600]
    assert mistakes(RelaxesAfterCleanChecks(0.2), min(phased, key=lambda each: each.horizon), 30) > 70


def test_a_simple_design_gives_each_expert_a_label_of_its_own():
    """With two classes each catch halves the experts, which costs 4 log2 N mistakes."""
    search, proposer = started()
    designs = [each for each in map(search.region.tidy, proposer.simple_designs()) if each.table.classes == 100]
    assert len(designs) == 2 and all(mistakes(DropsOnlyThePlurality(), each, 2) > 300 for each in designs)


def test_single_changes_find_the_choice_that_a_design_lacks():
    search, proposer = started()
    start = search.try_design(search.region.simplest(30).with_table(sets=3)._replace(horizon=400))
    deque(sweeps.vary(search, proposer, 0.01), 0)
    assert start.ratio() < 0.1 and search.best.ratio() > 0.7


def test_growing_steps_to_the_widest_table_that_keeps_a_set_for_each_expert():
    search, proposer = started()
    design = search.region.simplest(1448).with_table(shape="nested", sets=1446, sage="sceptic")
    larger = [search.region.tidy(each).table for way in proposer.enlargements(design) for each in way]
    assert max(table.sets for table in larger) > 4000


def test_a_game_that_is_close_only_by_its_length_does_not_lead():
    search, _ = started(ov.Bound("excess-abstentions", lambda game: 0.2 * game.horizon + 400), effort=0.1)
    truths = search.region.simplest().with_schedule(lie_rate=0.0)
    short, long = (search.new_trial(truths.machine(), each, truths._replace(horizon=each)) for each in (1000, 100_000))
    long.run_cost = 1.0  # as for plain Python
    for trial in (short, long):
        search.play(trial, 4)
        search.rank(trial)
    assert search.best is long and search.leaders(1) == [short.design]


@pytest.mark.parametrize(("quantity", "is_idle"), [("mistakes", True), ("excess-abstentions", False)])
def test_a_game_is_not_lengthened_again_if_that_only_added_idle_rounds(quantity, is_idle):
    """N is fixed, or more experts would take the budget before a second step in T."""
    search, proposer = started(ov.Bound(quantity, lambda game: 5, lambda game: game.experts.count == 2))
    search.try_design(search.region.simplest().with_schedule(lie_rate=0.5 * is_idle)._replace(horizon=200))
    deque(sweeps.grow(search, proposer, 0.1), 0)
    horizons = {each.horizon for each in search._tried if each.table.experts == 2}
    assert 1200 in horizons and (7200 not in horizons) == is_idle


def test_one_lucky_run_of_a_slow_game_does_not_lead():
    """The mean is 0.4 of the limit, and one run in 12 is over it."""
    search, _ = started(effort=0.05)
    search.try_design(search.region.simplest()._replace(horizon=100))
    search.costs = dataclasses.replace(search.costs, per_round=1e-7)  # too slow to race
    slow = [search.try_adversary(search.region.simplest().machine(), 200_000 + each) for each in range(40)]
    assert any(each.values[0] > 16 for each in slow) and search.best.score < 0.7


def test_a_slow_game_is_left_out_where_one_lucky_run_could_not_be_cleared():
    def plays_a_slow_game(limit):
        search, _ = started(ov.Bound("mistakes", lambda game: limit), effort=0.5)
        search.try_design(search.region.simplest()._replace(horizon=100))
        search.costs = dataclasses.replace(search.costs, per_round=1e-5)
        return search.try_design(search.region.simplest()._replace(horizon=20_000), insist=True) is not None

    assert plays_a_slow_game(50) and not plays_a_slow_game(5)


def test_the_search_plays_long_games_before_its_first_draw_and_leaves_out_no_sweep(monkeypatch):
    stages = []
    named = ["lengthen", "vary", "widen", "grow", "scale_down", "sweep_ranges", "cross_ranges"]
    for module, name in [(exploring, "_evolve"), *((sweeps, each) for each in named)]:
        monkeypatch.setattr(module, name, lambda *_, name=name, **__: stages.append(name) or ())
    deque(exploring.explore(*started(effort=0.002)), 0)
    assert set(named) < set(stages) and stages.index("lengthen") < stages.index("_evolve")


def test_scaling_down_keeps_a_set_for_each_expert():
    search, proposer = started(effort=0.1)
    search.try_design(search.region.simplest(256).with_table(sets=255).with_schedule(kind="visits", catches=1))
    deque(sweeps.scale_down(search, proposer, 1), 0)
    tables = {(each.design.table.experts, each.design.table.sets) for each in search.ranked()}
    assert {(4, 3), (16, 15), (64, 63)} <= tables


def test_one_lucky_run_ranks_below_many_that_are_a_little_lower():
    search, _ = started()
    design = search.region.simplest()
    lucky, steady = (search.new_trial(design.machine(), design.horizon) for _ in range(2))
    lucky.add(np.array([9.0]))
    steady.add(np.resize([5.0, 7.0], 100))
    assert lucky.ratio(-1) > steady.ratio() and lucky.score < steady.score


def test_a_step_that_rounds_to_the_same_horizon_does_not_end_the_lengthening():
    search = new_search(Context(), LINEAR, "vue:p=0.2", [400, 100_000], None, 0.1)
    design = search.try_design(search.region.simplest()._replace(horizon=400)).design
    proposer = exploring.new_proposer(search)
    proposer.enlargements = lambda _: [(design._replace(horizon=each) for each in (2400, 90_000))]
    deque(itertools.islice(sweeps.grow(search, proposer, 1), 2), 0)
    assert design._replace(horizon=100_000) in search._tried
