"""Sums, extremes and their kin, over all cells or along an axis. Floats are added in NumPy's order."""

import math
from typing import Any

import numpy as np
from numba.core import types
from numba.cpython.unsafe.tuple import tuple_setitem
from scipy import special

from osc_verify.engine.jitted.elementwise import element_type, where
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
    viewed,
)
from osc_verify.engine.jitted.library.indexing import count
from osc_verify.engine.jitted.library.making import astype, filled
from osc_verify.engine.jitted.library.sorting import sort
from osc_verify.engine.jitted.pipeline import inner

_BLOCK = 128  # NumPy halves a longer sum


@inner
def _block_sum(a: Any, start: int, stop: int) -> float:
    total = 0.0
    if stop - start >= 8:
        r0 = r1 = r2 = r3 = r4 = r5 = r6 = r7 = 0.0
        while start + 8 <= stop:
            at = np.uint64(start)
            r0, r1, r2, r3 = r0 + a[at], r1 + a[start + 1], r2 + a[start + 2], r3 + a[start + 3]
            r4, r5, r6, r7 = r4 + a[start + 4], r5 + a[start + 5], r6 + a[start + 6], r7 + a[start + 7]
            start += 8
        total = ((r0 + r1) + (r2 + r3)) + ((r4 + r5) + (r6 + r7))
    for index in range(start, stop):
        total += a[index]
    return total


def _halved_sum(a: Any, start: int, stop: int) -> float:
    if stop - start <= _BLOCK:
        return _block_sum(a, start, stop)
    middle = start + (stop - start) // 16 * 8
    return _pairwise(a, start, middle) + _pairwise(a, middle, stop)


_pairwise = inner(_halved_sum, forceinline=False)


@by_types()
def _sum(a: Any, is_last_axis: Any) -> Any:
    def of_whole_numbers(a: Any, is_last_axis: Any) -> Any:
        total = 0
        for index in range(len(a)):
            total += a[index]
        return total

    def of_floats(a: Any, is_last_axis: Any) -> Any:
        if is_last_axis and len(a) >= 8:
            return _pairwise(a, np.int64(0), len(a))
        total = 0.0
        for index in range(len(a)):
            total += a[index]
        return total

    return of_floats if isinstance(a.dtype, types.Float) else of_whole_numbers


@inner
def _product(a: Any, is_last_axis: bool) -> Any:
    product = 1
    for index in range(len(a)):
        product *= a[index]
    return product


@inner
def _argmax(a: Any, is_last_axis: bool) -> int:
    require(len(a) > 0)
    best, most = 0, a[0]
    for index in range(len(a)):
        if a[index] != a[index]:
            return index
        best, most = where(a[index] > most, index, best), where(a[index] > most, a[index], most)
    return best


@inner
def _argmin(a: Any, is_last_axis: bool) -> int:
    require(len(a) > 0)
    best, least = 0, a[0]
    for index in range(len(a)):
        if a[index] != a[index]:
            return index
        best, least = where(a[index] < least, index, best), where(a[index] < least, a[index], least)
    return best


@inner
def _logsumexp(a: Any, is_last_axis: bool) -> float:
    """As SciPy does it: the largest terms stay out of the sum."""
    if len(a) == 0:
        return -np.inf
    most = 1.0 * a[_argmax(a, True)]
    if not np.isfinite(most):
        return most
    ties = count(a == most)
    return np.log1p(_sum(where(a == most, 0.0, np.exp(a - most)), is_last_axis) / ties) + np.log(ties) + most


@inner
def _logaddexp(a: Any, is_last_axis: bool) -> float:
    total = -np.inf
    for index in range(len(a)):
        total = np.logaddexp(total, a[index])
    return total


@inner
def _variance(a: Any, is_last_axis: bool, ddof: int = 0) -> float:
    gaps = a - _sum(a, is_last_axis) / len(a)
    return _sum(gaps * gaps, is_last_axis) / max(len(a) - ddof, 0)


@inner
def _median(a: Any, is_last_axis: bool) -> float:
    ordered = sort(a)
    require(len(a) > 0 and ordered[-1] == ordered[-1])
    return (float(ordered[(len(a) - 1) // 2]) + ordered[len(a) // 2]) / 2


@inner
def _has_number(a: Any) -> bool:
    require(count(a == a) > 0)
    return True


@inner
def _in_three(a: Any, axis: int) -> Any:
    """The array with one axis before this one, and one after it."""
    require(-a.ndim <= axis < a.ndim)
    axis, before, after = axis % a.ndim, 1, 1
    for other in range(a.ndim):
        before, after = (
            before * (a.shape[other] if other < axis else 1),
            after * (a.shape[other] if other > axis else 1),
        )
    return viewed(np.ascontiguousarray(a), (before, a.shape[axis], after))


def _reduction(core: Any, *replaced: Any) -> Any:
    """`keepdims` is either absent or true, since the rewriting drops a false one."""

    @inner
    def along(a: Any, axis: int) -> Any:
        cells = _in_three(a, axis)
        before, _, after = cells.shape
        require(before * after > 0)
        is_last = after == 1 if a.flags.c_contiguous else abs(a.strides[axis]) == a.itemsize
        results = empty(before * after, core(cells[0, :, 0], is_last))
        for outer in range(before):
            for cell in range(after):
                results[outer * after + cell] = core(cells[outer, :, cell], is_last)
        return results

    def kept(a: Any, axis: Any = None, keepdims: Any = None) -> Any:
        cells = as_array(a)
        return viewed(along(cells, axis), tuple_setitem(cells.shape, axis % cells.ndim, 1))  # type: ignore[call-arg]

    def dropped(a: Any, axis: Any = None, keepdims: Any = None) -> Any:
        cells = as_array(a)
        shape = cells.shape[1:]
        for other in range(axis % cells.ndim):
            shape = tuple_setitem(shape, other, cells.shape[other])  # type: ignore[call-arg]
        return viewed(along(cells, axis), shape)

    def reduce(a: Any, axis: Any = None, keepdims: Any = None) -> Any:
        if not is_absent(axis) and dimensions(a) > 1:
            return dropped if is_absent(keepdims) else kept
        if is_absent(keepdims):
            return lambda a, axis=None, keepdims=None: core(flat(a), True)
        ones = (1,) * dimensions(a)
        return lambda a, axis=None, keepdims=None: viewed(flat(core(flat(a), True)), ones)

    return by_types(*replaced)(reduce)


total = _reduction(_sum, np.sum, "sum")
largest = _reduction(inner(lambda a, _: a[_argmax(a, True)]), np.max, np.amax, "max")
smallest = _reduction(inner(lambda a, _: a[_argmin(a, True)]), np.min, np.amin, "min")
argmax = _reduction(_argmax, np.argmax, "argmax")
argmin = _reduction(_argmin, np.argmin, "argmin")
any_of = _reduction(inner(lambda a, _: count(a) > 0), np.any, "any")
all_of = _reduction(inner(lambda a, _: count(a) == len(a)), np.all, "all")
mean = _reduction(inner(lambda a, is_last: _sum(a, is_last) / len(a)), np.mean, "mean")
logsumexp = _reduction(_logsumexp)
_reduction(inner(lambda a, _: count(a)), np.count_nonzero)
_reduction(inner(lambda a, _: a[_argmax(a, True)] - a[_argmin(a, True)]), np.ptp)
_std = _reduction(inner(lambda a, is_last: np.sqrt(_variance(a, is_last))), np.std, "std")
_var = _reduction(_variance, np.var, "var")
_reduction(_product, np.prod, "prod")
_reduction(inner(lambda a, is_last: _sum(where(a == a, a, 0), is_last)), np.nansum)
_reduction(inner(lambda a, _: _argmax(where(a == a, a, -np.inf), _has_number(a))), np.nanargmax)
_reduction(inner(lambda a, _: _argmin(where(a == a, a, np.inf), _has_number(a))), np.nanargmin)
_reduction(_median, np.median)


def _along_first_axis(ufunc: np.ufunc, reduction: Any) -> None:
    @inner
    def accumulate(a: Any) -> Any:
        results = a.copy()
        for index in range(1, len(results)):
            results[index] = ufunc(results[index - 1], results[index])
        return results

    replaces(ufunc.reduce)(lambda a, axis=0: reduction(a, axis))
    by_types(ufunc.accumulate)(lambda a: (lambda a: accumulate(a)) if (a.ndim, a.dtype) == (1, types.float64) else None)


_along_first_axis(np.logaddexp, _reduction(_logaddexp))
_along_first_axis(np.maximum, largest)
_along_first_axis(np.minimum, smallest)
_along_first_axis(np.add, total)
replaces(math.prod)(lambda values: _product(1.0 * flat(values), True))
replaces(any)(lambda values: bool(any_of(values)))
replaces(all)(lambda values: bool(all_of(values)))

WITH_OPTION = {
    (_var, "ddof"): replaces()(lambda a, ddof: _variance(flat(a), True, ddof)),
    (_std, "ddof"): replaces()(lambda a, ddof: np.sqrt(_variance(flat(a), True, ddof))),
    (largest, "initial"): replaces()(lambda a, initial: np.maximum(largest(a), initial) if flat(a).size else initial),
    (smallest, "initial"): replaces()(lambda a, initial: np.minimum(smallest(a), initial) if flat(a).size else initial),
}


@by_types(special.logsumexp)
def _weighted_logsumexp(a: Any, axis: Any = None, b: Any = None, keepdims: Any = None) -> Any:
    if is_absent(b):
        return lambda a, axis=None, b=None, keepdims=None: logsumexp(a, axis, keepdims)

    def weighted(a: Any, axis: Any = None, b: Any = None, keepdims: Any = None) -> Any:
        require(all_of(as_array(b) >= 0))
        return logsumexp(where(as_array(b) == 0, -np.inf, as_array(a) + np.log(1.0 * as_array(b))), axis, keepdims)

    return weighted


@by_types()
def _keeping(a: Any) -> Any:
    """A `keepdims` with which a reduction can be subtracted from the array."""
    return (lambda a: True) if dimensions(a) > 1 else lambda a: None


@replaces(special.softmax)
def softmax(x: Any, axis: Any = None) -> Any:
    weights = np.exp(1.0 * as_array(x) - largest(x, axis, _keeping(x)))
    weights /= total(weights, axis, _keeping(x))
    return weights


@replaces(special.log_softmax)
def log_softmax(x: Any, axis: Any = None) -> Any:
    most = largest(x, axis, _keeping(x))
    shifted = as_array(x) - where(np.isfinite(most), most, 0.0)
    return shifted - np.log(total(np.exp(shifted), axis, _keeping(x)))


@by_types(np.average)
def average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    def weighted(a: Any, axis: Any = None, weights: Any = None) -> Any:
        require(len(a) == len(weights) and total(weights) != 0)
        return total(1.0 * as_array(a) * as_array(weights)) / total(weights)

    def along(a: Any, axis: Any = None, weights: Any = None) -> Any:
        cells, shares = as_array(a), 1.0 * as_array(weights)
        require(-2 <= axis < 2 and cells.shape[axis] == len(shares) and total(shares) != 0)
        return total(cells * shares.reshape((1, -1) if axis % 2 else (-1, 1)), axis) / total(shares)

    if is_absent(weights):
        return lambda a, axis=None, weights=None: mean(a, axis)
    return {(1, 1): weighted, (2, 1): along}.get((dimensions(a), dimensions(weights)))


@replaces(np.quantile)
def quantile(a: Any, q: Any) -> Any:
    """Numba's own does not give the value between two equal ones exactly, which changes `a >= quantile`."""
    ordered, levels = 1.0 * sort(flat(a)), 1.0 * flat(q)
    last = len(ordered) - 1
    require(last >= 0 and np.isfinite(ordered[last] - ordered[0]))
    for index, level in enumerate(levels):
        require(0 <= level <= 1)
        below, share = int(last * level), last * level % 1
        low, high = ordered[below], ordered[min(below + 1, last)]
        levels[index] = high - (high - low) * (1 - share) if share >= 0.5 else low + (high - low) * share
    return shaped(levels, q)


replaces(np.percentile)(lambda a, q: quantile(a, as_array(q) / 100))


@by_types(np.cumsum, "cumsum")
def cumsum(a: Any, axis: Any = None) -> Any:
    def of_all(a: Any, axis: Any = None) -> Any:
        values = flat(a)
        sums = empty(len(values), _sum(values[:0], False))
        running = _sum(values[:0], False)
        for index in range(len(values)):
            running += values[index]
            sums[index] = running
        return sums

    def along(a: Any, axis: Any = None) -> Any:
        cells = _in_three(a, axis)
        sums = filled(cells.shape, 0, _sum(cells[0, :0, 0], False))
        for before, index, after in np.ndindex(cells.shape):
            sums[before, index, after] = cells[before, index, after] + (sums[before, index - 1, after] if index else 0)
        return viewed(sums, a.shape)

    return of_all if is_absent(axis) or dimensions(a) == 1 else along


@by_types()
def _floats(a: Any) -> Any:
    is_ready = isinstance(a, types.Array) and a.dtype == types.float64 and a.layout != "A"
    return (lambda a: a) if is_ready else lambda a: astype(as_array(a), np.float64)


@by_types(np.dot, np.matmul, "dot")
def dot(a: Any, b: Any) -> Any:
    """Floats go to BLAS, as in NumPy, since the order of a sum decides a tie such as `weights @ votes >= 0.5`."""
    elements = [element_type(each) or each.dtype for each in (a, b)]
    if types.float64 in elements:
        return lambda a, b: np.dot(_floats(a), _floats(b))
    if np.result_type(*(each.name for each in elements)) != np.int64:
        return None
    return {
        (1, 1): lambda a, b: total(_same_length(a, len(b)) * as_array(b)),
        (2, 1): lambda a, b: total(a * _same_length(b, a.shape[1]), 1),
        (1, 2): lambda a, b: total(_same_length(a, len(b))[:, None] * b, 0),
    }.get((dimensions(a), dimensions(b)))


@inner
def _same_length(values: Any, size: int) -> Any:
    require(len(values) == size)
    return as_array(values)
