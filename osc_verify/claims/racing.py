"""Plays a family of games, and spends the runs on those that may be its worst."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from osc_verify.evidence.confidence import Estimate, estimate_mean


class Runs(NamedTuple):
    """A game's runs grow by `factor` from `first` to `most`, until its mean is surely under `room` times the worst."""

    first: int
    most: int
    room: float = 1.0
    factor: float = 2.0

    @property
    def looks(self) -> int:
        return 1 if self.first >= self.most else 1 + self._replace(first=self.after(self.first)).looks

    def after(self, played: int) -> int:
        return min(math.ceil(played * self.factor), self.most)

    def at_least(self, runs: int) -> "Runs":
        return self._replace(first=max(self.first, min(runs, self.most)))


class Race(NamedTuple):
    estimates: list[list[Estimate]]  # by score, then by game
    runs: list[int]  # by game
    needed: list[int]  # by game: the first runs that one like it needs, so that it is not dropped by luck


def race(play: Callable[[int, int, int], np.ndarray], allowed: Sequence[Runs], alpha: float, floor: float) -> Race:
    """`play(game, first_run, runs)` gives a row of counts for each score. Means under `floor` need no telling apart.

    When a game stops depends on what it has shown, so all the looks that it could get share `alpha`.
    """
    samples = [play(game, 0, runs.first) for game, runs in enumerate(allowed)]
    alphas = [alpha / runs.looks for runs in allowed]

    def estimated(game: int) -> list[Estimate]:
        return [estimate_mean(row, alphas[game], step=1) for row in samples[game]]

    estimates = [estimated(game) for game in range(len(allowed))]
    while True:
        means, _, highs = np.moveaxis(np.array(estimates), 2, 0)
        worst, played = means.max(axis=0).clip(min=floor), [each.shape[1] for each in samples]
        contenders = [
            game
            for game, runs in enumerate(allowed)
            if played[game] < runs.most and (highs[game] > runs.room * worst).any()
        ]
        if not contenders:
            needed = [_runs_to_show(rows, worst, alpha) for rows in samples]
            return Race([list(each) for each in zip(*estimates, strict=True)], played, needed)
        for game in contenders:
            more = play(game, played[game], allowed[game].after(played[game]) - played[game])
            samples[game] = np.hstack([samples[game], more])
            estimates[game] = estimated(game)


def _runs_to_show(rows: np.ndarray, worst: np.ndarray, alpha: float) -> int:
    """A game that costs all or nothing can look steady and harmless in a few runs.

    A run is not 0 with chance at least mean² / mean square. Only scores that are over half the worst matter.
    """
    strong = rows[rows.mean(axis=1) > worst / 2].astype(float)
    of_nothing = np.max(strong.var(axis=1) / (strong**2).mean(axis=1), initial=0)
    return math.ceil(math.log(alpha) / math.log(of_nothing)) if of_nothing else 0
