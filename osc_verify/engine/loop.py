"""The game loop for compiled players."""

from typing import Any, NamedTuple

import numpy as np

from osc_verify.engine.hindsight import Board, Tally, advice_for, clear, compare, count, settle
from osc_verify.engine.prefetching import prefetch
from osc_verify.game.experts import EXPLORE
from osc_verify.game.protocol import begin, decide, draw, draw_ahead, observe, on_stack, put_back, react, start
from osc_verify.game.streams import ADVERSARY, LEARNER, Stream, open_stream
from osc_verify.support.jit import kernel

STRETCH = 256  # the most rounds that are drawn ahead, or played between two looks at `Plan.stop`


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
    players: tuple[Any, Any, Tally, Stream, Stream],
    board: Board,
    plan: Plan,
    ahead: np.ndarray,
    first_run: int,
    records: np.ndarray,
) -> None:
    """Fill `records`, which is runs x settings x checkpoints x columns. `ahead` is room for a stretch of events."""
    moved = on_stack(players)
    learner, adversary, tally, coins, dice = moved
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
                    room = min(until - played, STRETCH)
                    drawn = draw_ahead(adversary, (played, ahead[:room]), dice)
                    for turn in range(drawn * counting):
                        count(tally, ahead[turn])
                        prefetch(board.events, ahead[turn])
                    for turn in range(drawn or room):
                        if drawn:
                            event = ahead[turn]
                        else:
                            event = draw(adversary, played + turn, dice)
                            if counting:
                                count(tally, event)
                        advice, label = advice_for(board, event), board.events[event]["label"]
                        action = decide(learner, advice, coins)
                        if action < 0:
                            abstentions += 1
                            explorations += action == EXPLORE
                            observe(learner, advice, label)
                        else:
                            mistakes += action != label
                        if not drawn:
                            react(adversary, action, label)
                    played += drawn or room
                record = records[run, setting, checkpoint]
                record[0], record[1], record[2] = mistakes, abstentions, explorations
                settle(tally, board)
                compare(tally, played, plan.error_free, record)
    put_back(moved, players)
