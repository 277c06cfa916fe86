import copy
import dataclasses
import math
import random
import zlib

import numpy as np
import pytest
from sound_vue import LINEAR, RATES, MyVue, briefly, by_the_solver, to_come

import osc_verify as ov
from osc_verify import ABSTAIN
from osc_verify.engine.parameters import Family
from osc_verify.engine.specs import make_game
from osc_verify.exact.symbolic.rounds import plain_form
from osc_verify.proving.score import Score
from osc_verify.report.content.views import views_of
from proofs_checks.ours.open_question import one_step
from proofs_checks.paper.proof_steps import potentials
from proofs_checks.paper.theorems import theorem_2
from proofs_checks.power import corpus, defects, held_out
from proofs_checks.power.flawed import SoundVue
from proofs_checks.power.flawed_held_out import NeverRescalesItsWeights
from proofs_checks.power.flawed_wide import WarmsUpForEachClass


def test_a_sound_proof_is_proved_and_says_how_far():
    proof = ov.assert_proved(LINEAR, MyVue, to_come, parameters=RATES)
    assert (proof.verdict, proof.sizes) == ("proved", (2, 3, 4))
    assert proof.reach.experts >= 300 and proof.reach.rounds >= 10_000
    assert all(each in str(proof) for each in ("N up to 4", "all T", "p from 0.001 to 1", "read as real numbers"))


def test_one_part_in_ten_thousand_fails_in_the_first_round():
    def potential(learner, score):
        return score.mistakes + 0.9999 * learner.alive.sum() * (1 - learner.p) / learner.p

    failure = ov.prove(LINEAR, MyVue, potential, parameters=RATES).failure
    assert (failure.condition, failure.is_reached, failure.experts, failure.score.round) == ("step", True, 2, 0)
    assert (failure.advice, failure.label) == ([ABSTAIN, 0], 1)
    assert failure.left - failure.right == pytest.approx(1e-4 * (1 - failure.parameters["p"]))
    with pytest.raises(AssertionError, match="faults the proof, and not the bound"):
        ov.assert_proved(LINEAR, MyVue, potential, parameters=RATES)


@pytest.mark.parametrize(
    ("bound", "potential", "condition"),
    [
        (ov.Bound("mistakes", lambda game: 50 / game.learner.p), to_come, "start"),
        (LINEAR, lambda learner, score: to_come(learner, score) - score.round, "end"),
        (LINEAR, lambda learner, score: to_come(learner, score) if score.mistakes else -math.inf, "step"),
    ],
)
def test_each_condition_can_fail(bound, potential, condition):
    assert briefly(bound, potential=potential).failure.condition == condition


def test_a_fault_beyond_the_sizes_proved_overrides_the_solver():
    class TrustsACrowd(MyVue):
        def explores(self, rng):
            return self.alive.sum() < 100 and rng.random() < self.p

    assert by_the_solver(learner=TrustsACrowd)[0] == "proved"
    failure = briefly(learner=TrustsACrowd).failure
    assert failure.is_reached and failure.experts == 100


def test_a_fault_every_few_thousand_rounds_is_reached_in_a_learner_that_is_not_followed():
    class Forgets(MyVue):
        def explores(self, rng):
            return zlib.crc32(b"%d" % (self.t % 3001)) != zlib.crc32(b"0") and rng.random() < self.p

    failure = ov.prove(LINEAR, Forgets, to_come, parameters=RATES).failure
    assert failure.is_reached and failure.score.round == 3000


def test_draws_without_an_exact_law_are_checked_and_said_so():
    class Gaussian(MyVue):
        def explores(self, rng):
            return rng.normal() < 100

    proof = briefly(learner=Gaussian)
    assert proof.verdict == "checked" and "rng.normal" in proof.reason and "untested" in str(proof)


def test_the_limit_on_work_gives_checked_at_the_same_place_each_time():
    first, second = (ov.prove(LINEAR, MyVue, to_come, parameters=RATES, effort=0.001) for _ in range(2))
    assert first.verdict == "checked" and "limit on work" in first.reason and first == second


def changes_the_learner(learner, score):
    learner.alive[0] = False
    return 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"potential": lambda learner, score: learner.missing}, "the potential raised AttributeError"),
        ({"potential": lambda learner, score: math.nan}, "gave NaN"),
        ({"potential": lambda learner, score: None}, "gave a NoneType"),
        ({"potential": changes_the_learner}, "changes the learner"),
        ({"potential": lambda learner, score: score.expert_mistakes.fill(1)}, "read-only"),
        ({"potential": 3}, "must be functions"),
        ({"invariant": lambda learner, score: False}, "would prove nothing"),
        ({"invariant": lambda learner, score: learner.alive}, "True or False"),
        ({"bound": dataclasses.replace(LINEAR, hypotheses=lambda game: game.learner.p > 2)}, "nothing to prove"),
        ({"bound": "mistakes"}, "must be an osc_verify.Bound"),
        ({"parameters": {"p": (0.5, 0.5)}}, "empty"),
        ({"most_experts": 0}, "most_experts"),
    ],
)
def test_bad_input_gets_one_line(options, message):
    with pytest.raises(ov.InputError, match=message) as raised:
        ov.prove(
            **{"bound": LINEAR, "learner": MyVue, "potential": to_come, "parameters": RATES, "effort": 0.01} | options
        )
    assert "\n" not in str(raised.value)


def test_an_invariant_is_itself_proved():
    assert briefly(invariant=lambda learner, score: learner.alive.all()).failure.condition == "invariant"
    verdict, words = by_the_solver(invariant=lambda learner, score: learner.t < 10**6)
    assert verdict == "fails" and "invariant is true before a round" in words
    assert by_the_solver(invariant=lambda learner, score: learner.t > 0)[0] == "fails"


def test_hypotheses_that_exclude_the_small_sizes_prove_nothing():
    proof = briefly(dataclasses.replace(LINEAR, hypotheses=lambda game: game.experts.count > 50))
    assert (proof.verdict, proof.sizes) == ("checked", ())


def test_a_tuning_is_followed_for_every_horizon():
    bound = ov.Bound("mistakes", lambda game: game.experts.count * math.sqrt(game.horizon))
    assert briefly(bound, parameters={"p": lambda n, t: 1 / math.sqrt(t)}).verdict == "proved"
    assert by_the_solver(bound, parameters={"p": lambda n, t: max(t, 10**7 * (t > 10**6)) ** -0.5})[0] == "fails"


@pytest.mark.parametrize(("constant", "gain", "verdict"), [(9, 0.5, "proved"), (9, 1.01, "fails"), (0.3, 0.5, "fails")])
def test_the_multiplicative_form(constant, gain, verdict):
    def log_wealth(learner, score):
        return score.mistakes * math.log1p(gain * learner.p) + learner.alive.sum() * math.log(2)

    bound = ov.Bound("mistakes", lambda game: constant * game.experts.count / game.learner.p, delta=0.1)
    assert briefly(bound, potential=log_wealth).verdict == verdict


def test_a_claims_file_holds_a_proof_and_the_report_marks_it(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import osc_verify as ov\n"
        "from sound_vue import LINEAR, RATES, MyVue, to_come\n"
        "options = dict(parameters=RATES, most_experts=3, effort=0.02)\n"
        "CLAIMS = [ov.proof_claim('mine/sound', LINEAR, MyVue, to_come, **options),\n"
        "          ov.proof_claim('mine/wrong', LINEAR, MyVue, lambda learner, score: score.mistakes, **options)]\n"
    )
    report = ov.run(str(tmp_path / "mine.py"), jobs=1)
    assert [view.status for view in views_of(report)] == ["proved, for N up to 3", "inconclusive"]


@pytest.mark.parametrize("rules", [ov.Rules(), ov.Rules("fewest-mistakes"), ov.Rules(allowed_mistakes=2, prices=0.5)])
def test_a_potentials_score_is_the_engines(rules):
    for seed in range(15):
        generator = np.random.default_rng(seed)
        table, labels = generator.integers(-1, 2, (6, 3)), generator.integers(0, 2, 6)
        adversary = ov.Dataset(table, labels=labels, order="stored")
        outcomes = ov.play(MyVue(0), adversary, 6, 1, rules=rules)
        score, price = Score.at_start(3, 6, rules.competitor_at(6), bool(rules.prices)), rules.prices or 1
        for advice, label in zip(table, labels, strict=True):
            score = score.after_advice(advice, label, price)
        score = score._replace(mistakes=outcomes.mistakes[0], abstentions=outcomes.abstentions[0])
        for name in ("excess_mistakes", "excess_abstentions", "mmea"):
            assert getattr(score, name) == getattr(outcomes, name)[0]


class RandomLearner(MyVue):
    def __init__(self, p, boost, drops, period, patience):
        self.p, self.boost, self.drops, self.period, self.patience = p, boost, drops, period, patience

    def explores(self, rng):
        self.rng = rng
        if self.period and self.t % self.period == 0:
            self.alive[:] = True
        return rng.random() < self.p * (self.boost if self.t > self.patience else 1)

    def observe(self, advice, label):
        if hasattr(self, "rng") and self.rng.random() < self.drops:
            super().observe(advice, label)


def test_whatever_is_proved_of_a_random_learner_bounds_the_exact_worst_case():
    verdicts = []
    for seed in range(40):
        choose = random.Random(seed).choice
        learner = RandomLearner(*map(choose, ([0.2, 0.5], [1, 1, 0.5, 2], [1, 0.5], [0, 0, 0, 4], [0, 3])))
        weight, drift = choose([0.9, 1, 2, 4, 5]) * (1 - learner.p) / learner.p, choose([0, 0, 0.1, 0.5])

        def potential(learner, score, weight=weight, drift=drift):
            return score.mistakes + weight * (learner.alive.sum() - 1) + drift * (score.horizon - score.round)

        def limit(game, weight=weight, drift=drift):
            return weight * (game.experts.count - 1) + drift * game.horizon

        verdicts.append(by_the_solver(ov.Bound("mistakes", limit), learner, potential, parameters=None)[0])
        if verdicts[-1] == "proved":
            assert ov.worst_case(learner, [[ABSTAIN, 0]], 40, "mistakes").value <= weight + drift * 40 + 1e-9
    assert min(verdicts.count("proved"), verdicts.count("fails")) >= 10


def on_plain_weights(learner, score):
    to_come = (1 - learner.p) / learner.p * np.log(learner.weights.sum())
    return score.abstentions + learner.p * (score.horizon - score.round) + to_come


def test_weights_that_underflow_are_sound_in_real_numbers_and_fail_in_floats():
    def follow_the_score(learner, score):
        is_kept = learner.weights > 0
        are_heavy = learner.weights[is_kept] >= (1 - learner.p) ** score.expert_abstentions[is_kept]
        return are_heavy.all() and (score.expert_mistakes[~is_kept] > 0).all()

    options = {"parameters": {"p": (0.4, 0.6)}, "invariant": follow_the_score}
    arguments = potentials.PROD_EXCESS, NeverRescalesItsWeights, on_plain_weights
    assert by_the_solver(*arguments, **options) == ("proved", "")
    assert briefly(*arguments, effort=0.25, **options).failure.is_reached


@pytest.mark.skipif(np.finfo(np.longdouble).maxexp == 1024, reason="needs floats of a wider range")
def test_a_potential_that_itself_underflows_is_no_failure():
    def potential(learner, score):
        weights = np.exp(learner.abstentions[learner.version_space] * math.log1p(-learner.eta))
        return score.abstentions + 0.9 * (score.horizon - score.round) + np.log(weights.sum()) / 9

    assert briefly(potentials.PROD_EXCESS, ov.VueProd(0.9), potential, effort=0.08, parameters=None).verdict == "proved"


def test_a_start_that_fails_only_with_many_classes():
    def potential(learner, score):
        return potentials.explorations_to_come(learner, score) + max(0, learner.classes - learner.round)

    bound = ov.Bound("excess-abstentions", lambda game: game.learner.p * game.horizon + 200 * game.experts.count)
    assert by_the_solver(bound, WarmsUpForEachClass, potential)[0] == "proved"
    assert briefly(bound, WarmsUpForEachClass, potential).failure.condition == "start"


def twins_potential(bound, learner):
    """That which proves such a bound for the sound learner of the same kind."""
    started = plain_form(copy.deepcopy(learner))
    started.start(2, 2, 10)
    is_excess = bound.quantity == "excess-abstentions"
    if hasattr(started, "weights"):
        return on_plain_weights
    if hasattr(started, "errors") and hasattr(started, "lam"):
        return potentials.mixed_loss_abstentions if is_excess else potentials.mixed_loss_mistakes
    if hasattr(started, "rewards"):
        return one_step.log_z
    if is_excess and hasattr(started, "p"):
        return (
            potentials.prod_abstentions
            if hasattr(started, "abstentions") and hasattr(started, "eta")
            else potentials.explorations_to_come
        )
    if not (hasattr(started, "version_space") and hasattr(started, "p")):
        return lambda learner, score: score.mistakes
    return potentials.wealth_on_experts if bound.delta else potentials.mistakes_to_come


def is_proved(bound, learner, potential):
    """A brief try refuses nearly all, and the whole effort is spent only on the rest."""
    return all(
        briefly(bound, learner, potential, *each, parameters=None).verdict == "proved" for each in ((2, 0.002), (4, 1))
    )


@pytest.mark.parametrize("entry", [*corpus.FALSE, *held_out.FALSE], ids=lambda entry: entry.name)
def test_no_false_bound_is_proved(entry):
    family = Family.of(entry.learner, entry.parameters)
    assert not is_proved(entry.bound, family, twins_potential(entry.bound, family.build(family.spread(2)[0], 2, 10)))


VUES_MISTAKES = ov.Bound("mistakes", lambda game: (game.experts.count - 1) * (1 - game.learner.p) / game.learner.p)
TWINS_MISTAKES = VUES_MISTAKES.as_if(ov.Vue(0.2))
SOUND_TWINS = {
    ov.Vue(0.2): [TWINS_MISTAKES],
    ov.VueProd(0.2): [
        TWINS_MISTAKES,
        ov.Bound("excess-abstentions", lambda game: 0.2 * game.horizon + 5 * math.log(game.experts.count)),
    ],
    ov.MixedLossProd(0.2, 0.1): [
        ov.Bound(ov.Mix(mistakes=1, competitor_abstentions=-1), lambda game: 10 * math.log(game.experts.count)),
        ov.Bound("excess-abstentions", lambda game: 0.2 * game.horizon + 20 * math.log(game.experts.count)),
    ],
}


class TunedInStart(MyVue):
    def start(self, experts, classes, horizon):
        super().start(experts, classes, horizon)
        self.p /= 2


@pytest.mark.parametrize(
    ("bound", "verdict"),
    [
        (LINEAR.as_if(ov.Vue(0.4)), "fails"),
        (LINEAR.as_if(TunedInStart(0.4)), "proved"),
        (LINEAR.as_if(ov.Vue(0.2)).as_if(ov.Vue(0.4)), "proved"),
        (ov.Bound(lambda game: ov.Mix(mistakes=5 * game.learner.p), LINEAR.limit).as_if(MyVue(0.4)), "fails"),
    ],
)
def test_a_bound_as_if_for_another_learner_reads_that_learner(bound, verdict):
    assert briefly(bound, MyVue(0.2), parameters=None).verdict == verdict


def planted_in_a_twin(defect):
    games = {twin: defect.game(make_game(twin, "p1", 10)) for twin in SOUND_TWINS}
    ((twin, learner),) = ((twin, game.learner) for twin, game in games.items() if game)
    return twin, learner


def by_the_twins_proof(bound, twin, learner):
    invariant = potentials.charges_only_errors if isinstance(twin, ov.MixedLossProd) else None
    return briefly(bound, learner, twins_potential(bound, twin), invariant=invariant, parameters=None)


@pytest.mark.parametrize("twin", SOUND_TWINS, ids=str)
def test_the_planted_defects_twins_are_proved(twin):
    assert {by_the_twins_proof(bound, twin, twin).verdict for bound in SOUND_TWINS[twin]} == {"proved"}


@pytest.mark.parametrize(
    ("name", "broken"),  # which of the twin's bounds the defect breaks: 0 is on mistakes, and 1 on abstentions
    [
        ("VUE never eliminates", 0),
        ("VUE-Prod never eliminates", 0),
        ("Mixed-Loss-Prod drops λ", 1),
        ("Mixed-Loss-Prod takes λ = 1", 0),
        ("VUE-Prod never updates its weights", 1),
        ("Mixed-Loss-Prod never updates its weights", 0),
        ("Mixed-Loss-Prod never updates its weights", 1),
    ],
)
def test_no_planted_defect_is_proved(name, broken):
    twin, learner = planted_in_a_twin(next(each for each in defects.DEFECTS if each.name == name))
    assert by_the_twins_proof(SOUND_TWINS[twin][broken], twin, learner).verdict == "fails"


@pytest.mark.parametrize("defect", defects.DEFECTS[6:], ids=lambda defect: defect.name)
def test_a_planted_defect_without_its_twins_state_is_refused(defect):
    _, learner = planted_in_a_twin(defect)
    with pytest.raises(ov.InputError, match="version_space"):
        briefly(TWINS_MISTAKES, learner, potentials.mistakes_to_come, parameters=None)


def test_the_corpus_potential_proves_the_sound_twin():
    assert (
        briefly(theorem_2.MISTAKES, SoundVue(0.25), potentials.wealth_on_experts, parameters=None).verdict == "proved"
    )
