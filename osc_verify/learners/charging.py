"""Adds an amount to the count of each expert that abstains, or that errs: the pass that most rounds spend most on.

It is written in LLVM's vectors, which suit any processor. The compiler's own vector loop starts with checks for
overlap and ends one expert at a time, which at a few hundred experts costs more than the loop itself.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import extending
from numba.core import cgutils, types

from osc_verify.game.experts import ABSTAIN

intrinsic: Any = extending.intrinsic  # its callers pass no typing context, which its annotations do not know

_WIDE_BYTES, _NARROW = 64, 8


@intrinsic
def add_to_abstainers(typing_context: Any, counts: Any, labels: Any, amount: Any) -> Any:
    """counts[labels == ABSTAIN] += amount"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def abstains(advised: Any) -> Any:
            return builder.icmp_signed("==", advised, _spread(builder, advised.type.element(ABSTAIN), advised))

        _add_where(context, builder, signature, values, abstains)

    return (types.none(counts, labels, amount), generate) if counts.layout == labels.layout == "C" else None


@intrinsic
def add_to_wrong(typing_context: Any, counts: Any, labels: Any, amount: Any, label: Any) -> Any:
    """counts[(labels != ABSTAIN) & (labels != label)] += amount"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        truth = context.cast(builder, values[3], label, labels.dtype)

        def errs(advised: Any) -> Any:
            excused = (_spread(builder, each, advised) for each in (truth.type(ABSTAIN), truth))
            return builder.and_(*(builder.icmp_signed("!=", advised, each) for each in excused))

        _add_where(context, builder, signature, values, errs)

    return (types.none(counts, labels, amount, label), generate) if counts.layout == labels.layout == "C" else None


def _add_where(context: Any, builder: Any, signature: Any, values: Any, is_charged: Callable[[Any], Any]) -> None:
    kinds = signature.args
    counts, labels = (context.make_array(kinds[each])(context, builder, values[each]) for each in range(2))
    amount, experts = context.cast(builder, values[2], kinds[2], kinds[0].dtype), labels.nitems
    add = builder.fadd if isinstance(kinds[0].dtype, types.Float) else builder.add

    def address(array: Any, first: Any, width: int) -> Any:
        cell = builder.gep(array.data, [first])
        return builder.bitcast(cell, ir.VectorType(array.data.type.pointee, width).as_pointer())

    def charged(first: Any, width: int) -> Any:
        before, advised = (builder.load(address(each, first, width), align=1) for each in (counts, labels))
        return add(before, builder.select(is_charged(advised), _spread(builder, amount, before), before.type(None)))

    def sweep(width: int) -> None:
        # The last vector overlaps the one before it. Read first and written last, it charges nobody twice.
        last = builder.sub(experts, experts.type(width))
        ending = charged(last, width)
        with cgutils.for_range_slice(builder, last.type(0), last, last.type(width)) as (first, _):
            builder.store(charged(first, width), address(counts, first, width), align=1)
            body = builder.block
        body.terminator.set_metadata("llvm.loop", _as_written(builder.module))
        builder.store(ending, address(counts, last, width), align=1)

    def sweep_widest(width: int, *narrower: int) -> None:
        if not narrower:
            sweep(width)
            return
        with builder.if_else(builder.icmp_signed(">=", experts, experts.type(width))) as (enough, too_few):
            with enough:
                sweep(width)
            with too_few:
                sweep_widest(*narrower)

    sweep_widest(_WIDE_BYTES if kinds[0].dtype.bitwidth == 8 else _WIDE_BYTES // 2, _NARROW, 1)


def _as_written(module: Any) -> Any:
    """Marks a loop that LLVM must not unroll or widen, which would only lengthen its start and the compilation."""
    loop = ir.MDValue(module, [], name=str(len(module.metadata)))
    loop.operands = loop, module.add_metadata([ir.MetaDataString(module, "llvm.loop.disable_nonforced")])
    return loop


def _spread(builder: Any, value: Any, like: Any) -> Any:
    """A vector as long as `like`, with `value` in every place."""
    blank, index = ir.VectorType(value.type, like.type.count)(None), ir.IntType(32)
    first = builder.insert_element(blank, value, index(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(index, like.type.count)(None))
