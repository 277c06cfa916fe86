"""The three calls that a leap makes on a learner.

A round is quiet if the learner's bounds outlast it, and if quiet rounds have the same effect in any order.
Leaps and single rounds take turns on one state, so each must leave it as the other expects.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from osc_verify.game.experts import ABSTAIN, Advice, Experts, row_blocks
from osc_verify.game.protocol import call_by_state_class
from osc_verify.learners.weights import is_wrong, someone_is_wrong
from osc_verify.support.jit import inline, scalars

EXPLORED, ABSTAINED, CORRECT, MISTAKEN = range(4)  # in the order of a move's targets

Chances = tuple[float, float, float, float]  # of each outcome
Round = tuple[Advice, int]  # with its label
Repeats = tuple[int, int]  # an outcome, and how often


class Outlook(NamedTuple):
    """What `look_ahead` leaves for `chances`."""

    may_lag: np.ndarray  # for each expert, whether it ever abstains while another predicts
    low: np.ndarray  # bounds on each expert's weight
    high: np.ndarray
    scalars: np.ndarray


def new_outlook(may_lag: np.ndarray) -> Outlook:
    numbers = scalars(rounds="i8", best="i8", slack="f8", growth="f8")
    return Outlook(may_lag, np.zeros(len(may_lag)), np.zeros(len(may_lag)), numbers)


def who_may_lag(experts: Experts) -> np.ndarray:
    may_lag = np.zeros(experts.count, bool)
    for rows in row_blocks(*experts.table.shape):
        may_lag |= (experts.table[rows][experts.consensus[rows] != ABSTAIN] == ABSTAIN).any(axis=0)
    return may_lag


# (learner, rounds, outlook): prepare for a leap of that many rounds, or with 0 for one ordinary round.
look_ahead, _look_ahead = call_by_state_class()
# (learner, round, outlook) -> the least chance of each outcome in any round of the leap, and 0 if it is not quiet.
# For an ordinary round they are the exact chances.
chances, _chances = call_by_state_class()
# (learner, round, repeats): learn what those rounds teach. Only a quiet round comes more than once.
repeat, _repeat = call_by_state_class()


def register_leaps(state: type, *functions: Callable[..., Any]) -> None:
    """Compile `look_ahead`, `chances` and `repeat` for learners whose state has this class."""
    _look_ahead[state], _chances[state], _repeat[state] = map(inline, functions)


@inline
def is_leap(outlook: Outlook) -> bool:
    return bool(outlook.scalars[0]["rounds"] > 0)


@inline
def explore_or_play(exploring: float, playing: float, action: int, label: int) -> Chances:
    return exploring, playing * (action == ABSTAIN), playing * (action == label), playing * is_wrong(action, label)


@inline
def catches_someone(dead: np.ndarray, advice: Advice, label: int) -> bool:
    """Whether an expert in the version space is wrong."""
    caught = False
    if someone_is_wrong(advice, label):
        for expert in range(len(dead)):
            caught |= is_wrong(advice.labels[expert], label) & (dead[expert] == 0)
    return caught
