"""Confidence limits. Each pair fails with chance at most `alpha`: for any law, or for `estimate_mean` approximately."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

DEFAULT_ERROR_BUDGET = 1e-6
ESTIMATE_ERROR = 0.01  # of each rate fit and real-data comparison, which are outside that budget

# Shares of its capital that each bettor stakes in every run: small for noisy data, nearly all for steady data.
_STAKES = np.concatenate([0.5 ** np.arange(1, 13), [0.75, 0.9, 0.99]])
_MOST_DISTINCT = 2048


def mean_limits(values: np.ndarray, least: float, most: float, alpha: float) -> tuple[float, float]:
    """Limits for the mean of independent values that lie from `least` to `most`, by betting.

    The bettors' average capital is a nonnegative martingale at the true mean (Waudby-Smith and Ramdas, 2024).
    By Ville's inequality the limits hold for all sample sizes at once, so sampling may stop at any time.
    """
    if values.min() < least - 1e-9 * abs(least) or values.max() > most + 1e-9 * abs(most):
        raise ValueError(f"values from {values.min()} to {values.max()} lie outside [{least}, {most}]")
    return least + _lower_limit(values - least, alpha / 2), most - _lower_limit(most - values, alpha / 2)


def _lower_limit(nonnegative: np.ndarray, alpha: float) -> float:
    distinct, counts = np.unique(np.maximum(nonnegative, 0), return_counts=True)
    if len(distinct) > _MOST_DISTINCT:  # rounding down can only lower the capital, so the limit stays valid
        step = (distinct[-1] - distinct[0]) / _MOST_DISTINCT
        counts = np.bincount(((distinct - distinct[0]) // step).astype(int), counts)
        distinct = distinct[0] + step * np.arange(len(counts))
    needed, mean = np.log(len(_STAKES) / alpha), float(nonnegative.mean())

    def is_rejected(candidate: float) -> bool:  # the capital falls as the candidate mean rises
        log_capitals = np.log1p(np.outer(_STAKES, distinct / candidate - 1)) @ counts
        return np.logaddexp.reduce(log_capitals) >= needed

    return last_true(is_rejected, mean) if mean > 0 else 0.0


def last_true(is_below: Callable[[float], bool], high: float, steps: int = 40) -> float:
    """The point from 0 to `high` at which it turns false, from below, by bisection."""
    low = 0.0
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (middle, high) if is_below(middle) else (low, middle)
    return low


def proportion_limits(successes: int, trials: int, alpha: float) -> tuple[float, float]:
    """Clopper-Pearson limits."""
    low = special.betaincinv(successes, trials - successes + 1, alpha / 2) if successes else 0.0
    high = special.betainccinv(successes + 1, trials - successes, alpha / 2) if successes < trials else 1.0
    return float(low), float(high)


def quantile_with_limits(
    values: np.ndarray, tail: float, least: float, most: float, alpha: float
) -> tuple[float, float, float]:
    """The smallest q with P(value > q) <= tail: its estimate, and limits from order statistics.

    q is at most a bound exactly when the bound is exceeded with chance at most `tail`, and comparing these
    limits with the bound is the Clopper-Pearson test of that chance.
    """
    descending, runs = np.sort(values)[::-1], len(values)
    above = np.arange(runs)
    too_few = int(np.count_nonzero(special.bdtr(above, runs, tail) <= alpha / 2))
    too_many = int(np.count_nonzero(special.bdtrc(above, runs, tail) > alpha / 2))
    low = descending[too_many] if too_many < runs else least
    high = descending[too_few - 1] if too_few else most
    return float(descending[min(int(tail * runs), runs - 1)]), float(low), float(high)


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float


def estimate_mean(values: np.ndarray, alpha: float, step: float = 0.0) -> Estimate:
    """Student's limits, widened on the side of a long tail by Johnson's (1978) term for skewness.

    A few runs that miss the tail look symmetric, so nonnegative values count as at least as skewed as a gamma law.
    A few counts can agree by chance, so values on a grid vary at least as if one run were a `step` away.
    """
    runs, mean = len(values), float(values.mean())
    if runs < 2:
        return Estimate(mean, -np.inf, np.inf)
    squares = (centred := values - mean) * centred
    spread, root = math.sqrt(squares.sum() / (runs - 1)), math.sqrt(runs)
    if (deviation := max(spread, step / root)) == 0:
        return Estimate(mean, mean, mean)
    student, normal = -special.stdtrit(runs - 1, alpha / 2), -special.ndtri(alpha / 2)
    seen = float(squares @ (centred / deviation)) / (runs * deviation**2) * (2 * normal**2 + 1)
    of_gamma = 2 * spread / mean * (2 * student**2 + 1) if mean > 0 and values.min() >= 0 else 0
    below, above = (student + max(tail, 0) / (6 * root) for tail in (-seen, max(seen, of_gamma)))
    error = deviation / root
    return Estimate(mean, float(mean - below * error), float(mean + above * error))
