"""Monte Carlo evidence on one game: more runs until the verdict is clear or the budget is spent."""

from typing import NamedTuple

import numpy as np

from osc_verify.claims.model import Context
from osc_verify.engine.batches import runs_compiled, simulate
from osc_verify.engine.game import Game
from osc_verify.engine.quantities import Mix, range_of, values_of
from osc_verify.evidence.confidence import mean_limits, quantile_with_limits
from osc_verify.evidence.judging import judge
from osc_verify.evidence.results import INCONCLUSIVE, VACUOUS, Result
from osc_verify.game.machine import Machine

_FIRST_RUNS = 64
_MOST_RUNS = 2**21
_LOOKS = 16  # doublings from the first runs to the most; a tail's error is shared among them
_PLAIN_SLOWDOWN = 100  # a round of plain Python, in compiled rounds


class Question(NamedTuple):
    """Is the mean of the mix, or with `delta` its upper quantile, at most the limit?"""

    mix: Mix
    limit: float
    delta: float | None = None

    def statistic(self, values: np.ndarray) -> float:
        return float(values.mean() if self.delta is None else np.quantile(values, 1 - self.delta, method="higher"))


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


def range_in(game: Game, mix: Mix) -> tuple[float, float]:
    """What the mix can be in this game. A narrower range needs fewer runs, and A* is 0 if an expert is always right."""
    if mix.competitor_abstentions and isinstance(game.adversary, Machine):
        is_right = np.ones(game.experts.count, bool)
        for context, label in set(game.adversary.wiring.plays):
            is_right &= game.experts.table[context] == label
            if not is_right.any():
                break
        else:
            return range_of(mix._replace(competitor_abstentions=0), game.horizon)
    return range_of(mix, game.horizon)


def sample(context: Context, case: str, game: Game, question: Question, budget: Budget | None = None) -> Result:
    if question.limit >= (most := range_of(question.mix, game.horizon)[1]):
        note = f"{question.mix} cannot exceed {most:g} here"
        return Result(case, VACUOUS, "monte-carlo", bound=question.limit, note=note)
    least, most = range_in(game, question.mix)
    wanted, most_runs = (budget or Budget.of(context)).runs(game)
    values = np.zeros(0)
    while True:
        done = len(values)
        outcomes = simulate(
            game, wanted - done, seed=context.seed, case=context.stream, first_run=done, jobs=context.jobs, leap=True
        )
        values = np.concatenate([values, values_of(question.mix, outcomes)])
        if question.delta is None:
            value, (low, high) = values.mean(), mean_limits(values, least, most, context.alpha)
        else:
            value, low, high = quantile_with_limits(values, question.delta, least, most, context.alpha / _LOOKS)
        work = {"alpha": context.alpha, "runs": wanted, "rounds": wanted * game.horizon}
        result = judge(case, "monte-carlo", value, question.limit, (low, high), **work)  # type: ignore[arg-type]
        if result.verdict != INCONCLUSIVE or 2 * wanted > most_runs:
            return result
        wanted *= 2
