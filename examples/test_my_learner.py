"""osc-verify in your own pytest suite."""

from hypothesis import given, settings
from my_learner import CautiousVoter

import osc_verify as ov
from osc_verify.strategies import adversaries


def test_it_keeps_the_rules():
    ov.check_conformance(CautiousVoter(p=0.2))


def test_its_mistakes_are_at_most_linear_in_the_experts():
    bound = ov.Bound(
        "mistakes", lambda game: game.experts.count / game.learner.p, lambda game: game.experts.has_abstainer
    )
    ov.assert_holds(bound, CautiousVoter(p=0.3), horizons=[30], effort=0.3)


# The first game loads or compiles the engine, which takes longer than Hypothesis allows an example by default.
@settings(deadline=None, derandomize=True, max_examples=30)
@given(adversaries())
def test_it_never_errs_if_it_always_explores(adversary):
    assert ov.play(CautiousVoter(p=1), adversary, horizon=20, runs=3).mistakes.max() == 0
