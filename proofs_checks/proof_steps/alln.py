"""Section A: the proofs of Lemma 1 and Theorem 12."""

from collections.abc import Iterator
from typing import Any

import sympy
from mpmath import iv

from osc_verify.claims.model import Context
from osc_verify.evidence.results import Result
from proofs_checks.helpers.steps import identity, inequality, larger, on_interval, steps_claim

RATES = (1e-4, 0.4999)


def _kappa(eta: Any, p: Any) -> Any:
    return p / (1 - p) * iv.log(p * iv.exp(-eta * (1 - p) / p) + (1 - p) * iv.exp(eta))


def line_crossing(context: Context) -> Iterator[Result]:
    x, m, v, p, total, sampled = sympy.symbols("x m V p W W_tilde", positive=True)
    yield inequality(
        context,
        "κ(η) ≤ η²/2 for η ≥ 0: sub-gamma with scale 0",
        lambda eta, p: (_kappa(eta, p), eta**2 / 2),
        eta=(1e-3, 50),
        p=RATES,
    )
    yield identity("x + (x/2m)(V − m) = x/2 + (x/2m)V", x + x / (2 * m) * (v - m), x / 2 + x / (2 * m) * v)
    yield inequality(
        context,
        "x/2 + (x/2m)V ≤ (x/m)V when V ≥ m",
        lambda x, ratio: (x / 2 + x * ratio / 2, x * ratio),
        x=(0.01, 1e4),
        ratio=(1, 1e4),
    )
    slope = (m * p - x * (1 - p)) / (p * m)
    yield identity(
        "Δ ≥ (x/m)V, rewritten for the sampled count",
        total - sampled / p - x / m * (1 - p) / p * total,
        slope * total - sampled / p,
    )
    chosen = (1 - p) / p * (x + 1 / p)
    yield identity(
        "with the chosen m, the line is 1/p at W = pm/(1 − p)", (slope * p * m / (1 - p)).subs(m, chosen), 1 / p
    )
    yield identity("with the chosen m, the exponent", x**2 / (2 * chosen), p * x**2 / (2 * (1 / p + x) * (1 - p)))


def choosing_x(context: Context) -> Iterator[Result]:
    yield inequality(
        context,
        "px/(4(1 − p)) ≤ px²/(2(1/p + x)(1 − p)) when x ≥ 1/p",
        lambda p, px: (px / (4 * (1 - p)), px**2 / (2 * (1 + px) * (1 - p))),
        p=RATES,
        px=(1, 1e4),
    )
    yield inequality(
        context,
        "max(2/p, 8(1 − p)L/p) ≤ 8L/p for L = log(1/δ) ≥ 1/2",
        lambda p, level: (larger(2 / p, 8 * (1 - p) * level / p), 8 * level / p),
        p=RATES,
        level=(0.5, 100),
    )
    yield on_interval("2 ≤ 8(1 − p)/2 for p ≤ 1/2", lambda p: (2, 4 * (1 - p)), 0, 0.5)


def iterated_logarithm(context: Context) -> Iterator[Result]:
    def lower_tail(p: Any, share: Any) -> tuple[Any, Any]:
        scale = (1 - 2 * p) / (3 * p)
        eta = share / scale
        return _kappa(-eta, p), eta**2 / (2 * (1 - scale * eta))

    yield inequality(
        context, "−Δ is sub-gamma with scale (1 − 2p)/(3p)", lower_tail, p=(1e-4, 0.49), share=(0.01, 0.99)
    )
    yield on_interval("log(π²/6) < 1", lambda _: (iv.log(iv.pi**2 / 6), 1), 0, 1)
    yield inequality(context, "the scale is at most 1/(3p)", lambda p: ((1 - 2 * p) / (3 * p), 1 / (3 * p)), p=RATES)
    p, total = sympy.symbols("p W", positive=True)
    yield identity("with m = (1 − p)/p, V/m is W", ((1 - p) / p * total) / ((1 - p) / p), total)


CLAIMS = [
    steps_claim(
        "lemma-1",
        "From the martingale, through a line-crossing inequality, to the constant 8.",
        line_crossing,
        choosing_x,
    ),
    steps_claim(
        "theorem-12", "The sub-gamma scales, and the constants that go into the stitched boundary.", iterated_logarithm
    ),
]
