"""The family behind our lower bound in N: the learner must find one marked context in each of several groups."""

import bisect
import functools
import math

import numpy as np

from osc_verify.game.experts import ABSTAIN, Experts
from osc_verify.game.machine import LONGEST_HORIZON, Machine, Move, State
from osc_verify.support.errors import InputError, require_whole

_MOST_CELLS = 100_000_000
_ACTIONS = "abstention", "correct", "mistake"


def marks(horizon: int, groups: int = 2, size: int = 4, repeats: int = 0, expert: int = 0) -> Machine:
    """Each expert marks one of the `size` contexts of each group, and predicts 1 there and 0 elsewhere.

    With the abstainer, which is expert 0, N = size^groups + 1. The contexts come in order, `repeats` times each, which
    by default fills the horizon, and the last goes on for ever. The labels are those of `expert`, or by default of one
    that is drawn uniformly for each run.
    """
    groups, size = require_whole("groups", groups, 1, 20), require_whole("size", size, 2, 5000)
    contexts, count = groups * size, size**groups
    if contexts * count > _MOST_CELLS or count >= 10**6:
        raise InputError(f"{groups} groups of {size:,} contexts need {count + 1:,} experts, which is too large a table")
    repeats = require_whole("repeats", repeats, 0, LONGEST_HORIZON) or max(1, horizon // contexts)
    digits = np.array(np.unravel_index(np.arange(count), (size,) * groups))
    table = np.full((contexts, count + 1), ABSTAIN, np.int8)
    table[:, 1:] = (digits[:, None] == np.arange(size)[:, None]).reshape(contexts, count)
    if require_whole("expert", expert, 0, count):
        labels = table[:, expert].tolist()
        states = [State([Move(each, labels[each])], repeats, each + 1) for each in range(contexts - 1)]
        return Machine(Experts(table, classes=2), [*states, State([Move(contexts - 1, labels[-1])])])
    return Machine(Experts(table, classes=2), _drawing_the_marks(contexts, size, repeats))


@functools.lru_cache(64)
def hardest_marks(experts: int, horizon: int) -> tuple[int, int]:
    """The groups d and their size m with the largest lower bound, d(m - 1)/4, that fit. m is 1 if none does."""

    def largest_size(groups: int) -> int:
        sizes = range(2, math.isqrt(horizon) + 2)
        return 1 + bisect.bisect(sizes, False, key=lambda m: m**groups >= experts or groups * m * (m - 1) > horizon)

    fitting = ((groups, largest_size(groups)) for groups in range(1, experts.bit_length() + 1))
    return max(fitting, key=lambda each: each[0] * (each[1] - 1))


def _drawing_the_marks(contexts: int, size: int, repeats: int) -> list[State]:
    """A context has four states: its first round, its others if unmarked, if marked, and all if the mark is past."""
    states = []
    for context in range(contexts):
        own, left = 4 * context, size - context % size
        unmarked, marked = ({f"after_{each}": own + step for each in _ACTIONS} for step in (1, 2))
        first = [Move(context, 0, 1 - 1 / left, **unmarked)] * (left > 1) + [Move(context, 1, 1 / left, **marked)]
        states.append(State(first))
        past = own + (4 if left == 1 else 7)
        for label, rounds, then in ((0, repeats - 1, own + 4), (1, repeats - 1, past), (0, repeats, past)):
            states.append(State([Move(context, label)], *((rounds, then) if context < contexts - 1 else ())))
    return states


ADVERSARIES = {"marks": marks}
PROBES = ["marks"]
