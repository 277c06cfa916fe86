"""The game loop for compiled players."""

from typing import Any, NamedTuple

import numpy as np

from osc_verify.engine.hindsight import Board, Tally, advice_for, clear, compare, count, settle
from osc_verify.game.experts import EXPLORE
from osc_verify.game.protocol import begin, decide, draw, observe, react, start
from osc_verify.game.streams import ADVERSARY, LEARNER, Stream, open_stream
from osc_verify.support.jit import kernel

_ROUNDS_BETWEEN_LOOKS = 256  # at `Plan.stop`


class Plan(NamedTuple):
    """What all the runs of a batch share."""

    key: np.ndarray
    horizon: int
    checkpoints: np.ndarray
    settings: np.ndarray  # a row of parameters for each learner of a grid
    error_free: bool
    shared_tally: bool  # every setting meets the same rounds, so the first one's tally serves them all
    stop: np.ndarray  # one flag, by which another thread abandons the batch


@kernel
def play_built_in(
    learner: Any,
    adversary: Any,
    board: Board,
    plan: Plan,
    tally: Tally,
    streams: tuple[Stream, Stream],
    first_run: int,
    records: np.ndarray,
) -> None:
    """Fill `records`, which is runs x settings x checkpoints x columns."""
    coins, dice = streams
    for run in range(len(records)):
        for setting in range(len(plan.settings)):
            open_stream(coins, plan.key, first_run + run, LEARNER)
            open_stream(dice, plan.key, first_run + run, ADVERSARY)
            start(learner, plan.settings[setting], plan.horizon)
            begin(adversary, plan.horizon, dice)
            counting = setting == 0 or not plan.shared_tally
            if counting:
                clear(tally)
            played = mistakes = abstentions = explorations = 0
            for checkpoint in range(len(plan.checkpoints)):
                until = plan.checkpoints[checkpoint]
                while played < until:
                    if plan.stop[0]:
                        return
                    pause = min(until, played + _ROUNDS_BETWEEN_LOOKS)
                    while played < pause:
                        event = draw(adversary, played, dice)
                        advice, label = advice_for(board, event), board.labels[event]
                        action = decide(learner, advice, coins)
                        if action < 0:
                            abstentions += 1
                            explorations += action == EXPLORE
                            observe(learner, advice, label)
                        else:
                            mistakes += action != label
                        react(adversary, action, label)
                        if counting:
                            count(tally, event)
                        played += 1
                record = records[run, setting, checkpoint]
                record[0], record[1], record[2] = mistakes, abstentions, explorations
                settle(tally, board)
                compare(tally, played, plan.error_free, record)
