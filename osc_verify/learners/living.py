"""Passes over the version space, in vectors. `dead` is 0 for an expert in it, and all ones for the others."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import extending
from numba.core import cgutils, types

from osc_verify.learners.charging import errs
from osc_verify.learners.vectors import WIDE, at_widest, before_last, last_start, load, reduced, spread, store

intrinsic: Any = extending.intrinsic  # its callers pass no typing context, which its annotations do not know


@intrinsic
def least_among_living(typing_context: Any, counts: Any, dead: Any) -> Any:
    """(counts | dead).min(), for counts in bytes"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        counts, dead = _arrays(context, builder, signature, values)
        answer = cgutils.alloca_once(builder, ir.IntType(8))

        def sweep(width: int) -> None:
            def read(first: Any) -> Any:
                return builder.or_(load(builder, counts, first, width), load(builder, dead, first, width))

            def lower(first: Any) -> None:
                before, these = builder.load(least), read(first)
                builder.store(builder.select(builder.icmp_unsigned("<", these, before), these, before), least)

            least = cgutils.alloca_once_value(builder, read(last_start(builder, dead.nitems, width)))
            before_last(builder, dead.nitems, width, lower)
            builder.store(reduced(builder, "umin", builder.load(least)), answer)

        at_widest(builder, dead.nitems, WIDE, sweep)
        return builder.load(answer)

    return types.uint8(counts, dead), generate


@intrinsic
def drop_wrong(typing_context: Any, dead: Any, labels: Any, label: Any) -> Any:
    """Marks the living experts that are wrong as dead, and returns how many they were."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        dead, labels = _arrays(context, builder, signature, values)
        truth = context.cast(builder, values[2], label, signature.args[1].dtype)
        return _drop_where(
            builder, dead, lambda first, width: errs(builder, load(builder, labels, first, width), truth)
        )

    return types.int64(dead, labels, label), generate


@intrinsic
def drop_over(typing_context: Any, dead: Any, counts: Any, allowed: Any) -> Any:
    """Marks the living experts whose count is over `allowed` as dead, and returns how many they were."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        dead, counts = _arrays(context, builder, signature, values)
        limit = context.cast(builder, values[2], allowed, signature.args[1].dtype)

        def is_over(first: Any, width: int) -> Any:
            these = load(builder, counts, first, width)
            return builder.icmp_signed(">", these, spread(builder, limit, these))

        return _drop_where(builder, dead, is_over)

    return types.int64(dead, counts, allowed), generate


def _drop_where(builder: Any, dead: Any, is_dropped: Callable[[Any, int], Any]) -> Any:
    """An expert in two vectors is dead by the second, so it is counted once."""
    dropped = cgutils.alloca_once(builder, ir.IntType(64))
    builder.store(ir.IntType(64)(0), dropped)

    def sweep(width: int) -> None:
        def visit(first: Any) -> None:
            before = load(builder, dead, first, width)
            newly = builder.and_(is_dropped(first, width), builder.icmp_unsigned("==", before, before.type(None)))
            store(builder, dead, first, builder.or_(before, builder.sext(newly, before.type)))
            count = builder.ctpop(builder.zext(builder.bitcast(newly, ir.IntType(width)), ir.IntType(64)))
            builder.store(builder.add(builder.load(dropped), count), dropped)

        before_last(builder, dead.nitems, width, visit)
        visit(last_start(builder, dead.nitems, width))

    at_widest(builder, dead.nitems, WIDE, sweep)
    return builder.load(dropped)


def _arrays(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The first two arguments."""
    assert signature.args[0].layout == signature.args[1].layout == "C"
    return [context.make_array(signature.args[each])(context, builder, values[each]) for each in range(2)]
