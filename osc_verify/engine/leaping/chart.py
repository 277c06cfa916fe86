"""A machine as a leap reads it. Moves that no learner or machine can tell apart are merged, to save their draws."""

import weakref
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from osc_verify.engine.script import NO_LIMIT
from osc_verify.game.machine import Machine
from osc_verify.learners.leaps.protocol import who_may_lag

OUTCOMES = 4
OUTSIDE = -1  # the place of a state that is not in the leap's chain

_STATE = np.dtype([(name, "i8") for name in ("first", "end", "rounds", "then", "left", "place")])
_MOVE = np.dtype(
    [
        *((name, "i8") for name in ("context", "label", "abstainers", "consensus")),
        ("chance", "f8"),  # within its state
        # The rest have an entry for each outcome.
        ("targets", "i8", OUTCOMES),
        ("vouched", "f8", OUTCOMES),  # the learner's latest answer
        ("used", "f8", OUTCOMES),  # the chance that the chain plays
        ("place", "i8", OUTCOMES),  # where it leads in the chain
        ("share", "f8", OUTCOMES),  # its chance among itself and the earlier ones that lead there
        ("times", "i8", OUTCOMES),  # played, and not yet told to the learner
        ("played", "i8", OUTCOMES),  # in this run
    ]
)


class Chart(NamedTuple):
    states: np.ndarray
    moves: np.ndarray
    may_lag: np.ndarray  # see `Outlook`


_CHARTS: weakref.WeakKeyDictionary[Machine, Chart] = weakref.WeakKeyDictionary()


def new_chart(machine: Machine) -> Chart:
    """A chart for one thread to play."""
    if machine not in _CHARTS:
        _CHARTS[machine] = _chart_of(machine)
    return Chart(*(each.copy() for each in _CHARTS[machine]))


def _chart_of(machine: Machine) -> Chart:
    wiring, experts = machine.wiring, machine.experts
    first_with_row: dict[bytes, int] = {}
    merged: defaultdict[tuple[int, ...], float] = defaultdict(float)
    states = np.zeros(len(wiring), _STATE)
    for number, limit in enumerate(wiring.limits):
        first, own = len(merged), wiring.moves_of(number)
        for move in own:
            context, label = wiring.plays[move]
            context = first_with_row.setdefault(experts.table[context].tobytes(), context)
            # As in the ordinary loop, the last move takes what rounding has left.
            chance = wiring.probabilities[move] if move != own[-1] else max(0.0, 1 - wiring.below[move])
            merged[number, context, label, *wiring.targets[move]] += chance
        states[number] = (first, len(merged), *(limit or (NO_LIMIT, 0)), 0, OUTSIDE)
    columns, moves = np.array(list(merged)), np.zeros(len(merged), _MOVE)
    moves["context"], moves["label"], moves["targets"] = columns[:, 1], columns[:, 2], columns[:, 3:]
    moves["abstainers"], moves["consensus"] = experts.abstainers[columns[:, 1]], experts.consensus[columns[:, 1]]
    moves["chance"] = list(merged.values())
    return Chart(states, moves, who_may_lag(experts))
