"""Plays a family of games, and spends the runs on those that may be its worst."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from osc_verify.engine.batches import simulate
from osc_verify.engine.game import Game
from osc_verify.engine.outcomes import Outcomes

Score = Callable[[Outcomes], np.ndarray]

_FEWEST_RUNS = 4
_FIRST_SHARE = 1 / 16
_STANDARD_ERRORS = 3
_ROOM = 1.04  # a mean that is surely under this times the worst cannot move a slope by 0.01


class Race(NamedTuple):
    samples: list[list[np.ndarray]]  # by score, then by game
    rounds: int


def race(games: Sequence[Game], scores: Sequence[Score], most_runs: int, seed: int, case: str) -> Race:
    """Doubles a game's runs, up to `most_runs`, while its mean of some score may be above the largest mean."""
    samples = [np.zeros((len(scores), 0)) for _ in games]
    contenders = list(range(len(games)))
    while contenders:
        for number in contenders:
            played = samples[number].shape[1]
            more = min(played, most_runs - played) if played else max(_FEWEST_RUNS, int(most_runs * _FIRST_SHARE))
            outcomes = simulate(games[number], more, seed=seed, case=f"{case}/{number}", first_run=played)
            samples[number] = np.hstack([samples[number], [score(outcomes) for score in scores]])
        worst = np.max([each.mean(axis=1) for each in samples], axis=0).clip(min=1)
        contenders = [
            number
            for number, each in enumerate(samples)
            if each.shape[1] < most_runs and (_highest_likely_mean(each) > _ROOM * worst).any()
        ]
    rounds = sum(each.shape[1] * game.horizon for each, game in zip(samples, games, strict=True))
    return Race([[each[place] for each in samples] for place in range(len(scores))], rounds)


def _highest_likely_mean(runs: np.ndarray) -> np.ndarray:
    return runs.mean(axis=1) + _STANDARD_ERRORS * runs.std(axis=1, ddof=1) / np.sqrt(runs.shape[1])
