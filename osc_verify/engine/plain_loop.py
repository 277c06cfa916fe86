"""The game loop for when a player is plain Python. It draws and scores exactly as the compiled loop does."""

import functools
from typing import Any

import numpy as np

from osc_verify.engine.game import Game, describe
from osc_verify.engine.hindsight import Tally, compare, count_all, new_board, new_tally, restart, settle
from osc_verify.engine.jitted.program import Jitted
from osc_verify.engine.kinds import is_jitted
from osc_verify.engine.loop import Plan
from osc_verify.engine.steppers import CustomAdversaryStepper, ScriptStepper, learner_stepper
from osc_verify.game.experts import EXPLORE, Advice, Experts
from osc_verify.game.scripted import Scripted
from osc_verify.game.streams import ADVERSARY, LEARNER, new_stream, open_stream
from osc_verify.support.user_code import blamed_on

_EVENTS_AT_ONCE = 4096  # a call into compiled code costs more than a plain round
_ROUNDS_KEPT = 4096


def advice_in(experts: Experts, context: int) -> Advice:
    return Advice(experts.table[context], experts.abstainers.item(context), experts.consensus.item(context))


class PlainLoop:
    def __init__(self, game: Game, plan: Plan) -> None:
        self._game, self._plan = game, plan
        experts = game.experts
        is_data = isinstance(game.adversary, Scripted)
        self._culprit = describe(game.learner) if is_data else f"the game of {game}"
        with blamed_on(self._culprit):
            learner, adversary = _plain_form(game, game.learner, True), _plain_form(game, game.adversary, False)
            self.learner = learner_stepper(learner, experts.count, experts.classes, advice_in(experts, 0))
            self._adversary = ScriptStepper(adversary) if is_data else CustomAdversaryStepper(adversary, experts)
        self._board = new_board(experts, self._adversary.events)
        self._tally = new_tally(len(self._board.events), experts.count)
        contexts, labels = self._adversary.events
        self._round_of = functools.lru_cache(_ROUNDS_KEPT)(
            lambda event: (advice_in(experts, contexts.item(event)), labels.item(event))
        )

    def __call__(self, first_run: int, records: np.ndarray) -> None:
        with blamed_on(self._culprit):
            for run, record in enumerate(records[:, 0], start=first_run):
                self._play_run(run, record)

    def _play_run(self, run: int, records: np.ndarray) -> None:
        learner, adversary, board, tally, plan = self.learner, self._adversary, self._board, self._tally, self._plan
        coins, dice = new_stream(), new_stream()
        open_stream(coins, plan.key, run, LEARNER)
        open_stream(dice, plan.key, run, ADVERSARY)
        learner.start(plan.horizon, coins)
        adversary.begin(plan.horizon, dice)
        restart(tally)
        round_of, events = self._round_of, list[int]()
        played = mistakes = abstentions = explorations = 0
        for checkpoint, record in zip(plan.checkpoints.tolist(), records, strict=True):
            while played < checkpoint:
                event = adversary.draw(played)
                advice, label = round_of(event)
                action = learner.decide(advice)
                if action < 0:
                    abstentions += 1
                    explorations += action == EXPLORE
                    learner.observe(advice, label)
                else:
                    mistakes += action != label
                adversary.react(action, label)
                events.append(event)
                if len(events) == _EVENTS_AT_ONCE:
                    _hand_over(events, tally)
                played += 1
            learner.check_numbers()
            _hand_over(events, tally)
            record[:3] = mistakes, abstentions, explorations
            settle(tally, board)
            compare(tally, played, plan.error_free, record)


def _plain_form(game: Game, player: Any, is_learner: bool) -> Any:
    """A `@jitted` class plays a plain one in Python, and its Numba helpers must still be checked and up to date."""
    return Jitted(player, is_learner, game.experts, game.horizon).plain if is_jitted(player) else player


def _hand_over(events: list[int], tally: Tally) -> None:
    count_all(tally, np.array(events, np.uint32))
    events.clear()
