"""How the scores grow with the number of experts N: linearly, logarithmically or not at all."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from osc_verify.claims.model import Case, Claim, Context, Item
from osc_verify.claims.rates import fit_rate
from osc_verify.engine.batches import simulate
from osc_verify.engine.game import Game
from osc_verify.engine.outcomes import Outcomes
from osc_verify.engine.specs import as_adversary, as_learner
from osc_verify.evidence.figure import Figure, Panel, Series
from osc_verify.evidence.judging import judge
from proofs_checks.helpers.rate_fits import TOLERANCE


def sizes(context: Context) -> list[int]:
    return context.by_profile([2, 8, 64, 512, 4096], [2**power for power in range(1, 14)])


@dataclasses.dataclass(frozen=True)
class Growth:
    """The worst of a score over a family, as N grows. Over `shape(N)` it should have slope 0."""

    learner: str
    score: str
    family: Callable[[int], Sequence[str]]
    horizon: Callable[[int], int]
    shape_name: str
    shape: Callable[[np.ndarray], np.ndarray]
    runs: Callable[[int], int] = lambda size: max(16, 4000 // size)
    both_sides: bool = False  # whether growing more slowly than the shape is wrong too


def _batches(
    context: Context, learners: Sequence[str], family: Sequence[str], horizon: int, runs: int
) -> list[list[Outcomes]]:
    adversaries = [as_adversary(spec, horizon) for spec in family]
    games = [[Game(as_learner(learner), adversary, horizon) for adversary in adversaries] for learner in learners]
    return [[simulate(game, runs, seed=context.seed, case=f"{context.stream}/{game}") for game in row] for row in games]


def growth_in_size(context: Context, score: str, growth: Growth) -> Iterator[Item]:
    counts, more = sizes(context), context.by_profile(1, 8)
    batches = [
        _batches(context, [growth.learner], growth.family(n), growth.horizon(n), more * growth.runs(n))[0]
        for n in counts
    ]
    shape = growth.shape(np.array(counts))
    samples = [[getattr(batch, score) for batch in family] for family in batches]
    rate = fit_rate(counts, samples, context.generator())
    offset = np.polyfit(np.log(counts), np.log(shape), 1)[0]
    slope, limits = rate.exponent - offset, (rate.low - offset, rate.high - offset)
    words = score.replace("_", " ")
    case = f"the slope in N of {growth.learner}'s {words} over {growth.shape_name}, N from {counts[0]} to {counts[-1]}"
    rounds = sum(batch.runs * batch.horizon for family in batches for batch in family)
    yield judge(case, "rate-fit", slope, TOLERANCE, limits, rounds=rounds, tightness=None)
    if growth.both_sides:
        yield judge(f"{case}, from below", "rate-fit", slope, -TOLERANCE, limits, sense=">=", tightness=None)
    guide = shape * rate.worst[-1] / shape[-1]
    series = [
        Series(f"worst {words}", counts, rate.worst),
        Series(f"proportional to {growth.shape_name}", counts, guide, "dashed"),
    ]
    y_scale = "log" if growth.shape_name == "N" else "linear"
    if y_scale == "linear":
        series.append(Series("", counts, np.zeros(len(counts)), "region"))
    yield Figure(
        f"{words}-in-n", f"The {words} against N.", [Panel(growth.learner, "N", words, series, "log", y_scale)]
    )


def open_question(context: Context) -> Iterator[Item]:
    horizon, counts = context.by_profile(2500, 40_000), sizes(context)
    p = horizon**-0.5
    learners = {
        "VUE": f"vue:p={p}",
        "VUE-Prod": f"vue-prod:p={p}",
        "Mixed-Loss-Prod": f"mixed-loss-prod:p={horizon ** (-1 / 3)},lam={horizon ** (-2 / 3)}",
        "Adaptive-Mixed-Loss-Prod": "adaptive-mixed-loss-prod:mu=0.5",
    }
    worst = []
    for n in counts:
        # After this many rounds alone, an expert has half of VUE-Prod's weight.
        spenders = [
            f"spender:n={n}",
            f"spender:n={n},streak=3",
            f"spender:n={n},patience={round(np.log(n) / p)},spell={round(6 / p)}",
        ]
        family = [
            *spenders,
            f"p1:abstainers={n - 1}",
            f"ladder:n={n}",
            f"p2:gamma={horizon ** (-1 / 3) / 2},predictors={n - 1}",
        ]
        rows = _batches(context, list(learners.values()), family, horizon, max(6, 500 // n))
        worst.append([max(max(each.mistakes.mean(), each.excess_abstentions.mean()) for each in row) for row in rows])
    series = [Series(name, counts, column * p) for name, column in zip(learners, np.transpose(worst), strict=True)]
    series += [
        Series("2 log N", counts, 2 * np.log(counts), "dashed"),
        Series("the whole game", counts, [horizon * p] * len(counts), "reference"),
    ]
    panel = Panel(f"The open question, T = {horizon:,}", "N", "max(M, A − A*) / √T", series, "log", "log")
    caption = (
        "The paper leaves open whether √T and log N can be had together against adaptive adversaries. Each learner, "
        "tuned for equal regrets without regard to N, against the worst of a family of adversaries. VUE-Prod's curve "
        "levels off where the game is too short to spend more experts. Stronger adversaries may exist, so there is "
        "no verdict."
    )
    yield Figure("open-question", caption, [panel])


def _claim(claim_id: str, title: str, statement: str, hypotheses: str, growths: list[Growth], *more: Case) -> Claim:
    cases = [*(Case(growth_in_size, score=growth.score, growth=growth) for growth in growths), *more]
    judged_by = f" The slope in $N$ of the score over this shape is judged to within {TOLERANCE}."
    return Claim(claim_id, title, statement + judged_by, hypotheses, lambda context: cases)


def _logarithmic(learner: str, liars: Callable[[int], list[str]]) -> list[Growth]:
    return [
        Growth(learner, "mistakes", liars, lambda n: 1000, "log N", np.log),
        Growth(learner, "excess_abstentions", lambda n: [f"p1:abstainers={n - 1}"], lambda n: 1000, "log N", np.log),
    ]


CLAIMS = [
    _claim(
        "tight-example/experts",
        "On thresholds VUE's mistakes are linear in N",
        r"$E[M_T]$ grows like $N$.",
        r"$t^* = N/2$, and blocks of $3/p$ rounds.",
        [
            Growth(
                "vue:p=0.3",
                "mistakes",
                lambda n: [f"threshold:n={n},cut={n // 2}"],
                lambda n: 10 * n,
                "N",
                np.abs,
                lambda n: max(4, 8000 // n),
                True,
            )
        ],
    ),
    _claim(
        "theorem-4/experts",
        "VUE-Prod's scores are at most logarithmic in N",
        r"At a fixed $T$, both scores grow at most like $\log N$.",
        "Stochastic adversaries.",
        _logarithmic("vue-prod:p=0.05", lambda n: [f"ladder:n={n},rungs={rungs}" for rungs in (1, 3)]),
    ),
    _claim(
        "corollary-8/experts",
        "Mixed-Loss-Prod's scores are at most logarithmic in N",
        r"At a fixed $T$, both scores grow at most like $\log N$.",
        "Adaptive adversaries.",
        _logarithmic(
            "mixed-loss-prod:p=0.1,lam=0.03",
            lambda n: [f"ladder:n={n},rungs=1", f"spender:n={n}", f"ambusher:predictors={n - 1}"],
        ),
        Case(open_question),
    ),
    _claim(
        "theorem-10/experts",
        "On one context VUE's mistakes do not grow with N",
        r"$E[M_T]$ is constant in $N$.",
        "The adversary that contradicts each of two camps of experts in turn.",
        [
            Growth(
                "vue:p=0.1",
                "mistakes",
                lambda n: [f"silencer:contexts=1,copies={n // 2}"],
                lambda n: 200,
                "1",
                np.ones_like,
                lambda n: 600,
                True,
            )
        ],
    ),
]
