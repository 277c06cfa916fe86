"""Functions of each element."""

from typing import Any

import numpy as np
from numba.core import types
from numba.extending import overload
from scipy import special

from osc_verify.engine.jitted.elementwise import where
from osc_verify.engine.jitted.errors import NotCompilableError
from osc_verify.engine.jitted.library.defining import (
    as_array,
    by_types,
    dimensions,
    empty,
    flat,
    is_absent,
    replaces,
    shaped,
)
from osc_verify.engine.jitted.pipeline import INNER


@overload(abs, jit_options=INNER, strict=False)
def _absolute(x: Any) -> Any:
    return (lambda x: np.absolute(x)) if isinstance(x, types.Array) else None


@replaces(np.copyto)
def copyto(dst: Any, src: Any, where: Any = True) -> None:
    into(dst, where, src)


@replaces()
def into(out: Any, mask: Any, values: Any) -> Any:
    """A ufunc's `out=` with `where=`."""
    return np.positive(where(mask, values, out), out)


@replaces(np.isin)
def isin(element: Any, test_elements: Any, assume_unique: Any = False, invert: Any = False) -> Any:
    values, wanted = flat(element), flat(test_elements)
    found = empty(len(values), np.bool_)
    for index in range(len(values)):
        is_in = False
        for other in range(len(wanted)):
            is_in |= values[index] == wanted[other]
        found[index] = is_in != invert
    return shaped(found, element)


@by_types(np.clip, "clip")
def clip(a: Any, a_min: Any = None, a_max: Any = None, out: Any = None) -> Any:
    if not is_absent(out):
        return lambda a, a_min=None, a_max=None, out=None: np.positive(clip(a, a_min, a_max), out)
    if is_absent(a_min):
        return lambda a, a_min=None, a_max=None, out=None: np.minimum(as_array(a), a_max)
    if is_absent(a_max):
        return lambda a, a_min=None, a_max=None, out=None: np.maximum(as_array(a), a_min)
    return lambda a, a_min=None, a_max=None, out=None: np.minimum(np.maximum(as_array(a), a_min), a_max)


@by_types()
def power_base(base: Any, exponent: Any) -> Any:
    """In Python, `2 ** -k` is a float."""
    are_whole = isinstance(base, types.Integer) and isinstance(exponent, types.Integer)
    return (lambda base, exponent: float(base)) if are_whole else lambda base, exponent: base


@by_types()
def vector(a: Any) -> Any:
    """An operand of a ufunc's `outer`, which unlike `np.outer` would keep any other shape."""
    if dimensions(a) != 1:
        raise NotCompilableError("`outer` is compiled only for two vectors", "broadcast with [..., None]").for_numba()
    return lambda a: as_array(a)


replaces(np.isneginf)(lambda x: x == -np.inf)
replaces(np.isposinf)(lambda x: x == np.inf)
column = replaces()(lambda a: flat(a)[:, None])
replaces(np.equal.outer)(lambda a, b: column(vector(a)) == vector(b))
replaces(special.expit)(lambda x: 1 / (1 + np.exp(-1.0 * as_array(x))))
replaces(special.logit)(lambda x: np.log(x / (1 - x)))
replaces(special.xlogy)(lambda x, y: where((x == 0) & (y == y), 0.0, x * np.log(1.0 * y)))
replaces(special.entr)(lambda x: where(x == 0, 0.0, where(x < 0, -np.inf, -x * np.log(1.0 * x))))
