"""Bounds of the paper, proved by potentials on the plain definitions of its algorithms."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from osc_verify.claims.bound import Bound
from osc_verify.claims.model import Case, Claim, Context
from osc_verify.game.experts import ABSTAIN, Experts
from osc_verify.learners.mixed_loss_prod import MixedLossProd
from osc_verify.learners.vue import PICKS, Vue
from osc_verify.learners.vue_prod import VueProd
from osc_verify.proving.score import Score
from proofs_checks.helpers.proofs.potentials import RATES, READING, proved_case
from proofs_checks.paper.theorems import theorem_2, theorem_7, theorem_10

MEAN_MISTAKES = Bound("mistakes", lambda game: (game.experts.count - 1) * (1 - game.learner.p) / game.learner.p)
MEAN_EXCESS = Bound("excess-abstentions", lambda game: game.learner.p * game.horizon)
PROD_EXCESS = dataclasses.replace(
    MEAN_EXCESS, limit=lambda game: game.learner.p * game.horizon + math.log(game.experts.count) / game.learner.p
)


def mistakes_to_come(learner: Any, score: Score) -> Any:
    """Each expert that is still trusted, but for the abstainer, can cause (1 - p)/p more."""
    return score.mistakes + (learner.version_space.sum() - 1) * (1 - learner.p) / learner.p


def explorations_to_come(learner: Any, score: Score) -> Any:
    return score.excess_abstentions + learner.p * (score.horizon - score.round)


def wealth_on_experts(learner: Any, score: Score) -> Any:
    """A mistake multiplies the wealth by 1 + p/2, and each expert that is caught halves it."""
    return score.mistakes * math.log1p(learner.p / 2) + learner.version_space.sum() * math.log(2)


@dataclasses.dataclass(frozen=True)
class WealthOnContexts:
    """As `wealth_on_experts`, but it halves when a context loses one of the labels that are offered on it."""

    table: np.ndarray

    def __call__(self, learner: Any, score: Score) -> Any:
        offered = sum(len(set(row.tolist()) - {ABSTAIN}) for row in self.table[:, learner.version_space])
        return score.mistakes * math.log1p(learner.p / 2) + offered * math.log(2)


def prod_abstentions(learner: Any, score: Score) -> Any:
    log_weight = np.logaddexp.reduce(learner.abstentions[learner.version_space] * math.log1p(-learner.eta))
    return score.abstentions + learner.p * (score.horizon - score.round) + (1 - learner.p) / learner.eta * log_weight


def _loss_to_come(learner: Any) -> Any:
    """(1 - p) log W / eta, which falls in the mean by 1 - p times the mixture's loss."""
    eta = learner.eta
    log_weights = learner.abstentions * math.log1p(-eta * learner.lam) + learner.errors * math.log1p(-eta)
    return (1 - learner.p) / eta * np.logaddexp.reduce(log_weights)


def mixed_loss_mistakes(learner: Any, score: Score) -> Any:
    return score.mistakes + _loss_to_come(learner) / learner.p


def mixed_loss_abstentions(learner: Any, score: Score) -> Any:
    return score.abstentions + learner.p * (score.horizon - score.round) + _loss_to_come(learner) / learner.lam


def charges_only_errors(learner: Any, score: Score) -> Any:
    return (learner.errors <= score.expert_mistakes).all()


def _vue(context: Context, name: str, bound: Bound, potential: Any) -> Iterator[Case]:
    for pick in context.by_profile(PICKS[:1], PICKS):
        yield proved_case(f"{name}, pick={pick}", bound, Vue, potential, parameters={"p": RATES, "pick": pick})


def vue_means(context: Context) -> Iterator[Case]:
    yield from _vue(context, "E[M] ≤ (N − 1)(1 − p)/p", MEAN_MISTAKES, mistakes_to_come)
    yield from _vue(context, "E[A − A*] ≤ pT", MEAN_EXCESS, explorations_to_come)


def on_contexts(context: Context) -> Iterator[Case]:
    contexts = context.by_profile(1, 2)
    table = np.indices((3,) * contexts).reshape(contexts, -1) + ABSTAIN
    name, experts = f"all {3**contexts} experts on |X| = {contexts}", Experts(table, 2)
    yield proved_case(name, theorem_10.MISTAKES, Vue, WealthOnContexts(table), parameters={"p": RATES}, experts=experts)


def mixed_loss(context: Context) -> Iterator[Case]:
    options: dict[str, Any] = {"invariant": charges_only_errors, "parameters": {"p": RATES, "lam": RATES}}
    yield proved_case("mistakes", theorem_7.mistake_bound(1), MixedLossProd, mixed_loss_mistakes, **options)
    yield proved_case(
        "excess abstentions", theorem_7.EXCESS_ABSTENTIONS, MixedLossProd, mixed_loss_abstentions, **options
    )


CLAIMS = [
    Claim(
        "theorem-2/proved-means",
        "VUE's two regrets in the mean, by potentials",
        r"$E[M_T] \le (N - 1)(1 - p)/p$ and $E[A_T - A_T^*] \le pT$.",
        f"VUE, any adaptive adversary, and an expert that always abstains. {READING}",
        vue_means,
    ),
    Claim(
        "theorem-2/proved-mistakes",
        "Theorem 2's bound on mistakes, by Ville's inequality",
        rf"$M_T \le 9N\log(2N/\delta)/p$ with probability $1 - \delta/2$, at $\delta = {theorem_2.DELTA}$. The wealth "
        r"is $(1 + p/2)^{M_t} 2^{|V_t|}$.",
        f"VUE with $p < 1/2$, any adaptive adversary, and an expert that always abstains. {READING}",
        lambda context: _vue(context, "mistakes", theorem_2.MISTAKES, wealth_on_experts),
    ),
    Claim(
        "theorem-4/proved-abstentions",
        "VUE-Prod's excess abstentions, by a potential",
        r"$E[A_T - A_T^*] \le pT + \log N/p$.",
        rf"VUE-Prod with $\eta = p$, any adaptive adversary, and an expert that always abstains. {READING}",
        lambda context: [
            proved_case("excess abstentions", PROD_EXCESS, VueProd, prod_abstentions, parameters={"p": (1e-6, 0.999)})
        ],
    ),
    Claim(
        "theorem-7/proved",
        "Both bounds of Theorem 7, by potentials",
        r"$E[M_T] \le 2\log N/p + \lambda E[A_T^*]/p$, where the paper has twice the last term, and "
        r"$E[A_T - A_T^*] \le pT + 2\log N/\lambda$.",
        f"{theorem_7.HYPOTHESES} {READING}",
        mixed_loss,
    ),
    Claim(
        "theorem-10/proved-mistakes",
        "Theorem 10's bound on mistakes, by Ville's inequality",
        rf"$M_T \le 9|X|\log(2|X|/\delta)/p$ with probability $1 - \delta/2$, at $\delta = {theorem_2.DELTA}$, on the "
        "table that has an expert for every pattern of advice.",
        rf"VUE with $p \le 1/2$ and any adaptive adversary. {READING}",
        on_contexts,
    ),
]
