"""The worlds of a mixture as one Markov chain, whose state the learner steers and cannot see."""

import array
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from osc_verify.exact.all_learners.positions import START, Position, Positions
from osc_verify.exact.all_learners.views import views_of
from osc_verify.exact.solving.automaton import ABSTENTION, kind_of
from osc_verify.exact.solving.goals import Final, Scoring, for_mean
from osc_verify.game.experts import ABSTAIN
from osc_verify.game.machine import Machine
from osc_verify.game.quantities import Linear, Quantity
from osc_verify.game.rules import Rules

_STEPS_PER_MOVE = 25


class World(NamedTuple):
    machine: Machine
    weight: float
    quantity: Quantity

    @property
    def has_fixed_competitor(self) -> bool:
        """Whether the competitor's share of the quantity is the same for every learner, and so can be left out."""
        quantity = self.quantity
        return self.machine.is_oblivious and isinstance(quantity, Linear) and not quantity.matched_abstentions


class OverBudgetError(Exception):
    """`fits` is a horizon that the budget would have covered: surely if `is_sure`, or else by an estimate."""

    def __init__(self, size: str, fits: int, is_sure: bool = True) -> None:
        self.size, self.fits, self.is_sure = size, fits, is_sure


def spans(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All the indices in these ranges, and for each the number of its range."""
    counts = stops - starts
    owners = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owners)) + (stops - counts.cumsum())[owners], owners


class HiddenChain:
    """A hidden state is a world, its machine's position and its quantity's tally. World i starts in state i.

    A choice is an action on one view, and an outcome is a choice with what it shows. Of the labels that no world
    gives on a view, one stands for all.
    """

    def __init__(self, worlds: Sequence[World], horizon: int, rules: Rules, sees_contexts: bool) -> None:
        experts = worlds[0].machine.experts
        self.worlds, self.horizon, self.steps = worlds, horizon, 0
        self.longest_stay = 0  # of the states found so far
        self._scoring = scoring = Scoring(experts, horizon, rules)
        self._view_of = list(range(experts.contexts)) if sees_contexts else views_of(experts)
        self._goals = [
            for_mean(Linear(*world.quantity[:2]) if world.has_fixed_competitor else world.quantity, scoring)  # type: ignore[index]
            for world in worlds
        ]
        self._positions = [Positions(world.machine, horizon) for world in worlds]
        labels: dict[int, set[int]] = {}
        for context, label in sorted({play for world in worlds for play in world.machine.move_table.plays}):
            labels.setdefault(self._view_of[context], set()).add(label)
        self._actions, self._first_choice, views = {}, {}, list[int]()
        for view, given in labels.items():
            spare = min(set(range(len(given) + 1)) - given)
            self._actions[view] = [ABSTAIN, *sorted(given), *[spare] * (spare < experts.classes and self._may_err)]
            self._first_choice[view] = len(views)
            views += [view] * len(self._actions[view])
        self.view_of_choice = np.array(views)
        self._outcomes: dict[tuple[int, Any], int] = {}
        self.states = [(number, START, goal.start) for number, goal in enumerate(self._goals)]
        self._numbers = {state: number for number, state in enumerate(self.states)}
        self._starts, self._wholes, self._reals = array.array("q", [0]), array.array("q"), array.array("d")

    @property
    def _may_err(self) -> bool:
        """Whether a sure mistake could ever be worth making."""
        return not all(world.has_fixed_competitor and world.quantity[0] >= 0 for world in self.worlds)  # type: ignore[index]

    @property
    def outcomes(self) -> int:
        return len(self._outcomes)

    @property
    def choice_of_outcome(self) -> np.ndarray:
        return np.array([choice for choice, _ in self._outcomes])

    def tabulate(self, most_steps: float) -> bool:
        """The steps of the states found so far, unless that would exceed the budget."""
        for state in self.states[len(self._starts) - 1 :]:
            self._tabulate(*state)
            if self.steps > most_steps:
                return False
        return True

    def count_steps(self, states: np.ndarray) -> int:
        starts = np.frombuffer(self._starts, np.int64)
        return int((starts[states + 1] - starts[states]).sum())

    def steps_of(self, states: np.ndarray) -> tuple[np.ndarray, ...]:
        """For each step from these: the place of its state among them, its outcome, next state, chance and cost."""
        starts = np.frombuffer(self._starts, np.int64)
        picked, owners = spans(starts[states], starts[states + 1])
        wholes, reals = np.frombuffer(self._wholes, np.int64), np.frombuffer(self._reals)
        return owners, wholes[::2][picked], wholes[1::2][picked], reals[::2][picked], reals[1::2][picked]

    def _tabulate(self, number: int, position: Position, tally: Any) -> None:
        (machine, _, _), goal = self.worlds[number], self._goals[number]
        self.longest_stay = max(self.longest_stay, self._positions[number].stays[position[0]])
        for move, positions in self._positions[number].moves_from(position):
            context, label = machine.move_table.plays[move]
            view = self._view_of[context]
            for choice, action in enumerate(self._actions[view], self._first_choice[view]):
                kind = kind_of(action, label)
                following, cost = goal.step(tally, context, label, kind)
                if isinstance(goal, Final):
                    cost = goal.score(following)
                state = number, positions[kind], following
                if self._numbers.setdefault(state, len(self.states)) == len(self.states):
                    self.states.append(state)
                shown = (label, self._scoring.prices[context]) if kind == ABSTENTION else None
                self._wholes.extend((self._outcomes.setdefault((choice, shown), self.outcomes), self._numbers[state]))
                self._reals.extend((self._positions[number].chances[move], cost))
                self.steps += (_STEPS_PER_MOVE + len(position[1])) * (4 + machine.experts.count if tally else 1)
        self._starts.append(len(self._reals) // 2)
