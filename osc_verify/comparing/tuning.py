"""Finds the tuning at which a learner's worst score is least, by turns with the search."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from osc_verify.claims.bound import Bound
from osc_verify.claims.model import Context
from osc_verify.engine.batches import runs_compiled
from osc_verify.engine.game import Adversary, Game, Learner, range_of
from osc_verify.engine.kinds import has_kernel
from osc_verify.engine.outcomes import values_of
from osc_verify.engine.parameters import Family, Range, Values
from osc_verify.engine.specs import as_adversary
from osc_verify.evidence.confidence import estimate_mean
from osc_verify.game.experts import as_experts
from osc_verify.game.machine import StructuredMachine
from osc_verify.game.quantities import Linear
from osc_verify.game.schedules import Schedule
from osc_verify.game.tables import TableRecipe
from osc_verify.search.attack import worst_found
from osc_verify.support.plugins import attacks_on

_SEARCH_EFFORT = {True: 0.025, False: 0.1}  # by whether it is built in: no attack is fitted to a user's learner
_FEWEST_RUNS, _MOST_RUNS, _MOST_TURNS, _MOST_CELLS = 4, 200, 3, 2**24
_ROUNDS, _ROUNDS_PER_EFFORT, _PLAIN_SLOWDOWN = 3e4, 8e5, 30  # of one game at one tuning, over the root of N
_CLEARLY_BETTER, _CLEARLY_WORSE, _CLEARLY_WEAKER = 0.01, 0.05, 0.3  # as shares of the worst value
_MOST_EXTRA_RUNS = {True: 15, False: 1}  # times its usual runs, for a noisy game, by whether it is compiled
_ERROR_OF_A_LOOK = 0.2
_BRIEF = 0.5  # a smaller effort takes one turn, with fewer kinds of step

_built = functools.lru_cache(16)(as_adversary)  # the library's, which the learners at one size share


class Worst(NamedTuple):
    game: Game
    score: Linear
    values: np.ndarray  # from runs that had no part in any choice


class Tuner:
    """One family of learners, for T rounds on at most N experts."""

    def __init__(
        self,
        context: Context,
        family: Family,
        experts: int,
        horizon: int,
        scores: Sequence[Linear],
        effort: float,
        adversaries: Sequence[Adversary | str] = (),
    ) -> None:
        self._context, self._family, self._experts, self._horizon = context, family, experts, horizon
        self._scores, self._effort = scores, effort
        given = (as_adversary(each, horizon) for each in adversaries)
        self._found: list[Adversary] = [each for each in given if as_experts(each.experts).count <= experts]
        self._found += _nested_attacks(experts, horizon)
        self._last_means: dict[int, float] = {}  # of each adversary, by its place
        self.rounds = self._turn = 0

    def best_tuning(self, starts: Sequence[Values]) -> Values:
        """Each turn descends and then searches. Only a tuning that a search has attacked is returned."""
        attacked: list[Values] = []
        values = self._best_of(starts)
        for _ in range(1 if self._effort < _BRIEF or not values else _MOST_TURNS):
            values, worst = self._descend(values) if values else (values, math.inf)
            if values in attacked:
                break
            attacked.append(values)
            for score in self._scores if self._effort else ():
                self._search(values, score)
            self._turn += 1  # the descent favours a tuning that was lucky, so new seeds check it
            if self._effort < _BRIEF or self._worst(values) <= worst + _CLEARLY_WORSE * abs(worst):
                break
            values = self._best_of([values, *starts])
        return self._best_of(attacked[::-1])

    def _best_of(self, candidates: Sequence[Values]) -> Values:
        best, least = candidates[0], math.inf
        for values in candidates if candidates[1:] else ():
            if (worst := self._worst(values, give_up_at=least)) < least:
                best, least = values, worst
        return best

    def worst_case(self, values: Values) -> Worst:
        """The adversary and the score are picked on one set of seeds, and measured on another."""
        _, game, score, runs = self._race(values, 2, "picking")
        measured = self._play(game, max(8 * self._runs(game), 2 * runs), "measuring", check=True)
        return Worst(game, self._scores[score], measured[score])

    def _descend(self, values: Values) -> tuple[Values, float]:
        """Moves one parameter, or two together, while that helps; then by smaller steps."""
        ranges, is_brief = self._family.ranges, self._effort < _BRIEF
        moves = [{name: 1} for name in ranges]
        # The worst case is a maximum, so it has creases along which no one parameter can move.
        pairs = list(itertools.combinations(ranges, 2))
        moves += [
            {one: 1, other: sign} for one, other in pairs[: 1 if is_brief else None] for sign in (1, -1)[: 2 - is_brief]
        ]
        worst, tried = self._worst(values), [values]
        for factor in (2, 1.3) if is_brief else (2, 1.4, 1.15):
            has_moved = True
            while has_moved:
                has_moved = False
                for move, step in itertools.product(moves, (factor, 1 / factor)):
                    moved = {name: _moved(ranges[name], values[name], step**sign) for name, sign in move.items()}
                    if (other := {**values, **moved}) not in tried:
                        tried.append(other)
                        needed = worst - _CLEARLY_BETTER * abs(worst)
                        if (value := self._worst(other, give_up_at=needed)) < needed:
                            values, worst, has_moved = other, value, True
        return values, worst

    def _worst(self, values: Values, give_up_at: float = math.inf) -> float:
        return self._race(values, 1, f"tuning/{self._turn}", give_up_at)[0]

    def _race(
        self, values: Values, precision: int, purpose: str, give_up_at: float = math.inf
    ) -> tuple[float, Game, int, int]:
        """The largest mean, with its game, its score's place and its runs. The strongest so far goes first."""
        learner = self._learner(values)
        adversaries = [*attacks_on(learner, self._experts, self._horizon), *self._found]
        worst = None
        for place in sorted(range(len(adversaries)), key=lambda place: -self._last_means.get(place, math.inf)):
            adversary = adversaries[place]
            adversary = _built(adversary, self._horizon) if isinstance(adversary, str) else adversary
            game = Game(learner, adversary, self._horizon)
            runs = precision * self._runs(game)
            floor = worst[0] - _CLEARLY_WEAKER * abs(worst[0]) if worst else -math.inf
            first = max(2, runs // 5) if self._last_means.get(place, floor - 1) < floor else runs
            scores = self._play(game, first, purpose)
            if first < runs and (scores.mean(axis=1) + 2 * scores.std(axis=1, ddof=1) / first**0.5).max() >= floor:
                scores = np.hstack([scores, self._play(game, runs - first, purpose, first_run=first)])
            most = round(runs * (1 + min(1, self._effort) * _MOST_EXTRA_RUNS[runs_compiled(game)]))
            while (done := scores.shape[1]) < most and _is_unclear(
                scores, worst[0] if worst else -math.inf, give_up_at
            ):
                scores = np.hstack([scores, self._play(game, min(done, most - done), purpose, first_run=done)])
            means = scores.mean(axis=1)
            self._last_means[place] = means.max()
            if worst is None or means.max() > worst[0]:
                worst = float(means.max()), game, int(means.argmax()), scores.shape[1]
            if worst[0] >= give_up_at:
                break
        assert worst
        return worst

    def _search(self, values: Values, score: Linear) -> None:
        learner = self._learner(values)
        # The search looks for the largest value over a limit, which must be one that a game can exceed.
        bound = Bound(
            score,
            lambda game: range_of(score, game)[1] / self._horizon,
            lambda game: game.experts.count <= self._experts,
        )
        effort = self._effort * _SEARCH_EFFORT[has_kernel(learner)]
        context = self._context.within(f"{score}/{len(self._found)}")
        game, rounds = worst_found(context, bound, learner, self._horizon, None, effort)
        self._found.append(game.adversary)
        self.rounds += rounds

    def _learner(self, values: Values) -> Learner:
        return self._family.build(values, self._experts, self._horizon)

    def _runs(self, game: Game) -> int:
        """With few experts the scores are noisy, and the runs cheap."""
        rounds = _ROUNDS + _ROUNDS_PER_EFFORT * min(self._effort, self._effort**2)
        rounds /= 1 if runs_compiled(game) else _PLAIN_SLOWDOWN
        scale = max(1, self._effort)
        return round(min(max(rounds / self._horizon / self._experts**0.5, _FEWEST_RUNS * scale), _MOST_RUNS * scale))

    def _play(self, game: Game, runs: int, purpose: str, first_run: int = 0, check: bool = False) -> np.ndarray:
        stream = f"{self._context.stream}/{purpose}"
        outcomes = self._context.simulate(game, runs, stream, first_run=first_run, check=check, leap=True)
        self.rounds += runs * self._horizon
        return np.array([values_of(score, outcomes) for score in self._scores])


def _is_unclear(scores: np.ndarray, worst: float, give_up_at: float) -> bool:
    """Whether the game may be clearly worse than both its own mean and the worst so far, and that still matters."""
    mean, low, high = np.max([estimate_mean(row, _ERROR_OF_A_LOOK) for row in scores], axis=0)
    level = max(mean, worst)
    return bool(low < give_up_at and high > level + _CLEARLY_WORSE * abs(level))


@functools.lru_cache(1)
def _nested_attacks(experts: int, horizon: int) -> list[StructuredMachine]:
    """Ranks nested sets, then spends them. A full search finds this, but the brief ones here need it as a start."""
    most = min(experts - 1, _MOST_CELLS // experts)
    counts = sorted({min(most, max(1, horizon // rounds)) for rounds in (200, 50, 10)})
    return [
        StructuredMachine(
            TableRecipe("nested", experts, sets), Schedule("visits", spell=horizon // (2 * sets), opening="up"), horizon
        )
        for sets in counts
    ]


def _moved(within: Range, value: float, factor: float) -> float:
    """Multiplies the odds of its place in the range, so that steps are finer toward either end."""
    share = within.share_of(value)
    if 0 < share < 1:
        moved = within.at(share * factor / (1 - share + share * factor))
    else:  # an end has no odds
        moved = within.at(share + 0.1 * math.log(factor), log=share == 0)
    return within.nearest(value + math.copysign(1, factor - 1)) if within.is_whole and moved == value else moved
