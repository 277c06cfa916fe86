"""Compiled code that gives up a run where Python might raise or compute another value. The plain class then plays it.

What Python does often depends on types that Numba does not keep apart, so these checks never judge. A false alarm
costs time, and changes no result.
"""

import math
import operator
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

import numpy as np
from numba.core import callconv, cgutils, ir, types
from numba.core.unsafe import eh

from osc_verify.engine.jitted.elementwise import NUMBERS, FusingLowering, element_type, operation
from osc_verify.engine.jitted.errors import NotCompilableError
from osc_verify.engine.jitted.library.defining import flat
from osc_verify.engine.jitted.pipeline import call, inner
from osc_verify.engine.jitted.plain_types import POWERS, PYTHON_NUMBERS, PlainTypes, is_arithmetic
from osc_verify.engine.jitted.state.instance import Findings, parts_of

FINDINGS = "_compiled_findings"  # a global of each compiled function

_DIVISIONS = operator.truediv, operator.itruediv
_FLOORS = operator.floordiv, operator.ifloordiv, np.floor_divide
_SHIFTS = operator.rshift, operator.irshift, operator.lshift, operator.ilshift
_ROUNDINGS = int, round, math.floor, math.ceil, math.trunc
_FILLED_FROM = {np.array: 0, np.asarray: 0, np.full: 1, np.full_like: 1}  # the position of the values
_UNCHECKED = {np.bool_, np.int64, np.float64}
_EXACT_IN_A_FLOAT = -(2**53), 2**53


class DeferringLowering(FusingLowering):
    def pre_lower(self) -> None:
        super().pre_lower()
        statements = [each for block in self.blocks.values() for each in block.body]
        function = self.func_ir.func_id.func
        self._findings: Findings = function.__globals__[FINDINGS]
        self._plain = PlainTypes(function.__name__, statements, self.typeof, self._findings)
        self._may_be_unset = {_name(each.target) for each in statements if _leaves_unset(each)}
        self._is_set: dict[str, Any] = {}

    def pre_block(self, block: Any) -> None:
        super().pre_block(block)
        vars(self.builder).pop("_in_try_block", None)  # a handler must not catch these checks, nor the guards

    def may_fuse(self, statement: Any) -> bool:
        """Only a step that needs no check of its own."""
        kind = self.typeof(statement.target.name)
        is_whole_power = operation(statement.value, self.typeof)[0] in POWERS and element_type(kind) != types.float64
        plain = self._plain.of_value(statement.value, kind)
        return (
            isinstance(kind, types.Array)
            and plain == {np.dtype(kind.dtype.name).type} <= _UNCHECKED
            and not is_whole_power
        )

    def lower_inst(self, inst: Any) -> Any:
        self._check_locals_are_set(inst)
        if isinstance(inst, ir.SetItem | ir.StaticSetItem):
            self._check_store(inst.value, self.typeof(inst.target.name))
        return super().lower_inst(inst)

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        function, operands = operation(expr, self.typeof)
        is_numpys = any(self._plain.of(each) and not self._plain.of(each) & PYTHON_NUMBERS for each in operands)
        context = self.context
        if function in _DIVISIONS and is_numpys:  # NumPy's numbers divide by zero without raising
            self.context = context.subtarget(error_model=callconv.create_error_model("numpy", context))
        try:
            result = super().lower_expr(resty, expr)
        finally:
            self.context = context
        if function is eh.exception_check._defn:  # it may have come from a check in a helper
            self.defer_unless(self.builder.not_(result), "an exception was caught")
        elif expr.op == "call":
            self._check_conversion(expr, function, resty, result)
        if operands and element_type(resty) and all(element_type(self.typeof(each.name)) for each in operands):
            if is_arithmetic(expr, function):
                self._check_arithmetic(expr, function, operands, resty, result)
            if all(isinstance(self.typeof(each.name), NUMBERS) for each in operands):
                self._check_scalars(function, operands, resty, result, is_numpys)
        return result

    def _check_locals_are_set(self, inst: Any) -> None:
        """Numba reads a local that was never assigned as zero."""
        if isinstance(inst, ir.Del) or _leaves_unset(inst):
            return
        target = inst.target if isinstance(inst, ir.Assign) else None
        if target is not None and isinstance(inst.value, ir.Var) and _name(inst.value) == _name(target):
            return  # the compiler's own copy, where branches meet
        for name in sorted({_name(each) for each in inst.list_vars() if each is not target} & self._may_be_unset):
            self.defer_unless(self.builder.load(self._flag(name)), f"{name} is not set")
        if target is not None and _name(target) in self._may_be_unset:
            self.builder.store(cgutils.true_bit, self._flag(_name(target)))

    def _flag(self, name: str) -> Any:
        if name not in self._is_set:
            with self.builder.goto_entry_block():
                self._is_set[name] = cgutils.alloca_once_value(self.builder, cgutils.false_bit)
        return self._is_set[name]

    def _shape(self, array: ir.Var) -> list[Any]:
        parts = self.context.make_array(self.typeof(array.name))(self.context, self.builder, self.loadvar(array.name))
        return list(cgutils.unpack_tuple(self.builder, parts.shape))

    def _check_conversion(self, expr: Any, function: Any, kind: Any, result: Any) -> None:
        callee, named = self.typeof(expr.func.name), dict(expr.kws)
        values: list[ir.Var] = []
        if isinstance(callee, types.NumberClass) or function in _ROUNDINGS:
            values = expr.args[:1]
        elif function is sum and isinstance(items := self.typeof(expr.args[0].name), types.List):
            if isinstance(items.dtype, types.Integer):  # NumPy's small integers keep their type in a sum
                self._check_range(kind, result, (items.dtype.minval, items.dtype.maxval), items.dtype.name)
        elif function is np.arange:
            values = expr.args[:2]
        elif function in _FILLED_FROM:
            values = [named["fill_value"]] if "fill_value" in named else expr.args[_FILLED_FROM[function] :][:1]
        elif function == "array.fill" or (isinstance(function, tuple) and function[1:] == ("fill",)):
            values, kind = expr.args, callee.this
        for value in values:
            self._check_store(value, kind)

    def _check_store(self, value: ir.Var, place: Any) -> None:
        element = getattr(place, "dtype", place)
        if isinstance(element, types.Integer):
            limits = element.minval, element.maxval
            self._check_range(self.typeof(value.name), self.loadvar(value.name), limits, element.name)

    def _check_arithmetic(self, expr: Any, function: Any, operands: Sequence[ir.Var], kind: Any, result: Any) -> None:
        plain, element = self._plain.of_value(expr, kind), element_type(kind)
        if not plain or (function is operator.invert and element == types.boolean and np.bool_ not in plain):
            self.defer_unless(cgutils.false_bit, "Python has other rules for these types")
        if plain & {np.float16, np.float32} or element == types.float32:
            remedy = "convert the operand with .astype(float) or float()"
            self.decline("NumPy computes this in 16 or 32 bits", remedy, is_inexact=True)
        for each in sorted(plain, key=str):
            if each is np.bool_ and element != types.boolean:
                self._check_range(kind, result, (0, 1), "bool")
            elif issubclass(each, np.integer) and each is not np.int64:
                name, limits = each.__name__, (int(np.iinfo(each).min), int(np.iinfo(each).max))
                self._check_range(kind, result, limits, name)
                for operand in operands:  # NumPy first converts a Python int to the other operand's type
                    if int in self._plain.of(operand) and operand.name not in self._fused:
                        self._check_range(self.typeof(operand.name), self.loadvar(operand.name), limits, name)
        is_whole = all(isinstance(element_type(self.typeof(each.name)), types.Integer) for each in operands)
        if is_whole and function in POWERS:
            self._check_range(self.typeof(operands[1].name), self.loadvar(operands[1].name), (0, 2**63), "an exponent")
        if is_whole and element == types.uint64 and int in plain:
            self._check_range(kind, result, (0, 2**63), "uint64")
        elif is_whole and isinstance(element, types.Float) and plain & {int, np.uint64}:
            self._check_range(kind, result, _EXACT_IN_A_FLOAT, "float64")

    def _check_scalars(
        self, function: Any, operands: Sequence[ir.Var], kind: Any, result: Any, is_numpys: bool
    ) -> None:
        may_raise = getattr(function, "__module__", None) == "math" or (
            function in POWERS and function is not np.power and not is_numpys
        )
        if may_raise and isinstance(kind, types.Float):
            kinds = types.UniTuple(types.float64, len(operands)), kind
            given = cgutils.pack_array(self.builder, [self.load(each, types.float64) for each in operands])
            is_regular = self._evaluate(_is_regular, kinds, (given, result))
            self.defer_unless(is_regular, "a function overflows, or is outside its domain")
        elif function in _FLOORS and isinstance(kind, types.Float):
            self.require_finite(self.load(operands[0], types.float64))
        elif function in (min, max):
            for each in operands:
                if isinstance(self.typeof(each.name), types.Float):
                    number = self.loadvar(each.name)
                    self.defer_unless(self.builder.fcmp_ordered("ord", number, number), "NaN is compared")
        elif function in _SHIFTS:
            self._check_range(self.typeof(operands[1].name), self.loadvar(operands[1].name), (0, 63), "a shift")

    def _check_range(self, kind: Any, value: Any, limits: tuple[int, int], name: str) -> None:
        """That a number, or each in a collection, is within the limits once its fraction is cut off."""
        if isinstance(kind, types.BaseTuple):
            for part_kind, part in parts_of(self.builder, kind, value):
                self._check_range(part_kind, part, limits, name)
            return
        is_collection = isinstance(kind, types.Array | types.List)
        element = types.unliteral(kind.dtype if is_collection else kind)
        may_exceed = isinstance(element, types.Integer) and (element.minval < limits[0] or element.maxval > limits[1])
        if may_exceed or isinstance(element, types.Float):
            ends = [self.context.get_constant(types.float64, float(end)) for end in (limits[0] - 1, limits[1] + 1)]
            kinds = kind if is_collection else element, types.float64, types.float64
            fits = self._evaluate(_are_between if is_collection else _is_between, kinds, (value, *ends))
            self.defer_unless(fits, f"a number does not fit {name}")

    def decline(self, cause: str, remedy: str, is_inexact: bool = False) -> NoReturn:
        raise NotCompilableError(cause, remedy, is_inexact=is_inexact).for_numba(self.loc)

    def _evaluate(self, check: Any, kinds: tuple[Any, ...], values: tuple[Any, ...]) -> Any:
        return call(self.context, self.builder, check, kinds, values)


def _name(variable: ir.Var) -> str:
    """As the user wrote it, without the number that the compiler adds for each assignment."""
    return variable.name if variable.name.startswith("$") else variable.name.partition(".")[0]


def _leaves_unset(statement: Any) -> bool:
    is_empty = isinstance(statement, ir.Assign) and getattr(statement.value, "op", None) in ("null", "undef")
    return is_empty and not statement.target.name.startswith("$")


@inner
def _is_between(number: Any, low: float, high: float) -> bool:
    return bool(low < float(number) < high)


@inner
def _are_between(numbers: Any, low: float, high: float) -> bool:
    fit = True
    for number in flat(numbers):
        fit &= low < float(number) < high
    return fit


@inner
def _is_regular(arguments: Iterable[float], result: float) -> bool:
    """Python raises for a NaN that no argument held, and for an infinity from finite arguments."""
    is_explained = math.isfinite(result)
    for argument in arguments:
        is_explained |= math.isnan(argument) or (math.isinf(argument) and math.isinf(result))
    return is_explained
