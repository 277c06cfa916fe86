"""Section D: the proofs of Theorems 7 and 9."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import sympy
from hypothesis import strategies as st

from osc_verify.claims.model import Context
from osc_verify.engine.game import Game
from osc_verify.engine.tracing import Round
from osc_verify.evidence.results import Result
from osc_verify.game.experts import ABSTAIN, EXPLORE
from osc_verify.learners import AdaptiveMixedLossProd, MixedLossProd
from proofs_checks.helpers.steps import identity, inequality, larger, on_paths, smaller, steps_claim
from proofs_checks.proof_steps.vue import wrong


def prod_inequality_holds(game: Game, rounds: Iterable[Round]) -> bool:
    """For the weights that the kernel holds, against every expert."""
    eta, lam, count = game.learner.eta, game.learner.lam, game.experts.count
    weights, paid, owed = np.ones(count), 0.0, np.full(count, math.log(count) / eta)
    for each in rounds:
        losses = (each.action == EXPLORE) * wrong(each) + lam * (each.advice == ABSTAIN)
        paid += weights @ losses / weights.sum()
        owed += losses + eta * losses**2
        held = each.state.weights
        weights = (1 - eta * lam) ** (held.abstentions + held.recent) * (1 - eta) ** held.penalties
    return bool((paid <= owed).all())


def phases_follow_b_star(game: Game, rounds: Iterable[Round]) -> bool:
    """A phase ends just when its B* exceeds T^(mu + n theta), and B* is never above an error-free expert's count."""
    count, phase = game.experts.count, 0
    abstentions, caught, erred = np.zeros(count), np.zeros(count, bool), np.zeros(count, bool)
    for each in rounds:
        abstentions += each.advice == ABSTAIN
        caught |= wrong(each) & (each.action == EXPLORE)
        erred |= wrong(each)
        if (best := abstentions[~caught].min()) > abstentions[~erred].min():
            return False
        if best > round(game.horizon**game.learner.mu * 4**phase, 9):
            phase, abstentions[:], caught[:] = phase + 1, 0, False
        if game.horizon > 1 and phase != each.state.scalars["phase"][0]:
            return False
    return True


def fixed_rates(context: Context) -> Iterator[Result]:
    learners = st.builds(MixedLossProd, st.sampled_from([0.4, 0.2]), st.sampled_from([0.2, 0.02]))
    yield on_paths(context, "Prod's inequality holds for the kernel's own weights", learners, prod_inequality_holds)
    p, lam, eta, horizon, errs, abstains, log_n, best = sympy.symbols("p lambda eta T e a logN A", positive=True)
    mistakes, abstentions, loss = (1 - p) * errs, p * horizon + (1 - p) * abstains, p * errs + lam * abstains
    yield identity(
        "E[M] + (λ/p)E[A − pT] is (1 − p)/p times the mixture's loss",
        mistakes + lam / p * (abstentions - p * horizon),
        (1 - p) / p * loss,
    )
    master = (1 - p) / p * (log_n / eta + lam * best + eta * lam**2 * best)
    yield identity(
        "dropping E[M] and dividing by λ/p",
        master * p / lam,
        (1 - p) * log_n / (eta * lam) + (1 - p) * best + eta * lam * (1 - p) * best,
    )
    shares = {"p": (1e-4, 1), "share": (1e-4, 1)}
    yield inequality(
        context,
        "A* has a coefficient of at most 0 for λ ≤ p",
        lambda p, share: (share * p * (1 - p) / 2 - p, 0),
        **shares,
    )
    yield inequality(context, "(1 − p)(1 + ηλ) ≤ 2", lambda p, share: ((1 - p) * (1 + share * p / 2), 2), **shares)


def adaptive_rates(context: Context) -> Iterator[Result]:
    learners = st.builds(AdaptiveMixedLossProd, st.sampled_from([0.1, 0.3, 0.5]))
    yield on_paths(context, "the phases follow B*, which is at most A*", learners, phases_follow_b_star)
    horizon, ratio, last = sympy.symbols("T r n", positive=True)
    theta = 2 * sympy.log(2) / sympy.log(horizon)
    yield identity("T^θ = 4", sympy.exp(theta * sympy.log(horizon)), 4)
    yield identity(
        "the step of the geometric sum",
        (ratio ** (last + 1) - 1) / (ratio - 1) - (ratio**last - 1) / (ratio - 1),
        ratio**last,
    )
    yield inequality(context, "r/2 ≤ r − 1 for r ≥ 2", lambda r: (r / 2, r - 1), r=(2, 1e6))

    def best_alpha(mu: Any, star: Any) -> Any:
        return larger(1 - mu, (1 + larger(0, star - mu)) / 2)

    def attained(mu: Any, star: Any) -> tuple[Any, Any]:
        v = larger(0, star - mu)
        u = smaller(1 - v, 2 * mu) / 2
        return larger(1 - u, u + v), best_alpha(mu, star)

    def over_phases(mu: Any, star: Any, theta: Any) -> tuple[Any, Any]:
        """The worst exponent of any phase up to the ceiling of (alpha* - mu) / theta."""
        exponents = []
        for phase in range(math.ceil(max(0, float((star - mu).a)) / float(theta.a)) + 1):
            u = larger(0, smaller(1 - phase * theta, 2 * mu) / 2)
            exponents += [1 - u, u + phase * theta]
        return larger(*exponents), best_alpha(mu, star) + theta

    rates = {"mu": (0.01, 1), "star": (0.01, 1)}
    yield inequality(context, "the stated u and v attain α̃", attained, **rates)
    yield inequality(context, "no phase has an exponent above α̃ + θ", over_phases, **rates, theta=(0.05, 0.5))


CLAIMS = [
    steps_claim("theorem-7", "From Prod's inequality on each path to the two bounds.", fixed_rates),
    steps_claim("theorem-9", "The phases, their sums, and the exponent that they give.", adaptive_rates),
]
