"""Sorting and searching. NumPy's default sort breaks ties in a way that depends on the processor, so it is called."""

import ctypes
from typing import Any

import llvmlite.binding as llvm  # type: ignore[import-untyped]
import numpy as np
from numba.core import types
from numpy._core import _multiarray_umath  # type: ignore[attr-defined]

from osc_verify.engine.jitted.elementwise import element_type
from osc_verify.engine.jitted.library.defining import (
    by_types,
    dimensions,
    empty,
    flat,
    is_absent,
    replaces,
    require,
    shaped,
)
from osc_verify.engine.jitted.library.elements import isin
from osc_verify.engine.jitted.library.indexing import flatnonzero, gathered, selected
from osc_verify.engine.jitted.library.making import filled
from osc_verify.engine.jitted.pipeline import inner

# From NumPy's C API: the slot of PyDataType_GetArrFuncs, and that of `argsort` in what it returns.
_GET_FUNCTIONS, _ARGSORT, _STABLE = 365, 36, 2
_FEW = 32
_SORTED_TYPES = ("bool", "int8", "int16", "int32", "int64", "uint8", "float64")


def _link_sorts() -> None:
    opened = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    table = ctypes.POINTER(ctypes.c_void_p)
    api = opened(("PyCapsule_GetPointer", ctypes.pythonapi))(vars(_multiarray_umath)["_ARRAY_API"], None)
    functions_of = ctypes.PYFUNCTYPE(table, ctypes.py_object)(ctypes.cast(api, table)[_GET_FUNCTIONS])
    for name in _SORTED_TYPES:
        for kind in (0, _STABLE):
            llvm.add_symbol(f"osc_verify_argsort_{name}_{kind}", functions_of(np.dtype(name))[_ARGSORT + kind])


_link_sorts()


@by_types()
def _order(values: Any, is_stable: Any) -> Any:
    if values.dtype.name not in _SORTED_TYPES:
        return None
    signature = types.intc(types.intp, types.intp, types.intp, types.intp)
    quick, stable = (
        types.ExternalFunction(f"osc_verify_argsort_{values.dtype.name}_{kind}", signature) for kind in (0, _STABLE)
    )

    def order(values: Any, is_stable: Any) -> Any:
        keys, places = empty(len(values), values), empty(len(values), np.int64)
        for index in range(len(values)):
            keys[index], places[index] = values[index], index
        if len(keys) > 1:
            arguments = np.intp(keys.ctypes.data), np.intp(places.ctypes.data), len(keys), 0
            require((stable(*arguments) if is_stable else quick(*arguments)) == 0)  # type: ignore[call-overload]
        return places[: len(keys[:])]  # which keeps the keys alive until here

    return order


@by_types(np.argsort, "argsort")
def argsort(a: Any, axis: Any = -1, stable: Any = False) -> Any:
    """The rewriting turns `kind=` into `stable=`."""
    return (lambda a, axis=-1, stable=False: _order(flat(a), stable)) if dimensions(a) == 1 else None


@by_types(np.sort)
def sort(a: Any, axis: Any = -1, stable: Any = False) -> Any:
    return (lambda a, axis=-1, stable=False: gathered(flat(a), _order(flat(a), True))) if dimensions(a) == 1 else None


@by_types(np.lexsort)
def lexsort(keys: Any) -> Any:
    if not isinstance(keys, types.BaseTuple):
        return None
    if len(keys) == 1:
        return lambda keys: argsort(keys[0], stable=True)

    def by_last(keys: Any) -> Any:
        order = lexsort(keys[:-1])
        require(len(keys[-1]) == len(order))
        return gathered(order, argsort(gathered(keys[-1], order), stable=True))

    return by_last


@by_types(np.unique)
def unique(ar: Any, return_index: Any = None, return_inverse: Any = None, return_counts: Any = None) -> Any:
    """Each flag is either absent or true."""
    index, inverse, counts = (int(not is_absent(flag)) for flag in (return_index, return_inverse, return_counts))
    parts = {
        (0, 0, 0): lambda found: found[0],
        (1, 0, 0): lambda found: (found[0], found[1]),
        (0, 1, 0): lambda found: (found[0], found[2]),
        (0, 0, 1): lambda found: (found[0], found[3]),
        (0, 1, 1): lambda found: (found[0], found[2], found[3]),
        (1, 0, 1): lambda found: (found[0], found[1], found[3]),
        (1, 1, 0): lambda found: found[:3],
        (1, 1, 1): lambda found: found,
    }
    wanted = inner(parts[index, inverse, counts])
    if inverse and dimensions(ar) > 1:
        return None
    return lambda ar, return_index=None, return_inverse=None, return_counts=None: wanted(_groups(flat(ar)))


replaces(np.setdiff1d)(lambda ar1, ar2: unique(selected(flat(ar1), isin(flat(ar1), ar2, invert=True))))
replaces(np.intersect1d)(lambda ar1, ar2: unique(selected(flat(ar1), isin(flat(ar1), ar2))))


@inner
def _groups(values: Any) -> Any:
    order, size = _order(values, True), 0
    firsts, groups, counts = empty(len(values), 0), empty(len(values), 0), filled(len(values), 0, 0)
    for place in order:
        require(values[place] == values[place])
        if size == 0 or values[place] != values[firsts[size - 1]]:
            firsts[size], size = place, size + 1
        groups[place] = size - 1
        counts[size - 1] += 1
    return gathered(values, firsts[:size]), firsts[:size], groups, counts[:size]


@inner
def insertion_point(values: Any, value: Any, is_right: bool) -> int:
    low, high = 0, len(values)
    require(value == value)
    while low < high:
        middle = (low + high) >> 1
        if values[middle] < value or (is_right and values[middle] == value):
            low = middle + 1
        else:
            high = middle
    return low


@by_types(np.searchsorted, "searchsorted")
def searchsorted(a: Any, v: Any, is_right: Any = False) -> Any:
    """The rewriting turns `side=` into `is_right=`."""

    def of_each(a: Any, v: Any, is_right: Any = False) -> Any:
        values, wanted = flat(a), flat(v)
        places = empty(len(wanted), np.int64)
        for index in range(len(wanted)):
            places[index] = insertion_point(values, wanted[index], is_right)
        return shaped(places, v)

    if not isinstance(is_right, bool | types.Boolean | types.Omitted):
        return None
    return (
        of_each
        if dimensions(v) or not element_type(v)
        else lambda a, v, is_right=False: insertion_point(flat(a), v, is_right)
    )


@replaces()
def sorted_by(ranked: Any, reverse: Any = False) -> Any:
    """Python's stable sort, of pairs of a key and a value. Keys may be tuples, so NumPy's sort cannot serve."""
    keys = [pair[0] for pair in ranked]
    order, spare, width = flatnonzero(filled(len(keys), 1, True)), empty(len(keys), np.int64), 1
    for key in keys:
        require(key == key)
    while width < len(keys):
        for start in range(0, len(keys), 2 * width):
            middle, stop = min(start + width, len(keys)), min(start + 2 * width, len(keys))
            left, right = start, middle
            for place in range(start, stop):
                is_right = left == middle
                if not is_right and right < stop:
                    first, second = keys[order[left]], keys[order[right]]
                    is_right = first < second if reverse else second < first
                spare[place] = order[right if is_right else left]
                left, right = left + (not is_right), right + is_right
        order, spare, width = spare, order, 2 * width
    return [ranked[place][1] for place in order]


@inner
def _extreme(ranked: Any, is_largest: bool) -> Any:
    require(len(ranked) > 0)
    best = ranked[0]
    for pair in ranked:
        if pair[0] > best[0] if is_largest else pair[0] < best[0]:
            best = pair
    return best[1]


@by_types()
def extreme_by(ranked: Any, is_largest: Any, default: Any = None) -> Any:
    if default is None:
        return lambda ranked, is_largest, default=None: _extreme(ranked, is_largest)
    return lambda ranked, is_largest, default=None: _extreme(ranked, is_largest) if len(ranked) else default


@inner
def refill(items: Any, ordered: Any) -> None:
    for index in range(len(ordered)):
        items[index] = ordered[index]


@by_types("sort")
def _sort_in_place(items: Any) -> Any:
    if isinstance(items, types.List):
        return lambda items: refill(items, sorted_plainly(items))
    return lambda items: items.sort()


@by_types()
def sorted_plainly(values: Any) -> Any:
    """Equal whole numbers cannot be told apart, so theirs may be any sort."""

    def by_insertion(values: Any) -> Any:
        items = list(values)
        if len(items) > _FEW:
            return list(sort(items))
        for stop in range(1, len(items)):
            place, item = stop, items[stop]
            while place and items[place - 1] > item:
                items[place], place = items[place - 1], place - 1
            items[place] = item
        return items

    is_whole = getattr(values, "dtype", None) == types.int64 and getattr(values, "ndim", 1) == 1
    return by_insertion if is_whole else lambda values: sorted_by([(each, each) for each in values])
