"""The weighted explorer's theorem, proved on its plain definition by the potential log Z."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from osc_verify.claims.model import Case, Claim, Context
from osc_verify.learners.weighted_explorer import WeightedExplorer
from osc_verify.proving.score import Score
from proofs_checks.helpers.proofs.potentials import RATES, READING, proved_case
from proofs_checks.ours.open_question import theorem

PARAMETERS: dict[str, Any] = {"p": RATES, "eta": (1e-6, 100)}
IN_THE_MEAN = dataclasses.replace(theorem.BOTH_REGRETS, assume_abstainer=True)
_DELTA = 0.1


def log_z(learner: Any, score: Score) -> Any:
    """log(W (1 + beta p)^M), and what the rounds that are left may add to it."""
    still_to_come = (score.horizon - score.round) * math.log1p(learner.eta * learner.p)
    of_mistakes = score.mistakes * math.log1p(learner.beta * learner.p)
    return of_mistakes + np.logaddexp.reduce(learner.rewards + learner.penalties) + still_to_come


def rewards_the_uncaught(learner: Any, score: Score) -> Any:
    """Whenever the learner abstained, such an expert abstained too or was right."""
    kept = np.isfinite(learner.penalties)
    return (
        learner.rewards[kept] >= (score.abstentions - score.expert_abstentions[kept]) * math.log1p(learner.eta)
    ).all()


def weights_follow_the_score(learner: Any, score: Score) -> Any:
    """For beta < 1, where nobody is dropped."""
    right = score.abstentions - score.expert_abstentions - score.expert_mistakes
    are_rewarded = (learner.rewards >= right * math.log1p(learner.eta)).all()
    return are_rewarded and (learner.penalties >= score.expert_mistakes * math.log1p(-learner.beta)).all()


def cases(context: Context) -> Iterator[Case]:
    tail = dataclasses.replace(theorem.at_the_horizon(_DELTA), assume_abstainer=True)
    settings = [("β = 1", rewards_the_uncaught, PARAMETERS)]
    settings += context.by_profile([], [("β < 1", weights_follow_the_score, PARAMETERS | {"beta": (1e-6, 0.999)})])
    for words, invariant, parameters in settings:
        for part, bound in (("(a)", IN_THE_MEAN), (f"(b) at δ = {_DELTA}", tail)):
            name = f"part {part}, with {words}"
            yield proved_case(name, bound, WeightedExplorer, log_z, invariant=invariant, parameters=parameters)


CLAIMS = [
    Claim(
        "open-question/one-step",
        "The weighted explorer's theorem, by its potential",
        r"In one round of the learner's own code, $Z_t = W_t (1 + \beta p)^{M_t}$ grows in the mean by a factor of at "
        r"most $1 + \eta p$. So $M_T \log(1 + \beta p) + (A_T - A_T^*) \log(1 + \eta)$ is at most "
        r"$\log N + T \log(1 + \eta p)$ in the mean, and at most $\log(1/\delta)$ more with probability $1 - \delta$.",
        f"Any adaptive adversary, and an expert that always abstains. {READING}",
        cases,
    )
]
