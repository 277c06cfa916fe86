"""The scores of a batch of runs."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import special

from osc_verify.evidence.confidence import DEFAULT_ERROR_BUDGET, mean_limits
from osc_verify.game.quantities import Quantity, as_linear
from osc_verify.game.rules import Rules
from osc_verify.game.scores import METRICS, SCORES, Totals, weighted_sum
from osc_verify.support.errors import InputError, require_choice, require_number


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The scores of a batch of runs, as `play` and `replay` return them.

    Each score is an array with one entry per run, taken at the horizon: `mistakes` (M), `abstentions` (A),
    `competitor_mistakes` (M*), `competitor_abstentions` (A*), `excess_mistakes` (M - M*), `excess_abstentions`
    (A - A*), `mmea` (A less `matched_abstentions`, the fewest of an expert with at most M mistakes, or with the fewest
    if there is none) and `explorations` (the abstentions that a built-in learner's coin caused). With prices,
    abstentions are costs. `at` gives an earlier checkpoint. `interval` gives an ordinary 95% interval for a mean, and
    `summary` gives far wider limits that hold for any distribution.

    Examples
    --------
    >>> import osc_verify as ov
    >>> outcomes = ov.play("vue:p=0.05", "threshold:n=8,cut=5", 400, runs=200, checkpoints=[100])
    >>> outcomes.mistakes.shape, outcomes.at(100).horizon
    ((200,), 100)
    >>> low, high = outcomes.interval("abstentions")
    >>> limits = outcomes.summary()["abstentions"]
    >>> limits["low"] < low < limits["mean"] < high < limits["high"]
    True
    """

    _records: np.ndarray
    _checkpoints: np.ndarray
    _rules: Rules  # with their allowance as a number

    @property
    def runs(self) -> int:
        return len(self._records)

    @property
    def horizon(self) -> int:
        return int(self._checkpoints[-1])

    @property
    def checkpoints(self) -> list[int]:
        return [int(each) for each in self._checkpoints]

    @functools.cached_property
    def _totals(self) -> Totals:
        is_priced = self._rules.prices is not None
        return Totals._make(
            self._rules.rounded(column) if is_priced and "abstentions" in name else column.astype(np.int64)
            for name, column in zip(Totals._fields, self._records[:, -1].T, strict=True)
        )

    def __getattr__(self, name: str) -> np.ndarray:
        if name not in SCORES:
            raise AttributeError(f"Outcomes has no score {name!r}; it has {', '.join(SCORES)}")
        return np.asarray(weighted_sum(SCORES[name], self._totals))

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *SCORES]

    def at(self, checkpoint: int) -> "Outcomes":
        """The same runs as they stood after this many rounds."""
        if checkpoint not in self.checkpoints:
            raise InputError(f"round {checkpoint} is not among the checkpoints {self.checkpoints}")
        kept = self.checkpoints.index(checkpoint) + 1
        return Outcomes(self._records[:, :kept], self._checkpoints[:kept], self._rules)

    def summary(self, error_budget: float = DEFAULT_ERROR_BUDGET) -> dict[str, dict[str, float]]:
        """Each score's mean, deviation and limits for the mean. Any limit fails with chance `error_budget` at most."""
        share = require_number("the error budget", error_budget, 0, 1, "()") / len(METRICS)
        summary = {}
        for metric in METRICS:
            values = getattr(self, metric)
            low, high = mean_limits(values, *self._range(metric), share)
            spread = float(values.std(ddof=1)) if self.runs > 1 else 0.0
            summary[metric] = {"mean": float(values.mean()), "std": spread, "low": low, "high": high}
        return summary

    def interval(self, metric: str) -> tuple[float, float]:
        """Student's 95% interval for a score's mean. It is approximate, and too narrow for a rare, large score."""
        values = getattr(self, require_choice("score", metric, METRICS))
        reach = np.inf
        if self.runs > 1:
            # Counts can all agree by chance, so the error is at least what one run off by 1 would give.
            error = max(values.std(ddof=1) / np.sqrt(self.runs), 1 / self.runs)
            reach = special.stdtrit(self.runs - 1, 0.975) * error
        least, most = self._range(metric)
        return float(max(values.mean() - reach, least)), float(min(values.mean() + reach, most))

    def __repr__(self) -> str:
        means = ", ".join(f"{metric}={getattr(self, metric).mean():.4g}" for metric in METRICS)
        return f"<Outcomes of {self.runs} runs of {self.horizon} rounds; means: {means}>"

    def _range(self, metric: str) -> tuple[float, float]:
        return as_linear(metric).range(self._rules.largest_totals(self.horizon))


def joined(first: Outcomes, later: Outcomes) -> Outcomes:
    """Two batches of one game as one."""
    return Outcomes(np.concatenate([first._records, later._records]), first._checkpoints, first._rules)


def values_of(quantity: Quantity, outcomes: Outcomes) -> np.ndarray:
    return quantity.values(outcomes._totals)
