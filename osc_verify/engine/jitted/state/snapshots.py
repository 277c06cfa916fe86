"""Hands the values of attributes to compiled code, and back to Python.

`start` runs once, in Python. Its result is written into words, from which compiled code resets itself for each run.
"""

import ctypes
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.np import arrayobj
from numpy.lib.array_utils import byte_bounds

from osc_verify.engine.jitted.calls import intrinsic
from osc_verify.engine.jitted.elementwise import NUMBERS, element_type, present
from osc_verify.engine.jitted.errors import NotCompilableError
from osc_verify.engine.jitted.library.containers import emptied
from osc_verify.engine.jitted.library.defining import by_types, itself
from osc_verify.engine.jitted.library.sampling import words_at
from osc_verify.engine.jitted.pipeline import call, inner
from osc_verify.engine.jitted.state.inference import (
    Collection,
    about,
    has_rows,
    in_words,
    inferred,
    is_readable,
    type_of,
    unified,
)

_EXACT_IN_A_FLOAT = 2**53


class Snapshot:
    """The words: how many blocks of memory to restore, each block's place, source and size, and then the values.

    Arrays stay where NumPy made them, so those that share memory still do. Raises `NotCompilableError` on a misfit.
    """

    def __init__(self, fields: Mapping[str, Any], values: Mapping[str, Any]) -> None:
        self._kept: list[Any] = []
        self._blocks: list[int] = []
        self._collections: set[int] = set()
        words: list[int] = []
        for name, kind in fields.items():
            with about(name):
                words += self._words(kind, values.get(name))
        self.words = np.array([len(self._blocks) // 3, *self._blocks, *words], np.int64)

    def _words(self, kind: Any, value: Any) -> Iterator[int]:
        if isinstance(kind, types.Optional | types.NoneType) and (value is None or kind != types.none):
            yield value is not None
            yield from () if value is None else self._words(present(kind), value)
        elif isinstance(kind, NUMBERS) and _fits(value, kind):
            yield np.array(value, float).view(np.int64).item() if kind == types.float64 else int(value)
        elif isinstance(kind, types.Array) and type(value) is np.ndarray and unified(type_of(value), kind) == kind:
            yield from self._array(value.astype(kind.dtype.name, copy=False), kind)
        elif kind == types.unicode_type and type_of(value) == kind:
            self._kept.append(text := np.frombuffer(value.encode() + b"\0", np.uint8))
            yield from (text.ctypes.data, len(value))
        elif isinstance(kind, types.BaseTuple) and type(value) is tuple and len(value) == len(kind):
            for pair in zip(kind, value, strict=True):  # type: ignore[call-overload]
                yield from self._words(*pair)
        elif isinstance(own := type_of(value), Collection) and own.kind is getattr(inferred(kind), "kind", None):
            if id(value) in self._collections or own.kind is tuple:
                raise NotCompilableError(
                    "it holds a collection that is also held elsewhere", "make a copy for each place"
                )
            self._collections.add(id(value))
            yield len(value)
            for each in value.items() if own.kind is dict else value:
                yield from self._words(_member_type(kind), each)
        else:
            raise NotCompilableError(
                f"it cannot start as {value!r:.40}", f"have start() give it {in_words(present(kind))}"
            )

    def _array(self, array: np.ndarray, kind: Any) -> Iterator[int]:
        if kind.mutable and not array.flags.writeable:
            array = array.copy()
        low, high = byte_bounds(array)
        saved = np.frombuffer(ctypes.string_at(low, high - low), np.uint8)
        self._kept += [array, saved]
        self._blocks += [low, saved.ctypes.data, len(saved)] * kind.mutable
        yield from (array.ctypes.data, *array.shape, *array.strides)


def _fits(value: Any, kind: Any) -> bool:
    if not isinstance(value, int | float | np.generic) or not isinstance(own := type_of(value), NUMBERS):
        return False
    return bool(unified(own, kind) == kind and (own == kind or abs(int(value)) <= _EXACT_IN_A_FLOAT))


def _member_type(kind: Any) -> Any:
    return types.Tuple([kind.key_type, kind.value_type]) if isinstance(kind, types.DictType) else kind.dtype


def decode(context: Any, builder: Any, kind: Any, cursor: Any) -> Any:
    """The next value. `cursor` points to the address of the next word."""

    def word() -> Any:
        address = builder.load(cursor)
        builder.store(builder.add(address, address.type(8)), cursor)
        return builder.load(builder.inttoptr(address, cgutils.intp_t.as_pointer()))

    if kind == types.none:
        return (word(), context.get_dummy_value())[1]
    if isinstance(kind, types.Optional):
        result = cgutils.alloca_once(builder, context.get_value_type(kind))
        builder.store(context.make_optional_none(builder, kind.type), result)
        with builder.if_then(cgutils.is_not_null(builder, word())):
            builder.store(
                context.make_optional_value(builder, kind.type, decode(context, builder, kind.type, cursor)), result
            )
        return builder.load(result)
    if isinstance(kind, NUMBERS):
        is_float = kind == types.float64
        return (
            builder.bitcast(word(), context.get_value_type(kind))
            if is_float
            else context.cast(builder, word(), types.int64, kind)
        )
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder)
        data, sizes = builder.inttoptr(word(), array.data.type), [word() for _ in range(2 * kind.ndim)]
        item_size = cgutils.intp_t(np.dtype(kind.dtype.name).itemsize)
        return arrayobj.populate_array(array, data, sizes[: kind.ndim], sizes[kind.ndim :], item_size, None)._getvalue()
    if kind == types.unicode_type:
        text = cgutils.create_struct_proxy(kind)(context, builder)
        text.data, text.length = builder.inttoptr(word(), cgutils.voidptr_t), word()
        text.kind, text.is_ascii, text.hash = text.kind.type(1), text.is_ascii.type(1), text.hash.type(-1)
        return text._getvalue()
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [decode(context, builder, each, cursor) for each in kind])  # type: ignore[attr-defined]
    arguments = (
        (types.TypeRef(kind), types.intp, types.intp),
        (context.get_dummy_value(), word(), builder.ptrtoint(cursor, cgutils.intp_t)),
    )
    return call(context, builder, _collected, *arguments)


@intrinsic
def _next(typing_context: Any, kind: Any, cursor: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return decode(context, builder, signature.return_type, builder.inttoptr(values[1], cgutils.intp_t.as_pointer()))

    return _member_type(kind.instance_type)(kind, cursor), generate


@by_types()
def _collected(kind: Any, size: Any, cursor: Any) -> Any:
    def put_item(made: Any, member: Any) -> None:
        made[member[0]] = member[1]

    puts = {dict: put_item, list: lambda made, member: made.append(member), set: lambda made, member: made.add(member)}
    put = inner(puts[inferred(kind.instance_type).kind])

    def collect(kind: Any, size: Any, cursor: Any) -> Any:
        made = emptied(kind)
        for _ in range(size):
            put(made, _next(kind, cursor))
        return made

    return (lambda kind, size, cursor: emptied(kind)) if has_rows(kind) else collect


@intrinsic
def _copy_bytes(typing_context: Any, target: Any, source: Any, size: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        to, origin = (builder.inttoptr(each, cgutils.voidptr_t) for each in values[:2])
        cgutils.raw_memcpy(builder, to, origin, values[2], 1)

    return types.none(target, source, size), generate


@inner
def restore_arrays(snapshot: int) -> int:
    """Returns the address of the values."""
    words = words_at(snapshot)
    blocks = np.int64(words[0])
    for block in range(blocks):
        _copy_bytes(words[3 * block + 1], words[3 * block + 2], words[3 * block + 3])
    return int(snapshot + 8 * (3 * blocks + 1))


@by_types()
def for_python(value: Any) -> Any:
    """A form that Numba hands to Python without compiling more: a dictionary becomes a list of pairs."""
    if not is_readable(value):
        return lambda value: 0
    if isinstance(value, types.Optional):
        return lambda value: None if value is None else for_python(itself(value))
    if isinstance(value, types.DictType):
        return lambda value: [(key, for_python(each)) for key, each in value.items()]
    if isinstance(value, types.List | types.Set) and not element_type(value.dtype):
        return lambda value: [for_python(each) for each in value]
    return (lambda value: list(value)) if isinstance(value, types.List | types.Set) else lambda value: value


def from_compiled(kind: Any, value: Any) -> Any:
    """The inverse of `for_python`, for values without rows of advice."""
    if value is None or not isinstance(kind := present(kind), types.DictType | types.List | types.Set):
        return value
    if isinstance(kind, types.DictType):
        return {key: from_compiled(kind.value_type, each) for key, each in value}
    return set(value) if isinstance(kind, types.Set) else [from_compiled(kind.dtype, each) for each in value]
