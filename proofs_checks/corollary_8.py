"""Corollary 8: Mixed-Loss-Prod reaches the line alpha + mu/2 = 1."""

from collections.abc import Iterator

from osc_verify.claims.model import Case, Claim, Context, Item
from osc_verify.evidence.figure import Figure
from osc_verify.evidence.results import Findings, Result
from proofs_checks.helpers import rate_fits
from proofs_checks.helpers.rate_fits import TOLERANCE

SYMMETRIC = 2 / 3


@rate_fits.until_clear
def mixed_loss_rate(context: Context, more: int, mu: float) -> Iterator[Result]:
    def learner(horizon: int) -> str:
        return f"mixed-loss-prod:p={horizon ** (-mu / 2)},lam={horizon ** (mu / 2 - 1)}"

    def family(horizon: int) -> list[str]:
        # A lie at a steady rate does most harm just under 0.72 lambda / p, where the liar keeps its weight.
        steady = [f"p2:gamma={share * horizon ** (mu - 1)}" for share in context.by_profile((), (0.5,))]
        return ["p1", "betrayer:opening=0.5,streak=1", "betrayer:streak=10", *steady]

    # In shorter games the abstentions, about 2.4 T^alpha, are cut off by T itself.
    rates = rate_fits.measure(
        context, learner, family, rate_fits.horizons(context, context.by_profile(10, 5)), 8 * more
    )
    name = f"mixed-loss-prod tuned for μ={mu:.3g}"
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
