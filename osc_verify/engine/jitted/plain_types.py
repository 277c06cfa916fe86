"""The types that each variable of a compiled function may have in plain Python.

Numba has one type for `int` and `np.int64`, and widens `np.int8`. In Python they overflow and raise differently.
"""

import contextlib
import inspect
import itertools
import operator
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numba.core import ir, types

from osc_verify.engine.jitted.elementwise import element_type, operation, present, where
from osc_verify.engine.jitted.library import REPLACEMENTS, elements
from osc_verify.engine.jitted.state.inference import OR_NONE
from osc_verify.engine.jitted.state.instance import Findings, Instance

PYTHON_NUMBERS = {bool, int, float}
POWERS = operator.pow, operator.ipow, pow, np.power

_READS = "getitem", "static_getitem"
# Their results have the type of the argument in this position.
_KEEPING_TYPE = {
    np.full: 1,
    np.repeat: 0,
    np.roll: 0,
    np.diff: 0,
    np.copy: 0,
    elements.column: 0,
    elements.vector: 0,
} | {REPLACEMENTS[each]: 0 for each in (np.clip, np.max, np.min, np.sort, np.unique, np.tile, np.ravel)}
_IN_PYTHON: dict[type, type] = {np.bool_: bool, np.int64: int, np.float64: float}


class PlainTypes:
    """For an array they are those of its elements. Where a value's origin is not in sight, each likely type counts."""

    def __init__(
        self, function: str, statements: Sequence[Any], typeof: Callable[[str], Any], findings: Findings
    ) -> None:
        self._function, self._typeof, self._findings = function, typeof, findings
        self._known: dict[str, set[type]] = {}
        self._slots: dict[str, set[str]] = {}  # from where outside the function each variable may have been copied
        size = -1  # a loop carries types back to earlier lines
        while size < (size := sum(map(len, self._known.values())) + sum(map(len, self._slots.values()))):
            for each in statements:
                if isinstance(each, ir.Assign):
                    found = self.of_value(each.value, typeof(each.target.name))
                    self._known.setdefault(each.target.name, set()).update(found)
                    self._slots.setdefault(each.target.name, set()).update(self._sources(each.value))
                if isinstance(each, ir.SetAttr):
                    self._known.setdefault(f".{each.attr}", set()).update(self.of(each.value))
        for each in statements:
            for slot, variable in self._handed_on(each):
                self._rely_on(variable)
                if small := {kind for kind in self.of(variable) if _is_small(kind)}:
                    findings.small[slot] = findings.small.get(slot, frozenset()) | small
            if isinstance(each, ir.Assign) and isinstance(each.value, ir.Expr):
                called, operands = operation(each.value, typeof)
                if is_arithmetic(each.value, called) and element_type(typeof(each.target.name)) != types.boolean:
                    for operand in operands:
                        self._rely_on(operand)

    def _rely_on(self, variable: ir.Var) -> None:
        for slot in self._slots.get(variable.name, ()):
            self._findings.relied_on.setdefault(slot, self._findings.small.get(slot, frozenset()))

    def _sources(self, value: Any) -> set[str]:
        if isinstance(value, ir.Var) or getattr(value, "op", None) == "cast":
            return self._slots.get(value.list_vars()[0].name if isinstance(value, ir.Expr) else value.name, set())
        if getattr(value, "op", None) in _READS and isinstance(self._typeof(value.value.name), types.Array):
            return self._slots.get(value.value.name, set())
        return {slot} if (slot := self._slot_of(value)) else set()

    def _slot_of(self, value: Any) -> str | None:
        """The name of the attribute, argument, result or kind of collection that a value is taken from."""
        if isinstance(value, ir.Arg):
            return f"{self._function}({value.index})"
        if getattr(value, "op", None) == "call":
            return (callee := self._callee(value)) and callee[0]
        if getattr(value, "op", None) in ("getattr", *_READS):
            owner = present(self._typeof(value.value.name))
            if isinstance(owner, Instance):
                member: Any = owner.members.get(value.attr)
                return member.fget.__name__ if hasattr(member, "fget") else f".{value.attr.removesuffix(OR_NONE)}"
            return str(owner) if isinstance(owner, types.List | types.DictType) and value.op in _READS else None
        return None

    def _callee(self, call: ir.Expr) -> tuple[str, list[str], int] | None:
        """For a user's function: its name, its parameters, and how many of them the call does not show."""
        callee = self._typeof(call.func.name)
        is_bound = isinstance(getattr(callee, "this", None), Instance)
        function = callee.this.members[callee.typing_key[1]] if is_bound else getattr(callee, "dispatcher", None)
        return function and (function.__name__, list(inspect.signature(function.py_func).parameters), is_bound)

    def _handed_on(self, statement: Any) -> Iterator[tuple[str, ir.Var]]:
        """The values that leave the function's sight, where a small integer may be held as a large one."""
        pairs: list[tuple[str, ir.Var]] = []
        if isinstance(statement, ir.SetAttr):
            field = getattr(self._typeof(statement.target.name), "fields", {}).get(statement.attr)
            if element_type(field or types.none) == types.int64:
                yield f".{statement.attr}", statement.value
        elif isinstance(statement, ir.SetItem | ir.StaticSetItem):
            if isinstance(owner := self._typeof(statement.target.name), types.List | types.DictType):
                yield str(owner), statement.value
        elif isinstance(statement, ir.Return):
            pairs = [(self._function, statement.value)]
        elif isinstance(statement, ir.Assign) and isinstance(call := statement.value, ir.Expr) and call.op == "call":
            if callee := self._callee(call):
                name, parameters, hidden = callee
                given = [*enumerate(call.args, hidden), *((parameters.index(key), each) for key, each in call.kws)]
                pairs = [(f"{name}({index})", each) for index, each in given]
            elif isinstance(owner := getattr(self._typeof(call.func.name), "this", None), types.List) and call.args:
                yield str(owner), call.args[-1]
        yield from (pair for pair in pairs if element_type(self._typeof(pair[1].name)) == types.int64)

    def of(self, variable: ir.Var) -> set[type]:
        return self._known.get(variable.name, set())

    def of_value(self, value: Any, kind: Any) -> set[type]:
        """Empty for what is not a number, and for an operation that NumPy refuses on these types."""
        if (element := element_type(kind)) is None:
            return set()
        own = np.dtype(element.name).type
        likely = {own} if isinstance(kind, types.Array) else {own, _IN_PYTHON.get(own, own)}
        if own is np.int64:
            likely |= self._findings.small.get(self._slot_of(value) or "", frozenset())
        if isinstance(value, ir.Var):
            return self.of(value)
        if isinstance(value, ir.Const | ir.Global | ir.FreeVar) and type(value.value) in PYTHON_NUMBERS:
            return {type(value.value)}
        if not isinstance(value, ir.Expr):
            return likely
        if value.op == "null":
            return set()
        if value.op == "cast":
            return self.of(value.value)
        if value.op in _READS and isinstance(self._typeof(value.value.name), types.Array):
            return self.of(value.value) or likely
        if value.op == "getattr" and isinstance(self._typeof(value.value.name), Instance):
            return likely | self._known.get(f".{value.attr}", set())
        function, operands = operation(value, self._typeof)
        if function in (int, float, bool, len) or getattr(function, "__module__", None) == "math":
            return {bool if own is np.bool_ else int if issubclass(own, np.integer) else float}
        if operands and all(element_type(self._typeof(each.name)) for each in operands):
            if function in (min, max):
                return set().union(*map(self.of, operands)) or likely
            if is_arithmetic(value, function):
                of_nothing = {int} if function is sum and own is np.float64 else set()
                return self._results(function, operands) | of_nothing
        if function in _KEEPING_TYPE and own is np.int64 and "dtype" not in dict(value.kws):
            given = operands[_KEEPING_TYPE[function] :][:1]
            return {own} | {each for operand in given for each in self.of(operand) if _is_small(each)} - {np.bool_}
        if getattr(function, "is_numpys", False):
            return {own}
        if value.op == "call" and isinstance(element, types.Float):
            is_method = isinstance(getattr(self._typeof(value.func.name), "this", None), types.Array)
            if (is_method and "item" not in str(function)) or getattr(function, "__module__", None) == "numpy":
                return {own}
        return {own} if inspect.isclass(function) and issubclass(function, np.generic) else likely

    def _results(self, function: Any, operands: Sequence[ir.Var]) -> set[type]:
        """Python itself says what the operation gives, on ones of each type."""
        results = set()
        shapes = [(1,) * getattr(self._typeof(each.name), "ndim", 0) for each in operands]
        for kinds in itertools.product(*map(self.of, operands)):
            ones: list[Any] = [
                np.ones(shape, kind) if shape else kind(1) for kind, shape in zip(kinds, shapes, strict=True)
            ]
            with contextlib.suppress(TypeError), warnings.catch_warnings(action="ignore"):
                result = function(*ones)
                results.add(result.dtype.type if isinstance(result, np.ndarray) else type(result))
        return results


def _is_small(kind: type) -> bool:
    return kind is np.bool_ or (issubclass(kind, np.integer) and kind is not np.int64)


def is_arithmetic(expr: ir.Expr, function: Any) -> bool:
    return expr.op != "call" or function in (abs, pow, sum, np.where, where) or isinstance(function, np.ufunc)
