"""Fits how a score grows with the number of experts N, and compares that with a shape such as log N."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from osc_verify.claims.model import Case, Item
from osc_verify.claims.rates import Rate, fit_rates, slope_weights
from osc_verify.evidence.figure import Figure, Panel, Series
from osc_verify.evidence.results import Result
from proofs_checks.helpers.controls import refuted, without_override
from proofs_checks.helpers.rates.attempts import Attempt, until_clear
from proofs_checks.helpers.rates.rate_fits import TOLERANCE, games, judge_fit, learner_name

METHOD = f"The slope in $N$ of the worst score over this shape is judged to within {TOLERANCE}."
SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "1": np.ones_like,
    "log N": np.log,
    "√N": np.sqrt,
    "N": np.abs,
}


@dataclasses.dataclass(frozen=True)
class Growth:
    """The worst of a score over a family, as N grows. Over its shape it should have slope 0.

    The learner, the family and the horizon are functions of N, and so is each learner among the `controls`.
    """

    score: str
    shape: str
    sizes: Sequence[int]
    learner: Callable[[int], str]
    family: Callable[[int], Sequence[str]]
    horizon: Callable[[int], int]
    controls: Mapping[str, Callable[[int], str]]
    runs: Callable[[int], int] = lambda size: max(16, 600 // size)
    both_sides: bool = False  # whether growing more slowly than the shape is wrong too
    less_pt: float = 0.0  # pT does not depend on N, and would flatten the slope if it were left in
    floor: float = 1.0  # a mean under this counts as this; the logarithm of a mean near 0 would steepen the slope

    @property
    def words(self) -> str:
        return self.score.replace("_", " ") + (" beyond pT" if self.less_pt else "")

    def cases(self) -> Iterator[Case]:
        yield Case(growth_in_size, score=self.score, growth=self)
        yield from (Case(growth_control, score=self.score, name=name, growth=self) for name in self.controls)


def _fit(context: Attempt, growth: Growth, learner: Callable[[int], str]) -> tuple[Rate, int]:
    (rate,), rounds = fit_rates(
        growth.sizes,
        lambda size: games(context, learner(size), growth.family(size), growth.horizon(size)),
        lambda outcomes: [getattr(outcomes, growth.score) - growth.less_pt],
        lambda size, game: context.at_most(context.by_profile(1, 2) * growth.runs(size)),
        context.seed,
        context.stream,
        context.alpha,
        growth.floor,
        context.played_runs,
    )
    return rate, rounds


def _judged(name: str, growth: Growth, rate: Rate, rounds: int) -> Iterator[Result]:
    sizes = np.array(growth.sizes)
    offset = slope_weights(growth.sizes) @ np.log(SHAPES[growth.shape](sizes))
    slope, limits = rate.exponent - offset, (rate.low - offset, rate.high - offset)
    case = f"the slope in N of {name}'s {growth.words} over {growth.shape}, N from {sizes[0]} to {sizes[-1]}"
    note = f"the score's own slope is {rate.exponent:.3f}, and that of {growth.shape} is {abs(offset):.3f}"
    note += f"; {rate.floored} means under {growth.floor:.3g} counted as that" if rate.floored else ""
    yield judge_fit(case, rate, slope, TOLERANCE, limits, rounds=rounds, tightness=None, note=note)
    if growth.both_sides:
        yield judge_fit(f"{case}, from below", rate, slope, -TOLERANCE, limits, sense=">=", tightness=None)


@until_clear
def growth_in_size(context: Attempt, score: str, growth: Growth) -> Iterator[Item]:
    rate, rounds = _fit(context, growth, growth.learner)
    name = learner_name(context, growth.learner(growth.sizes[0]).partition(":")[0])
    yield from _judged(name, growth, rate, rounds)
    shape = SHAPES[growth.shape](np.array(growth.sizes))
    series = [
        Series(f"worst {growth.words}", growth.sizes, rate.worst),
        Series(f"proportional to {growth.shape}", growth.sizes, shape * rate.worst[-1] / shape[-1], "dashed"),
    ]
    y_scale = "log" if growth.shape in ("√N", "N") and min(rate.worst) > 0 else "linear"
    if y_scale == "linear":  # so that the axis reaches 0
        series.append(Series("", growth.sizes, np.zeros(len(shape)), "region"))
    panel = Panel(name, "N", growth.words, series, "log", y_scale)
    yield Figure(f"{score.replace('_', ' ')}-in-n", f"The {growth.words} against N.", [panel])


@until_clear
def growth_control(context: Attempt, score: str, name: str, growth: Growth) -> Iterator[Result]:
    rate, rounds = _fit(without_override(context), growth, growth.controls[name])
    yield refuted(f"the {growth.words} of {name}", _judged("the control", growth, rate, rounds))
