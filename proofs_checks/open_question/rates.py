"""The weighted explorer's rates in T along the whole frontier, and its growth in N."""

from collections.abc import Iterator

import numpy as np

from osc_verify.claims.model import Case, Claim, Context, Item
from osc_verify.claims.rates import fit_rate
from osc_verify.engine.batches import simulate
from osc_verify.engine.specs import make_game
from osc_verify.evidence.figure import Figure, Panel, Series
from osc_verify.evidence.judging import judge
from osc_verify.evidence.results import Findings, Result
from osc_verify.learners.weighted_explorer import WeightedExplorer
from proofs_checks.helpers import rate_fits
from proofs_checks.helpers.rate_fits import TOLERANCE
from proofs_checks.open_question import theorem

_EXPERTS = 16


@rate_fits.until_clear
def explorer_rate(context: Context, more: int, mu: float) -> Iterator[Result]:
    span = context.by_profile([1000, 3162, 10**4, 10**5], [1000, 3162, 10**4, 31_623, 10**5, 10**6])

    def learner(horizon: int) -> str:
        # At the shortest horizon p and eta must be well under 1, and pT well over 1, or the curves bend there.
        growth = horizon / span[0]
        return f"weighted-explorer:p={0.01 * growth**-mu},eta={0.1 * growth ** (mu - 1)}"

    def family(horizon: int) -> list[str]:
        trusting = context.by_profile([], ["betrayer:opening=0.5,streak=1"])
        return [f"p1:abstainers={_EXPERTS - 1}", f"attrition:n={_EXPERTS},heir=0", *trusting]

    rates = rate_fits.measure(context, learner, family, span, more * context.by_profile(48, 30))
    name, details = f"weighted-explorer tuned for μ={mu}", rate_fits.kept("weighted-explorer", f"μ={mu}", rates)
    yield rate_fits.judged(f"α + μ of {name}", rates, (1, 1), 1 + TOLERANCE, **details)
    yield rate_fits.judged(f"α + μ of {name}, from below", rates, (1, 1), 1 - TOLERANCE, ">=")
    yield rate_fits.judged(f"α of {name}", rates, (1, 0), 1 - mu + TOLERANCE)
    yield rate_fits.judged(f"μ of {name}", rates, (0, 1), mu + TOLERANCE)


def rate_figures(context: Context, findings: Findings) -> Iterator[Item]:
    series = [
        Series("achievable at all", [0, 1], [1, 0], "region", high=[1, 1]),
        Series("the paper's limit with log N", [0.5, 1], [1, 0], "dashed"),
        rate_fits.points("weighted-explorer", [rates for _, _, rates in rate_fits.fits_in(findings.cases)]),
    ]
    panels = [rate_fits.rate_panel("Measured rates", series), *rate_fits.growth_panels(findings.cases)]
    yield Figure("rates", "The measured exponents, and the curves that they are fitted to.", panels)
    yield rate_fits.METHOD


def growth_in_experts(context: Context, score: str) -> Iterator[Item]:
    counts = context.by_profile([4, 32, 256, 2048], [4, 16, 64, 256, 1024, 4096, theorem.MOST_EXPERTS])
    learner, horizon = WeightedExplorer(0.01, 0.05), 2000
    batches = []
    for count in counts:
        family = [f"p1:abstainers={count - 1}", f"attrition:n={count},heir=0"]
        family += context.by_profile(
            [], [f"attrition:n={count},share=0.5,patience=20", f"spender:n={min(count, 1024)}"]
        )
        runs = context.by_profile(1, 2) * max(24, 8000 // count)
        games = [make_game(learner, adversary, horizon) for adversary in family]
        batches.append([simulate(game, runs, seed=context.seed, case=f"{context.stream}/{game}") for game in games])
    rate = fit_rate(counts, [[getattr(each, score) for each in family] for family in batches], context.generator())
    offset = np.polyfit(np.log(counts), np.log(np.log(counts)), 1)[0]
    words = score.replace("_", " ")
    yield judge(
        f"the slope in N of {learner}'s {words} over log N, N from {counts[0]} to {counts[-1]}",
        "rate-fit",
        rate.exponent - offset,
        TOLERANCE,
        (rate.low - offset, rate.high - offset),
        rounds=sum(each.runs * horizon for family in batches for each in family),
        tightness=None,
    )
    bound = theorem.MISTAKES if score == "mistakes" else theorem.EXCESS_ABSTENTIONS
    limits = [bound.limit_for(make_game(learner, f"p1:abstainers={count - 1}", horizon)) for count in counts]
    series = [Series(f"worst {words}", counts, rate.worst), Series("the theorem's bound", counts, limits, "dashed")]
    caption = f"The {words} against N at T = {horizon:,}. A straight line is growth like log N."
    yield Figure(f"{words.replace(' ', '-')}-in-n", caption, [Panel(str(learner), "N", words, series, "log")])


CLAIMS = [
    Claim(
        "open-question/rates",
        "The weighted explorer follows the whole frontier α + μ = 1",
        r"With $p$ of order $T^{-\mu}$ and $\eta$ of order $T^{\mu - 1}$, mistakes are of order $T^\mu$ and excess "
        r"abstentions of order $T^{1 - \mu}$.",
        rf"Adaptive adversaries on up to {_EXPERTS} experts. At $T = 1000$, $p = 0.01$ and $\eta = 0.1$.",
        lambda context: (
            Case(explorer_rate, mu=mu) for mu in context.by_profile((0.2, 0.5, 0.8), (0.1, 0.3, 0.5, 0.7, 0.9))
        ),
        summarise=rate_figures,
    ),
    Claim(
        "open-question/experts",
        "The weighted explorer's scores are at most logarithmic in N",
        r"At a fixed $T$, $p$ and $\eta$, both scores grow at most like $\log N$. The slope in $N$ of the score over "
        rf"$\log N$ is judged to within {TOLERANCE}.",
        "Adaptive adversaries, among them one that spends the experts a share at a time.",
        lambda context: (Case(growth_in_experts, score=score) for score in ("mistakes", "excess_abstentions")),
    ),
]
