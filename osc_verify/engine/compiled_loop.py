"""One thread's working memory for the compiled game loop."""

from typing import Any

import numpy as np
from numba.core.errors import NumbaError

from osc_verify.engine import jitted
from osc_verify.engine.game import Game, describe
from osc_verify.engine.hindsight import new_board, new_tally
from osc_verify.engine.loop import Plan, play_built_in
from osc_verify.engine.script import new_script
from osc_verify.engine.steppers import every_event, illegal_action, illegal_move, require_no_nan
from osc_verify.game.streams import new_stream
from osc_verify.support.user_code import blamed_on


class CompiledLoop:
    def __init__(self, game: Game, plan: Plan) -> None:
        self._game, self._plan = game, plan
        experts = game.experts
        self._learner: Any
        self._adversary: Any
        if jitted.is_jitted(game.learner):
            player = jitted.compiled_copy(game.learner, experts.count, experts.classes, game.horizon)
            self._learner = jitted.JittedLearner(player, experts.count, experts.classes)
        else:
            self._learner = game.learner._new_state(experts.count, experts.classes)
        if jitted.is_jitted(game.adversary):
            player = jitted.compiled_copy(game.adversary, game.horizon)
            events, self._adversary = (
                every_event(experts),
                jitted.JittedAdversary(player, experts.contexts, experts.classes),
            )
        else:
            events, self._adversary = new_script(game.adversary)
        self._board = new_board(experts, events)
        self._tally = new_tally(self._board)
        self._streams = new_stream(), new_stream()

    def __call__(self, first_run: int, records: np.ndarray) -> None:
        game = self._game
        arguments = self._learner, self._adversary, self._board, self._plan, self._tally, self._streams
        if not (jitted.is_jitted(game.learner) or jitted.is_jitted(game.adversary)):
            play_built_in(*arguments, first_run, records)
            return
        with blamed_on(f"the game of {game}"):
            try:
                jitted.play_jitted(*arguments, first_run, records)
            except NumbaError as error:
                raise jitted.cannot_compile([game.learner, game.adversary], error) from error
            except jitted.IllegalActionError:
                raise illegal_action(describe(game.learner), "in compiled code", game.experts.classes) from None
            except jitted.IllegalMoveError:
                raise illegal_move(describe(game.adversary), "in compiled code", game.experts) from None
        if jitted.is_jitted(game.learner):
            require_no_nan(describe(game.learner), jitted.float_fields(self._learner.player))
