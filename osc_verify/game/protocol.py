"""The calls that the engine makes on a compiled player.

A player's state is a named tuple, and each call goes to the function registered for that tuple's class.
Numba resolves it while compiling, so the call costs nothing and the engine can still be cached.
"""

from collections.abc import Callable
from typing import Any

from numba.extending import overload

from osc_verify.support.jit import inline


def _call_by_state_class() -> tuple[Callable[..., Any], dict[type, Callable[..., Any]]]:
    registered: dict[type, Callable[..., Any]] = {}

    def call(state: Any, first: Any, second: Any) -> Any:
        raise TypeError("only compiled code can make this call; from Python, use engine.steppers")

    @overload(call, jit_options={"forceinline": True, "_nrt": False})  # type: ignore[typeddict-unknown-key]
    def _resolve(state: Any, first: Any, second: Any) -> Any:
        function = registered[state.instance_class]

        def forward(state: Any, first: Any, second: Any) -> Any:
            return function(state, first, second)

        return forward

    return call, registered


start, _start = _call_by_state_class()  # (learner, setting, horizon): forget the last run
decide, _decide = _call_by_state_class()  # (learner, advice, stream) -> a label, ABSTAIN or EXPLORE
observe, _observe = _call_by_state_class()  # (learner, advice, label): only after an abstention

begin, _begin = _call_by_state_class()  # (adversary, horizon, stream): forget the last run
draw, _draw = _call_by_state_class()  # (adversary, rounds played, stream) -> an event
react, _react = _call_by_state_class()  # (adversary, action, label)


def register_learner(state: type, *functions: Callable[..., Any]) -> None:
    """Compile `start`, `decide` and `observe` for learners whose state has this class."""
    _start[state], _decide[state], _observe[state] = map(inline, functions)


def register_adversary(state: type, *functions: Callable[..., Any]) -> None:
    """Compile `begin`, `draw` and `react` for adversaries whose state has this class."""
    _begin[state], _draw[state], _react[state] = map(inline, functions)
