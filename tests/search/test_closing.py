"""A game seen over the bound is cleared, confirmed or reported, and a printed ratio comes with its uncertainty."""

import math
import re
import sys

import numpy as np
import pytest

import osc_verify as ov
from osc_verify.claims.model import Context
from osc_verify.claims.sampling import Question
from osc_verify.evidence.results import Result
from osc_verify.game.quantities import QUANTITIES
from osc_verify.search.attack import _constant, new_search
from osc_verify.search.confirming import closing
from osc_verify.search.confirming.closing import closing_result
from osc_verify.search.confirming.reach import Point, Reach, size_to_try
from osc_verify.search.library import known_attacks
from osc_verify.search.verdict import Verdict

ALWAYS_WRONG = ov.law([[ov.ABSTAIN, 0]], {(0, 1): 1})


class ForgetsAtPowersOfTwo:
    """Against a steady liar it errs about 9 times in each epoch, so its mistakes grow like log T."""

    def start(self, experts, classes, horizon):
        self.played, self.next_restart = 0, 1

    def decide(self, advice, rng):
        self.played += 1
        if self.played == self.next_restart:
            self.next_restart, self.is_trusting = 2 * self.played, True
        return advice[-1] if self.is_trusting and rng.random() > 0.1 else ov.ABSTAIN

    def observe(self, advice, label):
        sys.getrecursionlimit()  # keeps it in plain Python, where sampling costs more than solving
        self.is_trusting &= advice[-1] in (label, ov.ABSTAIN)


def closed(bound, learner, games, effort=0.02):
    """The closing, after a search that saw each (adversary, horizon, values) and one harmless game."""
    search = new_search(Context(), bound, learner, None, None, effort)
    search.try_adversary(ov.law([[ov.ABSTAIN, 0]], {(0, 0): 1}), 100)
    for adversary, horizon, values in games:
        trial = search.new_trial(adversary, horizon)
        trial.add(np.array(values, float))
        search.seen_over[trial] = None
    return closing_result(search)


def test_one_run_over_the_bound_in_a_long_game_is_followed_up_by_the_solver():
    exact = ov.worst_case(ForgetsAtPowersOfTwo(), [[ov.ABSTAIN, 0]], 3000).value
    bound = ov.Bound("mistakes", lambda game: 0.97 * exact)
    result = closed(bound, ForgetsAtPowersOfTwo(), [(ALWAYS_WRONG, 3000, [1.7 * exact])])
    assert result.verdict == "violated" and result.witness["evidence"] == "exact"
    assert result.value == pytest.approx(exact)


def test_a_lucky_run_is_cleared_and_does_not_hide_a_real_excess():
    bound = ov.Bound("mistakes", lambda game: 8 if game.horizon < 500 else 3.9)
    lucky, real = (ALWAYS_WRONG, 400, [40]), (ALWAYS_WRONG, 600, [4])
    assert closed(bound, "vue:p=0.2", [lucky]).verdict == "holds"
    assert closed(bound, "vue:p=0.2", [lucky] * 5 + [real]).verdict == "violated"


def test_a_game_that_is_too_costly_to_settle_is_inconclusive():
    wide = ov.law([[ov.ABSTAIN] + [0] * 4000], {(0, 1): 1})
    result = closed(ov.Bound("mistakes", lambda game: 4.05), "vue:p=0.2", [(wide, 10**6, [9])])
    assert result.verdict == "inconclusive" and "neither cleared nor confirmed" in result.note


@pytest.mark.parametrize(("lies_from", "is_cut"), [(0, True), (30_000, False)])
def test_later_runs_skip_rounds_only_where_no_score_changed(lies_from, is_cut):
    liar = ov.Machine([[ov.ABSTAIN, 0]], [ov.State([ov.Move(0, 0)], lies_from, 1), ov.State([ov.Move(0, 1)])])
    cut, whole = (new_search(Context(), ov.Bound("mistakes", lambda game: 5), "vue:p=0.2", None, None, 1) for _ in "12")
    trials = [search.new_trial(liar, 40_000) for search in (cut, whole)]
    for search, trial in zip((cut, whole), trials, strict=True):
        search.play(trial, 2)
        if search is cut:
            search.skip_idle_rounds(trial)
        for _ in range(10):
            search.play(trial, 2)
    assert trials[0].values.tolist() == trials[1].values.tolist() and (cut.rounds < whole.rounds / 4) == is_cut


def test_a_long_games_noise_is_not_taken_for_a_constant():
    """The mean of A - A* is pT here, so the constant is 0, and the least of four runs is over pT once in 16."""
    bound = ov.Bound(
        "excess-abstentions",
        lambda game: 0.2 * game.horizon + 5,
        constant=lambda game, value: value - 0.2 * game.horizon,
    )
    search = new_search(Context(), bound, "vue:p=0.2", None, None, 1)
    trial = search.new_trial(ov.law([[ov.ABSTAIN, 0]], {(0, 0): 1}), 10**6)
    trial.add(200_000 + np.array([100.0, 250, 400, 700]))
    assert _constant(search, trial) < 0


def test_one_run_beyond_a_tail_bound_is_followed_up():
    """P(M > 12) is 0.8^13 = 0.055."""
    for delta, verdict in ((0.03, "violated"), (0.1, "holds")):
        bound = ov.Bound("mistakes", lambda game: 12, delta=delta)
        assert closed(bound, "vue:p=0.2", [(ALWAYS_WRONG, 100, [13])]).verdict == verdict


@pytest.mark.parametrize(
    ("quantity", "limit", "learner"),
    [
        ("mistakes", lambda game: game.experts.count / 0.05, "vue:p=0.05"),
        ("mistakes", lambda game: 4 * game.experts.count, "vue:p=0.2"),
        ("excess-abstentions", lambda game: 0.1 * game.horizon + 10 * math.log(game.experts.count), "vue-prod:p=0.1"),
    ],
)
def test_a_tight_true_bound_holds_and_prints_no_ratio_over_1(quantity, limit, learner):
    verdict = ov.falsify(ov.Bound(quantity, limit), learner, effort=0.03)
    reach = verdict.reach
    assert verdict.verdict == "holds" and not reach.climbing
    assert 0.9 < max(ratio for _, ratio in reach.by_experts + reach.by_horizon) < 1.011
    assert len(reach.margins["experts"]) == len(reach.by_experts) and re.search(r"\d ± 0\.\d+ at N", str(verdict))


def test_a_rise_within_the_noise_is_no_climb_and_advice_lies_beyond_what_was_searched():
    curve = [Point(100, 0.3), Point(400, 0.5), Point(1600, 0.85)]
    assert size_to_try(curve, 15_000) == 30_000
    assert size_to_try([point._replace(margin=0.12) for point in curve], 1600) is None


@pytest.mark.parametrize("runs", [4, 16, 64])
def test_ordinary_limits_cover_a_mean(runs):
    draws = np.random.default_rng(0).binomial(400, 0.1, (1500, runs)).astype(float)
    limits = np.array([Question(QUANTITIES["mistakes"], 0).ordinary_limits(each) for each in draws])
    assert 0.98 < np.mean((limits[:, 0] < 40) & (limits[:, 1] > 40)) < 0.999


@pytest.mark.parametrize("delta", [0.01, 0.5, 0.9, 0.99])
def test_ordinary_limits_of_any_quantile_are_finite(delta):
    question, values = Question(QUANTITIES["mistakes"], 0, delta), np.random.default_rng(0).poisson(5, 1000)
    assert np.isfinite([question.ordinary_limits(values[:runs]) for runs in (2, 9, 16, 50, 500, 1000)]).all()


@pytest.mark.parametrize(
    ("verdict", "words"), [("inconclusive", "Also open is a long game. Its note."), ("holds", "needs more effort")]
)
def test_the_note_of_the_search_is_not_read_as_one_on_another_game(verdict, words):
    known = Result("an ambush", "inconclusive", "monte-carlo", value=9, high=11, bound=10)
    searched = Result("a long game", verdict, "search", note="Its note.", data={"reach": {}})
    assert words in str(Verdict("inconclusive", known, [known, searched]))


def test_a_reach_counts_in_words_and_prints_no_margin_that_dwarfs_its_ratio():
    words = str(Reach(1, 4, 10, 1, 2, [(2, 0.5), (4, 0.89)], [], {}, {"experts": [0.02, 1.6]}))
    assert "1 game, " in words and "1 context and 2 classes" in words
    assert "0.50 ± 0.02 at N = 2, 0.89 (from too few runs to rely on) at N = 4" in words


def test_a_long_violation_is_shortened_before_it_is_confirmed():
    bound = ov.Bound("excess-abstentions", lambda game: 0.1 * game.horizon + 100)
    search = new_search(Context(), bound, "vue:p=0.2", None, None, 1)
    design = search.region.simplest().with_schedule(lie_rate=0.0)._replace(horizon=20_000)
    long = search.new_trial(design.machine(), design.horizon, design)
    search.play(long, 4)
    long.run_cost, search.allow_for_leaps = 0.1, lambda trial: None  # as for plain Python
    assert closing_result(search).verdict == "violated" and long.verdict is None and long.runs == 4


def test_a_library_game_that_attains_the_bound_is_left_to_the_closing():
    bound = ov.Bound("mistakes", lambda game: 4 * (game.experts.count - 1))
    search = new_search(Context(), bound, "vue:p=0.2", [100], None, 0.01)
    level = [each for each in known_attacks(search, ()) if each.verdict == "inconclusive" and each.value <= each.bound]
    assert not level and search.alpha_set_aside > 0 and search.seen_over


def test_level_games_are_named_also_when_fresh_runs_clear_the_last_doubt(monkeypatch):
    search = new_search(Context(), ov.Bound("mistakes", lambda game: 40), "vue:p=0.2", None, None, 0.02)
    for values in ([39.0, 41.0] * 50, [60.0]):
        trial = search.new_trial(ALWAYS_WRONG, 100)
        trial.add(np.array(values))
        search.seen_over[trial] = None
    monkeypatch.setattr(closing._Closing, "_settle", lambda *_: None)  # as when their budget has run out
    result = closing_result(search)
    assert result.verdict == "holds" and "One game could not be told from the bound" in result.note
