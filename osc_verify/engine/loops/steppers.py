"""Drives any player one round at a time from Python."""

import functools
import math
import numbers
from collections.abc import Callable, Hashable
from typing import Any

import numba
import numpy as np

from osc_verify.engine.game import Adversary, Learner, describe, show_label
from osc_verify.engine.kinds import has_kernel
from osc_verify.engine.loops.script import Events, new_script
from osc_verify.game.experts import ABSTAIN, Advice, Experts
from osc_verify.game.protocol import begin, decide, draw, observe, react, start
from osc_verify.game.streams import Stream, as_generator, new_stream
from osc_verify.learners import BuiltInLearner
from osc_verify.support.copying import faithful_copy
from osc_verify.support.jit import kernel, require_compiler
from osc_verify.support.objects import attributes, reachable
from osc_verify.support.user_code import BrokenPlayerError

_MOST_EVENTS = 50_000_000
_ENTRY_POINTS: dict[Hashable, Callable[..., Any]] = {}


@kernel
def _start(state: Any, setting: np.ndarray, horizon: int) -> None:
    start(state, setting, horizon)


@kernel
def _decide(state: Any, advice: Advice, stream: Stream) -> int:
    return int(decide(state, advice, stream))


@kernel
def _observe(state: Any, advice: Advice, label: int) -> None:
    observe(state, advice, label)


@kernel
def _begin(script: Any, horizon: int, stream: Stream) -> None:
    begin(script, horizon, stream)


@kernel
def _draw(script: Any, played: int, stream: Stream) -> int:
    return int(draw(script, played, stream))


@kernel
def _react(script: Any, action: int, label: int) -> None:
    react(script, action, label)


def _entry_point(function: Any, *example: object) -> Callable[..., Any]:
    """The compiled function for arguments like these. Numba would spend longer on their types than on the round."""
    require_compiler()
    if (key := (function, _layout(example))) not in _ENTRY_POINTS:
        _ENTRY_POINTS[key] = function.compile(tuple(numba.typeof(value) for value in example))
    return _ENTRY_POINTS[key]


def _layout(value: object) -> Hashable:
    """All that its Numba type depends on, which is far quicker to find than the type."""
    if isinstance(value, tuple):
        return type(value), *map(_layout, value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.c_contiguous, value.flags.f_contiguous, value.flags.writeable
    kind: Hashable = numba.typeof(value)
    return kind


class BuiltInStepper:
    def __init__(self, learner: BuiltInLearner, experts: int, classes: int, example: Advice) -> None:
        self.state, self.stream = learner._new_state(experts, classes), new_stream()
        self.experts, self.setting = experts, np.array(learner._setting(), float)
        self._decide = _entry_point(_decide, self.state, example, self.stream)
        self._observe = _entry_point(_observe, self.state, example, 0)

    def start(self, horizon: int, stream: Stream) -> None:
        self.stream = stream
        _start(self.state, self.setting, horizon)

    def decide(self, advice: Advice) -> int:
        action: int = self._decide(self.state, advice, self.stream)
        return action

    def observe(self, advice: Advice, label: int) -> None:
        self._observe(self.state, advice, label)

    def check_numbers(self) -> None:
        """Built-in learners keep counts, which cannot turn NaN."""


class CustomStepper:
    def __init__(self, learner: Learner, experts: int, classes: int) -> None:
        self.name, self.player = describe(learner), faithful_copy(learner)
        self._experts, self._classes = experts, classes

    @property
    def state(self) -> Learner:
        return self.player

    def start(self, horizon: int, stream: Stream) -> None:
        self.generator = as_generator(stream)
        self.player.start(self._experts, self._classes, horizon)

    def decide(self, advice: Advice) -> int:
        action = self.player.decide(advice.labels, self.generator)
        if not ((type(action) is int or _is_whole(action)) and ABSTAIN <= action < self._classes):
            self.check_numbers()
            raise illegal_action(self.name, repr(action), self._classes)
        return int(action)

    def observe(self, advice: Advice, label: int) -> None:
        show_label(self.player, advice.labels, label, advice.price)

    def check_numbers(self) -> None:
        require_no_nan(self.name, attributes(self.player))


def learner_stepper(learner: Learner, experts: int, classes: int, example: Advice) -> BuiltInStepper | CustomStepper:
    if has_kernel(learner):
        return BuiltInStepper(learner, experts, classes, example)
    return CustomStepper(learner, experts, classes)


class ScriptStepper:
    def __init__(self, adversary: Adversary) -> None:
        self.events, self._script = new_script(adversary)
        self._stream = new_stream()
        self._draw = _entry_point(_draw, self._script, 0, self._stream)
        self._react = None if adversary.is_stochastic else _entry_point(_react, self._script, 0, 0)

    def begin(self, horizon: int, stream: Stream) -> None:
        self._stream = stream
        _begin(self._script, horizon, stream)

    def draw(self, played: int) -> int:
        event: int = self._draw(self._script, played, self._stream)
        return event

    def react(self, action: int, label: int) -> None:
        if self._react:
            self._react(self._script, action, label)


class CustomAdversaryStepper:
    def __init__(self, adversary: Adversary, experts: Experts) -> None:
        self.name, self.player, self._experts = describe(adversary), faithful_copy(adversary), experts
        self._sizes = experts.contexts, experts.classes

    @functools.cached_property
    def events(self) -> Events:
        return every_event(self._experts)

    def begin(self, horizon: int, stream: Stream) -> None:
        self.generator = as_generator(stream)
        self.player.start(horizon)

    def draw(self, played: int) -> int:
        move = self.player.play(self.generator)
        contexts, classes = self._sizes
        context, label = move if isinstance(move, (tuple, list)) and len(move) == 2 else (-1, -1)
        if type(context) is not int or type(label) is not int:
            context, label = (int(each) if _is_whole(each) else -1 for each in (context, label))
        if not (0 <= context < contexts and 0 <= label < classes):
            raise illegal_move(self.name, repr(move), self._experts)
        return context * classes + label

    def react(self, action: int, label: int) -> None:
        self.player.observe(action if action >= 0 else ABSTAIN)

    def check_numbers(self) -> None:
        """Only an adversary's moves matter, and each is checked."""


def every_event(experts: Experts) -> Events:
    """All pairs of context and label, since an adversary that is code may play any."""
    if experts.contexts * experts.classes > _MOST_EVENTS:
        raise BrokenPlayerError(f"an adversary written as a class may have at most {_MOST_EVENTS:,} contexts x labels")
    contexts, labels = np.divmod(np.arange(experts.contexts * experts.classes), experts.classes)
    return Events(contexts.astype(np.uint32), labels.astype(np.int32))


def illegal_action(name: str, action: str, classes: int) -> BrokenPlayerError:
    return BrokenPlayerError(
        f"{name} played the illegal action {action}: decide() must return ABSTAIN or a whole number from 0 to "
        f"{classes - 1}"
    )


def illegal_move(name: str, move: str, experts: Experts) -> BrokenPlayerError:
    return BrokenPlayerError(
        f"{name} played the illegal move {move}: play() must return a context from 0 to {experts.contexts - 1} and a "
        f"label from 0 to {experts.classes - 1}"
    )


def require_no_nan(name: str, values: dict[str, Any]) -> None:
    for attribute, value in values.items():
        # Not within other objects, since a library's may use NaN for "missing".
        if any(map(_is_nan, reachable(value, lambda each: isinstance(each, (dict, list, tuple))))):
            raise BrokenPlayerError(
                f"{name} has NaN in self.{attribute}; weights that underflow to 0 and are then divided by their "
                "sum do this, so keep their logarithms instead"
            )


def _is_nan(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype.kind == "f" and bool(np.isnan(value).any())
    return isinstance(value, float | np.floating) and math.isnan(value)


def _is_whole(value: object) -> bool:
    return isinstance(value, (int, np.integer, numbers.Integral)) and not isinstance(value, bool)
