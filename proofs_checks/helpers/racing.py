"""Plays a family of games, and spends the runs on those that may be its worst."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from osc_verify.engine.batches import simulate
from osc_verify.engine.game import Game
from osc_verify.engine.leaping.leaping_loop import gain_by_leaps, ordinary_cost
from osc_verify.engine.outcomes import Outcomes

Score = Callable[[Outcomes], np.ndarray]

_FEWEST_RUNS, _MOST_FIRST_RUNS = 4, 64
_FEWEST_COSTLY_RUNS = 2  # a game that leaps cannot shorten has millions of events, which average out within a run
_FIRST_SHARE, _FIRST_SECONDS = 1 / 16, 0.02
_STANDARD_ERRORS = 3
_ROOM = 1.04  # a mean that is surely under this times the worst cannot move a slope by 0.01


class Runs(NamedTuple):
    first: int
    most: int


def at_most(runs: int) -> Callable[[Game], Runs]:
    return lambda game: Runs(max(_FEWEST_RUNS, int(runs * _FIRST_SHARE)), runs)


def within_seconds(seconds: float, runs: int) -> Callable[[Game], Runs]:
    """By each game's nominal cost, since in leaps one run of a family can cost 100,000 times another."""

    def allowed(game: Game) -> Runs:
        per_second = 1e9 * gain_by_leaps(game) / ordinary_cost(game)
        fewest = _FEWEST_RUNS if per_second > _FEWEST_RUNS else _FEWEST_COSTLY_RUNS
        first = max(fewest, min(int(_FIRST_SECONDS * per_second), _MOST_FIRST_RUNS))
        return Runs(first, min(runs, int(seconds * per_second)))

    return allowed


class Race(NamedTuple):
    samples: list[list[np.ndarray]]  # by score, then by game
    rounds: int


def race(games: Sequence[Game], scores: Sequence[Score], runs: Callable[[Game], Runs], seed: int, case: str) -> Race:
    """Doubles a game's runs, up to its most, while its mean of some score may be above the largest mean."""
    samples, allowed = [np.zeros((len(scores), 0)) for _ in games], [runs(game) for game in games]
    contenders = list(range(len(games)))
    while contenders:
        for number in contenders:
            played = samples[number].shape[1]
            more = min(played, allowed[number].most - played) if played else allowed[number].first
            outcomes = simulate(games[number], more, seed=seed, case=f"{case}/{number}", first_run=played, leap=True)
            samples[number] = np.hstack([samples[number], [score(outcomes) for score in scores]])
        worst = np.max([each.mean(axis=1) for each in samples], axis=0).clip(min=1)
        contenders = [
            number
            for number, each in enumerate(samples)
            if each.shape[1] < allowed[number].most and (_highest_likely_mean(each) > _ROOM * worst).any()
        ]
    rounds = sum(each.shape[1] * game.horizon for each, game in zip(samples, games, strict=True))
    return Race([[each[place] for each in samples] for place in range(len(scores))], rounds)


def _highest_likely_mean(runs: np.ndarray) -> np.ndarray:
    return runs.mean(axis=1) + _STANDARD_ERRORS * runs.std(axis=1, ddof=1) / np.sqrt(runs.shape[1])
