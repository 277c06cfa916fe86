"""Lists, sets and dictionaries, and rows of advice as their keys."""

import bisect
import collections
import math
import operator
from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.cpython.listobj import ListInstance
from numba.extending import box, models, overload, overload_method, register_model
from numba.typed import Dict

from osc_verify.engine.jitted.calls import intrinsic
from osc_verify.engine.jitted.elementwise import element_type, present
from osc_verify.engine.jitted.errors import NeedsPythonError
from osc_verify.engine.jitted.library.defining import as_array, by_types, dimensions, flat, itself, replaces, require
from osc_verify.engine.jitted.library.indexing import count
from osc_verify.engine.jitted.library.making import astype, filled
from osc_verify.engine.jitted.library.sorting import insertion_point, sorted_by
from osc_verify.engine.jitted.pipeline import inner


class Fingerprint(types.Hashable):
    """128 bits that stand for `row.tobytes()` or `tuple(row)`. They can only be compared, and used as keys."""


FINGERPRINT, _HALVES = Fingerprint("row_of_advice"), types.UniTuple(types.uint64, 2)


@register_model(Fingerprint)
class _FingerprintModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, manager.lookup(_HALVES).get_value_type())


@box(Fingerprint)
def _for_key_error(kind: Any, value: Any, boxing: Any) -> Any:
    return boxing.pyapi.make_none()


@intrinsic
def _reinterpreted(typing_context: Any, value: Any) -> Any:
    return (_HALVES if value == FINGERPRINT else FINGERPRINT)(value), lambda context, builder, _, values: values[0]


@overload(operator.eq, strict=False)
def _equal(a: Any, b: Any) -> Any:
    return (lambda a, b: _reinterpreted(a) == _reinterpreted(b)) if a == b == FINGERPRINT else None


@overload(operator.ne, strict=False)
def _unequal(a: Any, b: Any) -> Any:
    return (lambda a, b: _reinterpreted(a) != _reinterpreted(b)) if a == b == FINGERPRINT else None


@overload_method(Fingerprint, "__hash__", strict=False)  # type: ignore[call-arg]
def _hash(obj: Any) -> Any:
    return lambda obj: np.int64(_reinterpreted(obj)[0] >> np.uint64(2))


@inner
def _mixed(word: Any) -> Any:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)  # SplitMix64's mixer
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inner
def _fingerprint(values: Any, salt: int) -> Any:
    """Labels are packed into a word before each mixing, with the width that the largest of them needs."""
    spread = np.int64(0)
    for value in values:
        spread |= np.int64(value) + 1
    width = 4 if 0 <= spread < 16 else 16 if 0 <= spread < 2**16 else 64
    low, high = _mixed(np.uint64(len(values) << 12 | width << 4 | salt)), np.uint64(0x9E3779B97F4A7C15)
    word, used = np.uint64(0), 0
    for index, value in enumerate(values):
        word, used = word | np.uint64(np.int64(value) + 1) << np.uint64(used), used + width
        if used == 64 or index == len(values) - 1:
            low = _mixed(low + word + np.uint64(0x9E3779B97F4A7C15))
            high, word, used = _mixed(high ^ low) + word, np.uint64(0), 0
    return _reinterpreted((low, high))


@by_types("tobytes", bytes)
def _bytes(values: Any) -> Any:
    is_whole = dimensions(values) and isinstance(element_type(values), types.Integer | types.Boolean)
    return (lambda values: _fingerprint(flat(values), values.itemsize)) if is_whole else None


@by_types(tuple)
def _tuple(values: Any) -> Any:
    if isinstance(values, types.BaseTuple):
        return lambda values: values
    is_whole = dimensions(values) == 1 and isinstance(values.dtype, types.Integer | types.Boolean)
    return (lambda values: _fingerprint(values, 0)) if is_whole else None


@by_types("tolist")
def _to_list(values: Any) -> Any:
    number = types.int64 if isinstance(element_type(values), types.Integer) else element_type(values)
    return (lambda values: [number(each) for each in values]) if dimensions(values) == 1 else None


@by_types()
def unordered(values: Any) -> Any:
    """The members, for a use in which their order cannot matter."""
    return (lambda values: list(values)) if isinstance(present(values), types.Set) else lambda values: values


@by_types()
def listed(values: Any) -> Any:
    """None for a set, since Python's order of its members cannot be had."""
    return None if isinstance(values, types.Set) else lambda values: [each for each in values]  # noqa: C416


@by_types()
def set_of(values: Any) -> Any:
    if isinstance(getattr(values, "dtype", None), types.Integer):
        return lambda values: set([np.int64(each) for each in values])  # noqa: C403 - Numba has no set comprehension
    return lambda values: set(listed(unordered(values)))


@intrinsic
def _typed_like(typing_context: Any, kind: Any) -> Any:
    """A stand-in that gives an empty collection its type. It is never read."""
    return kind.instance_type(kind), lambda context, *_: cgutils.get_null_value(
        context.get_value_type(kind.instance_type)
    )


@by_types()
def emptied(like: Any) -> Any:
    """A new, empty collection of the same type. `like` is one, or a type."""
    kind = getattr(like, "instance_type", present(like))
    if isinstance(kind, types.DictType):
        key, value = kind.key_type, kind.value_type
        return lambda like: Dict.empty(key, value)
    member = kind.dtype
    if isinstance(kind, types.Set):
        return lambda like: set([_typed_like(member) for _ in range(0)])  # noqa: C403
    return lambda like: [_typed_like(member) for _ in range(0)]


@replaces()
def emptied_if_equal(like: Any, old: Any, new: Any) -> Any:
    if len(flat(old)) != len(flat(new)) or count(flat(old) != flat(new)):
        raise NeedsPythonError("a deque or a defaultdict is replaced by one with another length or default")
    return emptied(like)


def _lowering_flag(goes_on: Any) -> Any:
    def noted(flag: Any, value: Any) -> Any:
        flag[0] = goes_on(value)
        return value

    return replaces()(noted)


LOWERING_FLAG = {
    any: _lowering_flag(inner(lambda value: not value)),
    all: _lowering_flag(inner(lambda value: bool(value))),
    next: _lowering_flag(inner(lambda value: False)),
}


@replaces()
def new_tally() -> Any:
    """A local dictionary that is read before it is written, which leaves Numba nothing to infer its type from."""
    return Dict.empty(types.int64, types.float64)


@by_types()
def count_into(counts: Any, values: Any) -> Any:
    """`Counter.update`, which adds where a dictionary's replaces."""
    is_table = isinstance(values, types.DictType)
    pairs = inner(
        (lambda values: values.items()) if is_table else lambda values: [(each, 1) for each in listed(values)]
    )

    def add(counts: Any, values: Any) -> None:
        for key, times in pairs(values):
            counts[key | np.int64(0)] = counts.get(np.int64(key), 0) + (times | 0)

    return add if counts.key_type == types.int64 else None


@replaces(collections.Counter)
def _counter(values: Any) -> Any:
    counts = Dict.empty(types.int64, types.int64)
    count_into(counts, values)
    return counts


@replaces("most_common")
def _most_common(counts: Any, n: Any = 2**62) -> Any:
    return sorted_by([(times, (key, times)) for key, times in counts.items()], True)[:n]


@by_types()
def with_default(table: Any, key: Any, default: Any) -> Any:
    """`table[key]` of a `defaultdict`."""
    value = table.value_type
    fresh = inner((lambda default: astype(default, default)) if dimensions(value) else lambda default: value(default))

    def look_up(table: Any, key: Any, default: Any) -> Any:
        if key not in table:
            table[key] = fresh(default)
        return table[key]

    return look_up


@replaces()
def trim(queue: Any, size: Any) -> None:
    """What a `deque` does after an append."""
    while 0 <= size < len(queue):
        queue.pop(0)
        wipe_spare(queue)


@intrinsic
def wipe_spare(typing_context: Any, items: Any) -> Any:
    """When Numba closes a gap in a list it leaves a copy beyond the end, which the next append would free."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        if holds_arrays(context, items):
            held = ListInstance(context, builder, items, values[0])
            held.zfill(held.size, held._payload.allocated)

    return types.none(items), generate


def holds_arrays(context: Any, kind: Any) -> bool:
    """Whether it is a list of arrays, or of anything else whose references are counted."""
    return isinstance(kind, types.List) and context.data_model_manager[kind.dtype].contains_nrt_meminfo()


@inner
def clear(items: Any) -> None:
    """Numba's own never frees the members."""
    while len(items):
        items.pop()


@replaces()
def longest(size: Any) -> Any:
    require(size >= 0)
    return size


@replaces()
def as_long_as(values: Any, other: Any) -> Any:
    require(len(values) == len(other))
    return values


@replaces("bit_length")
def _bit_length(number: Any) -> int:
    require(number > -(2**62))
    return 64 - _leading_zeros(abs(number))


@intrinsic
def _leading_zeros(typing_context: Any, number: Any) -> Any:
    signature = types.int64(types.int64) if isinstance(number, types.Integer | types.Boolean) else None
    return signature and (signature, lambda context, builder, _, values: builder.ctlz(values[0], cgutils.false_bit))


@replaces(math.isqrt)
def _isqrt(n: Any) -> int:
    require(0 <= n | 0 < 2**52)
    return int(math.sqrt(n))


@replaces(math.comb)
def _comb(n: Any, k: Any) -> int:
    require(n | k >= 0)
    ways = int(k <= n)
    for index in range(min(k, n - k)):
        require(float(ways) * n < 2.0**62)
        ways = ways * (n - index) // (index + 1)
    return ways


@replaces(math.isclose)
def _isclose(a: Any, b: Any, rel_tol: Any = 1e-9, abs_tol: Any = 0.0) -> bool:
    return bool(a == b or np.inf > abs(a - b) <= max(rel_tol * max(abs(a), abs(b)), abs_tol))


replaces(bisect.bisect_left)(lambda a, x: insertion_point(a, x, False))
replaces(bisect.bisect_right)(lambda a, x: insertion_point(a, x, True))
replaces(reversed)(lambda values: listed(values)[::-1])
first = replaces()(lambda values, default: values[0] if len(values) else default)


def _comparison(compare: Any, with_none: bool) -> Any:
    """Of an attribute that may be None. NumPy compares each cell of an array with None."""

    def choose(optional: Any, other: Any) -> Any:
        if isinstance(other, types.Array) and not dimensions(optional):
            return lambda optional, other: (
                filled(other.shape, with_none, True) if optional is None else compare(other, as_array(optional))
            )
        if dimensions(optional) or isinstance(other, types.Optional | types.NoneType):
            return lambda optional, other: compare(itself(optional), itself(other))
        return lambda optional, other: with_none if optional is None else compare(itself(optional), other)

    return by_types()(choose)


equals, differs = _comparison(operator.eq, False), _comparison(operator.ne, True)
