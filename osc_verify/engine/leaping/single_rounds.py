"""Plays a chart round by round, for the stretches in which leaps cost more than they save."""

from typing import Any

import numpy as np

from osc_verify.engine.leaping.chart import Chart, round_of, unspent
from osc_verify.game.experts import EXPLORE
from osc_verify.game.protocol import decide, observe
from osc_verify.game.streams import Stream, uniform
from osc_verify.learners.branchless import choose
from osc_verify.learners.leaps.protocol import ABSTAINED, CORRECT, EXPLORED, MISTAKEN
from osc_verify.support.jit import inner


@inner
def play_single_rounds(learner: Any, table: np.ndarray, chart: Chart, number: int, rounds: int, coins: Stream) -> int:
    """Returns the machine's next state."""
    for _ in range(rounds):
        state = chart.states[unspent(chart, number)]
        index, span, point = state["first"], state["end"] - state["first"], uniform(coins)
        while span > 1:
            half = span >> 1
            index = choose(chart.moves[index + half]["below"] <= point, index + half, index)
            span -= half
        move = chart.moves[index]
        advice, label = round_of(table, move)
        action = decide(learner, advice, coins)
        if action < 0:
            observe(learner, advice, label)
            outcome = EXPLORED if action == EXPLORE else ABSTAINED
        else:
            outcome = CORRECT if action == label else MISTAKEN
        move["played"][outcome] += 1
        state["left"] -= 1
        number = move["targets"][outcome]
    return number
