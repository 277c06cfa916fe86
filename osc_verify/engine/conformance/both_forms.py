"""Plays a class in plain and in compiled form, and declines to compile it on any difference beyond rounding."""

import collections
import copy
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from osc_verify.engine.compiling import DeclinedError, instantiate
from osc_verify.engine.conformance.trials import PlayerTrial
from osc_verify.engine.jitted.errors import NotCompilableError
from osc_verify.engine.jitted.program import Compiled, Jitted
from osc_verify.support.copying import faithful_copy
from osc_verify.support.objects import attributes
from osc_verify.support.user_code import BrokenPlayerError

_UNSET_MEMORY = {"empty", "empty_like"}
_NUDGES = 32

Pair = tuple[Any, Any]  # the steppers of the plain form and of the compiled one


class _CompiledFormStoppedError(Exception):
    """There is nothing more to compare: a real run would be handed to the plain form."""


def require_same_from_start(jitted: Jitted, trial: PlayerTrial, runs: int, rounds: int) -> None:
    for run in range(runs):

        def start(run: int = run) -> Pair:
            plain, compiled = trial.plain(), trial.compiled(instantiate(jitted))
            _in_compiled_form(trial.start, compiled, run)
            trial.start(plain, run)
            return plain, compiled

        try:
            problem = _first_difference(jitted, trial, start, trial.turns(run, rounds))
        except _CompiledFormStoppedError:
            continue
        if problem:
            raise _refusal(jitted, f"a trial game on {trial.experts.count:,} experts", *problem)


def require_same_from_here(jitted: Jitted, trial: PlayerTrial, instance: Compiled, rounds: int) -> None:
    """Go on in both forms from where a real run has ended, which may be far beyond the reach of a trial."""
    late = instance.values()
    if late.keys() != instance.fields.keys():
        return
    for name, first in instance.first_values.items():
        late.setdefault(name, first)
        if isinstance(first, np.generic) and first.dtype.name == str(instance.fields[name]):
            late[name] = type(first)(late[name])  # compiled code hands every number back as a Python one
        elif isinstance(first, collections.deque | collections.defaultdict | collections.Counter):
            late[name], held = copy.copy(first), late[name]
            late[name].clear()
            (late[name].extend if isinstance(first, collections.deque) else late[name].update)(held)

    def resume() -> Pair:
        plain, compiled = trial.plain(), trial.compiled(instantiate(jitted, faithful_copy(late)))
        trial.start(plain, 0)
        _in_compiled_form(trial.start, compiled, 0)
        for name, value in faithful_copy(late).items():
            if hasattr(plain.player, name) or name in jitted.reading.stored:
                object.__setattr__(plain.player, name, value)
        return plain, compiled

    where = f"a trial that goes on from round {trial.horizon:,} of a real run"
    try:
        with np.errstate(all="ignore"):
            problem = _first_difference(jitted, trial, resume, trial.turns(0, rounds))
    except _CompiledFormStoppedError:  # a player need not work beyond its horizon
        return
    except (BrokenPlayerError, NotCompilableError, DeclinedError):
        raise
    except Exception as error:
        problem = 0, f"Python raises {error!r} and compiled code does not"
    if problem:
        raise _refusal(jitted, where, *problem)


def _in_compiled_form(call: Callable[..., Any], *arguments: Any) -> Any:
    """It goes first in each round, so that an exception from the plain form is one that compiled code has missed."""
    try:
        return call(*arguments)
    except Exception as error:
        raise _CompiledFormStoppedError(error) from None


def _first_difference(
    jitted: Jitted, trial: PlayerTrial, start: Callable[[], Pair], turns: Sequence[Any]
) -> tuple[int, str] | None:
    plain, compiled = start()
    acts_alike = all(_in_compiled_form(trial.step, compiled, turn) == trial.step(plain, turn) for turn in turns)
    if acts_alike and not _unlike_attribute(jitted, plain, compiled):
        return None
    plain, compiled = start()  # again, slowly, to find the cause
    if cause := _unlike_attribute(jitted, plain, compiled):
        return 0, cause
    for number, turn in enumerate(turns, start=1):
        before = faithful_copy(plain)
        theirs, ours = _in_compiled_form(trial.step, compiled, turn), trial.step(plain, turn)
        cause = _unlike_attribute(jitted, plain, compiled)
        if ours != theirs and not cause:
            cause = f"it {trial.in_words(ours)} in Python and {trial.in_words(theirs)} when compiled"
        if not cause:
            continue
        rng = np.random.default_rng(0)
        for _ in range(_NUDGES):  # the two forms may add in different orders, and so break a tie differently
            nudged = _nudged(before, rng)
            if trial.step(nudged, turn) == theirs and not _unlike_attribute(jitted, nudged, compiled):
                return None
        return number, cause
    return None


def _nudged(stepper: Any, rng: np.random.Generator) -> Any:
    """A copy in which each float has moved by a few roundings."""
    nudged = faithful_copy(stepper)
    for name, value in attributes(nudged.player).items():
        if isinstance(value, float | np.floating | np.ndarray) and (kind := np.result_type(value)).kind == "f":
            reach = (16 + np.size(value)) * float(np.finfo(kind).eps)  # the error of a sum grows with its length
            factor = 1 + reach * (rng.uniform(-1, 1) + rng.uniform(-1, 1, np.shape(value)))
            if isinstance(value, np.ndarray):
                value *= factor
            else:
                object.__setattr__(nudged.player, name, type(value)(value * factor))
    return nudged


def _unlike_attribute(jitted: Jitted, plain: Any, compiled: Any) -> str | None:
    may_hold_garbage = jitted.reading.attributes & _UNSET_MEMORY
    for name, theirs in compiled.instance.values().items():
        is_compared = hasattr(plain.player, name) and not (isinstance(theirs, np.ndarray) and may_hold_garbage)
        if is_compared and (cause := _unlike(f"self.{name}", getattr(plain.player, name), theirs)):
            return cause
    return None


def _unlike(name: str, ours: Any, theirs: Any) -> str | None:
    if isinstance(theirs, dict) and isinstance(ours, dict):
        ours, theirs = list(ours.items()), list(theirs.items())
    if (
        isinstance(theirs, list | tuple)
        and isinstance(ours, list | tuple | collections.deque)
        and len(ours) == len(theirs)
    ):
        return next(filter(None, map(_unlike, itertools.repeat(f"an item of {name}"), ours, theirs)), None)
    if not all(isinstance(each, np.ndarray | np.generic | int | float) for each in (ours, theirs)):
        is_same = type(ours) is type(theirs) and ours == theirs
        return None if is_same else f"{name} is {ours!r:.40} in Python and {theirs!r:.40} when compiled"
    if np.shape(ours) != np.shape(theirs):
        return f"{name} has shape {np.shape(ours)} in Python and {np.shape(theirs)} when compiled"
    if len(places := np.argwhere(~_alike(np.asarray(ours), np.asarray(theirs)))):
        place = tuple(places[0].tolist())
        values = (np.asarray(value).item(*place) for value in (ours, theirs))
        return "{}{} is {!r} in Python and {!r} when compiled".format(name, list(place) or "", *values)
    return None


def _alike(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    same = np.asarray(ours == theirs)
    if same.all() or "f" not in (ours.dtype.kind, theirs.dtype.kind) or ours.dtype.kind not in "biuf":
        return same
    return np.isclose(ours, theirs, rtol=1e-7, atol=1e-9, equal_nan=True)


def _refusal(jitted: Jitted, where: str, rounds: int, cause: str) -> NotCompilableError:
    moment = f"in round {rounds:,}" if rounds else "at the start"
    return NotCompilableError(f"{moment} of {where}, {cause}", "write the statements that lead to this more plainly")
