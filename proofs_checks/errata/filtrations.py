"""What the proofs take to be independent of the coins, or known from the past."""

from collections.abc import Iterator
from fractions import Fraction

from osc_verify.claims.model import Case, Context
from osc_verify.engine.quantities import Mix
from osc_verify.engine.specs import as_learner
from osc_verify.evidence.results import Result
from osc_verify.exact.rules import Rules
from osc_verify.game.experts import Experts
from proofs_checks import theorem_7, vue_prod_adaptive
from proofs_checks.errata import GAP, erratum
from proofs_checks.helpers.cases import TWO_EXPERTS, exactly, solved_case


def _first_round(learner: str) -> Rules:
    return Rules(as_learner(learner), Experts(TWO_EXPERTS), Mix(mistakes=1))


def dependence_on_the_coin(context: Context, p: float, uses_action: bool) -> Iterator[Result]:
    """VUE's first round, when the one prediction is wrong."""
    rules = _first_round(f"vue:p={p}")
    heads, _, _, mistake = (
        chance[0] for chance in rules.chances(rules.policy(rules.start(), True), rules.play(0, 1), True)
    )
    # On heads VUE abstains, and so is never wrong; the label that it would have played is as wrong as on tails.
    joint = Fraction(0) if uses_action else heads * mistake / (1 - heads)
    gap = abs(joint / (joint + mistake) - heads)
    yield from exactly(
        context, f"|P(C = 1 given U = 1) − p| in VUE's first round against a wrong expert, p={p}", float(gap), 0
    )


def states_behind_one_history(context: Context, learner: str) -> Iterator[Result]:
    rules = _first_round(learner)
    start, play = rules.start(), rules.play(0, 1)
    explores, abstains, _, _ = rules.chances(rules.policy(start), play)
    states = {
        rules.after(start, play, heads).tobytes()
        for heads, chance in ((True, explores), (False, abstains))
        if chance[0] > 0
    }
    yield from exactly(context, f"the number of states of {learner} after it abstains in round 1", len(states), 1)


CLAIMS = [
    *erratum(
        "theorem-10-process",
        GAP,
        "The proof of Theorem 10 breaks the hypothesis of Lemma 1",
        printed=r"The coin $C_t$ is independent of $U_t^x = 1\{X_t = x, \hat{Y}_t \notin \{\bot, Y_t\}\}$. "
        r"But VUE abstains on heads, so $U_t^x C_t$ is always 0.",
        refuted_by=[Case(dependence_on_the_coin, p=0.25, uses_action=True)],
        corrected=r"Define $U_t^x$ by the label that VUE would play on tails. The coin is independent of that.",
        supported_by=[Case(dependence_on_the_coin, p=0.25, uses_action=False)],
        effect="Two catches still silence a context (see proof-steps/theorem-10), so the theorem stands.",
    ),
    *erratum(
        "hidden-coins",
        GAP,
        "The adversary's history does not determine the learner's state",
        printed=r"The proofs condition on the adversary's history as if the coins, and so $\pi_t$, were "
        r"functions of it. The adversary "
        "sees an abstention, and cannot tell heads from following an expert that abstains.",
        refuted_by=[
            Case(states_behind_one_history, learner=learner)
            for learner in ("vue-prod:p=0.25", "mixed-loss-prod:p=0.25,lam=0.1")
        ],
        corrected="Add the past coins to the filtration. The bounds hold even against an adversary that sees them.",
        supported_by=[
            solved_case(vue_prod_adaptive.EXCESS_ABSTENTIONS, "vue-prod:p=0.25", TWO_EXPERTS, 60),
            solved_case(theorem_7.MISTAKES, "mixed-loss-prod:p=0.25,lam=0.01", TWO_EXPERTS, 60),
            solved_case(theorem_7.EXCESS_ABSTENTIONS, "mixed-loss-prod:p=0.25,lam=0.1", TWO_EXPERTS, 60),
        ],
        effect="The theorems stand.",
    ),
]
