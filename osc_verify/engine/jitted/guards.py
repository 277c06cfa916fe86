"""The compiler of a user's functions: how they store attributes and index arrays, and what they may not do."""

import math
import operator
from typing import Any

import numpy as np
from numba.core import ir, types
from numba.core.typeconv import Conversion

from osc_verify.engine.jitted.calls import without_owner
from osc_verify.engine.jitted.deferring import DeferringLowering
from osc_verify.engine.jitted.elementwise import NUMBERS, element_type, operation, present
from osc_verify.engine.jitted.errors import NotCompilableError
from osc_verify.engine.jitted.explaining import FIXED_ATTRIBUTES
from osc_verify.engine.jitted.library import containers, elements, indexing, making
from osc_verify.engine.jitted.library.defining import flat
from osc_verify.engine.jitted.pipeline import Compiler, inner
from osc_verify.engine.jitted.refcount_elision import lent_variables
from osc_verify.engine.jitted.state.inference import in_words, settled, unified
from osc_verify.engine.jitted.state.instance import Instance, parts_of, store

_WITH_OVERFLOW = {operator.add: "sadd", operator.sub: "ssub", operator.mul: "smul"}
_TAKING_A_MEMBER = "append", "insert", "add", "setdefault", "extend", "remove", "discard", "index", "count"
_IN_ORDER = list, enumerate, zip, iter, sum, map, "list.extend"
_SET_ORDER = "the order of a set's members is Python's own", "loop over sorted(...) of it, or keep a mask"
_TIES = "NumPy would break ties another way", "use np.argsort or np.sort"
_INEXACT: dict[Any, tuple[str, str]] = {
    **dict.fromkeys((np.argsort, "array.argsort", np.argpartition, np.partition), _TIES),
    **dict.fromkeys((hasattr, getattr), FIXED_ATTRIBUTES),
    isinstance: ("compiled numbers have other types", "make the test in start(), and keep its result"),
    hash: ("Python's hashes are its own", "use the value itself as the key"),
    "list.sort": ("Python's sort is stable, and Numba's is not", "use sorted(...)"),
    "set.pop": _SET_ORDER,
}


class _GuardedLowering(DeferringLowering):
    def pre_lower(self) -> None:
        super().pre_lower()
        self._lent = lent_variables(list(self.blocks.values()), self.fndesc.typemap)

    def lower_assign(self, ty: Any, inst: Any) -> Any:
        if element_type(ty) == types.float32:
            self.decline("compiled code would round float32 otherwise", "use float64", is_inexact=True)
        is_iterated = getattr(inst.value, "op", None) in ("getiter", "exhaust_iter")
        if is_iterated and isinstance(self.typeof(inst.value.value.name), types.Set):
            self.decline(*_SET_ORDER, is_inexact=True)
        if inst.target.name not in self._lent:
            return super().lower_assign(ty, inst)
        owner, name = inst.value.value.name, inst.value.attr
        instance = self.typeof(owner)
        array = self.builder.load(instance.field_pointer(self.context, self.builder, self.loadvar(owner), name))
        field = instance.fields[name]
        return self.context.cast(self.builder, without_owner(self.context, self.builder, field, array), field, ty)

    def lower_inst(self, inst: Any) -> Any:
        if isinstance(inst, ir.Print):
            self.loc = inst.loc
            self.decline("printing is not compiled", "remove it", is_inexact=True)
        if isinstance(inst, ir.SetAttr) and isinstance(self.typeof(inst.target.name), Instance):
            self._check_locals_are_set(inst)
            return self._set_attribute(inst)
        super().lower_inst(inst)
        if isinstance(inst, ir.DelItem) and isinstance(present(self.typeof(inst.target.name)), types.List):
            self._apply(containers.wipe_spare, inst.target)
        return None

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        signature = self.fndesc.calltypes[expr]
        is_identity = op in (operator.is_, operator.is_not) and all(
            isinstance(each, NUMBERS) for each in signature.args
        )
        if signature.return_type == types.int64 and all(isinstance(each, types.Integer) for each in signature.args):
            self._guard_whole_numbers(op, self.load(expr.lhs, types.int64), self.load(expr.rhs, types.int64))
        elif op is operator.pow and signature.return_type == types.float64:
            return self._real_power(expr.lhs, expr.rhs)
        elif op is operator.contains and isinstance(members := present(self.typeof(expr.lhs.name)), types.Set):
            self._guard_kept(expr.rhs, members.dtype)
        elif is_identity and any(self._plain.of(each) == {np.bool_} for each in (expr.lhs, expr.rhs)):
            self.decline("NumPy's booleans are not True or False themselves", "leave out `is`", is_inexact=True)
        return super().lower_binop(resty, expr, op)

    def lower_call(self, resty: Any, expr: Any) -> Any:
        function, operands = operation(expr, self.typeof)
        self._guard_call(function, expr)
        op = operator.pow if function in (pow, math.pow) else function
        if op is operator.pow and resty == types.float64 and len(operands) == 2:
            return self._real_power(*operands)
        if resty == types.int64 and op in (*_WITH_OVERFLOW, operator.pow, operator.lshift) and len(operands) == 2:
            self._guard_whole_numbers(op, *(self.load(each, types.int64) for each in operands))
        owner = getattr(self.typeof(expr.func.name), "this", None)
        if not containers.holds_arrays(self.context, owner):
            return super().lower_call(resty, expr)
        items = (owner,), (self.loadvar(expr.func.name),)
        if function == "list.clear":
            self._evaluate(containers.clear, *items)
        result = super().lower_call(resty, expr)
        if expr.args and function != "list.append":
            self._evaluate(containers.wipe_spare, *items)
        return result

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        self._guard_index(value, index)
        kinds: tuple[Any, Any] = self.typeof(value.name), self.typeof(index.name) if index else None
        if _masks_cells(*kinds):
            return self._apply(indexing.selected_cells, value, index)
        if _selects_blocks(*kinds):
            blocks = self._apply(indexing.gathered_blocks, value, index)
            return self.context.cast(self.builder, blocks, resty.copy(layout="C", readonly=False), resty)
        if all(map(_is_vector, kinds)):
            selecting = indexing.selected if kinds[1].dtype == types.boolean else indexing.gathered
            return self._apply(selecting, value, index)
        return super().lower_getitem(resty, expr, value, index, signature)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        self._guard_index(target_var, index_var)
        variables = target_var, index_var, value_var
        target, index, value = (present(self.typeof(each.name)) for each in variables)
        if isinstance(target, types.Array) and target.mutable and (setter := self._setter(target, index, value)):
            return self._apply(setter, *variables)
        if containers.holds_arrays(self.context, target) and isinstance(index, types.SliceType):
            self.decline("a slice of a list of arrays is assigned to", "build a new list")
        if isinstance(target, types.DictType):
            self._guard_kept(index_var, target.key_type)
        self._guard_kept(value_var, _held_by(target))
        return super().lower_setitem(target_var, index_var, value_var, signature)

    def _apply(self, function: Any, *variables: ir.Var) -> Any:
        kinds = tuple(present(self.typeof(each.name)) for each in variables)
        return self._evaluate(function, kinds, tuple(map(self.load, variables)))

    def _real_power(self, *operands: ir.Var) -> Any:
        """Numba multiplies out a whole power, which loses digits, and gives 0 where Python has a tiny number."""
        power = self.context.get_function(operator.pow, types.float64(types.float64, types.float64))
        return power(self.builder, [self.load(each, types.float64) for each in operands])

    def _setter(self, target: Any, index: Any, value: Any) -> Any:
        """For the usual assignments to many cells. Numba's general code takes seconds to compile."""
        if _masks_cells(target, index):
            return indexing.set_cells
        if _selects_blocks(target, index) and element_type(value):
            return indexing.scatter_blocks
        is_mask = _is_vector(index) and index.dtype == types.boolean
        if _is_vector(target) and is_mask and isinstance(value, NUMBERS):
            return indexing.set_masked
        if not _is_vector(value):
            return None
        if _is_vector(target) and _is_vector(index):
            return indexing.set_selected if is_mask else indexing.scatter
        is_basic = all(isinstance(each, types.Integer | types.SliceType) for each in getattr(index, "types", [index]))
        selection = is_basic and self.context.typing_context.resolve_function_type(
            operator.getitem, (target, index), {}
        )
        return indexing.set_view if selection and _is_vector(selection.return_type) else None

    def _guard_call(self, function: Any, expr: Any) -> None:
        callee, kinds = self.typeof(expr.func.name), [self.typeof(each.name) for each in expr.args]
        owner, name = getattr(callee, "this", None), str(function[1] if isinstance(function, tuple) else function)
        is_numpys = any(not self._plain.of(each) & {int, bool} for each in expr.args)
        if function is elements.power_base and all(isinstance(each, types.Integer) for each in kinds) and is_numpys:
            self._check_range(kinds[1], self.loadvar(expr.args[1].name), (0, 2**63), "an exponent")
        if function in _INEXACT:
            self.decline(*_INEXACT[function], is_inexact=True)
        if any(isinstance(each, types.Set) for each in kinds) and function in _IN_ORDER:
            self.decline(*_SET_ORDER, is_inexact=True)
        if (
            "random" in str(getattr(function, "__module__", ""))
            or "Random" in type(getattr(function, "__self__", 0)).__name__
        ):
            self.decline("it draws from a global generator", "draw from rng")
        if isinstance(owner, types.List | types.Set | types.DictType) and expr.args:
            if isinstance(owner, types.DictType):
                self._guard_kept(expr.args[0], owner.key_type)
            if name.rpartition(".")[2] in _TAKING_A_MEMBER:
                self._guard_kept(expr.args[-1], _held_by(owner))

    def _guard_kept(self, variable: ir.Var, place: Any) -> None:
        """Numba converts what it puts in a collection to the collection's type, whatever is lost."""
        given = present(self.typeof(variable.name))
        if isinstance(given, types.List) and not isinstance(place, types.List):
            given = given.dtype
        elif isinstance(given, NUMBERS) and isinstance(place, NUMBERS) and given != place:
            kept = self._evaluate(_is_kept, (given, place), (self.load(variable), self.load(variable, place)))
            self.defer_unless(kept, f"a number does not fit a collection of {place}")
            return
        may_lose = place is not None and self.context.typing_context.can_convert(given, place) in (
            None,
            Conversion.unsafe,
        )
        if may_lose and "float" in str(given):
            self.decline(f"a collection of {place} is given {in_words(given)}", "make its first items floats")

    def _set_attribute(self, inst: Any) -> None:
        instance, name, given = self.typeof(inst.target.name), inst.attr, types.unliteral(self.typeof(inst.value.name))
        if name not in instance.fields:
            self.decline(f"self.{name} is a method or a property", "store the value in a plain attribute")
        field, found = instance.fields[name], self._findings
        try:
            found.fields[name] = settled(unified(found.fields[name], given))
        except NotCompilableError as error:
            self.decline(f"self.{name}{error.cause.removeprefix('it')}", error.remedy)
        if found.fields[name] != field:
            if isinstance(old := element_type(field), types.Integer | types.Boolean) and old != types.int64:
                found.small[f".{name}"] = found.small.get(f".{name}", frozenset()) | {np.dtype(old.name).type}
            return  # the class will be compiled again
        pointer = instance.field_pointer(self.context, self.builder, self.loadvar(inst.target.name), name)
        if isinstance(given, types.Array) and not self.context.typing_context.can_convert(given, present(field)):
            if given.mutable and not inst.value.is_temp:
                self.decline(f"self.{name} holds arrays of two types", f"have start() give it {in_words(given)}")
            like = self.context.get_constant(element_type(field), 0)
            copy = self._evaluate(making.astype, (given, element_type(field)), (self.load(inst.value), like))
            made = types.Array(element_type(field), given.ndim, "C")
            store(self.context, self.builder, field, pointer, self.context.cast(self.builder, copy, made, field))
            self.decref(made, copy)
            return
        if isinstance(given, types.List | types.Set | types.DictType) and given != present(field):
            self.decline(f"self.{name} holds collections of two types", "convert the items with int() or float()")
        if isinstance(given, types.Integer) and present(field) == types.float64:
            self._check_range(given, self.load(inst.value), (-(2**53), 2**53), "float64")
        store(self.context, self.builder, field, pointer, self.load(inst.value, field))

    def _guard_whole_numbers(self, op: Any, left: Any, right: Any) -> None:
        if op in _WITH_OVERFLOW:
            result = getattr(self.builder, f"{_WITH_OVERFLOW[op]}_with_overflow")(left, right)
            fits = self.builder.not_(self.builder.extract_value(result, 1))
        elif op in (operator.pow, operator.lshift):
            check = _power_fits if op is operator.pow else _shift_fits
            fits = self._evaluate(check, (types.int64, types.int64), (left, right))
        else:
            return
        self.defer_unless(fits, "a result is not a 64-bit integer (use a float there, such as 2.0)")

    def _guard_index(self, array: ir.Var, index: ir.Var) -> None:
        """Numba's own check names no line, and passes over masks and assignments through arrays of indices."""
        array_type, index_type = self.typeof(array.name), self.typeof(index.name)
        if isinstance(array_type, types.NumpyFlatType) and isinstance(index_type, types.Integer):
            self.defer_unless(self._apply(_counts_from_start, array, index), "an index of .flat is out of range")
        if not isinstance(array_type, types.Array):
            return
        parts = [(index_type, self.loadvar(index.name))]
        if isinstance(index_type, types.Tuple | types.UniTuple):
            parts = parts_of(self.builder, index_type, parts[0][1])
        parts = [each for each in parts if each[0] != types.none]
        for (kind, part), size in zip(parts, self._shape(array), strict=False):
            if isinstance(kind, types.Integer):
                whole = self.context.cast(self.builder, part, kind, types.intp)
                from_start = self.builder.icmp_signed(">=", whole, self.builder.neg(size))
                fits = self.builder.and_(from_start, self.builder.icmp_signed("<", whole, size))
            elif _is_vector(kind) or (isinstance(element_type(kind), types.Integer) and isinstance(kind, types.Array)):
                check = _mask_fits if kind.dtype == types.boolean else _indices_fit
                fits = self._evaluate(check, (kind, types.intp), (part, size))
            elif isinstance(kind, types.SliceType):
                continue
            else:
                return
            self.defer_unless(fits, "an index is out of bounds")


def _is_vector(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.ndim == 1


def _masks_cells(array: Any, index: Any) -> bool:
    return getattr(array, "ndim", 0) == getattr(index, "ndim", 0) > 1 and index.dtype == types.boolean


def _selects_blocks(array: Any, index: Any) -> bool:
    """By a tuple of arrays and whole numbers, as in `counts[awake, advice[awake]]`."""
    parts = getattr(index, "types", ())
    others = [each for each in parts if not (isinstance(element_type(each), types.Integer) or _is_vector(each))]
    return getattr(array, "layout", "") == "C" and not others and any(isinstance(each, types.Array) for each in parts)


def _held_by(collection: Any) -> Any:
    if isinstance(collection, types.DictType):
        return collection.value_type
    return collection.dtype if isinstance(collection, types.List | types.Set) else None


@inner
def _is_kept(given: Any, stored: Any) -> bool:
    return abs(float(given)) <= 2.0**64 and stored == given  # converting a larger float gives no defined value


@inner
def _power_fits(base: int, exponent: int) -> bool:
    return abs(base) == 1 or (exponent >= 0 and abs(float(base)) ** exponent < 2.0**63)


@inner
def _shift_fits(number: int, places: int) -> bool:
    return 0 <= places < 64 and (number << places) >> places == number


@inner
def _counts_from_start(cells: Any, index: int) -> bool:
    return 0 <= index < len(cells)


@inner
def _mask_fits(mask: Any, size: int) -> bool:
    return len(mask) == size


@inner
def _indices_fit(indices: Any, size: int) -> bool:
    fit = True
    for index in flat(indices):
        fit &= -size <= index < size
    return fit


class GuardedCompiler(Compiler):
    lowering = _GuardedLowering
