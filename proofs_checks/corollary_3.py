"""Corollary 3: VUE reaches the line alpha + mu = 1."""

from collections.abc import Iterator

from osc_verify.claims.model import Case, Claim, Context, Item
from osc_verify.engine.batches import runs_compiled
from osc_verify.engine.specs import make_game
from osc_verify.evidence.figure import Figure, Series
from osc_verify.evidence.results import Findings, Result
from osc_verify.learners import Vue
from proofs_checks.helpers import rate_fits
from proofs_checks.helpers.rate_fits import TOLERANCE

TARGETS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)


@rate_fits.until_clear
def vue_rate(context: Context, more: int, mu: float) -> Iterator[Result]:
    family = context.by_profile(["p1", "p2:gamma=1"], ["p1", "p2:gamma=1", "ambusher"])
    span, runs = rate_fits.horizons(context), more * context.by_profile(300, 150)
    if not runs_compiled(make_game(context.played(Vue(0.1)), "p1", 1)):  # a user's learner in plain Python
        span, runs = [30, 100, 300, 1000, 3000], runs // context.by_profile(6, 1)
    # At the shortest horizon p must be well under 1 and pT well over 1, or the curves bend there.
    rates = rate_fits.measure(
        context, lambda horizon: f"vue:p={4 / span[0] * (span[0] / horizon) ** mu}", lambda horizon: family, span, runs
    )
    name = context.stand_in.name if context.stand_in else "vue"
    details = rate_fits.kept(name, f"μ={mu}", rates)
    yield rate_fits.judged(f"α + μ of {name} tuned for μ={mu}", rates, (1, 1), 1 + TOLERANCE, **details)


def figures(context: Context, findings: Findings) -> Iterator[Item]:
    fits = rate_fits.fits_in(findings.cases)
    series = [
        Series("achievable", [0, 1], [1, 0], "region", high=[1, 1]),
        rate_fits.points(fits[0][0], [rates for _, _, rates in fits]),
    ]
    panels = [rate_fits.rate_panel("Measured rates", series), *rate_fits.growth_panels(findings.cases)]
    yield Figure("rates", "The measured exponents, and the curves that they are fitted to.", panels)
    yield rate_fits.METHOD


CLAIMS = [
    Claim(
        "corollary-3",
        "Rates above the line α + μ = 1 are achievable",
        r"VUE with $p$ of order $T^{-\mu}$ has mistakes of order $T^\mu$ and excess abstentions of order $T^\alpha$, "
        r"with $\alpha + \mu = 1$. Corollary 6 checks the same fits from below.",
        r"Adaptive adversaries on two experts. Here $p = (4/T_0)(T_0/T)^\mu$, where $T_0$ is the shortest horizon.",
        lambda context: (Case(vue_rate, mu=mu) for mu in TARGETS),
        summarise=figures,
        takes_learner=True,
    )
]
