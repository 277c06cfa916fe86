"""Sweeps VUE-Prod-Relaxed over p and epsilon, and picks the setting that abstains least within a mistake rate."""

import dataclasses
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from osc_verify.engine.batches import MOST_RECORDS, simulate_grid
from osc_verify.engine.game import Game
from osc_verify.engine.outcomes import Outcomes
from osc_verify.engine.playing import replay_horizon
from osc_verify.evidence.figure import Figure, Panel, Series
from osc_verify.game.dataset import Dataset
from osc_verify.game.experts import ABSTAIN, row_blocks
from osc_verify.inputs.replay_data import number_range
from osc_verify.learners import VueProdRelaxed
from osc_verify.support.errors import InputError, require_number, require_seed, require_whole

PAPER_RATES = "0.015:0.285:20"
PAPER_TOLERANCES = "0.001:0.046:10"
_ALPHA = 0.05
_STREAMS = 40


@dataclass(frozen=True)
class OperatingPoint:
    """Mean shares of the rounds. `mistake_rate_high` is Student's 95% upper limit for the mean on these rows."""

    p: float
    eps: float
    mistake_rate: float
    abstention_rate: float
    mistake_rate_high: float


@dataclass(frozen=True)
class Sweep:
    """`chosen` is the pick, as measured on the picking rows, and `held_out` the same setting on the rest.

    Both are None if no setting meets the target. `points` and `frontier` come from the held-out rows.
    """

    max_mistake_rate: float
    horizon: int
    picking_rows: int
    held_out_rows: int
    chosen: OperatingPoint | None
    held_out: OperatingPoint | None
    points: list[OperatingPoint]
    frontier: list[tuple[float, float]]  # abstention rate and mistake rate

    def as_json(self) -> dict[str, Any]:
        return {"kind": "sweep", "format": 1, **dataclasses.asdict(self)}

    def figure(self) -> Figure:
        def dots(label: str, points: list[OperatingPoint], style: str) -> Series:
            return Series(
                label, [each.abstention_rate for each in points], [each.mistake_rate for each in points], style
            )

        widest = max(point.abstention_rate for point in self.points)
        series = [
            dots("online, one per (p, ε)", self.points, "dots"),
            Series("batch frontier", [a for a, _ in self.frontier], [m for _, m in self.frontier], "reference"),
            Series("target", [0, widest], [self.max_mistake_rate] * 2, "dashed"),
        ]
        if self.held_out:
            series.append(dots(f"picked: p={self.held_out.p:g}, ε={self.held_out.eps:g}", [self.held_out], "star"))
        panel = Panel(f"Held-out rows, T = {self.horizon}", "abstentions / T", "mistakes / T", series)
        return Figure("operating-points", "Operating points beside the best experts in hindsight.", [panel])


def sweep(
    data: Dataset,
    max_mistake_rate: float,
    *,
    p: str | Sequence[float] = PAPER_RATES,
    eps: str | Sequence[float] = PAPER_TOLERANCES,
    horizon: int | None = None,
    runs: int = 200,
    picking_share: float = 0.5,
    seed: int = 0,
    jobs: int | None = None,
) -> Sweep:
    """Pick on a share of the rows the setting that abstains least with mean mistakes / T within the target.

    The rows are split at random, or into first and last if their order is "stored".
    """
    target = require_number("the mistake rate", max_mistake_rate, 0, 1)
    runs = require_whole("the number of runs", runs, 2, MOST_RECORDS)
    replay_horizon(data, horizon)
    split = round(data.rows * require_number("the picking share", picking_share, 0, 1, "()"))
    generator = np.random.default_rng(require_seed(seed))
    order = np.arange(data.rows) if data.order == "stored" else generator.permutation(data.rows)
    smaller = min(split, data.rows - split)
    horizon = min(500, smaller) if horizon is None else horizon
    if not smaller or (horizon > smaller and data.order != "with-replacement"):
        raise InputError(f"the horizon {horizon:,} is longer than the smaller part of the rows ({smaller:,})")
    picking, rest = data.subset(order[:split]), data.subset(order[split:])
    learners = grid(p, eps)
    picks, points = (measure(part, learners, horizon, runs, seed, jobs) for part in (picking, rest))
    allowed = [index for index, point in enumerate(picks) if point.mistake_rate <= target]
    best = min(allowed, key=lambda index: picks[index].abstention_rate, default=None)
    chosen, held_out = (None, None) if best is None else (picks[best], points[best])
    budgets, fewest = batch_frontier(rest, horizon, max(point.mistake_rate for point in points) * horizon, generator)
    frontier = list(zip((fewest / horizon).tolist(), (budgets / horizon).tolist(), strict=True))
    return Sweep(target, horizon, picking.rows, rest.rows, chosen, held_out, points, frontier)


def grid(p: str | Sequence[float], eps: str | Sequence[float]) -> list[VueProdRelaxed]:
    rates, tolerances = number_range("p", p).tolist(), number_range("eps", eps).tolist()
    require_whole("the number of settings", len(rates) * len(tolerances), 1, 100_000)
    return [VueProdRelaxed(rate, tolerance) for rate, tolerance in itertools.product(rates, tolerances)]


def measure(
    data: Dataset, learners: list[VueProdRelaxed], horizon: int, runs: int, seed: int, jobs: int | None
) -> list[OperatingPoint]:
    def point(learner: VueProdRelaxed, outcomes: Outcomes) -> OperatingPoint:
        high = outcomes.mistakes.mean() + stats.t.isf(_ALPHA, runs - 1) * stats.sem(outcomes.mistakes)
        means = (float(each / horizon) for each in (outcomes.mistakes.mean(), outcomes.abstentions.mean(), high))
        return OperatingPoint(learner.p, learner.eps, *means)

    game = Game(learners[0], data, horizon)
    return list(
        map(point, learners, simulate_grid(game, learners, runs, seed=seed, jobs=jobs, competitor="fewest-mistakes"))
    )


def batch_frontier(
    data: Dataset, horizon: int, most_mistakes: float, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Budgets m, and a(m): the fewest abstentions of an expert with at most m mistakes on a stream (section E.5).

    It is the median over sampled streams, for each budget that some expert meets on most of them.
    """
    budgets = np.unique(np.linspace(0, np.ceil(most_mistakes), 200).round())
    fewest = []
    for _ in range(1 if data.order == "stored" else _STREAMS):
        rows = (
            np.arange(horizon) if data.order == "stored" else generator.choice(data.rows, horizon, data.is_stochastic)
        )
        mistakes, abstentions = np.zeros((2, data.experts.count))
        for block in row_blocks(horizon, data.experts.count):
            advice = data.experts.table[data.contexts[rows[block]]]
            abstentions += (advice == ABSTAIN).sum(axis=0)
            mistakes += ((advice != ABSTAIN) & (advice != data.labels[rows[block], None])).sum(axis=0)
        fewest.append(np.where(mistakes <= budgets[:, None], abstentions, np.inf).min(axis=1))
    median = np.median(fewest, axis=0)
    return budgets[np.isfinite(median)], median[np.isfinite(median)]
