"""The worst expected value over all adaptive adversaries, by backward induction."""

import functools
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from osc_verify.engine.game import Learner
from osc_verify.engine.quantities import Mix, Quantity, as_mix
from osc_verify.engine.specs import as_learner
from osc_verify.exact.graph import Graph, TooLargeError, explore
from osc_verify.exact.rules import Rules, as_fraction
from osc_verify.game.experts import Experts, as_experts
from osc_verify.game.machine import Machine, Move, State
from osc_verify.learners import Vue
from osc_verify.support.errors import require_whole
from osc_verify.support.jit import kernel

_LONGEST = 1_000_000  # the rounding error grows like T^2
_MOST_RATIONAL_STEPS = 2_000_000
_MOST_CHOICES = 600_000_000
_MOST_POLICY_STATES = 2_000_000


class WorstCase:
    """`value` is the largest expectation that any adversary reaches, to within `error`.

    This adversary may see the learner's past coins, so the value bounds the paper's adversary from above.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.states = len(graph.successors)
        self.value = self._induct(np.zeros(0, np.uint16))
        self.error = rounding_error(graph.rules.mix, graph.horizon, graph.rules.count)

    def rational_value(self) -> Fraction:
        """The same value with no rounding, reading each parameter as the decimal that it was written as."""
        graph, p = self._graph, as_fraction(self._graph.rules.learner.p)
        if (steps := int(self._sizes.sum()) * len(graph.plays)) > _MOST_RATIONAL_STEPS:
            raise TooLargeError(f"rational arithmetic would take {steps:,} steps, over {_MOST_RATIONAL_STEPS:,}")
        rewards, values = graph.rewards(rational=True), np.zeros(self.states, object)
        for size in self._sizes[::-1]:
            tails, heads = graph.successors[:size].transpose(2, 0, 1)
            values = (rewards[:size] + (1 - p) * values[tails] + p * values[heads]).max(axis=1)
        return Fraction(values[0])

    def policy(self, see_coins: bool = True) -> Machine:
        """An adversary that attains the value, to be played in the engine.

        Without `see_coins` it keeps to the paper's rules, by taking each abstention for an exploration.
        """
        graph = self._graph
        if (total := int(self._sizes.sum())) > _MOST_CHOICES:
            raise TooLargeError(f"the policy has {total:,} entries, over the limit of {_MOST_CHOICES:,}")
        self._induct(choices := np.zeros(total, np.uint16))
        # VUE's state follows from its actions, and its forced abstentions do not move it.
        merge_abstentions = not see_coins or isinstance(graph.rules.learner, Vue)
        states: list[State] = []
        current, offset = np.zeros(1, np.int32), 0
        for round_, size in enumerate(self._sizes.tolist(), start=1):
            picks = choices[offset + current]
            offset += size
            current_count, first_next = len(current), len(states) + len(current)
            current, places = np.unique(graph.successors[current, picks], return_inverse=True)
            for pick, (tails, heads) in zip(
                picks, (first_next + places.reshape(current_count, 2)).tolist(), strict=True
            ):
                targets = {"after_correct": tails, "after_mistake": tails, "after_exploration": heads}
                targets["after_abstention"] = heads if merge_abstentions else tails
                play = graph.plays[pick]
                states.append(State([Move(play.context, play.label, **(targets if round_ < graph.horizon else {}))]))
            if len(states) > _MOST_POLICY_STATES:
                raise TooLargeError(f"the policy has over {_MOST_POLICY_STATES:,} states")
        return Machine(graph.rules.experts, states, "the optimal policy")

    def __repr__(self) -> str:
        return f"<WorstCase: value {self.value:.10g} +- {self.error:.1g}, {self.states:,} states>"

    @functools.cached_property
    def _sizes(self) -> np.ndarray:
        reached = self._graph.reached
        return reached[np.arange(self._graph.horizon).clip(max=len(reached) - 1)]

    def _induct(self, choices: np.ndarray) -> float:
        graph, values = self._graph, np.zeros((2, self.states))
        p = float(graph.rules.learner.p)
        _sweep(graph.successors, graph.rewards(), p, graph.reached, graph.horizon, values, choices)
        return float(values[0, 0])


def rounding_error(mix: Mix, horizon: int, experts: int) -> float:
    """Each round rounds, a few times, a sum of at most T rewards and weights whose logarithms are of order T."""
    return 2.0**-48 * sum(map(abs, mix)) * horizon * (horizon + experts)


def worst_case(
    learner: Learner | str, experts: Experts | ArrayLike, horizon: int, maximise: Quantity = "mistakes"
) -> WorstCase:
    """Solve the game of VUE, VUE-Prod or Mixed-Loss-Prod on a small table.

    `maximise` is "mistakes", "abstentions", "excess-abstentions" or a `Mix`. A game that would not fit is
    refused at once, with its estimated size.
    """
    rules = Rules(as_learner(learner), as_experts(experts), as_mix(maximise))
    horizon = require_whole("the horizon", horizon, 1, _LONGEST)
    if (cells := rules.experts.table.size) > 20_000:
        raise TooLargeError(f"a table of {cells:,} cells is too large to solve exactly (the limit is 20,000)")
    return WorstCase(explore(rules, rules.distinct_plays(), horizon))


@kernel
def _sweep(
    successors: np.ndarray,
    rewards: np.ndarray,
    p: float,
    reached: np.ndarray,
    horizon: int,
    values: np.ndarray,
    choices: np.ndarray,
) -> None:
    """Leaves round t's values in `values[t % 2]` and, if `choices` has room, each round's best plays in it."""
    offset = len(choices)
    for round_ in range(horizon - 1, -1, -1):
        now, later, size = values[round_ % 2], values[1 - round_ % 2], reached[min(round_, len(reached) - 1)]
        offset -= size
        for state in range(size):
            best, choice = -np.inf, 0
            for play in range(rewards.shape[1]):
                tails, heads = np.uint32(successors[state, play, 0]), np.uint32(successors[state, play, 1])
                value = rewards[state, play] + (1 - p) * later[tails] + p * later[heads]
                if value > best:
                    best, choice = value, play
            now[state] = best
            if len(choices):
                choices[offset + state] = choice
