"""How a replacement is declared, and the few primitives that all of them use."""

import functools
import inspect
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import cgutils, imputils, types
from numba.extending import overload
from numba.np import arrayobj, numpy_support

from osc_verify.engine.jitted.calls import intrinsic
from osc_verify.engine.jitted.elementwise import allocate, element_type, present
from osc_verify.engine.jitted.errors import NeedsPythonError
from osc_verify.engine.jitted.pipeline import INNER, inner

REPLACEMENTS: dict[Any, Any] = {}  # by the function that each replaces, or by the name of the method


def by_types(*replaced: Any) -> Callable[[Any], Any]:
    """Declare a function that is given the types of a call's arguments, and returns the code for them."""

    def declare(choose: Any) -> Any:
        def stub(*arguments: Any, **named: Any) -> Any:
            raise NotImplementedError("for compiled code alone")

        name = getattr(replaced[0], "__name__", replaced[0]) if replaced else choose.__name__
        stub.__name__ = stub.__qualname__ = name  # which a refusal shows
        stub.parameters = list(inspect.signature(choose).parameters)  # type: ignore[attr-defined]
        stub.is_numpys = any(getattr(each, "__module__", "") == "numpy" for each in replaced)  # type: ignore[attr-defined]
        overload(stub, jit_options=INNER, strict=False)(choose)
        REPLACEMENTS.update(dict.fromkeys(replaced, stub))
        return stub

    return declare


def replaces(*replaced: Any) -> Callable[[Any], Any]:
    """Declare code that serves all types."""

    def declare(code: Any) -> Any:
        @functools.wraps(code)
        def choose(*arguments: Any, **named: Any) -> Any:
            inspect.signature(code).bind(*arguments, **named)
            return code

        return by_types(*replaced)(choose)

    return declare


def is_absent(kind: Any) -> bool:
    return kind is None or isinstance(kind, types.NoneType | types.Omitted)


def dimensions(kind: Any) -> int:
    kind = present(kind)
    if isinstance(kind, types.List | types.BaseTuple):
        return 1 + dimensions(kind.dtype if isinstance(kind, types.List) else kind[0])  # type: ignore[index]
    return 1 if isinstance(kind, types.RangeType) else getattr(kind, "ndim", 0)


@inner
def require(condition: Any) -> None:
    if not condition:
        raise NeedsPythonError("a function is given arguments that NumPy may refuse")


@intrinsic
def empty(typing_context: Any, shape: Any, like: Any) -> Any:
    """An array for numbers such as `like`, which is a number, an array or a type. The shape must not be negative."""
    element = element_type(like) or numpy_support.from_dtype(np.dtype(like.dtype.name))
    sizes = types.UniTuple(types.intp, len(shape)) if isinstance(shape, types.BaseTuple) else types.intp
    kind = types.Array(element, getattr(sizes, "count", 1), "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [values[0]] if sizes == types.intp else cgutils.unpack_tuple(builder, values[0])
        return allocate(context, builder, kind, parts)._getvalue()

    return kind(sizes, like), generate


@intrinsic
def viewed(typing_context: Any, array: Any, shape: Any) -> Any:
    """`reshape` without its call and its checks, for an array in C order and a shape of the same size."""
    kind = array.copy(ndim=len(shape), layout="C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        old, sizes = context.make_array(array)(context, builder, values[0]), cgutils.unpack_tuple(builder, values[1])
        strides = list(itertools.accumulate(sizes[:0:-1], builder.mul, initial=old.itemsize))[::-1]
        new = context.make_array(kind)(context, builder)
        arrayobj.populate_array(new, old.data, sizes, strides, old.itemsize, old.meminfo)
        return imputils.impl_ret_borrowed(context, builder, kind, new._getvalue())

    return kind(array, types.UniTuple(types.intp, len(shape))), generate


@intrinsic
def itself(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return imputils.impl_ret_borrowed(context, builder, signature.return_type, values[0])

    # Refusing None keeps it out of the result's type while inference has yet to see a variable's other values.
    return None if value == types.none else (present(value)(present(value)), generate)


@by_types()
def as_array(values: Any) -> Any:
    """Numbers stay numbers."""
    if element_type(values):
        return lambda values: itself(values)
    if isinstance(values, types.List | types.UniTuple) and isinstance(values.dtype, types.Array):
        return lambda values: _stacked(values)
    if not isinstance(values, types.List | types.UniTuple | types.RangeType) or dimensions(values) > 1:
        return lambda values: np.array(values)
    element = types.unliteral(values.dtype)

    def copied(values: Any) -> Any:
        array = empty(len(values), element)
        for index, value in enumerate(values):
            array[index] = value
        return array

    return copied


@inner
def _stacked(rows: Any) -> Any:
    require(len(rows) > 0)
    cells, size = empty(len(rows) * rows[0].size, rows[0]), rows[0].size
    for number, row in enumerate(rows):
        require(row.shape == rows[0].shape)
        for index, value in enumerate(row.flat):
            cells[number * size + index] = value
    return viewed(cells, (len(rows),) + rows[0].shape)  # noqa: RUF005 - Numba cannot unpack into a tuple


@by_types()
def flat(values: Any) -> Any:
    """One dimension, from a number, an array, a list or a tuple."""
    if dimensions(values) == 0:
        return lambda values: as_array((itself(values),))
    if dimensions(values) > 1 and getattr(values, "layout", "") == "C":
        return lambda values: viewed(values, (values.size,))
    if dimensions(values) > 1:
        return lambda values: as_array(values).ravel()
    return (lambda values: itself(values)) if element_type(values) else lambda values: as_array(values)


@by_types()
def shaped(values: Any, like: Any) -> Any:
    """The inverse of `flat`, for a new array."""
    if dimensions(like) > 1:
        return lambda values, like: viewed(values, as_array(like).shape)
    return (lambda values, like: values) if dimensions(like) else lambda values, like: values[0]
