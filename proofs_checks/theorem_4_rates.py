"""The remark after Theorem 4: VUE-Prod's abstention exponent stops at 1/2."""

from collections.abc import Iterator

from osc_verify.claims.model import Case, Claim, Context, Item
from osc_verify.evidence.figure import Figure
from osc_verify.evidence.results import Findings, Result
from proofs_checks.helpers import rate_fits
from proofs_checks.helpers.rate_fits import TOLERANCE


@rate_fits.until_clear
def vue_prod_rate(context: Context, more: int, mu: float) -> Iterator[Result]:
    def family(horizon: int) -> list[str]:
        return ["p1", "p2:gamma=1", *context.by_profile([], [f"p2:gamma={horizon ** ((mu - 1) / 2)}"])]

    rates = rate_fits.measure(
        context, lambda horizon: f"vue-prod:p={horizon**-mu}", family, rate_fits.horizons(context), 80 * more
    )
    name, details = f"vue-prod tuned for μ={mu}", rate_fits.kept("vue-prod", f"μ={mu}", rates)
    yield rate_fits.judged(f"α of {name}, from above", rates, (1, 0), max(mu, 1 - mu) + TOLERANCE, **details)
    yield rate_fits.judged(f"α of {name}, from below", rates, (1, 0), 1 / 2 - TOLERANCE, ">=")


def figures(context: Context, findings: Findings) -> Iterator[Item]:
    yield Figure(
        "growth",
        "VUE-Prod's worst scores. Its rates are drawn under corollary-6.",
        rate_fits.growth_panels(findings.cases),
    )
    yield rate_fits.METHOD


CLAIMS = [
    Claim(
        "theorem-4/rates",
        "VUE-Prod stops at α = 1/2",
        r"With $p = \eta = T^{-\mu}$, VUE-Prod has $\alpha \le \max(1 - \mu, \mu)$, and never $\alpha < 1/2$.",
        "Stochastic adversaries on two experts.",
        lambda context: (
            Case(vue_prod_rate, mu=mu) for mu in context.by_profile((0.3, 0.5, 0.7), (0.2, 0.3, 0.4, 0.5, 0.6, 0.7))
        ),
        summarise=figures,
    )
]
