"""Measures how the worst mistakes and excess abstentions over a family of adversaries grow with T."""

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from osc_verify.claims.racing import Race, Runs, race
from osc_verify.engine.batches import MOST_RECORDS, simulate
from osc_verify.engine.game import Adversary, Game, Learner
from osc_verify.engine.outcomes import Outcomes, joined
from osc_verify.engine.specs import make_game
from osc_verify.evidence.confidence import ESTIMATE_ERROR, Estimate
from osc_verify.evidence.figure import Series
from osc_verify.support.errors import InputError, require_whole

Played = dict[str, Outcomes]  # the first runs of each game on its stream


@dataclass(frozen=True)
class Rate:
    """The slope of log(worst mean) against log T, with an interval. It is an estimate, not a bound.

    `exponent_with_log` is the slope after dividing by log T: what the exponent would be if there were such a
    factor. A mean under 1, as a negative regret is, counts as 1; `floored` says for how many horizons.
    `runs[i][j]` is the number of runs at horizon i against adversary j.
    """

    exponent: float
    low: float
    high: float
    exponent_with_log: float
    floored: int
    horizons: list[int]
    worst: list[float]
    runs: list[list[int]]

    def series(self, label: str) -> Series:
        return Series(f"{label}: {self.exponent:.2f}", self.horizons, np.maximum(self.worst, 1))


@dataclass(frozen=True)
class Rates:
    mistakes: Rate
    excess_abstentions: Rate
    rounds: int


def both_scores(outcomes: Outcomes) -> list[np.ndarray]:
    return [outcomes.mistakes, outcomes.excess_abstentions]


def slope_weights(sizes: Sequence[int]) -> np.ndarray:
    """The least-squares slope of any values against log size is their sum with these weights."""
    if len(set(sizes)) < 3 or min(sizes) < 2:
        raise InputError("a rate needs at least three different horizons, each of at least 2")
    centred = np.log(sizes) - np.log(sizes).mean()
    return centred / (centred @ centred)


def fit_slope(
    weights: np.ndarray, families: Sequence[Sequence[Estimate]], alpha: float, floor: float
) -> tuple[float, float, float]:
    """The slope of log(worst mean) and its limits, from an estimate at level `alpha` for each size and game.

    The sizes' margins add in quadrature, each with its own degrees of freedom, which is conservative (Banerjee, 1961).
    """
    logs, above, below, bias = np.transpose([_log_of_worst(family, alpha, floor) for family in families])

    def margin(signed: np.ndarray) -> float:
        reach = np.select([signed > 0, signed < 0], [above, below])
        return float(np.linalg.norm(signed * reach) - np.minimum(signed, 0) @ bias)

    slope = float(weights @ logs)
    return slope, slope - margin(-weights), slope + margin(weights)


def _log_of_worst(family: Sequence[Estimate], alpha: float, floor: float) -> tuple[float, float, float, float]:
    """The logarithm, its margins above and below, and its upward bias, which does not average out over sizes."""
    leader = max(family)
    worst = max(leader.mean, floor)
    above = np.log(max(floor, *(each.high for each in family)) / worst)
    if leader.low <= floor:  # all that stands above the floor may be bias
        return np.log(worst), above, 0, np.log(worst / floor)
    below, tied = np.log(worst / leader.low), sum(each.high >= worst for each in family)
    largest_of_tied = special.ndtri((tied - 3 / 8) / (tied + 1 / 4))  # Blom's mean of the largest normal value
    return np.log(worst), above, below, below * largest_of_tied / -special.ndtri(alpha / 2)


def fit_rates(
    sizes: Sequence[int],
    family: Callable[[int], Iterable[Game]],
    scores: Callable[[Outcomes], list[np.ndarray]],
    allowed: Callable[[int, Game], Runs],
    seed: int,
    case: str,
    alpha: float = ESTIMATE_ERROR,
    floor: float = 1.0,
    played: Played | None = None,
) -> tuple[list[Rate], int]:
    """Race the family of games at each size, be it T or N. Returns a rate for each score, and the rounds played.

    A fit that is given the `played` of an earlier one plays only the runs that are new, and has the same result.
    """
    known = {} if played is None else played

    def play(size: int, games: list[Game], place: int, first_run: int, runs: int) -> np.ndarray:
        stream, game, end = f"{case}/{size}/{place}", games[place], first_run + runs
        key = f"{seed}/{stream}/{game}"
        if (done := known[key].runs if key in known else 0) < end:
            more = simulate(game, end - done, seed=seed, case=stream, first_run=done, leap=True)
            known[key] = joined(known[key], more) if done else more
        return np.array(scores(known[key]))[:, first_run:end]

    weights, rounds = slope_weights(sizes), 0
    races: list[Race] = []
    for size in sizes:
        if not (games := list(family(size))):
            raise InputError("the family of adversaries is empty")
        needed = dict(enumerate(races[-1].needed if races else ()))  # other runs, so this is no look at these
        limits = [allowed(size, each).at_least(needed.get(place, 0)) for place, each in enumerate(games)]
        races.append(race(functools.partial(play, size, games), limits, alpha, floor))
        rounds += sum(runs * game.horizon for runs, game in zip(races[-1].runs, games, strict=True))
    rates, runs, of_log = [], [each.runs for each in races], float(weights @ np.log(np.log(sizes)))
    for families in zip(*(each.estimates for each in races), strict=True):
        slope, low, high = fit_slope(weights, families, alpha, floor)
        worst = [max(each).mean for each in families]
        rates.append(Rate(slope, low, high, slope - of_log, sum(each < floor for each in worst), [*sizes], worst, runs))
    return rates, rounds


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
        The runs of each game, or a function from T to their number. Under about eight give a wide interval, and one
        gives no finite interval.
    seed : int
        Fixes all randomness.
    case : str
        Names the random streams. Calls with different names are independent.

    Returns
    -------
    Rates
        Has `mistakes` and `excess_abstentions`. Each has the `exponent`, its 99% interval from `low` to `high`,
        `exponent_with_log` (the slope with log T divided out), the `horizons`, the `worst` means and the `runs`.

    Examples
    --------
    >>> import osc_verify as ov
    >>> rates = ov.measure_rates(lambda T: ov.Vue(T**-0.5), lambda T: ["p1", "spender:n=5"], [400, 4000, 40_000])
    >>> round(rates.mistakes.exponent, 1), round(rates.excess_abstentions.exponent, 1)
    (0.5, 0.5)
    """
    horizons = [require_whole("a horizon", each, 1, 10**9) for each in horizons]

    def family(horizon: int) -> list[Game]:
        return [make_game(learner(horizon), each, horizon) for each in adversaries(horizon)]

    def allowed(horizon: int, game: Game) -> Runs:
        fixed = require_whole("the number of runs", runs(horizon) if callable(runs) else runs, 1, MOST_RECORDS)
        return Runs(fixed, fixed)

    (mistakes, excess), rounds = fit_rates(horizons, family, both_scores, allowed, seed, case)
    return Rates(mistakes, excess, rounds)
