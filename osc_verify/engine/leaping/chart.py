"""A machine as a leap reads it. Moves that no learner or machine can tell apart are merged, to save their draws."""

import weakref
from collections import defaultdict
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from osc_verify.engine.script import NO_LIMIT
from osc_verify.game.experts import Advice
from osc_verify.game.machine import Machine
from osc_verify.learners.leaps.protocol import Round, who_may_lag
from osc_verify.support.jit import inline

OUTCOMES = 4
OUTSIDE = -1  # the place of a state that is not in the leap's chain

_STATE = np.dtype([(name, "i8") for name in ("first", "end", "rounds", "then", "left", "place")])
_MOVE = np.dtype(
    [
        *((name, "i8") for name in ("context", "label", "abstainers", "consensus")),
        ("chance", "f8"),  # within its state
        ("below", "f8"),  # the chance of the state's earlier moves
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


@inline
def unspent(chart: Chart, state: int) -> int:
    """The state that plays in this one's place."""
    while chart.states[state]["left"] == 0:
        state = chart.states[state]["then"]
    return state


@inline
def round_of(table: np.ndarray, move: np.void) -> Round:
    return Advice(table[move["context"]], move["abstainers"], move["consensus"]), move["label"]


def _chart_of(machine: Machine) -> Chart:
    wiring, experts = machine.wiring, machine.experts
    first_with_row: dict[bytes, int] = {}
    states, rows, chances, below = np.zeros(len(wiring), _STATE), list[tuple[int, ...]](), list[float](), list[float]()
    for number, limit in enumerate(wiring.limits):
        merged, own = defaultdict[tuple[int, ...], float](float), wiring.moves_of(number)
        for move in own:
            context, label = wiring.plays[move]
            context = first_with_row.setdefault(experts.table[context].tobytes(), context)
            # As in the ordinary loop, the last move takes what rounding has left.
            chance = wiring.probabilities[move] if move != own[-1] else max(0.0, 1 - wiring.below[move])
            merged[context, label, *wiring.targets[move]] += chance
        states[number] = (len(rows), len(rows) + len(merged), *(limit or (NO_LIMIT, 0)), 0, OUTSIDE)
        rows += merged
        chances += merged.values()
        below += list(accumulate(merged.values(), initial=0.0))[:-1]
    columns, moves = np.array(rows), np.zeros(len(rows), _MOVE)
    moves["context"], moves["label"], moves["targets"] = columns[:, 0], columns[:, 1], columns[:, 2:]
    moves["abstainers"], moves["consensus"] = experts.abstainers[columns[:, 0]], experts.consensus[columns[:, 0]]
    moves["chance"], moves["below"] = chances, below
    return Chart(states, moves, who_may_lag(experts))
