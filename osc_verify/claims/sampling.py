"""Monte Carlo evidence on one game: more runs until the verdict is clear or the budget is spent."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from osc_verify.claims.model import Context
from osc_verify.engine.batches import runs_compiled
from osc_verify.engine.game import Game, range_of
from osc_verify.engine.outcomes import values_of
from osc_verify.evidence.confidence import mean_limits, quantile_with_limits
from osc_verify.evidence.judging import judge
from osc_verify.evidence.results import INCONCLUSIVE, VACUOUS, Result
from osc_verify.game.machine import Machine
from osc_verify.game.quantities import Function, Quantity

_FIRST_RUNS = 64
_MOST_RUNS = 2**21
_LOOKS = 16  # doublings from the first runs to the most; a tail's error is shared among them
_ORDINARY_ALPHA = 0.01
_FEWEST_IN_TAIL = 8  # expected runs beyond a quantile, for order statistics to bound it from both sides
_PLAIN_SLOWDOWN = 100  # a round of plain Python, in compiled rounds


class Question(NamedTuple):
    """Is the mean of the quantity, or with `delta` its upper quantile, at most the limit?"""

    quantity: Quantity
    limit: float
    delta: float | None = None

    def statistic(self, values: np.ndarray) -> float:
        if self.delta is None:
            return float(values.mean())
        place = math.ceil((len(values) - 1) * (1 - self.delta))  # as np.quantile's "higher", which is 20 times slower
        return float(np.partition(values, place)[place])

    def estimate(self, values: np.ndarray) -> float:
        """The statistic, except that with too few runs for the quantile a normal law stands in."""
        if self.delta is None or len(values) * self.delta >= _FEWEST_IN_TAIL / 2:
            return self.statistic(values)
        return float(values.mean() + self.deviations * values.std())

    @property
    def deviations(self) -> float:
        """How far above the mean the statistic of a normal law lies, as far as a few runs can speak for it."""
        return 0.0 if self.delta is None else min(float(special.ndtri(1 - self.delta)), 2.5)

    def ordinary_limits(self, values: np.ndarray, alpha: float = _ORDINARY_ALPHA) -> tuple[float, float]:
        """An approximate interval, by default 99%. It says how sure an estimate is, and never shows a violation."""
        runs = len(values)
        if runs < 2:
            return -math.inf, math.inf
        if self.delta is not None and runs * min(self.delta, 1 - self.delta) >= _FEWEST_IN_TAIL:
            return quantile_with_limits(values, self.delta, -math.inf, math.inf, alpha)[1:]
        # Counts that agree by chance must not look certain, so one more count of spread is added.
        variance = (runs * values.var() + self.quantity.unit**2) / (runs - 1) * (1 + self.deviations**2 / 2)
        margin = float(special.stdtrit(runs - 1, 1 - alpha / 2)) * math.sqrt(variance / runs)
        estimate, seen = self.estimate(values), self.statistic(values)
        return min(estimate - margin, seen), max(estimate + margin, seen)


class Budget(NamedTuple):
    """Compiled rounds: those played in any case, for a steady estimate, and the most that may be played."""

    least: float
    most: float
    first_runs: int = _FIRST_RUNS

    @classmethod
    def of(cls, context: Context) -> "Budget":
        return context.by_profile(cls(3e5, 3e8), cls(2e7, 3e9))

    @classmethod
    def in_runs(cls, game: Game, first: int, most: int) -> "Budget":
        return cls(0, most * cost_of_run(game), first)

    def runs(self, game: Game) -> tuple[int, int]:
        cost = cost_of_run(game)
        least = int(min(max(self.least // cost, self.first_runs), _MOST_RUNS // 16))
        return least, int(min(max(self.most // cost, least), _MOST_RUNS, least * 2 ** (_LOOKS - 1)))


def cost_of_run(game: Game) -> int:
    return game.horizon * (1 if runs_compiled(game) else _PLAIN_SLOWDOWN)


def range_in(game: Game, quantity: Quantity, values: np.ndarray) -> tuple[float, float]:
    """What the quantity can be in this game, where it has taken these values. A narrower range needs fewer runs."""
    largest = game.rules.largest_totals(game.horizon)
    if isinstance(quantity, Function):  # its range is read off a grid, which can miss a peak
        least, most = quantity.range(largest)
        return float(values.min(initial=least)), float(values.max(initial=most))
    if (
        "competitor_abstentions" in quantity.reads
        and isinstance(game.adversary, Machine)
        and _has_a_perfect_expert(game.adversary)
    ):
        largest = largest._replace(competitor_abstentions=0)
    return quantity.range(largest)


def _has_a_perfect_expert(machine: Machine) -> bool:
    is_right = np.ones(machine.experts.count, bool)
    for context, label in set(machine.move_table.plays):
        is_right &= machine.experts.table[context] == label
        if not is_right.any():
            return False
    return True


def limits_for(game: Game, question: Question, values: np.ndarray, alpha: float) -> tuple[float, float, float]:
    """The statistic, with confidence limits that hold for any law."""
    least, most = range_in(game, question.quantity, values)
    if question.delta is None:
        return values.mean(), *mean_limits(values, least, most, alpha)
    return quantile_with_limits(values, question.delta, least, most, alpha / _LOOKS)


def sample(context: Context, case: str, game: Game, question: Question, budget: Budget | None = None) -> Result:
    if question.limit >= (most := range_of(question.quantity, game)[1]):
        note = f"{question.quantity} cannot exceed {most:g} here"
        return Result(case, VACUOUS, "monte-carlo", bound=question.limit, note=note)
    wanted, most_runs = (budget or Budget.of(context)).runs(game)
    values = np.zeros(0)
    while True:
        done = len(values)
        outcomes = context.simulate(game, wanted - done, context.stream, first_run=done, leap=True)
        fresh = values_of(question.quantity, outcomes)
        if question.delta is not None and game.prices is not None:
            # Each round's addition may round a cost, and a run that ends level with the limit does not exceed it.
            costs = outcomes.abstentions + outcomes.competitor_abstentions + outcomes.matched_abstentions
            rounding = np.finfo(float).eps * (game.horizon * question.quantity.unit * costs + 4 * abs(question.limit))
            fresh[abs(fresh - question.limit) <= rounding] = question.limit
        values = np.concatenate([values, fresh])
        value, low, high = limits_for(game, question, values, context.alpha)
        work = {"alpha": context.alpha, "runs": wanted, "rounds": wanted * game.horizon}
        result = judge(case, "monte-carlo", value, question.limit, (low, high), **work)  # type: ignore[arg-type]
        if result.verdict != INCONCLUSIVE or 2 * wanted > most_runs:
            return dataclasses.replace(result, data={"likely_low": max(low, question.ordinary_limits(values)[0])})
        wanted *= 2
