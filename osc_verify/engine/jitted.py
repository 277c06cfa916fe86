"""Compiles a user's learner or adversary class into the engine."""

import copy
import inspect
import re
import threading
from typing import Any, NamedTuple, TypeVar

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.experimental import jitclass

from osc_verify.engine.game import describe
from osc_verify.engine.loop import play_runs
from osc_verify.engine.steppers import attributes
from osc_verify.game.experts import ABSTAIN, Advice
from osc_verify.game.protocol import register_adversary, register_learner
from osc_verify.game.streams import Stream
from osc_verify.support.jit import borrowing
from osc_verify.support.user_code import BrokenPlayerError

Class = TypeVar("Class", bound=type)

# Compiled as the built-in loop is, without reference counts: code with them would free the rows that kernels lend it.
_play_borrowing = borrowing(play_runs)


@numba.njit(nogil=True)  # not cached, since the cache could not notice an edit to the user's file
def play_jitted(*arguments: Any) -> None:
    """Only code with reference counts can take a user's instance from Python."""
    _play_borrowing(*arguments)


_COMPILED: dict[tuple[Any, ...], Any] = {}
_COMPILING = threading.Lock()


def jitted(player_class: Class) -> Class:
    """Mark a learner or adversary class to be compiled by Numba, so that it runs at engine speed.

    Its attributes must be numbers or NumPy arrays, and its only source of randomness `rng.random()`.
    """
    player_class._osc_jitted = True  # type: ignore[attr-defined]
    return player_class


def is_jitted(player: object) -> bool:
    return getattr(player, "_osc_jitted", False)


class IllegalActionError(Exception):
    pass


class IllegalMoveError(Exception):
    pass


class JittedLearner(NamedTuple):
    player: Any
    experts: int
    classes: int


class JittedAdversary(NamedTuple):
    player: Any
    contexts: int
    classes: int


def compiled_copy(player: Any, *start_arguments: int) -> Any:
    """A jitclass instance with the player's methods, typed by its attributes as `start` leaves them."""
    started = copy.deepcopy(player)
    started.start(*start_arguments)
    values = {name: value for name, value in attributes(started).items() if _is_field(value)}
    fields = tuple((name, numba.typeof(value)) for name, value in values.items())
    with _COMPILING:
        if (type(player), fields) not in _COMPILED:
            methods = {
                name: method
                for name, method in inspect.getmembers(type(player), inspect.isfunction)
                if name[:2] != "__"
            }
            shell = type(type(player).__name__, (), {**methods, "__init__": lambda self: None})
            _COMPILED[type(player), fields] = jitclass(shell, list(fields))
        instance = _COMPILED[type(player), fields]()
        for name, value in values.items():
            setattr(instance, name, value)
    return instance


def float_fields(instance: Any) -> dict[str, Any]:
    fields = instance._numba_type_.struct.items()
    return {name: getattr(instance, name) for name, kind in fields if "float" in str(kind)}


def cannot_compile(players: list[Any], error: NumbaError) -> BrokenPlayerError:
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    causes = [line for line in lines if re.match(r"Unknown|Untyped|Cannot|Use of|Invalid|Unsupported|Can't", line)]
    places = [place for place in re.findall(r'File "([^"]+)", line (\d+)', text) if "osc_verify" not in place[0]]
    place = " at {}, line {}".format(*places[0]) if places else ""
    cause = re.sub(r" of type instance\.jitclass.*", "", (causes or lines)[0])[:200]
    names = " or ".join(describe(player) for player in players if is_jitted(player))
    return BrokenPlayerError(f"Numba cannot compile {names}{place}: {cause}; mend that, or remove @jitted")


def _is_field(value: object) -> bool:
    return isinstance(value, bool | int | float | str | np.generic | np.ndarray)


def _start(learner: JittedLearner, setting: np.ndarray, horizon: int) -> None:
    learner.player.start(learner.experts, learner.classes, horizon)


def _decide(learner: JittedLearner, advice: Advice, stream: Stream) -> int:
    action = learner.player.decide(advice.labels, stream)
    if not ABSTAIN <= action < learner.classes or action != int(action):
        raise IllegalActionError
    return int(action)


def _observe(learner: JittedLearner, advice: Advice, label: int) -> None:
    learner.player.observe(advice.labels, label)


def _begin(adversary: JittedAdversary, horizon: int, stream: Stream) -> None:
    adversary.player.start(horizon)


def _draw(adversary: JittedAdversary, played: int, stream: Stream) -> np.uint32:
    context, label = adversary.player.play(stream)
    if not (0 <= context < adversary.contexts and 0 <= label < adversary.classes):
        raise IllegalMoveError
    return np.uint32(context * adversary.classes + label)


def _react(adversary: JittedAdversary, action: int, label: int) -> None:
    adversary.player.observe(max(action, ABSTAIN))


register_learner(JittedLearner, _start, _decide, _observe, allocates=True)
register_adversary(JittedAdversary, _begin, _draw, _react, allocates=True)
