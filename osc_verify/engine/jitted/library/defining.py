"""How a replacement is declared, and the few primitives that all of them use."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import cgutils, imputils, types
from numba.extending import overload
from numba.np import numpy_support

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

        stub.__name__ = stub.__qualname__ = choose.__name__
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
    if not isinstance(values, types.List | types.UniTuple | types.RangeType) or dimensions(values) > 1:
        return lambda values: np.array(values)
    element = types.unliteral(values.dtype)

    def copied(values: Any) -> Any:
        array = empty(len(values), element)
        for index, value in enumerate(values):
            array[index] = value
        return array

    return copied


@by_types()
def flat(values: Any) -> Any:
    """One dimension, from a number, an array, a list or a tuple."""
    if dimensions(values) == 0:
        return lambda values: as_array((itself(values),))
    if dimensions(values) > 1:
        return lambda values: as_array(values).ravel()
    return (lambda values: itself(values)) if element_type(values) else lambda values: as_array(values)


@by_types()
def shaped(values: Any, like: Any) -> Any:
    """The inverse of `flat`."""
    if dimensions(like) > 1:
        return lambda values, like: values.reshape(as_array(like).shape)
    return (lambda values, like: values) if dimensions(like) else lambda values, like: values[0]
