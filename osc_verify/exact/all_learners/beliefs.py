"""Every belief that a learner can come to hold about the hidden state, and its best play, by backward induction."""

from typing import NamedTuple

import numpy as np

from osc_verify.exact.all_learners.worlds import HiddenChain, OverBudgetError
from osc_verify.support.jit import kernel

RESOLUTION = 2.0**-44  # beliefs that agree to this are one

# A step is about 0.1 µs. Steps are counted, and not seconds, so that what is solved does not depend on the machine.
_MOST_STEPS = 40_000_000
_MOST_STEPS_IN_A_ROUND = 4_000_000  # for memory
_STEPS_PER_ROUND = 1500
_STEPS_PER_CHILD = 10
_ROUNDS_TO_ESTIMATE = 100
_MOST_SWEPT = 5_000_000_000


class _Level(NamedTuple):
    """Beliefs, as the chance that each gives to each of its hidden states."""

    beliefs: np.ndarray
    states: np.ndarray
    chances: np.ndarray


class Beliefs:
    """They are numbered in the order found, and one that recurs in a later round is expanded only once.

    `drift` is the most, in total variation, by which a belief differs from the one that stands for it.
    """

    def __init__(self, chain: HiddenChain) -> None:
        self._chain, self._numbers, self._steps, self.drift = chain, dict[bytes, int](), 0, 0.0
        worlds = len(chain.worlds)
        self._weights, self._world_of = np.array([worlds * world.weight for world in chain.worlds]), list[int]()
        _, level = self._numbered(_Level(np.zeros(worlds, int), np.arange(worlds), np.full(worlds, 1 / worlds)))
        self._reached, parts = [1], list[tuple[np.ndarray, ...]]()
        while len(parts) < chain.horizon and len(level.beliefs):
            is_tabulated = chain.tabulate(_MOST_STEPS - self._steps)
            steps = chain.count_steps(level.states) if is_tabulated else 0
            self._steps += _STEPS_PER_ROUND + steps
            if self._steps + chain.steps > _MOST_STEPS or steps > _MOST_STEPS_IN_A_ROUND:
                size = f"{self.count:,} beliefs or more by round {len(parts) + 1:,} of {chain.horizon:,}"
                raise OverBudgetError(size, min(len(parts), self._most_rounds_swept(parts)))
            if len(parts) >= _ROUNDS_TO_ESTIMATE and chain.longest_stay * _STEPS_PER_ROUND > _MOST_STEPS:
                size = f"a machine counts {chain.longest_stay:,} rounds, and each of them has new beliefs"
                raise OverBudgetError(size, _MOST_STEPS * len(parts) // (self._steps + chain.steps), is_sure=False)
            part, level = self._expanded(level)
            parts.append(part)
            self._reached.append(self.count)
        if (fits := self._most_rounds_swept(parts)) < chain.horizon:
            raise OverBudgetError(f"{self.count:,} beliefs in each of {chain.horizon:,} rounds", fits)
        self._parts = parts

    @property
    def count(self) -> int:
        return len(self._numbers)

    def least_cost(self) -> float:
        beliefs, choices, costs, targets, chances = map(np.concatenate, zip(*self._parts, strict=True))
        views = self._chain.view_of_choice[choices]
        # Each edge tells whether it is the last of its choice (1), of its view too (2), or of its belief too (3).
        ends = np.maximum.reduce(
            [rank * (np.diff(each, append=-1) != 0) for rank, each in enumerate((choices, views, beliefs), 1)]
        )
        starts = np.searchsorted(beliefs, np.arange(self.count + 1))
        values = np.zeros((2, self.count))
        windows = self._windows(np.minimum.reduceat(targets, starts[: beliefs[-1] + 1]))
        _sweep(starts, ends.astype(np.int8), costs, targets.astype(np.uint32), chances, windows, values)
        return float(values[0, 0])

    def _windows(self, lowest: np.ndarray) -> np.ndarray:
        """For each round, a range that holds its beliefs, given the lowest belief that each one leads to."""
        horizon, lowest = self._chain.horizon, np.minimum.accumulate(lowest[::-1])[::-1]
        windows = np.zeros((horizon, 2), np.int64)
        windows[:, 1] = np.array(self._reached)[np.arange(horizon).clip(max=len(self._reached) - 1)]
        for round_ in range(1, horizon):
            windows[round_, 0] = first = lowest[windows[round_ - 1, 0]]
            if first == windows[round_ - 1, 0]:
                windows[round_:, 0] = first
                break
        return windows

    def _most_rounds_swept(self, parts: list[tuple[np.ndarray, ...]]) -> int:
        """How long a horizon the sweep's budget covers. A belief that never recurs is swept only once."""
        is_closed = len(self._reached) > 1 and self._reached[-1] == self._reached[-2]
        swept = edges = rounds = 0
        for rounds, (part, reached) in enumerate(zip(parts, self._reached, strict=False), 1):
            edges += len(part[0])
            if (swept := swept + edges) > _MOST_SWEPT:
                return rounds - 1
            if edges == len(part[0]) and part[3].min() >= reached:
                edges = 0
        return rounds + (_MOST_SWEPT - swept) // max(edges, 100) * is_closed

    def _expanded(self, level: _Level) -> tuple[tuple[np.ndarray, ...], _Level]:
        """For each belief and outcome, an edge: its belief, choice, cost, target and chance. Then the new beliefs."""
        chain = self._chain
        owners, outcomes, following, chances, costs = chain.steps_of(level.states)
        self._world_of += [state[0] for state in chain.states[len(self._world_of) :]]
        weights = self._weights[[self._world_of[each] for each in level.states.tolist()]]
        chances *= level.chances[owners]
        beliefs, choices = level.beliefs[owners], chain.choice_of_outcome[outcomes]
        order = np.lexsort((following, outcomes, choices, beliefs))
        costs = (costs * chances * weights[owners])[order]
        beliefs, choices, outcomes, following, chances = (
            each[order] for each in (beliefs, choices, outcomes, following, chances)
        )
        is_new_edge = _changes(beliefs) | _changes(outcomes)
        edges, entries = np.flatnonzero(is_new_edge), np.flatnonzero(is_new_edge | _changes(following))
        masses, children = np.add.reduceat(chances, edges), is_new_edge.cumsum()[entries] - 1
        shares = np.add.reduceat(chances, entries) / np.maximum(masses, np.finfo(float).tiny)[children]
        self._steps += _STEPS_PER_CHILD * len(edges)
        targets, level = self._numbered(_Level(children, following[entries], shares))
        return (beliefs[edges], choices[edges], np.add.reduceat(costs, edges), targets, masses), level

    def _numbered(self, found: _Level) -> tuple[np.ndarray, _Level]:
        """The number of each belief found, and those that are new."""
        rounded, is_first = np.rint(found.chances / RESOLUTION).astype(np.int64), _changes(found.beliefs)
        sizes = np.diff(np.flatnonzero(is_first), append=len(is_first))
        self.drift = max(self.drift, RESOLUTION * int(sizes.max()))
        is_kept = rounded > 0
        is_kept[is_first] |= np.bincount(found.beliefs, is_kept) == 0  # after an outcome too rare for a float
        beliefs, states, chances = (each[is_kept] for each in found)
        text = np.column_stack([states, rounded[is_kept]]).tobytes()
        stops = (16 * np.bincount(beliefs).cumsum()).tolist()
        known, numbers = self.count, self._numbers
        targets = np.array(
            [
                numbers.setdefault(text[start:stop], len(numbers))
                for start, stop in zip([0, *stops], stops, strict=False)
            ]
        )
        is_new = (targets > np.maximum.accumulate(np.append(known - 1, targets))[:-1])[beliefs]
        return targets, _Level(targets[beliefs[is_new]], states[is_new], chances[is_new])


def _changes(values: np.ndarray) -> np.ndarray:
    changes = np.ones(len(values), bool)
    changes[1:] = values[1:] != values[:-1]
    return changes


@kernel
def _sweep(
    starts: np.ndarray,
    ends: np.ndarray,
    costs: np.ndarray,
    targets: np.ndarray,
    chances: np.ndarray,
    windows: np.ndarray,
    values: np.ndarray,
) -> None:
    """A belief's value is the sum over views of the best choice's. Those after t rounds go in `values[t % 2]`."""
    for round_ in range(len(windows) - 1, -1, -1):
        now, later = values[round_ % 2], values[1 - round_ % 2]
        for belief in range(windows[round_, 0], windows[round_, 1]):
            total, best, value = 0.0, np.inf, 0.0
            for edge in range(np.uint64(starts[belief]), np.uint64(starts[belief + 1])):
                value += costs[edge] + chances[edge] * later[targets[edge]]
                if ends[edge]:
                    best, value = min(best, value), 0.0
                    if ends[edge] > 1:
                        total, best = total + best, np.inf
            now[belief] = total
