"""Copies of a class's methods and helpers, bound to today's globals and compiled with checks.

Numba freezes a global when it first compiles a function, so even a helper that the user compiled is copied.
"""

import functools
import re
from collections.abc import Callable, Hashable
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

from osc_verify.engine.jitted.deferring import FINDINGS
from osc_verify.engine.jitted.errors import NotCompilableError
from osc_verify.engine.jitted.explaining import SAVE_IT
from osc_verify.engine.jitted.guards import GuardedCompiler
from osc_verify.engine.jitted.library import REPLACEMENTS
from osc_verify.engine.jitted.pipeline import inner
from osc_verify.engine.jitted.source.parsing import definition_of
from osc_verify.engine.jitted.source.reading import (
    Reading,
    fixed_signatures,
    function_of,
    is_helper,
    numba_options,
    references,
    spelled,
)
from osc_verify.engine.jitted.source.rewriting import rewritten, without_body
from osc_verify.engine.jitted.source.rewriting_calls import FLAGS, Setting
from osc_verify.engine.jitted.state.instance import Findings
from osc_verify.support.code_cache import keep_between_starts
from osc_verify.support.jit import players_cache


class Rebuilt:
    """Without a setting the methods stay Python, and only their Numba helpers are compiled, with checks."""

    def __init__(self, reading: Reading, setting: Setting | None = None, findings: Findings | None = None) -> None:
        self.reading, self._setting, self._findings = reading, setting, findings
        self._copies: dict[tuple[object, bool], Any] = {}
        self.members = self._members(compiled=setting is not None)

    def _members(self, compiled: bool) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for name, member in self.reading.members.items():
            function = self._replacement(function_of(member), compiled)
            if isinstance(member, property):
                members[name] = member.getter(function)
            else:
                members[name] = staticmethod(function) if isinstance(member, staticmethod) else function
        return members

    def _replacement(self, value: Any, compiled: bool) -> Any:
        is_numbas = isinstance(value, Dispatcher)
        if not (is_numbas or is_helper(value)):
            return _frozen(value)
        key = value, compiled or is_numbas
        if key in self._copies:
            return self._copies[key]
        if is_numbas:  # it means what Numba makes of it, so it needs no guards but those on indices
            helper = self._copy(value.py_func, key, numba.njit(boundscheck=True, **numba_options(value)), False)
            keep_between_starts(helper, cache_for(self.reading, self.reading.digest))
            for signature in fixed_signatures(value):
                helper.compile(signature)
            helper.disable_compile(bool(fixed_signatures(value)))
            return helper
        return self._copy(value, key, _guarded if compiled else lambda function: function, compiled)

    def _copy(
        self, function: FunctionType, key: tuple[object, bool], decorate: Callable[[Any], Any], rewrite: bool
    ) -> Any:
        code, is_compiled = function.__code__, key[1]
        # Cached code names its module, which must be one that any process can import.
        namespace = function.__globals__ | {"__name__": __name__, FINDINGS: self._findings}
        has_source = rewrite and definition_of(function) is not None
        cells = {name: CellType() for name in code.co_freevars if not has_source}
        if has_source:  # a stand-in without cells, until the references are known
            code = without_body(function)
        copy = FunctionType(code, namespace, function.__name__, function.__defaults__, tuple(cells.values()))
        copy.__kwdefaults__ = function.__kwdefaults__
        # The linker knows a function by its name, and must not take an older version for this one.
        copy.__qualname__ = f"{function.__name__}_{len(self._copies)}_{self.reading.digest}"
        self._copies[key] = decorated = decorate(copy)  # before its references, one of which may be itself
        outside = ModuleType("outside")
        for dotted, value in references(function):
            module = functools.reduce(_inner_module, dotted[:-1], outside)
            setattr(module, dotted[-1], self._replacement(value, is_compiled))
        if rewrite and not has_source and self._setting:
            _replace_by_name(outside, code, self._setting)
        for name, value in vars(outside).items():
            if name in cells:
                cells[name].cell_contents = value
            elif name not in vars(ModuleType("")):
                namespace[name] = value
        if has_source and self._setting:
            copy.__code__ = rewritten(function, namespace, self._setting)
        return decorated


def _replace_by_name(outside: ModuleType, code: CodeType, setting: Setting) -> None:
    """Without source no statement can be rewritten, but NumPy's and SciPy's names can still lead to the library."""
    words = set(re.findall(r"\w+", spelled(code)))
    if queues := words & set(setting.queues):
        raise NotCompilableError("it is a deque, whose length is kept by rewriting the source", SAVE_IT, min(queues))
    if words & FLAGS:  # the library takes any flag that is given for true
        return

    def replaced(value: Any, depth: int) -> Any:
        if isinstance(value, ModuleType) and depth and value.__name__.partition(".")[0] in ("numpy", "scipy"):
            copy = ModuleType("outside")
            vars(copy).update({name: replaced(each, depth - 1) for name, each in vars(value).items() if name in words})
            return copy
        return REPLACEMENTS.get(value, value) if callable(value) and isinstance(value, Hashable) else value

    vars(outside).update({name: replaced(value, 2) for name, value in vars(outside).items()})


def cache_for(reading: Reading, name: str, create: bool = True) -> Path | None:
    """A folder for compiled code; none if it depends on something whose changes we could not notice."""
    return None if reading.unknown else players_cache(name, create)


def _frozen(value: Any) -> Any:
    """The value as the digest saw it, since compiling may come after it has been changed in place."""
    if isinstance(value, tuple | list):
        return getattr(value, "_make", tuple)(map(_frozen, value))
    return value.copy(order="K") if isinstance(value, np.ndarray) else value


def _inner_module(module: ModuleType, name: str) -> ModuleType:
    inner: ModuleType = vars(module).setdefault(name, ModuleType(name))
    return inner


def _guarded(function: FunctionType) -> Any:
    return inner(function, boundscheck=True, error_model="python", pipeline_class=GuardedCompiler)
