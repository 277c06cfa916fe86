"""Memory outside a learner's attributes, which no snapshot holds: its class, its globals and shared generators."""

import contextlib
import inspect
import random
import sysconfig
import types
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from osc_verify.exact.snapshots import Freezer, IncomparableError

_LIBRARIES = (sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"), "<frozen")


class Surroundings:
    """Watches all that the code of these objects can name."""

    def __init__(self) -> None:
        self._visited: dict[int, object] = {}
        self._watched: list[tuple[str, Callable[[], Any], Any]] = []

    def add(self, objects: Iterable[object]) -> None:
        pending = [each if isinstance(each, types.FunctionType) else type(each) for each in objects]
        while pending:
            owner = pending.pop()
            if id(owner) in self._visited:
                continue
            self._visited[id(owner)] = owner
            for name, read in _places(owner):
                value = read()
                value = getattr(value, "__func__", value.fget if isinstance(value, property) else value)
                if isinstance(value, type | types.FunctionType):
                    pending.append(value)
                else:
                    pending.append(type(value))
                    self._watched.append((name, read, _picture(read())))
            pending += getattr(owner, "__bases__", ())

    def changed(self) -> str | None:
        """The name of something that is no longer as it was."""
        return next((name for name, read, before in self._watched if _picture(read()) != before), None)


def _places(owner: Any) -> Iterator[tuple[str, Callable[[], Any]]]:
    if isinstance(owner, type):
        with contextlib.suppress(TypeError, OSError):
            if owner.__module__ != "__main__" and inspect.getfile(owner).startswith(_LIBRARIES):
                return
        if owner.__module__ != "builtins":
            for name in [name for name in vars(owner) if not name.startswith("__") or name == "__call__"]:
                yield f"{owner.__name__}.{name}", partial(vars(owner).get, name)
        return
    if owner.__code__.co_filename.startswith(_LIBRARIES):
        return
    names = set(_names_in(owner.__code__))
    for name in sorted(names & owner.__globals__.keys()):
        value = owner.__globals__[name]
        yield f"the global {name}", partial(owner.__globals__.get, name)
        if value is random or getattr(value, "__self__", None) is random.random.__self__:  # type: ignore[attr-defined]
            yield "the state of Python's `random`", random.getstate
        if value is np.random or (value is np and "random" in names):
            yield "the state of `numpy.random`", partial(np.random.get_state, legacy=False)
    for name, cell in zip(owner.__code__.co_freevars, owner.__closure__ or (), strict=True):
        if cell != types.CellType():
            yield f"the enclosed variable {name}", partial(getattr, cell, "cell_contents")
    yield f"a default or attribute of {owner.__name__}", lambda: (owner.__defaults__, owner.__kwdefaults__, vars(owner))


def _names_in(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names_in(constant)


def _picture(value: Any) -> Any:
    if isinstance(value, np.random.Generator):
        value = value.bit_generator
    if isinstance(value, np.random.BitGenerator):
        value = value.state
    if isinstance(value, random.Random):
        value = value.getstate()
    try:
        return Freezer(Surroundings).freeze(value)
    except (IncomparableError, RecursionError):
        return id(value)  # the trial games are then the only check
