"""Adaptive binary processes U_t for the adversarial law of large numbers (Lemma 1, Theorem 12)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np


@dataclass
class History:
    """What a process may know, for many runs side by side."""

    rate: float  # p
    total: np.ndarray  # W
    sampled: np.ndarray  # W tilde
    last_coin: np.ndarray
    generator: np.random.Generator


Process = Callable[[History], np.ndarray]

PROCESSES: dict[str, Process] = {
    "always": lambda past: np.ones_like(past.last_coin),
    "fair-coin": lambda past: past.generator.random(len(past.total)) < 0.5,
    "only-after-tails": lambda past: ~past.last_coin,
    "bolder-while-ahead": lambda past: (past.sampled <= past.rate * past.total) | past.last_coin,
    "quits-when-caught": lambda past: past.sampled < 2,
}


def paths(process: Process, rate: float, rounds: int, runs: int, generator: np.random.Generator) -> Iterator[History]:
    """The history after each round. The coin B_t is tossed after the process has chosen U_t."""
    past = History(rate, np.zeros(runs, np.int32), np.zeros(runs, np.int32), np.zeros(runs, bool), generator)
    for _ in range(rounds):
        occurs = process(past)
        past.last_coin = generator.random(runs) < rate
        past.total += occurs
        past.sampled += occurs & past.last_coin
        yield past
