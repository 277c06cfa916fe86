"""Which code a player stands for: a built-in kernel, a class to compile, or plain Python."""

from typing import Any

from osc_verify.game.scripted import Scripted
from osc_verify.learners import BuiltInLearner

_METHODS = ("start", "decide", "observe")
_KERNEL_HOOKS = {"_new_state", "_setting"}


def has_kernel(learner: object) -> bool:
    """Whether a built-in kernel does what this learner says. A subclass that changes the algorithm has none."""
    if not isinstance(learner, BuiltInLearner):
        return False
    kind = type(learner)
    for name in _METHODS:
        if name in vars(learner) or getattr(kind, name, None) is not getattr(BuiltInLearner, name, None):
            return False
    # A user's new `plain` is a new definition, which an inherited kernel knows nothing of.
    nearest = next(base for base in kind.__mro__ if vars(base).keys() & {"plain", *_KERNEL_HOOKS})
    return nearest.__module__.startswith("osc_verify.") or bool(vars(nearest).keys() & _KERNEL_HOOKS)


def is_jitted(player: object) -> bool:
    return getattr(player, "_osc_jitted", False) and not has_kernel(player)


def runs_compiled(game: Any) -> bool:
    """Whether the game runs at engine speed."""
    learner_is_fast = has_kernel(game.learner) or is_jitted(game.learner)
    return learner_is_fast and (isinstance(game.adversary, Scripted) or is_jitted(game.adversary))
