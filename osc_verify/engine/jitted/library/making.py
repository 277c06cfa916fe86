"""Making arrays, and converting them."""

from typing import Any

import numpy as np
from numba.core import types

from osc_verify.engine.jitted.elementwise import element_type, present
from osc_verify.engine.jitted.library.defining import (
    as_array,
    by_types,
    dimensions,
    empty,
    flat,
    is_absent,
    replaces,
    require,
    shaped,
)

_MOST_CELLS = 2**40


@by_types()
def filled(shape: Any, value: Any, like: Any) -> Any:
    def fill(shape: Any, value: Any, like: Any) -> Any:
        for size in sizes(shape):
            require(0 <= size < _MOST_CELLS)
        array = empty(shape, like)
        for index in range(array.size):
            array.flat[index] = value
        return array

    return fill if all(isinstance(each, types.Integer) for each in getattr(shape, "types", [shape])) else None


@by_types()
def sizes(shape: Any) -> Any:
    return (lambda shape: shape) if isinstance(shape, types.BaseTuple) else lambda shape: (shape,)


@by_types()
def given_or(value: Any, default: Any) -> Any:
    return (lambda value, default: default) if is_absent(value) else lambda value, default: value


def _constant(value: int, *replaced: Any) -> None:
    replaces(replaced[0])(lambda shape, dtype=None: filled(shape, value, given_or(dtype, 0.0)))
    replaces(replaced[1])(lambda a, dtype=None: filled(as_array(a).shape, value, given_or(dtype, as_array(a))))


_constant(0, np.zeros, np.zeros_like)
_constant(1, np.ones, np.ones_like)


@by_types(np.array)
def array(values: Any, dtype: Any = None) -> Any:
    if not is_absent(dtype):
        return lambda values, dtype=None: astype(as_array(values), dtype)
    if isinstance(present(values), types.Array):
        return lambda values, dtype=None: astype(values, values)
    return lambda values, dtype=None: as_array(values)


@by_types(np.asarray)
def asarray(values: Any, dtype: Any = None) -> Any:
    if is_absent(dtype) or dtype.dtype == element_type(values):
        return lambda values, dtype=None: as_array(values)
    return lambda values, dtype=None: astype(as_array(values), dtype)


@replaces(np.ravel, "ravel")
def ravel(a: Any) -> Any:
    """Numba's own copies a contiguous array if its type does not say that it is one."""
    return flat(np.ascontiguousarray(as_array(a)))


@by_types()
def unshared(given: Any, target: Any) -> Any:
    """NumPy reads all of an operand before it writes to an array of which that may be a view."""

    def copied_if_near(given: Any, target: Any) -> Any:
        reach = len(given) * abs(given.strides[0]) + len(target) * abs(target.strides[0])
        return astype(given, given) if abs(np.intp(given.ctypes.data) - np.intp(target.ctypes.data)) < reach else given

    if not isinstance(given, types.Array) or given.dtype != target.dtype:
        return lambda given, target: given
    return copied_if_near if given.ndim == target.ndim == 1 else lambda given, target: astype(given, given)


@replaces("astype")
def astype(values: Any, dtype: Any) -> Any:
    source = flat(values)
    converted = empty(len(source), dtype)
    for index in range(len(source)):
        converted[index] = source[index]
    _require_in_range(source, converted)
    return shaped(converted, values)


@by_types()
def _require_in_range(source: Any, converted: Any) -> Any:
    def check(source: Any, converted: Any) -> None:
        for index in range(len(source)):
            require(abs(float(source[index]) - converted[index]) < 1 and abs(float(source[index])) < 2.0**63)

    may_lose = isinstance(converted.dtype, types.Integer) and not np.can_cast(source.dtype.name, converted.dtype.name)
    return check if may_lose else lambda source, converted: None


@by_types(np.tile)
def tile(a: Any, reps: Any) -> Any:
    if dimensions(a) != 1 or getattr(reps, "count", 1) > 2:
        return None
    if isinstance(reps, types.Integer):
        return lambda a, reps: tile(a, (1, reps)).ravel()
    return lambda a, reps: flat(a)[np.arange(reps[0] * reps[1] * len(a)) % len(a)].reshape((reps[0], reps[1] * len(a)))
