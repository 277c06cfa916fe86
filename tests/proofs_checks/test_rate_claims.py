"""The rate claims refute learners that lack the rate, and their controls and races do what they say."""

import operator

import pytest

import osc_verify as ov
from osc_verify.claims.catalogue import all_claims
from osc_verify.claims.model import Context
from osc_verify.engine.specs import Spec, make_game
from osc_verify.evidence.judging import judge
from osc_verify.evidence.results import Result
from proofs_checks import corollary_8, theorem_5
from proofs_checks.helpers.controls import refuted
from proofs_checks.helpers.racing import at_most, race
from proofs_checks.helpers.rate_fits import until_clear


def verdicts(claim_id, case_name, learner):
    context = Context(stream=claim_id, stand_in=Spec.parse("learner", learner))
    (case,) = (each for each in all_claims()[claim_id].cases(context) if each.name == case_name)
    return [item.verdict for item in case.run(context) if isinstance(item, Result)]


@pytest.mark.parametrize(
    ("learner", "expected"),
    [
        ("always-abstain", ["violated", "holds"]),
        ("vue:p=1e-12", ["holds", "violated"]),
        ("follow-versioned-leader", ["violated", "holds"]),
    ],
)
def test_corollary_3_judges_each_exponent_of_a_stand_in(learner, expected):
    assert verdicts("corollary-3", "vue_rate(mu=0.5)", learner) == expected


@pytest.mark.parametrize(("claim_id", "learner"), [("theorem-4/experts", "vue"), ("corollary-8/experts", "vue-prod")])
def test_mistakes_that_are_linear_in_n_do_not_pass_for_logarithmic(claim_id, learner):
    assert verdicts(claim_id, "growth_in_size(score=mistakes)", learner) == ["violated"]


def test_a_score_that_starts_near_zero_is_not_taken_for_steep():
    case = "growth_in_size(score=excess_abstentions)"
    assert verdicts("theorem-4/experts", case, "follow-versioned-leader") == ["holds"]


def test_a_control_plays_as_itself_beside_a_stand_in():
    assert verdicts("corollary-3", "control(name=a learner that always abstains)", "vue") == ["holds"]


@pytest.mark.parametrize(("value", "verdict"), [(2, "holds"), (0.5, "inconclusive")])
def test_a_control_counts_only_if_it_is_refuted(value, verdict):
    result = refuted("a learner", [judge("first", "exact", 0, 1), judge("second", "exact", value, 1)])
    assert (result.verdict, result.tightness, result.witness) == (verdict, None, None)


def test_a_race_spends_its_runs_on_the_worst_game():
    games = [make_game("vue:p=0.1", adversary, 200) for adversary in ("p1", "spender:n=8", "p2:gamma=1")]
    samples, rounds = race(games, [operator.attrgetter("mistakes")], at_most(256), 0, "race")
    assert [len(runs) for runs in samples[0]] == [16, 256, 16] and rounds == 288 * 200
    assert samples[0][1].mean() == pytest.approx(7 * 9, rel=0.1)


def test_corollary_8_meets_the_liar_that_just_keeps_its_weight():
    assert f"p2:gamma={0.72 * 0.01 / 0.1}" in corollary_8.family(0.1, 0.01)
    near, far = (
        ov.play("mixed-loss-prod:p=0.1,lam=0.01", f"p2:gamma={share / 10}", 10**5, 20).mistakes.mean()
        for share in (0.6, 0.9)
    )
    assert near > 10 * far


def test_the_dynamic_programme_can_stop_at_fewer_abstentions():
    assert theorem_5.fewest_mistakes(0.1, 30, 7).tolist() == theorem_5.fewest_mistakes(0.1, 30)[:8].tolist()


@pytest.mark.parametrize(
    ("profile", "needed", "tried", "verdict"),
    [
        ("full", 1, [1], "holds"),
        ("full", 16, [1, 4, 16], "holds"),
        ("full", 64, [1, 4, 16], "inconclusive"),
        ("quick", 16, [1, 4], "inconclusive"),
    ],
)
def test_a_fit_gets_more_runs_only_while_it_is_inconclusive(profile, needed, tried, verdict):
    asked = []

    def attempt(context, more):
        asked.append(more)
        yield judge("a slope", "rate-fit", 0.5, 0.52, (0.49, 0.51 if more >= needed else 0.53))

    (result,) = until_clear(attempt)(Context(profile))
    assert (asked, result.verdict) == (tried, verdict)
