"""One thread's working memory for the compiled game loop."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from osc_verify.engine.compiling import instantiate, say_once
from osc_verify.engine.conformance.checks import require_conforming_late
from osc_verify.engine.game import Game
from osc_verify.engine.jitted.calls import JittedAdversary, JittedLearner
from osc_verify.engine.jitted.program import Compiled, Jitted
from osc_verify.engine.jitted.state.leftover_nan import LeftoverNanError
from osc_verify.engine.loops.hindsight import new_arrays, new_tally
from osc_verify.engine.loops.kernel import STRETCH, Plan, play_built_in
from osc_verify.engine.loops.plain import PlainLoop
from osc_verify.engine.loops.script import new_script
from osc_verify.engine.loops.steppers import BuiltInStepper, every_event
from osc_verify.game.dataset import Dataset
from osc_verify.game.scores import Totals
from osc_verify.game.spans import NO_SPANS, spans_of
from osc_verify.game.streams import new_stream

_UNPLAYED = -1


class CompiledLoop:
    def __init__(self, game: Game, plan: Plan, players: Sequence[Jitted] = (), check: bool = True) -> None:
        """`players` are the game's users' classes."""
        self._game, self._plan, self._jitted = game, plan, {each.is_learner: each for each in players}
        self._check = check
        self._plain: PlainLoop | None = None
        self._set_up()

    def _set_up(self) -> None:
        game, experts = self._game, self._game.experts
        self._users: list[tuple[Jitted, Compiled]] = []  # the loop holds only their addresses
        self._learner: Any
        self._adversary: Any
        if True in self._jitted:
            self._learner = JittedLearner(*self._addresses(is_learner=True), experts.count, experts.classes)
        else:
            self._learner = game.learner._new_state(experts.count, experts.classes)
        if False in self._jitted:
            self._adversary = JittedAdversary(*self._addresses(is_learner=False), experts.contexts, experts.classes)
            events = every_event(experts)
        else:
            events, self._adversary = new_script(game.adversary)
        spans = spans_of(experts) if isinstance(game.adversary, Dataset) else NO_SPANS
        self._arrays = new_arrays(experts, events, game.prices, spans)
        tally = new_tally(len(events.labels), experts.count, game.prices is not None)
        self._players = self._learner, self._adversary, tally, new_stream(), new_stream()
        self._ahead = np.zeros(STRETCH, np.uint32)

    def __call__(self, first_run: int, records: np.ndarray) -> None:
        if not self._users:
            self._play(first_run, records)
            return
        last_counts, done = records[:, -1, -1, 0], 0
        last_counts[:] = _UNPLAYED
        while (error := self._attempt(first_run + done, records[done:])) is not None:
            done += int(np.argmax(last_counts[done:] == _UNPLAYED)) - isinstance(error, LeftoverNanError)
            self._play_plain(first_run + done, records[done : done + 1])
            say_once(self._users[0][0], f"plays some runs as plain Python, which is slow: {str(error) or repr(error)}")
            self._set_up()  # the abandoned run has left its counts behind
            if (done := done + 1) == len(records):
                return
        if self._plan.stop[0] or not len(records):
            return
        for jitted, instance in self._users:
            if self._check:
                require_conforming_late(jitted, instance)
            if jitted.is_learner and instance.ends_with_nan():
                self._play_plain(first_run + len(records) - 1, records[-1:])

    @property
    def learner_state(self) -> Any:
        """A built-in learner's arrays, as the latest run left them."""
        return self._learner

    def gives_up(self, records: np.ndarray) -> bool:
        """Whether one of the first runs would be handed to the plain class. This does not play it there."""
        return self._attempt(0, records) is not None

    def observed(self, loop: Callable[..., None], observer: Any, first_run: int, runs: int) -> None:
        """Play built-in players by `loop`, a kernel that passes its arguments on to `play_runs`."""
        records = np.zeros((runs, 1, len(self._plan.checkpoints), len(Totals._fields)), np.int32)
        loop(self._players, observer, self._arrays, self._plan, self._ahead, first_run, records)

    def _play(self, first_run: int, records: np.ndarray) -> None:
        play_built_in(self._players, self._arrays, self._plan, self._ahead, first_run, records)

    def _attempt(self, first_run: int, records: np.ndarray) -> Exception | None:
        """Why compiled code gave up a run, if it did."""
        try:
            self._play(first_run, records)
        except Exception as error:
            if not len(records):
                raise
            return error
        return None

    def _play_plain(self, run: int, records: np.ndarray) -> None:
        self._plain = self._plain or PlainLoop(self._game, self._plan)
        for index, setting in enumerate(self._plan.settings):
            if isinstance(self._plain.learner, BuiltInStepper):
                self._plain.learner.setting = setting
            self._plain(run, records[:, index : index + 1])

    def _addresses(self, is_learner: bool) -> tuple[int, int, int, int]:
        instance = instantiate(jitted := self._jitted[is_learner])
        self._users.append((jitted, instance))
        return instance.addresses
