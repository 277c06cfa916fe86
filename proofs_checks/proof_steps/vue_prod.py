"""Section C: the proofs of Theorems 4 and 5."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import sympy
from hypothesis import strategies as st
from mpmath import iv

from osc_verify.claims.model import Context
from osc_verify.engine.game import Game
from osc_verify.engine.tracing import Round
from osc_verify.evidence.results import Result
from osc_verify.game.experts import ABSTAIN
from osc_verify.learners import VueProd
from proofs_checks.helpers.steps import identity, inequality, on_examples, on_interval, on_paths, steps_claim
from proofs_checks.lemma_13 import Path, prod_paths
from proofs_checks.proof_steps.vue import dead, version_space_is_the_uncaught

VUE_PRODS = st.builds(VueProd, st.sampled_from([0.4, 0.1]))


def potential_falls(path: Path) -> tuple[float, float]:
    """The worst round of W_{t+1} / W_t <= 1 - eta * (the mixture's loss)."""
    totals = path.weights().sum(axis=1)
    ratios, limits = totals[1:] / totals[:-1], 1 - path.eta * path.mixture_losses()
    return ratios[(worst := np.argmax(ratios - limits))], limits[worst]


def potential_stays_up(path: Path) -> tuple[float, float]:
    """-log(W_{T+1} / W_1) <= log N + eta * (g's losses) + eta^2 * (their squares)."""
    totals = path.weights().sum(axis=1)
    return -math.log(totals[-1] / totals[0]), path.eta * path.sides()[1]


def kernel_keeps_the_potential(game: Game, rounds: Iterable[Round]) -> bool:
    """Lemma 13 for the weights that the kernel holds, against each expert that it keeps."""
    eta, count = game.learner.learning_rate, game.experts.count
    weights, paid, abstentions, kept = np.ones(count), 0.0, np.zeros(count), np.ones(count, bool)
    for each in rounds:
        abstains, kept = each.advice == ABSTAIN, ~dead(each)
        paid += weights @ abstains / weights.sum()
        abstentions += abstains
        held = each.state.weights
        weights = kept * (1 - eta) ** (held.abstentions + held.recent)
    return bool((paid <= math.log(count) / eta + (1 + eta) * abstentions[kept]).all())


def abstention_steps(context: Context) -> Iterator[Result]:
    yield inequality(context, "−z − z² ≤ log(1 − z) for z ≤ 1/2", lambda z: (-z - z**2, iv.log(1 - z)), z=(1e-6, 0.5))
    yield on_interval("the same by its derivative: 1/(1 − z) ≤ 1 + 2z, or 2z ≤ 1", lambda z: (2 * z, 1), 0, 0.5)
    yield inequality(context, "log(1 − z) ≤ −z", lambda z: (iv.log(1 - z), -z), z=(1e-6, 0.999))
    yield on_examples(context, "the potential falls with the mixture's loss", prod_paths(4), potential_falls)
    yield on_examples(context, "the potential stays above g's weight", prod_paths(4), potential_stays_up)
    yield on_paths(context, "f* stays in VUE-Prod's version space", VUE_PRODS, version_space_is_the_uncaught)
    yield on_paths(context, "Lemma 13 holds for the kernel's own weights", VUE_PRODS, kernel_keeps_the_potential)
    p, horizon, log_n, best = sympy.symbols("p T logN A", positive=True)
    excess = p * horizon + (1 - p) * (log_n / p + best + p * best) - best
    yield identity("with η = p, A* has the coefficient −p²", excess, p * horizon + (1 - p) * log_n / p - p**2 * best)


def mistake_steps(context: Context) -> Iterator[Result]:
    level, levels, p, experts, delta = sympy.symbols("zeta zeta_0 p N delta", positive=True)
    deadline = 2**level / p * sympy.log(levels * experts / delta)
    yield inequality(
        context, "(1 − q)^n ≤ exp(−qn)", lambda q, n: (n * iv.log(1 - q), -q * n), q=(1e-6, 0.99), n=(1, 1e6)
    )
    yield identity(
        "the union bound of Lemma 14 adds up to δ", levels * experts * sympy.exp(-p * deadline / 2**level), delta
    )
    yield identity(
        "each level costs 2 log(ζ0 N/δ)/p", 2 ** (1 - level) * deadline, 2 * sympy.log(levels * experts / delta) / p
    )

    def total(horizon: Any, experts: Any, p: Any) -> tuple[Any, Any]:
        levels = math.floor(math.log2(float(horizon.a)))
        reached = 2 * levels * iv.log(levels * experts * horizon) / p + 2 + horizon / 2**levels
        return reached, 8 * iv.log(horizon) * iv.log(experts * horizon) / p

    yield inequality(
        context,
        "with ζ0 = ⌊log₂ T⌋ and δ = 1/T the sum is within the bound",
        total,
        horizon=(3, 1e12),
        experts=(2, 1e9),
        p=(1e-4, 1),
    )
    yield on_interval(
        "1 ≤ log T log(NT) for T ≥ 3 and N ≥ 2", lambda horizon: (1, iv.log(horizon) * iv.log(2 * horizon)), 3, 1e12
    )


def lower_bound_steps(context: Context) -> Iterator[Result]:
    gamma, k, horizon = sympy.symbols("gamma k T", positive=True)
    yield identity(
        "(1 − γ)^k is convex: its second derivative is a square times it",
        sympy.diff((1 - gamma) ** k, k, 2),
        sympy.log(1 - gamma) ** 2 * (1 - gamma) ** k,
    )
    yield inequality(
        context, "k(1 − γ)^k ≤ k", lambda gamma, k: (k * iv.exp(k * iv.log(1 - gamma)), k), gamma=(1e-4, 0.5), k=(0, 90)
    )
    yield on_interval(
        "exp(−2γ) ≤ 1 − γ, away from 0 where they meet", lambda gamma: (iv.exp(-2 * gamma), 1 - gamma), 1e-9, 0.5
    )
    yield identity(
        "the bound at γ = 1/φ and K = φ",
        (gamma * (sympy.exp(-2 * gamma * k) * horizon - k)).subs(gamma, 1 / k),
        horizon / (k * sympy.E**2) - 1,
    )
    yield inequality(
        context,
        "for φ < 2 and γ = 1/2 the bound is at least T/8 − 1",
        lambda k, horizon: (horizon / 8 - 1, (iv.exp(-k * iv.log(2)) * horizon - k) / 2),
        k=(0, 2),
        horizon=(1, 1e9),
    )


CLAIMS = [
    steps_claim(
        "theorem-4", "The potential inequalities, and the sum over levels of error.", abstention_steps, mistake_steps
    ),
    steps_claim("theorem-5", "From the coupling to the bound, and on to Corollary 6.", lower_bound_steps),
]
