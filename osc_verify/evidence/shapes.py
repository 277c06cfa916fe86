"""Checks a stored JSON value against its shape, and names the first field that does not fit."""

import json
import sys
from typing import Any, NamedTuple

from osc_verify.support.errors import InputError

_WORDS = {str: "text", int: "a whole number", float: "a finite number", bool: "true or false", dict: "an object"}


class Nullable(NamedTuple):
    shape: Any


class EachValue(NamedTuple):
    """An object with any names."""

    shape: Any


def require_shape(value: Any, shape: Any, source: str, place: str = "") -> None:
    """A shape is a type, a set of texts, [shape] for a list, a tuple for a list of fixed length, or a dictionary.

    A name that ends in "?" may be left out. Names that the dictionary does not have are not looked at.
    """
    is_nullable = isinstance(shape, Nullable)
    if is_nullable and value is None:
        return
    shape = shape.shape if is_nullable else shape
    if wanted := _misfit(value, shape):
        found = json.dumps(value)
        found = found if len(found) <= 30 else f"{found[:27]}..."
        raise damaged(source, place, f"must be {wanted}{' or null' if is_nullable else ''}, not {found}")
    if isinstance(shape, EachValue):
        for name, each in value.items():
            require_shape(each, shape.shape, source, f"{place}[{json.dumps(name)}]")
    elif isinstance(shape, dict):
        for marked, inner in shape.items():
            name = marked.removesuffix("?")
            inner_place = f"{place}.{name}" if place else name
            if name in value:
                require_shape(value[name], inner, source, inner_place)
            elif name == marked:
                raise damaged(source, inner_place, "is missing")
    elif isinstance(shape, list | tuple):
        for index, each in enumerate(value):
            require_shape(each, shape[index if isinstance(shape, tuple) else 0], source, f"{place}[{index}]")


def damaged(source: str, place: str, fault: str) -> InputError:
    return InputError(f"{source} is incomplete or damaged: {place} {fault}")


def _misfit(value: Any, shape: Any) -> str | None:
    """What the value should have been, if it is not."""
    if isinstance(shape, dict | EachValue):
        return _misfit(value, dict)
    if isinstance(shape, list):
        return None if isinstance(value, list) else "a list"
    if isinstance(shape, tuple):
        return None if isinstance(value, list) and len(value) == len(shape) else f"a list of {len(shape)}"
    if isinstance(shape, set):
        return None if isinstance(value, str) and value in shape else f"one of {', '.join(sorted(shape))}"
    if shape in (int, float):
        is_finite = type(value) in (int, float) and abs(value) <= sys.float_info.max
        return None if is_finite and (shape is float or value == int(value)) else _WORDS[shape]
    return None if isinstance(value, shape) else _WORDS[shape]
