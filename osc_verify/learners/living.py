"""Passes over the version space, in vectors. `dead` is 0 for an expert in it, and all ones for the others."""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import extending
from numba.core import cgutils, types

from osc_verify.learners.charging import errs
from osc_verify.learners.vectors import (
    WIDE,
    at_widest,
    before_last,
    last_start,
    load,
    only_in_last,
    reduced,
    spread,
    store,
)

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
        return _drop_among_wrong(context, builder, signature, values, lambda first, wrong: wrong)

    return types.int64(dead, labels, label), generate


@intrinsic
def strike_wrong(typing_context: Any, dead: Any, labels: Any, label: Any, errors: Any, allowed: Any) -> Any:
    """Counts an error for each living expert that is wrong. Drops those now over `allowed`, and returns how many."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        counts = context.make_array(errors)(context, builder, values[3])
        limit = context.cast(builder, values[4], allowed, errors.dtype)

        def is_over(first: Any, wrong: Any) -> Any:
            before = load(builder, counts, first, wrong.type.count)
            after = builder.add(before, builder.zext(wrong, before.type))
            store(builder, counts, first, after)
            return builder.and_(wrong, builder.icmp_signed(">", after, spread(builder, limit, after)))

        return _drop_among_wrong(context, builder, signature, values, is_over)

    return (types.int64(dead, labels, label, errors, allowed), generate) if errors.layout == "C" else None


def _drop_among_wrong(
    context: Any, builder: Any, signature: Any, values: Any, is_dropped: Callable[[Any, Any], Any]
) -> Any:
    """Skips each vector in which no living expert errs, as most are once the worst experts are gone."""
    dead, labels = _arrays(context, builder, signature, values)
    truth, experts = context.cast(builder, values[2], signature.args[2], signature.args[1].dtype), dead.nitems
    dropped = cgutils.alloca_once(builder, ir.IntType(64))
    builder.store(ir.IntType(64)(0), dropped)

    def as_bits(flags: Any) -> Any:
        return builder.zext(builder.bitcast(flags, ir.IntType(flags.type.count)), ir.IntType(64))

    def sweep(width: int) -> None:
        def visit(first: Any, *also: Any) -> None:
            before = load(builder, dead, first, width)
            lives = builder.icmp_unsigned("==", before, before.type(None))
            wrong = functools.reduce(builder.and_, also, errs(builder, load(builder, labels, first, width), truth))
            wrong = builder.and_(wrong, lives)
            with builder.if_then(cgutils.is_not_null(builder, as_bits(wrong))):
                newly = is_dropped(first, wrong)
                store(builder, dead, first, builder.or_(before, builder.sext(newly, before.type)))
                builder.store(builder.add(builder.load(dropped), builder.ctpop(as_bits(newly))), dropped)

        before_last(builder, experts, width, visit)
        visit(last_start(builder, experts, width), only_in_last(builder, experts, width))

    at_widest(builder, experts, WIDE // 2, sweep)  # with AVX2, wider flags cross a branch one at a time
    return builder.load(dropped)


def _arrays(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The first two arguments."""
    assert signature.args[0].layout == signature.args[1].layout == "C"
    return [context.make_array(signature.args[each])(context, builder, values[each]) for each in range(2)]
