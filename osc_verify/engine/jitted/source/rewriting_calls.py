"""Rewrites calls of NumPy, SciPy and built-in functions into calls of their replacements in `library`."""

import ast
import builtins
import collections
import contextlib
import inspect
import math
from collections.abc import Collection, Mapping
from types import FunctionType
from typing import Any, NamedTuple, NoReturn

import numpy as np

from osc_verify.engine.jitted.elementwise import where
from osc_verify.engine.jitted.errors import NotCompilableError
from osc_verify.engine.jitted.library import REPLACEMENTS, containers, elements, indexing, making, reductions, sorting
from osc_verify.engine.jitted.state.inference import LONGEST

_COLLECTIONS = list, set, dict, collections.defaultdict, collections.Counter, collections.deque

_UNKNOWN = object()
_NUMPY_TYPES: dict[Any, type] = {bool: np.bool_, int: np.int64, float: np.float64}
FLAGS = {"keepdims", "return_index", "return_inverse", "return_counts"}
_JOINING = (np.concatenate, np.stack, np.vstack, np.hstack, np.column_stack, np.lexsort)
_ADDING = reductions.total, reductions.cumsum
_IGNORING_ORDER = (any, all, len, set, frozenset, sorted, min, max)


class Setting(NamedTuple):
    """What the rewriting knows of the instance."""

    methods: Collection[object]
    constants: Mapping[str, str | None]  # attributes that no compiled method sets
    optional: Collection[str]
    defaults: Mapping[str, bool]  # for each `defaultdict` or `Counter`, whether reading a new key enters it
    queues: Collection[str]
    objects: Collection[str]  # attributes whose own attributes have become the instance's


def _draws(node: ast.AST) -> bool:
    return any(getattr(each, "id", "") == "rng" for each in ast.walk(node))


class CallRewriter(ast.NodeTransformer):
    def __init__(self, function: FunctionType, tree: ast.FunctionDef, namespace: dict[str, Any], setting: Setting):
        self.function, self.namespace, self.setting, self.text = function, namespace, setting, ast.unparse(tree)
        is_method = function in setting.methods
        first = [each.arg for each in (*tree.args.posonlyargs, *tree.args.args)][:1]
        self.own = first[0] if first and (is_method or first == ["self"]) else ""
        stored = (each for each in ast.walk(tree) if isinstance(getattr(each, "ctx", None), ast.Store))
        self.locals = {each.id for each in stored if isinstance(each, ast.Name)}
        self.locals |= {each.arg for each in ast.walk(tree) if isinstance(each, ast.arg)}
        self.locals |= {each.name for each in ast.walk(tree) if isinstance(each, ast.FunctionDef) and each is not tree}
        self.tallies: dict[str, bool] = {}  # as `Setting.defaults`, for local variables

    def visit(self, node: ast.AST) -> Any:
        result = super().visit(node)
        return ast.copy_location(result, node) if isinstance(result, ast.expr) and hasattr(node, "lineno") else result

    def resolve(self, node: ast.AST) -> Any:
        if isinstance(node, ast.Name) and node.id not in self.locals:
            return self.namespace.get(node.id, getattr(builtins, node.id, _UNKNOWN))
        if isinstance(node, ast.Attribute):
            owner = self.resolve(node.value)
            if inspect.ismodule(owner) or isinstance(owner, np.ufunc):
                return getattr(owner, node.attr, _UNKNOWN)
        return _UNKNOWN

    def field(self, node: ast.AST) -> str:
        is_own = isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == self.own
        return node.attr if is_own else ""  # type: ignore[attr-defined]

    def enters_new_keys(self, table: ast.AST) -> bool | None:
        """True of a `defaultdict`, False of a `Counter`, and None of anything else."""
        return self.setting.defaults.get(self.field(table), self.tallies.get(getattr(table, "id", "")))

    def new_name(self) -> str:
        self.namespace[name := f"_compiled_{len(self.namespace)}"] = None
        return name

    def name_for(self, value: Any) -> ast.Name:
        self.namespace[name := self.new_name()] = value
        return ast.Name(name, ast.Load())

    def call(self, function: Any, *arguments: ast.expr, **named: ast.expr) -> ast.Call:
        return ast.Call(self.name_for(function), list(arguments), [ast.keyword(*each) for each in named.items()])

    def decline(self, node: Any, cause: str, remedy: str, is_inexact: bool = False) -> NoReturn:
        raise NotCompilableError(cause, remedy, (self.function.__code__.co_filename, node.lineno), is_inexact)

    def empty_collection(self, node: ast.expr) -> Any:
        if isinstance(node, ast.List | ast.Dict):
            return {"[]": list, "{}": dict}.get(ast.unparse(node))
        if isinstance(node, ast.Call) and (maker := self.resolve(node.func)) in _COLLECTIONS:
            is_bare = all(each.arg == "maxlen" and maker is collections.deque for each in node.keywords)
            return maker if is_bare and len(node.args) <= (maker is collections.defaultdict) else None
        return None

    def is_pure(self, node: ast.AST) -> bool:
        """Whether it may be evaluated more often than Python would."""
        called = (self.resolve(each.func) for each in ast.walk(node) if isinstance(each, ast.Call))
        has_effect = _draws(node) or any(isinstance(each, ast.NamedExpr) for each in ast.walk(node))
        return not has_effect and all(callable(each) and not hasattr(each, "py_func") for each in called)

    def _stop_early(self, node: ast.GeneratorExp, function: Any) -> None:
        """It becomes a list, which must end where `any`, `all` or `next` would stop asking."""
        flag = ast.Name(self.new_name(), ast.Load())
        for each in node.generators:
            each.ifs.insert(0, ast.Subscript(flag, ast.Constant(0), ast.Load()))
        flags = ast.Tuple([self.call(np.ones, ast.Constant(1))], ast.Load())
        node.generators.insert(0, ast.comprehension(ast.Name(flag.id, ast.Store()), flags, [], 0))
        node.elt = self.call(containers.LOWERING_FLAG[function], flag, node.elt)

    def as_array(self, node: ast.expr) -> ast.expr:
        return self.call(making.asarray, node) if isinstance(node, ast.List | ast.ListComp) else node

    def in_any_order(self, node: Any) -> Any:
        if not isinstance(node, ast.ListComp | ast.GeneratorExp):
            return node
        if _draws(node):
            return node
        for each in node.generators:
            each.iter = self.call(containers.unordered, each.iter)
        return node

    def visit_JoinedStr(self, node: ast.JoinedStr) -> Any:
        self.decline(
            node,
            "making text is not compiled",
            "use the values themselves, or a tuple of them as a key",
            is_inexact=True,
        )

    def visit_Call(self, node: ast.Call) -> Any:
        function = self.resolve(node.func)
        if function is not _UNKNOWN and not callable(function):
            return node
        first = node.args[0] if node.args else None
        if function in (any, all, next) and isinstance(first, ast.GeneratorExp) and not self.is_pure(first):
            self._stop_early(first, function)
        elif len(node.args) == 1 and function in _IGNORING_ORDER and "key" not in (each.arg for each in node.keywords):
            self.in_any_order(node.args[0])
        if function is sum and isinstance(getattr(node.args[0], "elt", None), ast.Constant | ast.Compare):
            self.in_any_order(node.args[0])
        if function in (str, repr, format):
            self.decline(
                node,
                "making text is not compiled",
                "use the value itself, or advice.tobytes() as a key",
                is_inexact=True,
            )
        self.generic_visit(node)
        node.args = [self._argument(each, function) for each in node.args]
        named = {each.arg or "**": self._argument(each.value, function) for each in node.keywords}
        result = self._method(node, named) if function is _UNKNOWN else self._function(node, function, named)
        node.keywords = [ast.keyword(None if name == "**" else name, value) for name, value in named.items()]
        return result or node

    def _argument(self, node: ast.expr, function: Any) -> ast.expr:
        value = self.resolve(node)
        is_type = isinstance(value, type) and value in _NUMPY_TYPES and function not in (isinstance, map)
        return self.name_for(_NUMPY_TYPES[value]) if is_type else node

    def _method(self, node: ast.Call, named: dict[str, ast.expr]) -> ast.expr | None:
        if not isinstance(node.func, ast.Attribute) or self.field(node.func):
            return None
        owner, name = node.func.value, node.func.attr
        if name == "popleft":
            return ast.Call(ast.Attribute(owner, "pop", ast.Load()), [ast.Constant(0)], [])
        if name == "update" and self.enters_new_keys(owner) is False:
            return self.call(containers.count_into, owner, *node.args, **named)
        if name == "sort" and named and named.keys() <= {"key", "reverse"} and self.is_pure(owner):
            return self.call(sorting.refill, owner, self._by_key(owner, sorted, named))
        if self.field(owner) in self.setting.queues and name in ("append", "extend"):
            longest = ast.Attribute(owner.value, owner.attr + LONGEST, ast.Load())  # type: ignore[attr-defined]
            return ast.Tuple([node, self.call(containers.trim, owner, longest)], ast.Load())
        return self._replaced(node, REPLACEMENTS[name], [owner, *node.args], named) if name in REPLACEMENTS else None

    def _function(self, node: ast.Call, function: Any, named: dict[str, ast.expr]) -> ast.expr | None:
        given = node.args
        if function is float and given and isinstance(getattr(given[0], "value", None), str):
            with contextlib.suppress(ValueError):
                return ast.Constant(float(given[0].value))  # type: ignore[attr-defined]
        if function is np.where:
            return self.call(where if len(given) == 3 else indexing.nonzero, *map(self.as_array, given))
        if (
            function is np.select
            and len(given) > 1
            and all(isinstance(each, ast.List | ast.Tuple) for each in given[:2])
        ):
            return self._selected(node, given[2] if given[2:] else named.get("default", ast.Constant(0)))
        if function is zip and isinstance(strict := named.get("strict"), ast.Constant) and self.is_pure(given[0]):
            others = [self.call(containers.as_long_as, each, given[0]) for each in given[1:]]
            return self.call(zip, given[0], *(others if strict.value else given[1:]))
        if function in (np.outer, np.multiply.outer) and len(given) == 2 and not named:  # checked as any product is
            first, second = given if function is np.outer else (self.call(elements.vector, each) for each in given)
            return ast.BinOp(self.call(elements.column, first), ast.Mult(), self.call(making.ravel, second))
        if function is math.log and len(given) == 2:
            return ast.BinOp(self.call(math.log, given[0]), ast.Div(), self.call(math.log, given[1]))
        if function in (min, max, sorted) and len(given) == 1 and (named or function is sorted):
            return self._by_key(given[0], function, named)
        if function is next and given and isinstance(given[0], ast.ListComp):
            return (
                self.call(containers.first, *given)
                if given[1:]
                else ast.Subscript(given[0], ast.Constant(0), ast.Load())
            )
        if function in _JOINING and given and isinstance(given[0], ast.List | ast.Tuple):
            given[0] = ast.Tuple([self.call(making.asarray, each) for each in given[0].elts], ast.Load())
        if isinstance(function, np.ufunc):
            node.args = given = [self.as_array(each) for each in given]
        if function in (set, frozenset) and given:
            return self.call(containers.set_of, *given)
        if function not in REPLACEMENTS and isinstance(function, np.ufunc) and "out" in named:
            out = named.pop("out")
            if "where" in named:
                return self.call(elements.into, out, named.pop("where"), node)
            given.append(out)
        return self._replaced(node, REPLACEMENTS[function], given, named) if function in REPLACEMENTS else None

    def _replaced(self, node: ast.Call, function: Any, given: list[ast.expr], named: dict[str, ast.expr]) -> ast.expr:
        if {*FLAGS, "stable", "is_right"} & set(function.parameters[: len(given)]):
            self.decline(node, "an option is given by its position", "give it by its name")
        if function in _ADDING and self.resolve(named.get("dtype", node)) in (np.float64, np.int64):
            given = [self.call(making.asarray, given[0], named.pop("dtype")), *given[1:]]
        for name in named.keys() & {*FLAGS, "kind", "side"}:
            if not isinstance(value := named.pop(name), ast.Constant):
                self.decline(node, f"{name}= is not a constant", "write its value out")
            if name == "kind":
                named["stable"] = ast.Constant(value.value in ("stable", "mergesort"))
            elif name == "side":
                named["is_right"] = ast.Constant(value.value == "right")
            elif value.value:
                named[name] = ast.Constant(True)
        if function is elements.clip:
            named = {f"a_{name}" if name in ("min", "max") else name: value for name, value in named.items()}
        for name in named.keys() - function.parameters:
            if (function, name) not in reductions.WITH_OPTION or len(given) + len(named) > 2:
                self.decline(node, f"{name}= is not compiled for {function.__name__}", "get its effect in another step")
            function = reductions.WITH_OPTION[function, name]
        return self.call(function, *given, **named)

    def _selected(self, node: Any, result: ast.expr) -> ast.expr:
        conditions, choices = (each.elts for each in node.args[:2])
        if len(conditions) != len(choices) or _draws(node):
            self.decline(node, "this np.select is not compiled", "nest calls of np.where")
        for condition, choice in zip(conditions[::-1], choices[::-1], strict=True):
            result = self.call(where, condition, self.as_array(choice), result)
        return result

    def _by_key(self, values: ast.expr, function: Any, named: dict[str, ast.expr]) -> ast.expr:
        """The keys are worked out first, by a comprehension, since Numba cannot pass a closure on."""
        key, each = named.pop("key", None), self.new_name()
        if function is sorted and not (key or named):
            return self.call(sorting.sorted_plainly, values)
        members = values if key else self.call(containers.unordered, values)
        if isinstance(key, ast.Lambda):
            each = key.args.args[0].arg
        member = rank = ast.Name(each, ast.Load())
        if isinstance(key, ast.Attribute) and key.attr in ("get", "__getitem__"):
            rank = ast.Subscript(key.value, member, ast.Load())  # type: ignore[assignment]
        elif key is not None:
            rank = key.body if isinstance(key, ast.Lambda) else ast.Call(key, [member], [])  # type: ignore[assignment]
        loop = ast.comprehension(ast.Name(each, ast.Store()), members, [], 0)
        ranked = ast.ListComp(ast.Tuple([rank, member], ast.Load()), [loop])
        if function is sorted:
            return self.call(sorting.sorted_by, ranked, **named)
        return self.call(sorting.extreme_by, ranked, ast.Constant(function is max), **named)
