"""One game under trial: its runs so far, and estimates that steer the search and give no verdict."""

import functools
import math
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from osc_verify.claims.sampling import Question, range_in
from osc_verify.engine.game import Game
from osc_verify.search.games.design import Design, Setting

_STAKES = np.array([0.99, 0.9, 0.75, *0.5 ** np.arange(1, 13)])
_PRIOR_SPREAD = 0.25  # of the value: one made-up run, so that two runs that agree by chance do not look certain
_PRIOR_ROOTS = 5  # a large count varies by a few times its square root, if that is less


@dataclass(eq=False)
class Trial:
    game: Game  # with the learner that the bound is computed for
    question: Question
    run_cost: float
    stream: str
    design: Design | None = None
    setting: Setting = ()
    values: np.ndarray = field(default_factory=lambda: np.zeros(0))
    value: float = 0.0
    error: float = math.inf
    verdict: str | None = None  # from fresh runs, or the solver
    active_share: float | None = None  # of the rounds, after which no run's score has changed; later runs stop there

    @property
    def runs(self) -> int:
        return len(self.values)

    @property
    def estimating_cost(self) -> float:
        return self.run_cost * (self.active_share or 1)

    def afresh(self, stream: str) -> "Trial":
        """The same game with no runs, on other seeds."""
        return Trial(self.game, self.question, self.run_cost, f"{self.stream}/{stream}", self.design, self.setting)

    def size(self, axis: str) -> int:
        experts = self.game.experts
        return int(self.game.horizon if axis == "horizon" else getattr(experts, "count" if axis == "experts" else axis))

    def add(self, values: np.ndarray) -> None:
        self.values = np.concatenate([self.values, values])
        self.value = self.question.estimate(self.values)
        spread = min(_PRIOR_SPREAD, _PRIOR_ROOTS / math.sqrt(1 + min(abs(self.value), self.game.horizon)))
        squares = self.runs * float(self.values.var()) + (spread * self.value) ** 2 + 1e-4
        self.error = math.sqrt(squares * (1 + self.question.deviations**2 / 2)) / self.runs
        for stale in ("limits", "_range"):
            vars(self).pop(stale, None)

    @property
    def is_over(self) -> bool:
        """Whether its runs, taken as they fell, are over the bound."""
        return max(self.value, self.question.statistic(self.values)) > self.question.limit

    @functools.cached_property
    def limits(self) -> tuple[float, float]:
        """An ordinary 99% interval for value over bound."""
        low, high = self.question.ordinary_limits(self.values)
        return self.ratio_of(low), self.ratio_of(high)

    def ratio(self, errors: float = 0.0) -> float:
        """Value over bound, moved by that many standard errors."""
        return self.ratio_of(self.value + errors * self.error)

    def ratio_of(self, value: float) -> float:
        """It passes 1 at the bound, whatever the bound's sign."""
        limit = self.question.limit
        return value / limit if limit > 0 else 1 + (value - limit) / max(1.0, -limit)

    @property
    def score(self) -> float:
        """What ranks it. Of many games with a run or two each, the best is mostly the luckiest."""
        return self.ratio(-1 - 1 / max(self.runs, 1))

    def runs_to_settle(self, alpha: float) -> float:
        """About how many fresh runs would give a verdict, if they fell as these did."""
        limit, delta, needed = self.question.limit, self.question.delta, math.log(32 / alpha)
        if delta is not None:
            seen = (np.count_nonzero(self.values > limit) + 0.5 * delta) / (self.runs + 0.5)
            gain = float(special.rel_entr(seen, delta) + special.rel_entr(1 - seen, 1 - delta))
            return needed / gain if gain > 0 and (seen > delta) == (self.value > limit) else math.inf
        end = self._range[0 if self.value > limit else 1]
        if (limit - end) * (self.value - end) <= 0:
            return 1.0 if self.value > limit else math.inf
        stakes_returned = (self.values[:2000] - end) / (limit - end) - 1
        gain = float(np.log1p(np.outer(_STAKES, stakes_returned)).mean(axis=1).max())
        return needed / gain if gain > 0 else math.inf

    @functools.cached_property
    def _range(self) -> tuple[float, float]:
        return range_in(self.game, self.question.quantity, self.values)
