"""Finds NaN that a run has left in a compiled learner, as the plain loop does after each run."""

from collections.abc import Iterator
from typing import Any

from numba.core import cgutils, types

from osc_verify.engine.jitted.calls import intrinsic
from osc_verify.engine.jitted.library.defining import by_types, itself
from osc_verify.engine.jitted.pipeline import call, inner
from osc_verify.engine.jitted.state.instance import parts_of


class LeftoverNanError(Exception):
    """Raised by compiled code as a run starts, about the run before it."""


@intrinsic
def has_leftover_nan(typing_context: Any, instance: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        fields = instance.fields_pointer(context, builder, arguments[0])
        found = cgutils.false_bit
        for kind, value in _floats(builder, types.Tuple(list(instance.fields.values())), builder.load(fields)):
            found = builder.or_(found, call(context, builder, _has_nan, [kind], [value]))
        return found

    return types.boolean(instance), generate


def _floats(builder: Any, kind: Any, value: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(kind, types.BaseTuple):
        for part in parts_of(builder, kind, value):
            yield from _floats(builder, *part)
    elif "float" in str(kind):
        yield kind, value


@by_types()
def _has_nan(value: Any) -> Any:
    def in_each(value: Any) -> bool:
        found = False
        for each in members(value):
            found |= _has_nan(each)
        return found

    if isinstance(value, types.Optional):
        return lambda value: value is not None and _has_nan(itself(value))
    if isinstance(value, types.Float):
        return lambda value: value != value
    if isinstance(value, types.BaseTuple) and len(value):
        return lambda value: _has_nan(value[0]) or _has_nan(value[1:])
    if isinstance(value, types.Array | types.DictType):
        members = inner(
            (lambda value: value.ravel()) if isinstance(value, types.Array) else lambda value: list(value.values())
        )
        return in_each
    members = inner(lambda value: value)
    return in_each if isinstance(value, types.List) else lambda value: False
