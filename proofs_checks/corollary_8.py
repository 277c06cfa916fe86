"""Corollary 8: Mixed-Loss-Prod reaches the line alpha + mu/2 = 1."""

from collections.abc import Iterator

from osc_verify.claims.model import Case, Claim, Context, Item
from osc_verify.report.figure import Figure
from osc_verify.report.results import Findings, Result
from proofs_checks import rate_fits
from proofs_checks.rate_fits import TOLERANCE

SYMMETRIC = 2 / 3


def mixed_loss_rate(context: Context, mu: float) -> Iterator[Result]:
    def learner(horizon: int) -> str:
        return f"mixed-loss-prod:p={horizon ** (-mu / 2)},lam={horizon ** (mu / 2 - 1)}"

    def family(horizon: int) -> list[str]:
        # An expert keeps its weight while it errs at a rate under about 0.72 lambda / p.
        shares = context.by_profile((0.5,), (0.25, 0.5, 0.72))
        liars = [f"p2:gamma={share * horizon ** (mu - 1)}" for share in shares]
        return ["p1", "p2:gamma=1", *liars, *context.by_profile([], [f"ambusher:gamma={horizon ** (mu - 1) / 2}"])]

    rates, name = rate_fits.measure(context, learner, family, 60), f"mixed-loss-prod tuned for μ={mu:.3g}"
    details = rate_fits.kept("mixed-loss-prod", f"μ={mu:.3g}", rates)
    yield rate_fits.judged(f"α + μ/2 of {name}, from above", rates, (1, 0.5), 1 + TOLERANCE, **details)
    yield rate_fits.judged(f"α + μ/2 of {name}, from below", rates, (1, 0.5), 1 - TOLERANCE, ">=")
    if mu == SYMMETRIC:
        for symbol, weights in (("α", (1, 0)), ("μ", (0, 1))):
            yield rate_fits.judged(f"{symbol} at the symmetric point", rates, weights, SYMMETRIC + TOLERANCE)


def figures(context: Context, findings: Findings) -> Iterator[Item]:
    caption = "Mixed-Loss-Prod's worst scores. Its rates are drawn under corollary-6."
    yield Figure("growth", caption, rate_fits.growth_panels(findings.cases))
    yield rate_fits.METHOD


CLAIMS = [
    Claim(
        "corollary-8/horizon",
        "Mixed-Loss-Prod follows the line α + μ/2 = 1",
        r"With $p = T^{-\mu/2}$ and $\lambda = T^{\mu/2 - 1}$, Mixed-Loss-Prod has $\alpha + \mu/2 = 1$, and so "
        r"$\alpha = \mu = 2/3$ at the symmetric point.",
        "Adaptive adversaries on two experts.",
        lambda context: (
            Case(mixed_loss_rate, mu=mu)
            for mu in context.by_profile((0.5, SYMMETRIC, 0.85), (0.35, 0.5, SYMMETRIC, 0.8, 0.95))
        ),
        summarise=figures,
    )
]
