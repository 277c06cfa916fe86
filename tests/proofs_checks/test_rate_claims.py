"""The rate claims refute learners that lack the rate, and their controls and retries do what they say."""

import numpy as np
import pytest

import osc_verify as ov
from osc_verify.claims.catalogue import all_claims
from osc_verify.claims.model import Context
from osc_verify.engine.specs import Spec
from osc_verify.evidence.judging import judge
from osc_verify.evidence.results import Result
from proofs_checks.helpers.controls import refuted
from proofs_checks.helpers.rates.attempts import until_clear
from proofs_checks.helpers.real_data import estimated
from proofs_checks.paper.theorems import corollary_8


def results(claim_id, case_name, learner):
    context = Context(stream=claim_id, learner_override=Spec.parse("learner", learner))
    (case,) = (each for each in all_claims()[claim_id].cases(context) if each.name == case_name)
    return [item for item in case.run(context) if isinstance(item, Result)]


def verdicts(*arguments):
    return [result.verdict for result in results(*arguments)]


@pytest.mark.parametrize(
    ("learner", "expected"),
    [
        ("always-abstain", ["violated", "holds"]),
        ("vue:p=1e-12", ["holds", "violated"]),
        ("follow-versioned-leader", ["violated", "holds"]),
    ],
)
def test_corollary_3_judges_each_exponent_of_an_override(learner, expected):
    assert verdicts("corollary-3", "vue_rate(mu=0.5)", learner) == expected


@pytest.mark.parametrize(("claim_id", "learner"), [("theorem-4/experts", "vue"), ("corollary-8/experts", "vue-prod")])
def test_mistakes_that_are_linear_in_n_do_not_pass_for_logarithmic(claim_id, learner):
    assert verdicts(claim_id, "growth_in_size(score=mistakes)", learner) == ["violated"]


def test_the_papers_learner_settles_as_a_stand_in_with_its_fewer_tries():
    assert verdicts("theorem-4/experts", "growth_in_size(score=mistakes)", "vue-prod") == ["holds"]


def test_a_score_that_starts_near_zero_is_not_taken_for_steep():
    case = "growth_in_size(score=excess_abstentions)"
    assert verdicts("theorem-4/experts", case, "follow-versioned-leader") == ["holds"]


def test_a_control_plays_as_itself_beside_an_override():
    assert verdicts("corollary-3", "control(name=a learner that always abstains)", "vue") == ["holds"]


@pytest.mark.parametrize(("value", "verdict"), [(2, "holds"), (0.5, "inconclusive")])
def test_a_control_counts_only_if_it_is_refuted(value, verdict):
    result = refuted("a learner", [judge("first", "exact", 0, 1), judge("second", "exact", value, 1)])
    assert (result.verdict, result.tightness, result.witness) == (verdict, None, None)


def test_corollary_8_meets_the_liar_that_just_keeps_its_weight():
    assert f"p2:gamma={0.72 * 0.01 / 0.1}" in corollary_8.family(0.1, 0.01)
    near, far = (
        ov.play("mixed-loss-prod:p=0.1,lam=0.01", f"p2:gamma={share / 10}", 10**5, 20).mistakes.mean()
        for share in (0.6, 0.9)
    )
    assert near > 10 * far


def tried(context, limits, is_control=False):
    """The result and the tries of a check of "at most 0.52", whose interval at each effort is given."""
    attempts = []

    def check(attempt):
        attempts.append(attempt)
        low, high = limits[len(attempts) - 1]
        result = judge("a slope", "rate-fit", (low + high) / 2, 0.52, (low, high))
        return refuted("a learner", [result]) if is_control else result

    (result,) = until_clear(check)(context)
    return result, attempts


UNDER, ACROSS, OVER = (0.49, 0.51), (0.49, 0.55), (0.53, 0.55)


@pytest.mark.parametrize(
    ("limits", "efforts", "of_check", "of_control"),
    [
        ([UNDER, OVER, OVER], [1], "holds", "inconclusive"),
        ([OVER, UNDER, UNDER], [1], "violated", "holds"),
        ([ACROSS, UNDER, OVER], [1, 4], "holds", "inconclusive"),
        ([ACROSS, ACROSS, OVER], [1, 4, 16], "violated", "holds"),
        ([ACROSS] * 3, [1, 4, 16], "inconclusive", "inconclusive"),
    ],
)
def test_a_check_and_its_control_are_retried_only_while_the_check_is_unclear(limits, efforts, of_check, of_control):
    for is_control, verdict in ((False, of_check), (True, of_control)):
        result, attempts = tried(Context("full"), limits, is_control)
        assert [each.more for each in attempts] == efforts
        assert (result.verdict, result.data["tries"]) == (verdict, len(efforts))


@pytest.mark.parametrize(
    "context", [Context(), Context("full"), Context(learner_override=Spec.parse("learner", "vue"))]
)
def test_the_tries_share_one_error_rate(context):
    result, attempts = tried(context, [ACROSS] * 5)
    assert sum(each.alpha for each in attempts) == pytest.approx(0.01)
    assert result.data["error_per_try"] * result.data["tries"] == pytest.approx(0.01)


def test_a_violation_is_not_retried_for_the_sake_of_an_unclear_neighbour():
    def check(attempt):
        return [judge("a slope", "rate-fit", 0.54, 0.52, limits) for limits in (ACROSS, OVER)]

    assert [result.data["tries"] for result in until_clear(check)(Context())] == [1, 1]


@pytest.mark.parametrize("case", ["vue_rate(mu=0.8)", "control(name=a learner that always abstains)"])
def test_a_fit_stores_its_runs_and_tries(case):
    for result in results("corollary-3", case, "vue"):
        assert np.shape(result.data["runs"])[0] == 6 and np.min(result.data["runs"]) >= 4
        assert result.runs == np.sum(result.data["runs"]) and result.data["tries"] >= 1


def test_the_largest_of_many_means_is_not_over_its_bound_by_chance():
    generator = np.random.default_rng(0)
    found = [estimated("", generator.normal(0, 1, (40, 30)), 0).verdict for _ in range(100)]
    assert found.count("violated") <= 3  # the largest row's own interval would give about 18
