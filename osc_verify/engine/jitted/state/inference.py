"""The types of a compiled class's attributes, from the values that they are seen to take."""

import collections
import contextlib
import functools
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import types
from numba.core.errors import NumbaError

from osc_verify.engine.jitted.elementwise import NUMBERS, present
from osc_verify.engine.jitted.errors import NotCompilableError
from osc_verify.engine.jitted.library.containers import FINGERPRINT
from osc_verify.engine.jitted.library.sampling import Draws
from osc_verify.support.objects import attributes

OR_NONE, DEFAULT, LONGEST = "__or_none", "__default", "__longest"  # endings of the attributes that rewritten code reads
WITHIN = "__within_"  # between the names of an object of settings and of one of them
UNKNOWN = types.undefined  # what an empty collection holds
_DRAWS = numba.typeof(Draws(0, 0))


class Layout(NamedTuple):
    """All that a compilation depends on besides the code."""

    fields: dict[str, Any]
    constants: dict[str, str | None]
    defaults: dict[str, bool]
    # For attributes, arguments and results that Numba holds in 64 bits, the smaller types that Python may have there.
    small: dict[str, frozenset[type]]


class Collection(NamedTuple):
    """The type of a list, set or dictionary while it is being inferred, which Numba's own types do not allow."""

    kind: type
    parts: tuple[Any, ...]


def type_of(value: Any, row_length: int = -1) -> Any:
    """A tuple of `row_length` whole numbers is taken for `tuple(advice)`."""
    if value is None:
        return types.none
    if isinstance(value, bytes) or (isinstance(value, tuple) and len(value) == row_length and _are_whole(value)):
        return FINGERPRINT
    if type(value) is tuple:
        return Collection(tuple, tuple(type_of(each, row_length) for each in value))
    if type(value) in (list, collections.deque):
        return Collection(list, (_common(value, row_length),))
    if type(value) is set:
        return Collection(set, (_as_key(_common(value, row_length)),))
    if type(value) in (dict, collections.defaultdict, collections.Counter):
        return Collection(dict, (_as_key(_common(value, row_length)), _common(value.values(), row_length)))
    if isinstance(value, np.random.Generator):  # kept from `decide` for `observe`
        return _DRAWS
    if type(value) is str and value.isascii():
        return types.unicode_type
    if type(value) in (bool, float, np.ndarray) or isinstance(value, np.generic) or _is_word(value):
        if (dtype := np.result_type(value)).kind == "f" and dtype != np.float64:
            cause = f"it holds {dtype}, which compiled code would round otherwise"
            raise NotCompilableError(cause, "use float64", is_inexact=dtype == np.float32)
        if dtype.kind in "biuf" and dtype.isnative and dtype != np.uint64:
            return numba.typeof(value)
    if callable(value):
        raise NotCompilableError("it holds a function", "make that a method, and keep its numbers in attributes")
    what = "a whole number beyond 64 bits" if type(value) is int else f"an object of the class {type(value).__name__}"
    raise NotCompilableError(
        f"it holds {what}", "keep numbers and arrays there, or lists, sets and dictionaries of them"
    )


def _is_word(value: object) -> bool:
    return type(value) is int and abs(value) < 2**63


def _are_whole(values: Iterable[object]) -> bool:
    return all(isinstance(each, int | np.integer | np.bool_) for each in values)


def _common(values: Iterable[Any], row_length: int) -> Any:
    return functools.reduce(unified, {type_of(each, row_length) for each in values}, UNKNOWN)


def _as_key(kind: Any) -> Any:
    if isinstance(kind, Collection):
        return Collection(kind.kind, tuple(map(_as_key, kind.parts)))
    return types.int64 if isinstance(kind, types.Integer) else kind


def unified(first: Any, second: Any) -> Any:
    """A type that holds the values of both without loss."""
    if first == second or UNKNOWN in (first, second):
        return second if first == UNKNOWN else first
    if any(isinstance(each, types.NoneType | types.Optional) for each in (first, second)):
        inside = [UNKNOWN if each == types.none else inferred(getattr(each, "type", each)) for each in (first, second)]
        return types.Optional(settled(unified(*inside)))
    first, second = inferred(first), inferred(second)
    if isinstance(first, Collection) and isinstance(second, Collection):
        if first.kind is second.kind and len(first.parts) == len(second.parts):
            return Collection(first.kind, tuple(map(unified, first.parts, second.parts)))
    elif isinstance(first, NUMBERS) and isinstance(second, NUMBERS):
        return types.float64 if types.float64 in (first, second) else types.int64
    elif isinstance(first, types.Array) and isinstance(second, types.Array) and first.ndim == second.ndim:
        is_same = first.dtype == second.dtype
        if is_same or (isinstance(first.dtype, types.Integer) and isinstance(second.dtype, types.Integer)):
            layout = first.layout if first.layout == second.layout else "A"
            readonly = not (first.mutable or second.mutable)
            return types.Array(first.dtype if is_same else types.int64, first.ndim, layout, readonly)
    raise NotCompilableError(
        f"it holds first {in_words(first)} and then {in_words(second)}", "have start() give it the second kind of value"
    )


def inferred(kind: Any) -> Any:
    if isinstance(kind, types.BaseAnonymousTuple):
        return Collection(tuple, tuple(map(inferred, kind)))  # type: ignore[call-overload]
    if isinstance(kind, types.DictType):
        return Collection(dict, (inferred(kind.key_type), inferred(kind.value_type)))
    if isinstance(kind, types.List | types.Set):
        return Collection(list if isinstance(kind, types.List) else set, (inferred(kind.dtype),))
    return kind if isinstance(kind, Collection) else types.unliteral(kind)


def settled(kind: Any) -> Any:
    """Numba's type. A collection that was never seen to hold anything is taken to be for whole numbers."""
    if not isinstance(kind, Collection):
        return types.int64 if kind == UNKNOWN else kind
    parts = [settled(each) for each in kind.parts]
    try:
        makers: dict[type, Any] = {list: types.List, set: types.Set, dict: types.DictType}
        return types.Tuple(parts) if kind.kind is tuple else makers[kind.kind](*parts)
    except (NumbaError, AssertionError):
        raise NotCompilableError(
            "it holds lists, sets or None in a dictionary", "keep numbers or arrays there"
        ) from None


def in_words(kind: Any) -> str:
    if isinstance(kind, types.Array):
        return f"a {kind.ndim}-dimensional array of {kind.dtype}"
    return f"a {kind.kind.__name__}" if isinstance(kind := inferred(kind), Collection) else f"a value of {kind}"


def with_hidden(values: Mapping[str, Any], used: Set[str], stored: Set[str]) -> dict[str, Any]:
    """With the attributes that stand for a `defaultdict`'s factory, a `deque`'s length and an object of settings.

    The compiled methods mention the names in `used`, and set those in `stored`.
    """
    found = dict(values)
    for name, value in values.items():
        if isinstance(value, collections.Counter) or getattr(value, "default_factory", None):
            factory = getattr(value, "default_factory", int)
            read = used & {*getattr(getattr(factory, "__code__", None), "co_names", ())}
            if read & stored or not all(_is_fixed(values.get(each)) for each in read):
                raise NotCompilableError("it takes its default from what changes in play", "use .setdefault", name)
            found[name + DEFAULT] = factory()
        elif isinstance(value, collections.deque):
            found[name + LONGEST] = -1 if value.maxlen is None else value.maxlen
        elif (settings := _settings_in(value, used)) and stored.isdisjoint([name, *settings]):
            found |= {name + WITHIN + key: each for key, each in settings.items()}
            del found[name]
    return found


def _settings_in(holder: Any, used: Set[str]) -> dict[str, Any]:
    """The attributes that may be read from an object, if all are plain values that it simply holds."""
    held = holder._asdict() if isinstance(holder, tuple) and hasattr(holder, "_asdict") else attributes(holder)
    owners = {each: holder if each in held else type(holder) for each in sorted(used) if held}
    settings = {each: getattr(owner, each) for each, owner in owners.items() if hasattr(owner, each)}
    return settings if all(map(_is_fixed, settings.values())) else {}


def _is_fixed(value: object) -> bool:
    return all(map(_is_fixed, value)) if type(value) is tuple else value is None or np.isscalar(value)


def has_rows(kind: Any) -> bool:
    return FINGERPRINT.name in str(kind)


def is_readable(kind: Any) -> bool:
    """Whether Python can be given the value back."""
    return not has_rows(kind) and present(kind) != _DRAWS


@contextlib.contextmanager
def about(attribute: str) -> Iterator[None]:
    try:
        yield
    except NotCompilableError as error:
        error.place = attribute
        raise
