"""How far a search looked, and how value over bound moved as its games grew."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from osc_verify.search.arena import Arena

_AXES = {"experts": "N", "horizon": "T"}
_LEAST_SLOPE = 0.04  # of log ratio against log size; noise alone gives less
_NEAR_THE_END = 10  # a factor of size
_FARTHEST = 1e12

Curve = list[tuple[int, float]]


@dataclass(frozen=True)
class Reach:
    """The largest of each size played where the bound says something, which need not be in one game.

    `by_experts` and `by_horizon` pair sizes with the closest value over bound seen near each. They are estimates.
    `climbing` names the sizes at which that ratio would reach 1, if it kept on rising as it did.
    """

    games: int
    experts: int
    horizon: int
    contexts: int
    classes: int
    by_experts: Curve
    by_horizon: Curve
    climbing: dict[str, int]

    def __str__(self) -> str:
        sentences = [
            f"The search played {self.games:,} games, up to N = {self.experts:,}, T = {self.horizon:,}, "
            f"{self.contexts:,} contexts and {self.classes:,} classes."
        ]
        if len(self.by_experts) == len(self.by_horizon) == 1:
            sentences.append(f"Its closest value over bound was about {self.by_experts[0][1]:.3g}.")
        for symbol, curve in zip(_AXES.values(), (self.by_experts, self.by_horizon), strict=True):
            shown = sorted({curve[0], max(curve, key=lambda point: point[1]), curve[-1]})
            steps = ", ".join(f"{ratio:.2g} at {symbol} = {size:,}" for size, ratio in shown)
            sentences += [f"Its closest value over bound was about {steps}."] * (len(curve) > 1)
        for name, size in self.climbing.items():
            sentences.append(f"That ratio is still climbing toward 1 with {_AXES[name]}: try {_AXES[name]} = {size:,}.")
        return " ".join(sentences)


def reach_of(arena: Arena) -> Reach:
    curves = {name: _curve(arena, name) for name in _AXES}
    climbing = {
        name: size for name, curve in curves.items() if (size := size_to_try(curve)) and arena.region.allows(name, size)
    }
    by_size = {"by_experts": curves["experts"], "by_horizon": curves["horizon"]}
    figures: dict[str, Any] = {**arena.largest, **by_size}
    return Reach(games=arena.games, climbing=climbing, **figures)


def size_to_try(curve: Curve) -> int | None:
    """The largest games get the least search and the fewest sets, so the peak may be short of the end."""
    peak = max(range(len(curve)), key=lambda place: curve[place][1])
    rising = [point for point in curve[max(0, peak - 2) : peak + 1] if point[1] > 0]
    if len(rising) < 3 or curve[peak][0] * _NEAR_THE_END < curve[-1][0] or rising[-1][1] >= 1:
        return None
    logs = np.log(rising)
    slopes = np.diff(logs[:, 1]) / np.diff(logs[:, 0])
    slope = (logs[-1, 1] - logs[0, 1]) / (logs[-1, 0] - logs[0, 0])
    if slope < _LEAST_SLOPE or slopes[-1] < slope / 3:  # flat, or levelling off
        return None
    log_size = max(logs[-1, 0] - logs[-1, 1] / slope + math.log(1.5), math.log(2 * curve[-1][0]))
    return int(float(f"{math.exp(log_size):.1g}")) if log_size < math.log(_FARTHEST) else None


def _curve(arena: Arena, name: str) -> Curve:
    trials = (trial for niche, trial in arena.elites.items() if isinstance(niche, tuple) and niche[0] == name)
    return sorted(
        (trial.game.horizon if name == "horizon" else trial.game.experts.count, float(f"{trial.ratio():.3g}"))
        for trial in trials
    )
