"""`run` takes claims and learners that exist only in this process, as in a notebook."""

import json

import pytest

import osc_verify as ov
from osc_verify.claims.checks import monte_carlo
from osc_verify.claims.model import Case, Claim
from osc_verify.evidence.judging import judge


def at_most(limit):
    bound, liar = ov.Bound("mistakes", lambda game: limit), ov.law([[ov.ABSTAIN, 0]], {(0, 1): 1})
    cases = [Case(monte_carlo, bound=bound, learner="vue:p=0.5", adversary=liar, horizon=T) for T in (20, 21, 22)]
    return Claim("mine", "", "", "", lambda context: cases, takes_learner=True)


class Stubborn:
    def __init__(self, p):
        self.p = p

    def start(self, experts, classes, horizon):
        pass

    def decide(self, advice, rng):
        return ov.ABSTAIN if rng.random() < self.p else 0

    def observe(self, advice, label):
        pass


def test_claim_objects_run_alone_or_beside_ids():
    report = ov.run([at_most(5), "lemma-13"], jobs=2)
    assert [(claim.id, claim.verdict) for claim in report.claims] == [("lemma-13", "holds"), ("mine", "holds")]
    assert [claim.verdict for claim in ov.run(at_most(0.1)).claims] == ["violated"]


@pytest.mark.parametrize(
    ("learner", "verdict", "played"),
    [
        (Stubborn, "violated", "Stubborn:p=0.5"),
        (Stubborn(1.0), "holds", "Stubborn:p=1.0"),
        (ov.Vue(0.01), "violated", "vue:p=0.01"),
        (ov.Vue, "holds", "vue:p=0.5"),
    ],
)
def test_a_class_gets_each_cases_parameters_and_an_instance_keeps_its_own(learner, verdict, played):
    claim = ov.run(at_most(7), learner=learner)["mine"]
    assert claim.verdict == verdict and all(case.case.startswith(f"{played} against") for case in claim.cases)


def test_a_stopped_run_of_objects_leaves_nothing_for_an_edited_one_to_reuse(tmp_path):
    def stop_after_all(done, total):
        if done == total:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ov.run(at_most(5), out=tmp_path, on_progress=stop_after_all)
    assert not list(tmp_path.glob(".progress/*/*"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"claims": 3}, "a claim is an id"),
        ({"claims": [at_most(1), at_most(2)]}, "two claims have the id"),
        ({"claims": at_most(1), "learner": 3}, "must be a SPEC, a class or an instance"),
        ({"claims": at_most(1), "scheduler": "unused"}, "cannot be sent objects"),
    ],
)
def test_what_cannot_be_run_is_explained(arguments, words):
    with pytest.raises(ov.InputError, match=words):
        ov.run(**arguments)


def test_a_computations_witness_is_replayed_on_a_learner_object(tmp_path, monkeypatch):
    def explores_enough(context):
        return judge("its rate", "exact", 0.1, context.played(ov.Vue(0.5)).p)

    claim = Claim("mine", "", "", "", lambda context: [Case(explores_enough)], takes_learner=True)
    (path := tmp_path / "witness.json").write_text(
        json.dumps(ov.run(claim, learner=Stubborn(0.01))["mine"].worst.witness)
    )
    monkeypatch.setattr("osc_verify.runs.recomputing.all_claims", lambda: {"mine": claim})
    assert [ov.replay_witness(path, learner=Stubborn(p)).verdict for p in (0.01, 0.2)] == ["violated", "holds"]
