"""A game as a Markov decision process, whose states pair a learner's state with a tally."""

import functools
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from osc_verify.exact.limits import Work, without_full_collections
from osc_verify.exact.rationals import cost_of
from osc_verify.exact.solving.automaton import Automaton, Edges
from osc_verify.exact.solving.goals import Ever, Final, Goal, Total
from osc_verify.exact.state.restoring import restore
from osc_verify.support.errors import InputError
from osc_verify.support.jit import kernel
from osc_verify.support.user_code import blamed_on

# What each of these costs, in steps.
_EDGE, _SWEPT_EDGE, _ROUND, _TALLY_STEP = 1 / 150, 1 / 15_000, 4, 1 / 25
_MOST_EDGES = 50_000_000  # about 1 GB
_STATES_PER_BLOCK = 20_000
_HAPPENED = -1  # the key of the state after the event of `Ever`


@dataclass(frozen=True)
class Model:
    """States are numbered in the order found, so after t rounds the game is in one of the first `reached[t]`."""

    plays: list[tuple[int, int]]
    horizon: int
    edges: Edges
    rewards: np.ndarray  # by row
    reached: np.ndarray  # it ends once no new state appears
    ending: np.ndarray  # what each state pays after the last round

    @property
    def states(self) -> int:
        return len(self.rewards) // len(self.plays)

    @functools.cached_property
    def windows(self) -> np.ndarray:
        """For t from 0 to T, a range that holds all states of that time. A round counter makes it narrow."""
        lowest = np.minimum.reduceat(self.edges.targets, self.edges.starts[: -1 : len(self.plays)])
        lowest = np.minimum.accumulate(lowest[::-1])[::-1]
        windows = np.zeros((self.horizon + 1, 2), np.int64)
        windows[:, 1] = self.reached[np.arange(self.horizon + 1).clip(max=len(self.reached) - 1)]
        first = 0
        for round_ in range(1, self.horizon + 1):
            if lowest[first] == first:
                windows[round_:, 0] = first
                break
            windows[round_, 0] = first = lowest[first]
        return windows

    @property
    def swept_edges(self) -> int:
        return int(np.diff(self.edges.starts[self.windows[:-1] * len(self.plays)]).sum())

    def value(self, sign: float = 1.0, kept: np.ndarray | None = None) -> float:
        """Where an edge stands for several states, `sign` 1 takes the best of them and -1 the worst.

        `kept` gets the values of each round's window, one round after another.
        """
        edges, values = self.edges, np.tile(self.ending.astype(float), (2, 1))
        arrays = edges.starts, edges.targets, edges.chances, self.rewards, self.windows
        _sweep(*arrays, len(self.plays), sign, values, np.zeros(0) if kept is None else kept)
        return float(values[0, 0])

    def rational_value(self, work: Work) -> Fraction:
        work.begin()
        edges, plays = self.edges, len(self.plays)
        values = np.array([*map(Fraction, self.ending.astype(float).tolist())])
        for first, stop in self.windows[-2::-1].tolist():
            starts = edges.starts[first * plays : stop * plays + 1]
            used = slice(starts[0], starts[-1])
            later = np.add.reduceat(edges.chances[used] * values[edges.targets[used]], starts[:-1] - starts[0])
            values[first:stop] = (self.rewards[first * plays : stop * plays] + later).reshape(-1, plays).max(axis=1)
            work.spend(cost_of(2 * (starts[-1] - starts[0]), values[first:stop]))
            work.end_round(self.states)
        return Fraction(values[0])


class _Tallies:
    """Numbers the tallies, and tabulates the goal's steps."""

    def __init__(self, goal: Goal, plays: list[tuple[int, int]], work: Work) -> None:
        self.listed, self._numbers = [goal.start], {goal.start: 0}
        self._goal, self._plays, self._work = goal, plays, work
        self._steps: dict[int, tuple[int, Any]] = {}

    def steps(self, tallies: np.ndarray, plays: np.ndarray, kinds: np.ndarray, dtype: Any) -> tuple[np.ndarray, ...]:
        keys, places = np.unique((tallies * len(self._plays) + plays) * 4 + kinds, return_inverse=True)
        following, rewards = zip(*(self._steps.get(key) or self._step(key) for key in keys.tolist()), strict=True)
        return np.array(following)[places], np.array(rewards, dtype)[places]

    def _step(self, key: int) -> tuple[int, Any]:
        number, play = divmod(key // 4, len(self._plays))
        tally, reward = self._goal.step(self.listed[number], *self._plays[play], key % 4)
        if self._numbers.setdefault(tally, len(self.listed)) == len(self.listed):
            self.listed.append(tally)
        self._work.spend(_TALLY_STEP)
        return self._steps.setdefault(key, (self._numbers[tally], reward))


@without_full_collections()
def build(automaton: Automaton, goal: Goal, work: Work) -> Model:
    source, plays = automaton.edges, len(automaton.plays)
    tallies, keys, numbers = _Tallies(goal, automaton.plays, work), [0], {0: 0}  # a key is state * 2^32 + tally
    parts: list[tuple[np.ndarray, ...]] = []
    reached, done, total = [1], 0, 0

    def number_of(key: int) -> int:
        if isinstance(goal, Ever):
            work.spend(0.5)
            with blamed_on("the event", InputError):
                round_, mistakes, abstentions = tallies.listed[key % 2**32]
                if goal.event(round_, mistakes, abstentions, restore(automaton.states[key >> 32], None)):
                    if _HAPPENED not in numbers:
                        numbers[_HAPPENED] = len(keys)
                        keys.append(_HAPPENED)
                    return numbers.setdefault(key, numbers[_HAPPENED])
        keys.append(key)
        return numbers.setdefault(key, len(keys) - 1)

    work.begin()
    while len(reached) <= work.horizon and done < len(keys):
        for first in range(done, reached[-1], _STATES_PER_BLOCK):
            block = np.array(keys[first : min(first + _STATES_PER_BLOCK, reached[-1])])
            states, own = np.divmod(block.clip(0), 2**32)
            picked, rows = source.of((states[:, None] * plays + np.arange(plays)).ravel())
            work.spend(len(picked) * _EDGE + _ROUND)
            if (total := total + len(picked)) > _MOST_EDGES:
                raise work.exhausted()
            kinds, chances = source.kinds[picked], source.chances[picked]
            following, rewards = tallies.steps(own[rows // plays], rows % plays, kinds, chances.dtype)
            following += source.targets[picked].astype(np.int64) << 32
            following[block[rows // plays] == _HAPPENED] = _HAPPENED
            found, places = np.unique(following, return_inverse=True)
            targets = np.array([numbers[key] if key in numbers else number_of(key) for key in found.tolist()], np.int32)
            counts = np.bincount(rows)
            rewards = np.add.reduceat(rewards * np.maximum(chances, 0), counts.cumsum() - counts)
            parts.append((counts, targets[places], kinds, chances, rewards))
        done = reached[-1]
        reached.append(len(keys))
        work.end_round(len(keys))
    counts, targets, kinds, chances, rewards = map(np.concatenate, zip(*parts, strict=True))
    edges = Edges(np.append(0, counts.cumsum()), targets, kinds, chances)
    numbered = [max(key, 0) % 2**32 for key in keys]
    ending = np.array(keys) == _HAPPENED
    if isinstance(goal, Total | Final):
        ending = np.array([goal.score(tally) for tally in tallies.listed])[numbered]
    model = Model(automaton.plays, work.horizon, edges, rewards, np.array(reached), ending)
    if (cost := model.swept_edges * _SWEPT_EDGE) > work.most:
        size = f"an estimated {model.states:.1e} states over {work.horizon:,} rounds"
        raise work.too_large(size, int(work.horizon * (0.5 * work.most / cost) ** 0.5))
    return model


@kernel
def _sweep(
    starts: np.ndarray,
    targets: np.ndarray,
    chances: np.ndarray,
    rewards: np.ndarray,
    windows: np.ndarray,
    plays: int,
    sign: float,
    values: np.ndarray,
    kept: np.ndarray,
) -> None:
    """Backward induction. It leaves the values after t rounds in `values[t % 2]`."""
    offset = len(kept)
    for round_ in range(len(windows) - 2, -1, -1):
        now, later, first, stop = values[round_ % 2], values[1 - round_ % 2], windows[round_, 0], windows[round_, 1]
        offset -= stop - first
        for state in range(first, stop):
            best = -np.inf
            for row in range(state * plays, (state + 1) * plays):
                value, chance, outcome = rewards[row], 0.0, 0.0
                for edge in range(starts[row], starts[row + 1]):
                    if chances[edge] >= 0:
                        value += chance * outcome
                        chance, outcome = chances[edge], later[targets[edge]]
                    else:
                        outcome = sign * max(sign * outcome, sign * later[targets[edge]])
                best = max(best, value + chance * outcome)
            now[state] = best
            if len(kept):
                kept[offset + state - first] = best
