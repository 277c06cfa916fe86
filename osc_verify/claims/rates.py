"""Measures how the worst mistakes and excess abstentions over a family of adversaries grow with T."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from osc_verify.engine.batches import simulate
from osc_verify.engine.game import Adversary, Learner
from osc_verify.engine.specs import make_game
from osc_verify.evidence.figure import Series
from osc_verify.support.errors import InputError, require_whole

CONFIDENCE = 0.99
_RESAMPLES = 400


@dataclass(frozen=True)
class Rate:
    """The slope of log(worst mean) against log T, with a bootstrap interval. It is an estimate, not a bound.

    `exponent_with_log` is the slope after dividing by log T: what the exponent would be if there were such a
    factor. A mean under 1, as a negative regret is, counts as 1; `floored` says for how many horizons.
    """

    exponent: float
    low: float
    high: float
    exponent_with_log: float
    floored: int
    horizons: list[int]
    worst: list[float]

    def series(self, label: str, colour: int | None = None) -> Series:
        return Series(f"{label}: {self.exponent:.2f}", self.horizons, np.maximum(self.worst, 1), colour=colour)


@dataclass(frozen=True)
class Rates:
    mistakes: Rate
    excess_abstentions: Rate
    rounds: int


def fit_rate(horizons: Sequence[int], samples: Sequence[Sequence[np.ndarray]], generator: np.random.Generator) -> Rate:
    """`samples[i][j]` holds a score's runs at horizon i against adversary j."""
    if len(set(horizons)) < 3 or min(horizons) < 2:
        raise InputError("a rate needs at least three different horizons, each of at least 2")
    logs = np.log(horizons)

    def slope(means: np.ndarray) -> np.ndarray:
        return np.polyfit(logs, np.log(np.maximum(means, 1)), 1)[0]

    def resampled(runs: np.ndarray) -> np.ndarray:
        values, counts = np.unique(runs, return_counts=True)
        return generator.multinomial(len(runs), counts / len(runs), _RESAMPLES) @ values / len(runs)

    worst = np.array([max(runs.mean() for runs in family) for family in samples])
    again = np.array([np.max([resampled(runs) for runs in family], axis=0) for family in samples])
    low, high = np.quantile(slope(again), [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    exponent = float(slope(worst))
    with_log = exponent - np.polyfit(logs, np.log(logs), 1)[0]
    limits = min(exponent, float(low)), max(exponent, float(high))
    return Rate(exponent, *limits, float(with_log), int((worst < 1).sum()), list(horizons), worst.tolist())


def measure_rates(
    learner: Callable[[int], Learner | str],
    adversaries: Callable[[int], Sequence[Adversary | str]],
    horizons: Sequence[int],
    runs: int | Callable[[int], int] = 200,
    *,
    seed: int = 0,
    case: str = "rates",
) -> Rates:
    """Fit how a learner's worst mistakes and excess abstentions grow with the horizon T.

    At each horizon the largest mean over the adversaries is taken, separately for each score. An exponent is the
    least-squares slope of its logarithm against log T. It is an estimate, and no better than the family is hard.

    Parameters
    ----------
    learner : callable
        From T to the learner that is tuned for it, or to its SPEC.
    adversaries : callable
        From T to a list of adversaries or SPECs.
    horizons : sequence of int
        At least three different values, each at least 2. Three decades give a steady slope. A built-in learner
        plays a machine in leaps where that is faster, which often brings T = 10^8 within reach.
    runs : int or callable
        The runs of each game, or a function from T to their number.
    seed : int
        Fixes all randomness.
    case : str
        Names the random streams. Calls with different names are independent.

    Returns
    -------
    Rates
        Has `mistakes` and `excess_abstentions`. Each has the `exponent`, its 99% bootstrap interval from `low` to
        `high`, `exponent_with_log` (the slope with log T divided out), the `horizons` and the `worst` means.

    Examples
    --------
    >>> import osc_verify as ov
    >>> rates = ov.measure_rates(lambda T: ov.Vue(T**-0.5), lambda T: ["p1", "spender:n=5"], [400, 4000, 40_000])
    >>> round(rates.mistakes.exponent, 1), round(rates.excess_abstentions.exponent, 1)
    (0.5, 0.5)
    """
    horizons = [require_whole("a horizon", each, 1, 10**9) for each in horizons]
    batches = [
        [
            simulate(
                game, runs(horizon) if callable(runs) else runs, seed=seed, case=f"{case}/{horizon}/{number}", leap=True
            )
            for number, game in enumerate(make_game(learner(horizon), each, horizon) for each in adversaries(horizon))
        ]
        for horizon in horizons
    ]
    if not all(batches):
        raise InputError("the family of adversaries is empty")
    generator = np.random.default_rng(seed)
    mistakes, excess = (
        fit_rate(horizons, [[getattr(each, score) for each in family] for family in batches], generator)
        for score in ("mistakes", "excess_abstentions")
    )
    return Rates(mistakes, excess, sum(each.runs * each.horizon for family in batches for each in family))
