"""A learner's whole state as a hashable value, from which it can be built again.

Two snapshots are equal only if types, bits, order and shared memory all are. A snapshot is a whole number, a string,
None, or a tuple whose first item is the function that rebuilds it. Pickle would lose arrays that share memory, and
would let `__getstate__` hide state.
"""

import collections
import decimal
import enum
import functools
import itertools
import logging
import math
import pathlib
import re
import types
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from osc_verify.exact.state import restoring
from osc_verify.exact.state.restoring import Snapshot
from osc_verify.exact.symbolic.draws import Draw
from osc_verify.support.objects import attributes, layout

_BARE = frozenset({int, str, bytes, type(None)})
_CONSTANTS = (
    *(int, str, bytes, range, Fraction, decimal.Decimal, enum.Enum, pathlib.PurePath, re.Pattern, logging.Logger),
    *(type, types.ModuleType, types.CodeType, np.integer, np.bool_, np.dtype, np.ufunc, Dispatcher, type(np.sum)),
)
_SETTINGS = {collections.defaultdict: "default_factory", collections.deque: "maxlen"}
_BYTES_PER_ITEM = 80


class IncomparableError(Exception):
    """`places` leads from the learner to the value, innermost first."""

    def __init__(self, what: str) -> None:
        self.what, self.places = what, list[str]()


class Snapshotter:
    """Takes one snapshot. `size` then counts its items, and `lost_set_order` tells if a set's order was lost."""

    __slots__ = ("_seen", "_shared", "lost_set_order", "objects", "size")

    def __init__(self, generator: object, shared: dict[int, object]) -> None:
        self._shared = shared  # objects that belong to no one state, such as globals; they are not copied
        self._seen, self.objects = {id(generator): 0}, [generator]  # kept, so that no id is used twice
        self.size, self.lost_set_order = 0, False

    def take(self, value: Any) -> Snapshot:
        kind: Any = type(value)
        if kind in _BARE:
            return value
        if kind is float:  # the commonest by far
            return self._float(value)
        if (number := self._seen.get(id(value))) is not None:
            return restoring.earlier, number
        if id(value) in self._shared:
            return restoring.shared, restoring.ByIdentity(value)
        return _method_for(kind)(self, value)

    def _note(self, value: object) -> None:
        self._seen[id(value)] = len(self.objects)
        self.objects.append(value)

    def _all(self, values: Any) -> tuple[Snapshot, ...]:
        snapshots = tuple([each if type(each) in _BARE else self.take(each) for each in values])
        self.size += len(snapshots)
        return snapshots

    def _constant(self, value: Any) -> Snapshot:
        return restoring.constant, value, type(value)  # the type tells 1, 1.0 and True apart

    def _float(self, value: Any) -> Snapshot:
        if value and value == value:
            return restoring.real, value, type(value)
        if value == 0:
            return restoring.real, value, type(value), math.copysign(1, value)
        return restoring.nan, type(value)

    def _array(self, value: np.ndarray) -> Snapshot:
        flags, owner = value.flags, value if value.base is None else _owner(value)
        if value.dtype.hasobject:
            if owner is not value or value.dtype != object:
                raise IncomparableError("a view or record array of objects")
            self._note(value)
            return restoring.objects, value.shape, self._all(value.flat)
        if owner is not value:
            memory = owner if isinstance(owner, np.ndarray) else np.frombuffer(owner, np.uint8)
            offset = value.ctypes.data - memory.ctypes.data if value.size else 0
            return restoring.view, self.take(owner), value.dtype, value.shape, offset, value.strides, flags.writeable
        self.size += 2 + value.nbytes // _BYTES_PER_ITEM
        if not flags.writeable:
            return restoring.read_only, value.tobytes(), value.dtype, value.shape
        if not flags.forc:
            raise IncomparableError("an array whose axes are stored out of order")
        self._note(value)
        order = "C" if flags.c_contiguous else "F"
        return restoring.array, value.tobytes(order), value.dtype, value.shape, order  # type: ignore[arg-type]

    def _buffer(self, value: bytearray) -> Snapshot:
        self._note(value)
        self.size += 2 + len(value) // _BYTES_PER_ITEM
        return restoring.buffer, bytes(value)

    def _tuple(self, value: Any) -> Snapshot:
        if getattr(value, "__dict__", None):
            raise IncomparableError(f"a {type(value).__name__} with attributes")
        return restoring.sequence, type(value), self._all(value)

    def _members(self, value: Any) -> tuple[Snapshot, ...]:
        """In a fixed order, since the order of a set depends on its past in ways that cannot be rebuilt."""
        members = sorted(value, key=lambda each: (0, each) if isinstance(each, int | np.integer) else (1, repr(each)))
        self.lost_set_order |= list(set(members)) != list(value)
        return self._all(members)

    def _frozenset(self, value: Any) -> Snapshot:
        return restoring.frozen_set, self._members(value)

    def _method(self, value: Any) -> Snapshot:
        if value.__self__ is None or type(value.__self__) is types.ModuleType:
            return self._constant(value)
        if isinstance(value, types.MethodType):
            return restoring.call, types.MethodType, self._all((value.__func__, value.__self__))
        return restoring.call, getattr, self._all((value.__self__, value.__name__))

    def _partial(self, value: Any) -> Snapshot:
        return restoring.call, restoring.partial, self._all((value.func, value.args, value.keywords))

    def _function(self, value: Any) -> Snapshot:
        if "<" not in value.__qualname__ or "__class__" in value.__code__.co_freevars:
            return self._constant(value)
        # A closure holds state, and often itself, so its cells are noted before what is in them.
        closure = value.__closure__ or ()
        is_new = [id(cell) not in self._seen and cell != types.CellType() for cell in closure]
        cells = self._all(closure)
        self._note(value)
        contents = tuple((index, cell.cell_contents) for index, cell in enumerate(closure) if is_new[index])
        parts = self._all((contents, value.__defaults__, value.__kwdefaults__, value.__dict__))
        return restoring.function, value.__code__, restoring.ByIdentity(value.__globals__), cells, parts

    def _cell(self, value: Any) -> Snapshot:
        self._note(value)
        return (restoring.cell,)

    def _object(self, value: Any) -> Snapshot:
        self._note(value)
        kind: Any = set if type(value) is restoring.ReversedSet else type(value)
        base, held = layout(kind)[0], attributes(value)
        values = []
        try:
            for item in held.values():
                values.append(item if type(item) in _BARE else self.take(item))
        except IncomparableError as error:
            error.places.append(list(held)[len(values)])
            raise
        self.size += 2 + len(values)
        contents = None if base in (object, types.SimpleNamespace) else self._contents(base, value)
        return restoring.instance, kind, _interned(tuple(held)), tuple(values), contents

    def _contents(self, base: Any, value: Any) -> tuple[Snapshot, ...]:
        """A container's one setting, if it has one, and then its items."""
        if base is set:
            return None, *self._members(value)
        items = itertools.chain(*base.items(value)) if issubclass(base, dict) else base.__iter__(value)
        setting = getattr(value, _SETTINGS[base]) if base in _SETTINGS else None
        return self._all((setting, *items))

    def _refuse(self, value: Any) -> Snapshot:
        kind = type(value)
        if kind is Draw:
            raise IncomparableError("a draw")
        is_random = kind.__module__.startswith(("numpy.random", "random"))
        raise IncomparableError("a random generator of its own" if is_random else f"a {kind.__name__}")


@functools.lru_cache(maxsize=1000)
def _method_for(kind: Any) -> Callable[[Snapshotter, Any], Snapshot]:
    if issubclass(kind, _CONSTANTS) or kind is object:
        return Snapshotter._constant
    if issubclass(kind, float | np.floating):
        return Snapshotter._float
    if issubclass(kind, tuple):
        return Snapshotter._tuple
    ways: dict[type, Callable[[Snapshotter, Any], Snapshot]] = {
        np.ndarray: Snapshotter._array,
        bytearray: Snapshotter._buffer,
        frozenset: Snapshotter._frozenset,
        restoring.ReversedFrozenset: Snapshotter._frozenset,
        types.MethodType: Snapshotter._method,
        types.BuiltinMethodType: Snapshotter._method,
        functools.partial: Snapshotter._partial,
        types.FunctionType: Snapshotter._function,
        types.CellType: Snapshotter._cell,
        Draw: Snapshotter._refuse,
    }
    if kind in ways:
        return ways[kind]
    try:
        base = layout(kind)[0]
        base.__new__(kind)  # Python refuses this for a type that keeps more, out of sight in C
    except TypeError:
        return Snapshotter._refuse
    return Snapshotter._object


@functools.lru_cache(maxsize=1000)
def _interned(names: tuple[str, ...]) -> tuple[str, ...]:
    """Equal tuples of names are stored once for all snapshots."""
    return names


def _owner(view: np.ndarray) -> Any:
    """The array or buffer whose memory it shows, or the view itself if nothing else can write to that."""
    owner: Any = view
    while isinstance(owner, np.ndarray) and owner.base is not None:
        if type(owner.base).__name__ == "_MemInfo":  # Numba made it
            break
        owner = owner.base.obj if isinstance(owner.base, memoryview) else owner.base
    if isinstance(owner, bytearray) or (isinstance(owner, np.ndarray) and owner.flags.writeable):
        return owner
    if view.flags.writeable:
        raise IncomparableError(f"an array over the memory of a {type(owner).__name__}")
    return view
