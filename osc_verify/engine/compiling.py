"""The one place that decides whether a user's class plays compiled. If it cannot, it plays as Python and says why."""

import contextlib
import hashlib
import multiprocessing
import os
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import psutil

from osc_verify.engine.conformance.trials import AdversaryTrial, LearnerTrial
from osc_verify.engine.game import Game
from osc_verify.engine.jitted.errors import NotCompilableError
from osc_verify.engine.jitted.explaining import in_one_line
from osc_verify.engine.jitted.program import Compiled, Jitted
from osc_verify.engine.kinds import has_kernel, is_jitted
from osc_verify.game.experts import ABSTAIN, as_experts
from osc_verify.game.scripted import Scripted
from osc_verify.support.code_cache import code_folder
from osc_verify.support.errors import SlowPlayWarning
from osc_verify.support.user_code import BrokenPlayerError

_SAMPLE_ROUNDS, _SAMPLE_EXPERTS = 150, 7

_declined: set[tuple[type, str]] = set()
_said: set[tuple[type, str]] = set()


class DeclinedError(Exception):
    """A class turns out not to compile, or to differ when compiled. It has been said, and the game goes to Python."""


def users_of(game: Game) -> list[tuple[Any, bool]]:
    """Each player that is a class and not ours, with whether it is the learner."""
    learners = [] if has_kernel(game.learner) else [(game.learner, True)]
    return learners + ([] if isinstance(game.adversary, Scripted) else [(game.adversary, False)])


def candidates(game: Game, is_worthwhile: bool) -> list[Jitted] | None:
    """The game's users' classes, if all may compile. For a small job, a plain one must have been compiled before."""
    found = []
    for player, is_learner in users_of(game):
        if not (is_jitted(player) or _may_compile_unasked(player)):
            return None
        jitted = Jitted(player, is_learner, game.experts, game.horizon)
        if _key(jitted) in _declined or not (is_worthwhile or is_jitted(player) or jitted.layouts()):
            return None
        found.append(jitted)
    return found


def _may_compile_unasked(player: Any) -> bool:
    is_ours = type(player).__module__.partition(".")[0] in ("osc_verify", "proofs_checks")
    is_off = os.environ.get("OSC_VERIFY_COMPILE") == "0" or "raise" in np.geterr().values()
    return not (is_ours or is_off or isinstance(player, type))


def instantiate(jitted: Jitted, values: dict[str, Any] | None = None) -> Compiled:
    with declining(jitted):
        return jitted.instantiate(_samples, values)


@contextlib.contextmanager
def declining(jitted: Jitted) -> Iterator[None]:
    """`@jitted` asks for an error in place of slow play."""
    try:
        yield
    except NotCompilableError as error:
        cause = in_one_line(error, jitted.reading)
        if is_jitted(jitted.plain) and not error.is_inexact:
            raise BrokenPlayerError(f"{jitted.name} cannot be compiled: {cause}, or remove @jitted") from error
        _declined.add(_key(jitted))
        say_once(jitted, f"plays as plain Python, which is slow: {cause}")
        raise DeclinedError from error


def say_once(jitted: Jitted, words: str) -> None:
    if (key := (type(jitted.plain), words)) not in _said:
        _said.add(key)
        if _is_first_worker_to_say(message := f"{key[0].__name__} {words}"):
            warnings.warn_explicit(message, SlowPlayWarning, "osc-verify", 0)  # with no line of ours beneath it


def _is_first_worker_to_say(message: str) -> bool:
    """Each worker of a job meets the same statement. The process that started them always speaks."""
    is_worker = multiprocessing.current_process().name != "MainProcess"
    starter = psutil.Process(os.getppid() if is_worker else os.getpid())
    if folder := code_folder("warnings", f"{starter.pid}-{starter.create_time():.0f}"):
        try:
            (folder / hashlib.sha256(message.encode()).hexdigest()[:16]).touch(exist_ok=not is_worker)
        except OSError as error:
            return not isinstance(error, FileExistsError)
    return True


def _key(jitted: Jitted) -> tuple[type, str]:
    """A digest that holds addresses may change from one reading to the next."""
    return type(jitted.plain), "" if jitted.reading.unknown else jitted.reading.digest


def _samples(jitted: Jitted) -> Iterator[tuple[Any, int]]:
    """The player after each round of some trial games. They only suggest types, so an exception just ends one."""
    tables = [jitted.experts]
    if jitted.is_learner:  # on few experts, a row of advice would look like a pair of indices
        table = np.random.default_rng(0).integers(ABSTAIN, min(jitted.experts.classes, 3), (6, _SAMPLE_EXPERTS))
        tables.insert(0, as_experts(table))
    for experts in tables:
        trial = (LearnerTrial if jitted.is_learner else AdversaryTrial)(
            jitted.plain, experts, max(jitted.horizon, _SAMPLE_ROUNDS)
        )
        try:
            for run in range(2):
                trial.start(stepper := trial.plain(), run)
                for turn in trial.turns(run, _SAMPLE_ROUNDS):
                    trial.step(stepper, turn)  # type: ignore[arg-type]
                    yield stepper.player, experts.count
        except Exception:
            continue
        return
