"""Selecting, setting and counting cells by masks and arrays of indices."""

import operator
from typing import Any

import numpy as np
from numba.core import types
from numba.extending import overload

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
)
from osc_verify.engine.jitted.library.making import astype, filled, given_or, ravel, unshared
from osc_verify.engine.jitted.pipeline import INNER, inner


@inner
def count(mask: Any) -> int:
    found = 0
    for index in range(len(mask)):
        found += mask[index] != 0
    return found


@replaces(np.flatnonzero)
def flatnonzero(a: Any) -> Any:
    mask, found = flat(a), 0
    places = empty(len(mask) + 1, np.int64)
    for index in range(len(mask)):  # without a branch, which random masks would mispredict
        places[found] = index
        found += mask[index] != 0
    return places[:found]


@by_types(np.nonzero, "nonzero")
def nonzero(a: Any) -> Any:
    return (lambda a: (flatnonzero(a),)) if dimensions(a) == 1 else lambda a: np.nonzero(a)


@inner
def selected(values: Any, mask: Any) -> Any:
    chosen, found = empty(len(mask) + 1, values), 0
    for index in range(len(mask)):
        chosen[found] = values[index]
        found += mask[index]
    return chosen[:found]


@inner
def gathered(values: Any, places: Any) -> Any:
    chosen = empty(len(places), values)
    for index in range(len(places)):
        chosen[index] = values[places[index]]
    return chosen


@inner
def set_masked(values: Any, mask: Any, value: Any) -> None:
    chosen, cell = unshared(mask, values), values.dtype.type(value)
    for index in range(len(mask)):
        values[index] = where(chosen[index], cell, values[index])


@inner
def selected_cells(values: Any, mask: Any) -> Any:
    require(values.shape == mask.shape)
    return selected(flat(values), flat(mask))


@inner
def set_cells(values: Any, mask: Any, given: Any) -> None:
    places, copy = flatnonzero(mask), astype(flat(given), values)
    require(values.shape == mask.shape and (len(copy) == len(places) or len(copy) == 1))
    for index in range(len(places)):
        values.flat[places[index]] = copy[min(index, len(copy) - 1)]


@inner
def set_selected(values: Any, mask: Any, given: Any) -> None:
    scatter(values, flatnonzero(mask), given)


@inner
def scatter(values: Any, places: Any, given: Any) -> None:
    copy, places = unshared(given, values), unshared(places, values)
    require(len(copy) == len(places) or len(copy) == 1)
    for index in range(len(places)):
        values[places[index]] = copy[min(index, len(copy) - 1)]


@inner
def set_view(values: Any, index: Any, given: Any) -> None:
    view = values[index]
    if (view.ctypes.data, view.shape, view.strides) != (given.ctypes.data, given.shape, given.strides):
        copy = unshared(given, view)
        require(len(copy) == len(view) or len(copy) == 1)
        for place in range(len(view)):
            view[place] = copy[min(place, len(copy) - 1)]


@by_types()
def _flat_places(index: Any, shape: Any) -> Any:
    """Where a tuple of indices points, if the axes that it covers are laid out as one."""
    axis = len(index) - 1

    def last(index: Any, shape: Any) -> Any:
        places, size = _places(as_array(index[axis]), shape[axis]), shape[axis]
        for place in flat(places):
            require(-size <= place < size)
        return places + size * (places < 0)

    if not axis:
        return last
    own = inner(last)
    return lambda index, shape: _flat_places(index[:-1], shape) * shape[axis] + own(index, shape)


@by_types()
def _selection(values: Any, index: Any) -> Any:
    """The place of each block of cells that a tuple of indices selects, an array for them, and a block's size."""
    axes = len(index)

    def select(values: Any, index: Any) -> Any:
        places, size = _flat_places(index, values.shape), 1
        for axis in range(axes, values.ndim):
            size *= values.shape[axis]
        return flat(places), empty(places.shape + values.shape[axes:], values), size

    return select


@inner
def gathered_blocks(values: Any, index: Any) -> Any:
    places, chosen, size = _selection(values, index)
    for block in range(len(places)):
        for cell in range(size):
            chosen.flat[block * size + cell] = values.flat[places[block] * size + cell]
    return chosen


@inner
def scatter_blocks(values: Any, index: Any, given: Any) -> None:
    places, room, size = _selection(values, index)
    spread = where(True, astype(given, values), room)
    require(spread.size == room.size)
    for block in range(len(places)):
        for cell in range(size):
            values.flat[places[block] * size + cell] = spread.flat[block * size + cell]


@by_types(np.ix_)
def _mesh(rows: Any, columns: Any) -> Any:
    def mesh(rows: Any, columns: Any) -> Any:
        return _places(as_array(rows), len(rows))[:, None], _places(as_array(columns), len(columns))[None, :]

    return mesh if dimensions(rows) == dimensions(columns) == 1 else None


@overload(operator.getitem, jit_options=INNER)
def _get_listed(values: Any, index: Any) -> Any:
    def get(values: Any, index: Any) -> Any:
        return values[_checked_places(index, len(values))]

    return get if isinstance(values, types.Array) and isinstance(index, types.List) else None


@overload(operator.setitem, jit_options=INNER)
def _set_listed(values: Any, index: Any, value: Any) -> Any:
    def put(values: Any, index: Any, value: Any) -> None:
        scatter(values, _checked_places(index, len(values)), astype(flat(value), values))

    return (
        put if dimensions(values) == 1 and isinstance(values, types.Array) and isinstance(index, types.List) else None
    )


@inner
def _checked_places(indices: Any, size: int) -> Any:
    places = flat(_places(as_array(indices), size))
    for place in places:
        require(-size <= place < size)
    return places


@by_types(np.unravel_index)
def unravel_index(indices: Any, shape: Any) -> Any:
    def of_matrix(indices: Any, shape: Any) -> Any:
        require(0 <= indices < shape[0] * shape[1])
        return divmod(indices, shape[1])

    return of_matrix if len(shape) == 2 else None


@by_types("item")
def _item(a: Any, index: Any = None) -> Any:
    number = types.int64 if isinstance(element_type(a), types.Integer) else element_type(a)

    def chosen(a: Any, index: Any = None) -> Any:
        cells, place = flat(a), given_or(index, 0)
        require(-len(cells) <= place < len(cells) and (index is not None or len(cells) == 1))
        return number(cells[place])

    return chosen


@by_types(np.bincount)
def bincount(x: Any, weights: Any = None, minlength: Any = 0) -> Any:
    zero = 0 if is_absent(weights) else 0.0

    def counted(x: Any, weights: Any = None, minlength: Any = 0) -> Any:
        labels, size = _as_numbers(flat(x)), minlength
        require(minlength >= 0)
        for label in labels:
            require(label >= 0)
            size = max(size, label + 1)
        totals = filled(size, zero, zero)
        add_at(totals, labels, given_or(weights, 1))
        return totals

    return counted


@by_types()
def _as_numbers(labels: Any) -> Any:
    return (lambda labels: astype(labels, 0)) if labels.dtype == types.boolean else lambda labels: labels


@by_types(np.add.at)
def add_at(a: Any, indices: Any, b: Any) -> Any:
    def to_each(a: Any, indices: Any, b: Any) -> None:
        places, amounts = unshared(_checked_places(indices, len(a)), a), unshared(as_array(b), a)
        require(length(amounts, len(places)) == len(places))
        for index in range(len(places)):
            a[places[index]] += item(amounts, index)

    def to_cells(a: Any, indices: Any, b: Any) -> None:
        require(a.flags.c_contiguous)
        add_at(ravel(a), _flat_places(indices, a.shape), b)

    if isinstance(indices, types.BaseTuple):
        return to_cells if dimensions(a) == len(indices) and max(map(dimensions, indices)) < 2 else None  # type: ignore[call-overload]
    return to_each if dimensions(a) == 1 else None


@replaces(np.subtract.at)
def subtract_at(a: Any, indices: Any, b: Any) -> None:
    add_at(a, indices, -1 * as_array(b))


@by_types()
def _places(indices: Any, size: Any) -> Any:
    def of_mask(indices: Any, size: Any) -> Any:
        require(np.shape(indices) == (size,))
        return flatnonzero(indices)

    return of_mask if element_type(indices) == types.boolean else lambda indices, size: indices


@by_types()
def item(values: Any, index: Any) -> Any:
    """A number stands for an array of any length."""
    return (lambda values, index: values[index]) if dimensions(values) else lambda values, index: values


@by_types()
def length(values: Any, default: Any) -> Any:
    return (lambda values, default: len(values)) if dimensions(values) else lambda values, default: default
