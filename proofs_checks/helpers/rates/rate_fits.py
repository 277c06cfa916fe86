"""What the rate claims share: horizons, the tolerance, and how a fit becomes a verdict and a figure."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from osc_verify.claims.model import Context, Item
from osc_verify.claims.racing import Runs
from osc_verify.claims.rates import Rate, Rates, both_scores, fit_rates
from osc_verify.engine.batches import runs_compiled
from osc_verify.engine.game import Game
from osc_verify.engine.specs import as_learner, make_game
from osc_verify.evidence.confidence import ESTIMATE_ERROR
from osc_verify.evidence.figure import Figure, Panel, Series
from osc_verify.evidence.judging import judge
from osc_verify.evidence.results import Findings, Result
from proofs_checks.helpers.rates.attempts import Attempt, is_long

TOLERANCE = 0.05
LONG_HORIZONS, LONG_TOLERANCE = [10**power for power in range(4, 9)], 0.02  # the curves have straightened by then
PLAIN_HORIZONS = [100, 316, 1000, 3162, 10**4]  # for a user's learner that is not compiled


def horizons(context: Context, longer: int = 1) -> list[int]:
    """Three decades in the quick profile and four in the full one. Steady scores can afford `longer` games."""
    if is_long(context):
        return LONG_HORIZONS
    span = context.by_profile([50, 158, 500, 1581, 5000, 50_000], [100, 316, 1000, 3162, 10**4, 31_623, 10**5, 10**6])
    return [each * longer for each in span]


def tolerance(rates: Rates) -> float:
    return LONG_TOLERANCE if rates.mistakes.horizons[-1] >= LONG_HORIZONS[-1] else TOLERANCE


def method(context: Context, allowed: float | None = None) -> str:
    return (
        "Each exponent is the slope of the worst mean over a family of adversaries, taken separately for the two "
        f"scores at each horizon, with a {1 - ESTIMATE_ERROR:.0%} interval that allows for retries. A mean under 1, "
        "as a negative regret is, counts as 1. Finite horizons bend the curves, so a rate is judged to "
        f"within {allowed or (LONG_TOLERANCE if is_long(context) else TOLERANCE)}."
    )


def is_slow(context: Context, learner: str) -> bool:
    """Whether a learner in plain Python stands in for this one. It gets shorter games, and fewer."""
    return not runs_compiled(make_game(context.played(as_learner(learner)), "p1", 1))


def learner_name(context: Context, nominal: str) -> str:
    return context.learner_override.name if context.learner_override else nominal


def games(context: Attempt, learner: str, adversaries: Iterable[str], horizon: int) -> list[Game]:
    player = context.played(as_learner(learner))
    return [Game(player, context.adversary(adversary, horizon), horizon) for adversary in adversaries]


def measure(
    context: Attempt, learner: Callable[[int], str], family: Callable[[int], Sequence[str]], span: list[int], runs: int
) -> Rates:
    """`runs` is the most that an adversary gets at the longest horizon. Shorter ones get more, and so do leaps."""

    def at(horizon: int) -> list[Game]:
        return games(context, learner(horizon), family(horizon), horizon)

    def allowed(horizon: int, game: Game) -> Runs:
        if span[-1] >= LONG_HORIZONS[-1]:
            return context.by_cost(runs, game)
        return context.at_most(runs * (span[-1] / horizon) ** 0.5)

    (mistakes, excess), rounds = fit_rates(
        span, at, both_scores, allowed, context.seed, context.stream, context.alpha, played=context.played_runs
    )
    return Rates(mistakes, excess, rounds)


def judge_fit(case: str, rate: Rate, value: float, bound: float, limits: tuple[float, float], **details: Any) -> Result:
    """A verdict that stores the fit's runs: in all, and for each size and adversary."""
    data = details.pop("data", {}) | {"runs": rate.runs}
    return judge(case, "rate-fit", value, bound, limits, runs=sum(map(sum, rate.runs)), data=data, **details)


def against_targets(
    name: str, rates: Rates, alpha: float, mu: float, allowance: float | None = None, **details: Any
) -> Iterator[Result]:
    """Each exponent against its own target, since a sum lets one make up for the other."""
    allowance = allowance or tolerance(rates)
    details.setdefault("rounds", rates.rounds)
    yield judged(f"α of {name}", rates, (1, 0), alpha + allowance, trivial=1, **details)
    yield judged(f"μ of {name}", rates, (0, 1), mu + allowance, trivial=1)


def judged(
    case: str, rates: Rates, weights: tuple[float, float], bound: float, sense: str = "<=", **details: Any
) -> Result:
    """Compare weights[0] * alpha + weights[1] * mu with a bound. The scores share runs, so their margins add."""
    pairs = list(zip(weights, (rates.excess_abstentions, rates.mistakes), strict=True))
    value, low, high = (
        sum(weight * getattr(rate, end) for weight, rate in pairs) for end in ("exponent", "low", "high")
    )
    note = f"α = {rates.excess_abstentions.exponent:.3f}, μ = {rates.mistakes.exponent:.3f}"
    if floored := rates.excess_abstentions.floored + rates.mistakes.floored:
        note += f"; {floored} means under 1 counted as 1"
    details.setdefault("note", note)
    return judge_fit(case, rates.mistakes, value, bound, (low, high), sense=sense, **details)


def for_summary(learner: str, setting: str, rates: Rates) -> dict[str, Any]:
    """The details that carry a fit to a summary. Give them to one result of each fit."""
    return {
        "rounds": rates.rounds,
        "data": {"learner": learner, "setting": setting, "rates": dataclasses.asdict(rates)},
    }


def fits_in(results: Iterable[Result]) -> list[tuple[str, str, Rates]]:
    stored = [result.data for result in results if "rates" in result.data]

    def restored(rates: dict[str, Any]) -> Rates:
        return Rates(Rate(**rates["mistakes"]), Rate(**rates["excess_abstentions"]), 0)

    return [(data["learner"], data["setting"], restored(data["rates"])) for data in stored]


def points(label: str, fits: Sequence[Rates], colour: int | None = None) -> Series:
    alphas, mus = [each.excess_abstentions for each in fits], [each.mistakes for each in fits]
    columns = [[getattr(rate, end) for rate in rates] for rates in (alphas, mus) for end in ("exponent", "low", "high")]
    return Series(label, columns[0], columns[3], "points", columns[4], columns[5], columns[1], columns[2], colour)


def rate_panel(title: str, series: list[Series]) -> Panel:
    return Panel(title, "excess abstention exponent α", "mistake exponent μ", series)


def growth_panels(results: Iterable[Result]) -> list[Panel]:
    fits, panels = fits_in(results), []
    for score, title in (("mistakes", "mistakes"), ("excess_abstentions", "excess abstentions")):
        series = [getattr(rates, score).series(setting) for _, setting, rates in fits]
        panels.append(Panel(f"Worst {title} (legend: slope)", "T", title, series, "log", "log"))
    return panels


def rates_summary(context: Context, findings: Findings, regions: list[Series]) -> Iterator[Item]:
    """The fitted rates among the `regions` of the plane, and the curves behind them."""
    fits = fits_in(findings.cases)
    series = [*regions, points(fits[0][0], [rates for _, _, rates in fits])]
    panels = [rate_panel("Measured rates", series), *growth_panels(findings.cases)]
    yield Figure("rates", "The measured exponents, and the curves that they are fitted to.", panels)
    yield method(context)


def growth_summary(context: Context, findings: Findings, learner: str) -> Iterator[Item]:
    caption = f"The worst scores. {learner}'s rates are drawn under corollary-6."
    yield Figure("growth", caption, growth_panels(findings.cases))
    yield method(context)
