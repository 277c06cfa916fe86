"""The functions through which the engine enters a user's compiled class. The game loop calls the first three."""

from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import types

from osc_verify.engine.jitted.errors import NeedsPythonError
from osc_verify.engine.jitted.library.defining import itself
from osc_verify.engine.jitted.library.sampling import BINOMIAL_WORDS, Draws, words_at
from osc_verify.engine.jitted.pipeline import inner
from osc_verify.engine.jitted.state.instance import address_of, all_fields, reset
from osc_verify.engine.jitted.state.leftover_nan import LeftoverNanError, has_leftover_nan
from osc_verify.engine.jitted.state.snapshots import restore_arrays
from osc_verify.game.experts import ABSTAIN, advice_type
from osc_verify.game.streams import Stream, new_stream

LEARNER_METHODS = ("decide", "observe")
ADVERSARY_METHODS = ("play", "observe")

_WHOLE = types.int64
_STREAM = numba.typeof(new_stream())


# The words before an instance's attributes.
SNAPSHOT, BITS, _HAS_RUN, _HAS_DRAWN = range(-1, -5, -1)
HEADER_WORDS = 4 + BINOMIAL_WORDS


def of_learner(classes: int, asks_for_price: bool) -> dict[Any, tuple[types.Type, ...]]:
    """Each entry, with the types of its arguments after the first."""
    advice = types.Array(numba.from_dtype(np.dtype(advice_type(classes))), 1, "C", readonly=True)
    observe = _observe_with_price if asks_for_price else _observe
    return {
        _start: (_WHOLE,) * 3,
        _decide: (advice, _STREAM, _WHOLE),
        observe: (advice, _WHOLE, types.float64),
        _read: (types.boolean,),
    }


def of_adversary() -> dict[Any, tuple[types.Type, ...]]:
    return {_begin: (_WHOLE,), _draw: (_STREAM, _WHOLE, _WHOLE), _react: (_WHOLE,), _read: (types.boolean,)}


@inner
def _restart(player: Any) -> None:
    header = words_at(address_of(player))
    header[_HAS_RUN], header[_HAS_DRAWN] = 1, 0
    reset(player, restore_arrays(np.int64(header[SNAPSHOT])))


@inner
def _generator(player: Any, stream: Stream) -> Draws:
    """The instance's own NumPy generator, which takes over the stream at a run's first round."""
    header = words_at(address_of(player))
    if not header[_HAS_DRAWN]:
        state, header[_HAS_DRAWN] = words_at(np.int64(words_at(np.int64(header[BITS]))[0])), 1
        for index in range(4):
            state[index] = stream.words[index]
        state[4] = 0  # no half of a word is left over
    return Draws(int(np.int64(header[BITS])), address_of(player) - 8 * HEADER_WORDS)


def _read(player: Any, is_last: bool) -> Any:
    if is_last:
        reset(player, 0)
        return None
    return all_fields(player)


def _start(learner: Any, experts: int, classes: int, horizon: int) -> int:
    if words_at(address_of(learner))[_HAS_RUN] and has_leftover_nan(learner):
        raise LeftoverNanError("a run leaves NaN in an attribute")
    _restart(learner)
    return 0


def _decide(learner: Any, advice: np.ndarray, rng: Stream, classes: int) -> int:
    action = itself(learner.decide(advice, _generator(learner, rng)))
    if not ABSTAIN <= action < classes or action != int(action):
        raise NeedsPythonError("it plays an illegal action")
    return int(action)


def _observe(learner: Any, advice: np.ndarray, label: int, price: float) -> int:
    learner.observe(advice, label)
    return 0


def _observe_with_price(learner: Any, advice: np.ndarray, label: int, price: float) -> int:
    learner.observe(advice, label, price)
    return 0


def _begin(adversary: Any, horizon: int) -> int:
    _restart(adversary)
    return 0


def _draw(adversary: Any, rng: Stream, contexts: int, classes: int) -> int:
    context, label = adversary.play(_generator(adversary, rng))
    if not (0 <= context < contexts and 0 <= label < classes) or context != int(context) or label != int(label):
        raise NeedsPythonError("it plays an illegal move")
    return int(context) * classes + int(label)


def _react(adversary: Any, action: int) -> int:
    adversary.observe(action)
    return 0


def named(entry: Any, digest: str) -> Any:
    """A copy for one class. The linker knows a function by its name, and must not take another class's for it."""
    copy = FunctionType(entry.__code__, entry.__globals__, entry.__name__)
    copy.__qualname__ = f"{entry.__name__}_{digest}"
    return copy
