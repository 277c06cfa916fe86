"""Arithmetic on arrays as one loop for each expression, with no temporary arrays between its steps."""

import linecache
import operator
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite.ir import FunctionType  # type: ignore[import-untyped]
from numba.core import cgutils, ir, lowering, types
from numba.extending import type_callable
from numba.np import arrayobj, npyimpl, numpy_support

from osc_verify.engine.jitted.errors import NeedsPythonError

NUMBERS = types.Boolean, types.Integer, types.Float

_OWNER_WORDS, _COUNT, _DATA, _SIZE = 6, 0, 3, 4  # of a `MemInfo`; the rest name a destructor and an allocator

_NAMES = (
    "add:add sub:subtract mul:multiply truediv:divide floordiv:floor_divide mod:remainder pow:power and_:bitwise_and "
    "or_:bitwise_or xor:bitwise_xor lshift:left_shift rshift:right_shift eq:equal ne:not_equal lt:less le:less_equal "
    "gt:greater ge:greater_equal neg:negative pos:positive invert:invert"
)
_UFUNCS = {getattr(operator, pair.split(":")[0]): getattr(np, pair.split(":")[1]) for pair in _NAMES.split()}
_UFUNCS[abs] = np.absolute


def where(condition: Any, chosen: Any, other: Any) -> Any:
    return np.where(condition, chosen, other)


@type_callable(where)
def _type_of_where(context: Any) -> Any:
    def result(condition: Any, chosen: Any, other: Any) -> Any:
        if not all(map(element_type, (condition, chosen, other))):
            return None
        element = numpy_support.from_dtype(np.result_type(*(element_type(each).name for each in (chosen, other))))
        ndim = max(getattr(present(each), "ndim", 0) for each in (condition, chosen, other))
        return types.Array(element, ndim, "C") if ndim else element

    return result


def present(kind: Any) -> Any:
    """The type of a value that is not None."""
    return types.unliteral(kind.type if isinstance(kind, types.Optional) else kind)


def element_type(kind: Any) -> Any:
    """Numba's type of a number, or of the numbers in an array; None for anything else."""
    element = present(kind).dtype if isinstance(present(kind), types.Array) else present(kind)
    return element if isinstance(element, NUMBERS) else None


def operation(expr: ir.Expr, typeof: Any) -> tuple[Any, list[ir.Var]]:
    """The Python function that an operator or a call stands for, if that is known, and its positional operands."""
    if expr.op in ("binop", "inplace_binop"):
        return expr.fn, [expr.lhs, expr.rhs]
    if expr.op == "unary":
        return expr.fn, [expr.value]
    if expr.op != "call":
        return None, []
    callee = typeof(expr.func.name)
    if isinstance(callee, types.NumberClass):
        return np.dtype(callee.instance_type.name).type, list(expr.args)
    return getattr(callee, "typing_key", None), list(expr.args)


def allocate(context: Any, builder: Any, kind: Any, shape: Sequence[Any]) -> Any:
    """Numba's own allocation also aligns and checks, through two more calls."""
    item = context.get_data_type(kind.dtype)
    size = item_size = context.get_constant(types.intp, context.get_abi_sizeof(item))
    strides: list[Any] = [None] * kind.ndim
    for axis in range(kind.ndim) if kind.layout == "F" else reversed(range(kind.ndim)):
        strides[axis], size = size, builder.mul(size, shape[axis])
    owner, data = _new_owner(context, builder, size)
    array = context.make_array(kind)(context, builder)
    return arrayobj.populate_array(
        array, builder.bitcast(data, item.as_pointer()), list(shape), strides, item_size, owner
    )


def _new_owner(context: Any, builder: Any, size: Any) -> tuple[Any, Any]:
    """Numba's `MemInfo`, and the bytes that follow it. Numba would set its count atomically, which is slow."""
    word, address = cgutils.intp_t, cgutils.voidptr_t
    malloc = cgutils.get_or_insert_function(builder.module, FunctionType(address, [word]), "PyMem_RawMalloc")
    owner = builder.call(malloc, [builder.add(size, word(8 * _OWNER_WORDS))])
    cgutils.guard_memory_error(context, builder, owner)
    data, words = builder.gep(owner, [word(8 * _OWNER_WORDS)]), builder.bitcast(owner, word.as_pointer())
    filled = {_COUNT: word(1), _DATA: builder.ptrtoint(data, word), _SIZE: size}
    for place in range(_OWNER_WORDS):
        builder.store(filled.get(place, word(0)), builder.gep(words, [word(place)]))
    return owner, data


class _Step(NamedTuple):
    function: Any
    operands: list[Any]  # variables, and the steps that are fused into this one
    element: Any
    target: ir.Var | None  # the array that is updated in place


class FusingLowering(lowering.Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        statements = [each for block in self.blocks.values() for each in block.body if not isinstance(each, ir.Del)]
        self._mentions = Counter(variable.name for each in statements for variable in each.list_vars())

    def lower_block(self, block: Any) -> None:
        self._fused: dict[str, _Step] = {}
        self._waiting: dict[str, _Step] = {}
        self._late_deletions: list[Any] = []
        candidates: dict[str, _Step] = {}
        for each in block.body:
            step = isinstance(each, ir.Assign) and self._step(each.value, self.typeof(each.target.name))
            if step and self.may_fuse(each):
                self._fused |= {v.name: candidates[v.name] for v in step.operands if v.name in candidates}
                self._fused.pop(getattr(step.target, "name", ""), None)
            if not self._changes_nothing(each) or (step and step.target):
                candidates.clear()
            elif step and self._mentions[each.target.name] == 2 and self.may_fuse(each):
                candidates[each.target.name] = step
        super().lower_block(block)

    def may_fuse(self, statement: Any) -> bool:
        return True

    def _changes_nothing(self, statement: Any) -> bool:
        if not isinstance(statement, ir.Assign):
            return isinstance(statement, ir.Del)
        value = statement.value
        if getattr(value, "op", None) == "call":
            callee = self.typeof(value.func.name)
            return statement.target.is_temp and isinstance(callee, types.Function | types.NumberClass)
        if getattr(value, "op", None) == "getattr":  # a property may do anything
            return statement.target.is_temp and value.attr not in getattr(self.typeof(value.value.name), "members", ())
        return bool(statement.target.is_temp)

    def lower_inst(self, inst: Any) -> Any:
        if isinstance(inst, ir.Assign) and inst.target.name in self._fused:
            self._waiting[inst.target.name] = self._joined(self._fused[inst.target.name])
        elif isinstance(inst, ir.Del):
            self._late_deletions += [] if inst.value in self._fused else [inst]
        else:
            super().lower_inst(inst)
        while self._late_deletions and not self._waiting:  # a waiting step still needs its operands
            super().lower_inst(self._late_deletions.pop(0))

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        step = self._step(expr, resty)
        return self._run(self._joined(step), resty) if step else super().lower_expr(resty, expr)

    def _step(self, expr: Any, kind: Any) -> _Step | None:
        if not isinstance(expr, ir.Expr) or not element_type(kind):
            return None
        function, operands = operation(expr, self.typeof)
        function, target = expr.immutable_fn if expr.op == "inplace_binop" else function, None
        is_array = isinstance(kind, types.Array) and all(element_type(self.typeof(each.name)) for each in operands)
        if function is where:
            return _Step(where, operands, element_type(kind), None)
        if not is_array or not isinstance(function := _UFUNCS.get(function, function), np.ufunc) or function.nout > 1:
            return None
        if len(operands) > function.nin:
            target = operands.pop()
        elif expr.op == "inplace_binop" and isinstance(present(self.typeof(expr.lhs.name)), types.Array):
            target = expr.lhs
        return _Step(function, operands, kind.dtype, target)

    def _joined(self, step: _Step) -> _Step:
        return step._replace(operands=[self._waiting.pop(each.name, each) for each in step.operands])

    def _run(self, step: _Step, kind: Any) -> Any:
        context, builder = self.context, self.builder
        leaves = {each.name: (present(self.typeof(each.name)), self.load(each)) for each in _leaves(step)}
        if not isinstance(kind, types.Array):
            return self._value(step, {name: value for name, (_, value) in leaves.items()})
        arrays = {
            name: (each, context.make_array(each)(context, builder, value))
            for name, (each, value) in leaves.items()
            if isinstance(each, types.Array)
        }
        shapes = [cgutils.unpack_tuple(builder, array.shape) for _, array in arrays.values()]
        if step.target is None:
            shape = self._broadcast(shapes, kind.ndim)
            result = written = allocate(context, builder, kind, shape)
        else:
            self._require_updatable(step, kind, shapes)
            result = context.make_array(kind)(context, builder, self.load(step.target))
            self.incref(kind, result._getvalue())
            shape = self._broadcast(shapes, kind.ndim, cgutils.unpack_tuple(builder, result.shape))
            others = [each for name, each in arrays.items() if name != step.target.name and each[0].mutable]
            written, overlaps = self._apart_from(kind, result, shape, others)
        with cgutils.loop_nest(builder, shape, cgutils.intp_t) as indices:
            cells = {name: value for name, (_, value) in leaves.items()}
            for name, (each, array) in arrays.items():
                cells[name] = arrayobj.load_item(context, builder, each, self._cell(each, array, indices, True))
            arrayobj.store_item(context, builder, kind, self._value(step, cells), self._cell(kind, written, indices))
        if written is not result:
            with cgutils.if_unlikely(builder, overlaps):
                with cgutils.loop_nest(builder, shape, cgutils.intp_t) as indices:
                    builder.store(builder.load(self._cell(kind, written, indices)), self._cell(kind, result, indices))
                self.decref(kind, written._getvalue())
        return result._getvalue()

    def _require_updatable(self, step: _Step, kind: Any, shapes: Sequence[Any]) -> None:
        given = [np.dtype(self._element(each).name) for each in step.operands]
        made = step.function.resolve_dtypes((*given, None))[-1]
        if (
            not (kind.mutable and np.can_cast(made, kind.dtype.name, "same_kind"))
            or max(map(len, shapes), default=0) > kind.ndim
        ):
            self.defer_unless(cgutils.false_bit, "an array cannot take this update in place")

    def _broadcast(self, shapes: Sequence[Any], ndim: int, shape: Any = None) -> list[Any]:
        builder, one, fits = self.builder, cgutils.intp_t(1), cgutils.true_bit
        sizes = [(ndim - 1 - back, size) for each in shapes for back, size in enumerate(each[::-1][:ndim])]
        if shape is None:
            shape = [one] * ndim
            for axis, size in sizes:
                shape[axis] = builder.select(builder.icmp_signed("==", size, one), shape[axis], size)
        for axis, size in sizes:
            fits = builder.and_(
                fits, builder.or_(*(builder.icmp_signed("==", size, each) for each in (one, shape[axis])))
            )
        self.defer_unless(fits, "the shapes of two arrays differ")
        return list(shape)

    def _apart_from(self, kind: Any, target: Any, shape: Sequence[Any], others: Sequence[Any]) -> tuple[Any, Any]:
        """Where to write: NumPy reads all operands first, which matters if one is a view of the target."""
        context, builder = self.context, self.builder
        others = [each for each in others if each[0].dtype == kind.dtype]
        if not others:
            return target, None

        def extent(kind: Any, array: Any) -> Any:
            sizes = (cgutils.unpack_tuple(builder, each) for each in (array.shape, array.strides))
            return arrayobj.get_array_memory_extents(context, builder, kind, array, *sizes, array.data)  # type: ignore[call-arg]

        overlaps = cgutils.false_bit
        for each in others:
            meets = arrayobj.extents_may_overlap(context, builder, *extent(kind, target), *extent(*each))
            overlaps = builder.or_(overlaps, meets)
        written = context.make_array(kind)(context, builder, target._getvalue())
        with cgutils.if_unlikely(builder, overlaps):
            written._setvalue(allocate(context, builder, kind, shape)._getvalue())
        return written, overlaps

    def _cell(self, kind: Any, array: Any, indices: Sequence[Any], may_stretch: bool = False) -> Any:
        builder, own = self.builder, list(indices[max(0, len(indices) - kind.ndim) :])
        own = [cgutils.intp_t(0)] * (kind.ndim - len(own)) + own
        for axis, size in enumerate(cgutils.unpack_tuple(builder, array.shape) if may_stretch else ()):
            own[axis] = builder.mul(own[axis], builder.zext(builder.icmp_signed("!=", size, size.type(1)), size.type))
        return cgutils.get_item_pointer(self.context, builder, kind, array, own)

    def _element(self, operand: Any) -> Any:
        return operand.element if isinstance(operand, _Step) else element_type(self.typeof(operand.name))

    def _value(self, step: Any, cells: dict[str, Any]) -> Any:
        if not isinstance(step, _Step):
            return cells[step.name]
        context, builder = self.context, self.builder
        kinds, values = [*map(self._element, step.operands)], [self._value(each, cells) for each in step.operands]
        if step.function is where:
            wanted = types.boolean, step.element, step.element
            return builder.select(*(context.cast(builder, *each) for each in zip(values, kinds, wanted, strict=True)))
        if step.function is np.floor_divide and kinds[0] == types.float64:
            self.require_finite(values[0])
        return npyimpl._ufunc_db_function(step.function)(context, builder, step.element(*kinds)).generate(*values)

    def load(self, variable: ir.Var, kind: Any = None) -> Any:
        own = self.typeof(variable.name)
        return self.context.cast(self.builder, self.loadvar(variable.name), own, kind or present(own))

    def require_finite(self, dividend: Any) -> None:
        gap = self.builder.fsub(dividend, dividend)
        self.defer_unless(self.builder.fcmp_ordered("ord", gap, gap), "infinity or NaN is divided with //")

    def defer_unless(self, condition: Any, cause: str) -> None:
        line = linecache.getline(self.loc.filename, self.loc.line).strip()[:100]
        place = f"{self.loc.filename}, line {self.loc.line}" + (f" ({line})" if line else "")
        with cgutils.if_unlikely(self.builder, self.builder.not_(condition)):
            self.return_exception(NeedsPythonError, (f"{cause}, at {place}",))


def _leaves(step: _Step) -> Iterator[ir.Var]:
    for each in step.operands:
        yield from _leaves(each) if isinstance(each, _Step) else [each]
