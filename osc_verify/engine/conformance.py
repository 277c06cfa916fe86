"""Checks that a user's player keeps the rules, before anything is concluded about it."""

import inspect
import random
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from osc_verify.engine.game import Adversary, Game, Learner, describe
from osc_verify.engine.plain_loop import advice_in
from osc_verify.engine.steppers import CustomAdversaryStepper, CustomStepper, attributes
from osc_verify.game.experts import ABSTAIN, Experts, as_experts
from osc_verify.game.machine import LONGEST_HORIZON
from osc_verify.game.scripted import Scripted
from osc_verify.game.streams import Stream, new_stream, open_stream, stream_key
from osc_verify.learners import BuiltInLearner
from osc_verify.support.errors import require_whole
from osc_verify.support.user_code import BrokenPlayerError, blamed_on

_LEARNER_METHODS = {"start": "experts, classes, horizon", "decide": "advice, rng", "observe": "advice, label"}
_ADVERSARY_METHODS = {"start": "horizon", "play": "rng", "observe": "action"}
_TRIAL_TABLE = [[ABSTAIN, 0, 0, 1], [ABSTAIN, ABSTAIN, 1, 1], [ABSTAIN, 2, ABSTAIN, 0], [ABSTAIN] * 4]
_TRIAL_ROUNDS = 400
_TRIAL_RUNS = 4
_CONFIRMATIONS = 20

_passed: set[tuple[type, str]] = set()


def check_conformance(learner: Learner, experts: Experts | ArrayLike | None = None, horizon: int = 2000) -> None:
    """Raise `BrokenPlayerError`, in plain words, if the learner breaks a rule on a few trial games.

    It looks for missing methods, exceptions, illegal actions, NaN in its attributes, randomness that does
    not come from `rng`, and memory that outlives `start`.
    """
    if not isinstance(learner, BuiltInLearner):
        table = as_experts(_TRIAL_TABLE if experts is None else experts)
        _check_learner(learner, table, horizon, min(require_whole("the horizon", horizon, 1, LONGEST_HORIZON), 2000))


def require_conforming(game: Game) -> None:
    """Check each of the game's players that is a user's and has not passed already."""
    rounds = min(game.horizon, _TRIAL_ROUNDS)
    if not isinstance(game.adversary, Scripted):
        _once(game.adversary, lambda: _check_adversary(game.adversary, game.horizon, rounds))
    if not isinstance(game.learner, BuiltInLearner):
        _once(game.learner, lambda: _check_learner(game.learner, game.experts, game.horizon, rounds))


def _once(player: object, check: Callable[[], None]) -> None:
    if (identity := (type(player), describe(player))) not in _passed:
        check()
        _passed.add(identity)


def _check_learner(learner: Learner, experts: Experts, horizon: int, rounds: int) -> None:
    _require_methods(learner, "a learner", _LEARNER_METHODS)

    def trial(stepper: CustomStepper, run: int) -> list[int]:
        dice = np.random.default_rng(run)
        stepper.start(horizon, _stream(run))
        actions = []
        for context in dice.integers(experts.contexts, size=rounds):
            advice = advice_in(experts, context)
            # Even runs side with the last expert and odd runs with nobody, so both trust and elimination occur.
            trusted = advice.labels.item(-1)
            label = trusted if run % 2 == 0 and trusted != ABSTAIN else int(dice.integers(experts.classes))
            actions.append(stepper.decide(advice))
            if actions[-1] == ABSTAIN:
                stepper.observe(advice, label)
        stepper.check_numbers()
        return actions

    _require_repeatable(learner, lambda: CustomStepper(learner, experts.count, experts.classes), trial)


def _check_adversary(adversary: Adversary, horizon: int, rounds: int) -> None:
    _require_methods(adversary, "an adversary", _ADVERSARY_METHODS)
    experts = as_experts(adversary.experts)

    def trial(stepper: CustomAdversaryStepper, run: int) -> list[int]:
        stepper.begin(horizon, _stream(run))
        events = []
        for played, action in enumerate(np.random.default_rng(run).integers(ABSTAIN, experts.classes, rounds).tolist()):
            events.append(stepper.draw(played))
            stepper.react(action, 0)
        return events

    _require_repeatable(adversary, lambda: CustomAdversaryStepper(adversary, experts), trial)


def _require_methods(player: object, role: str, methods: dict[str, str]) -> None:
    if isinstance(player, type):
        raise BrokenPlayerError(f"{player.__name__} is a class; pass an instance, as in {player.__name__}(...)")
    for name, arguments in methods.items():
        try:
            inspect.signature(getattr(player, name)).bind(*arguments.split(", "))
        except (AttributeError, TypeError):
            raise BrokenPlayerError(
                f"{describe(player)} is not {role}: it needs a method {name}(self, {arguments})"
            ) from None


def _require_repeatable(player: object, new_stepper: Callable[[], Any], trial: Callable[[Any, int], list[int]]) -> None:
    name = describe(player)
    advice = "draw every random number from the rng that is passed in"
    with blamed_on(name):
        reused = new_stepper()
        trials = [
            (trial(new_stepper(), run), trial(new_stepper(), run), trial(reused, run)) for run in range(_TRIAL_RUNS)
        ]
        uses_global = _moves_global_generator(lambda: [trial(new_stepper(), run) for run in range(_TRIAL_RUNS)])
    if uses_global:
        raise BrokenPlayerError(f"{name} uses unseeded randomness (the global generator of numpy or random); {advice}")
    for attribute, value in attributes(reused.player).items():
        is_generator = isinstance(value, np.random.Generator | np.random.RandomState | random.Random)
        if is_generator and value is not reused.generator:
            raise BrokenPlayerError(
                f"{name} keeps its own generator in self.{attribute}, so its runs are unseeded or all alike; {advice}"
            )
    if any(first != second for first, second, _ in trials):
        raise BrokenPlayerError(f"{name} uses unseeded randomness: one game played twice went differently; {advice}")
    if any(first != after_others for first, _, after_others in trials):
        raise BrokenPlayerError(f"{name} remembers earlier runs; start() must reset everything that a run changes")


def _moves_global_generator(play: Callable[[], object]) -> bool:
    """Another thread may move it during one trial, but not during them all."""
    saved = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        for _ in range(_CONFIRMATIONS):
            random.random(), np.random.random()  # noqa: NPY002 - so that reseeding shows as a change too
            before = _global_random_state()
            play()
            if _global_random_state() == before:
                return False
        return True
    finally:
        random.setstate(saved[0])
        np.random.set_state(saved[1])  # noqa: NPY002


def _global_random_state() -> object:
    state: Any = np.random.get_state()  # noqa: NPY002
    return random.getstate(), state[1].tobytes(), state[2]


def _stream(run: int) -> Stream:
    stream = new_stream()
    open_stream(stream, stream_key(0, "conformance"), run, 0)
    return stream
