"""Rewrites a function's statements into ones that Numba takes. Its calls are rewritten in `rewriting_calls`."""

import ast
import re
import warnings
from collections import Counter, defaultdict, deque
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from osc_verify.engine.jitted.errors import NeedsPythonError, NotCompilableError
from osc_verify.engine.jitted.library import containers, elements, reductions
from osc_verify.engine.jitted.library.defining import by_types, itself
from osc_verify.engine.jitted.source.parsing import definition_of
from osc_verify.engine.jitted.source.rewriting_calls import CallRewriter, Setting
from osc_verify.engine.jitted.state.inference import DEFAULT, LONGEST, OR_NONE, WITHIN

_ZERO = ast.Constant(0)
_HANDING_ON = ast.Assign, ast.AnnAssign, ast.NamedExpr, ast.Return, ast.Tuple, ast.List, ast.keyword


def rewritten(function: FunctionType, namespace: dict[str, Any], setting: Setting) -> CodeType:
    """Code that takes its enclosed variables from the namespace, which gains what else it needs."""
    definition: Any = definition_of(function)
    rewriter = _Rewriter(function, definition, namespace, setting)
    try:
        for parent in ast.walk(definition):
            for child in ast.iter_child_nodes(parent):
                rewriter.check_use(child, parent)
        return _compiled(function, rewriter.visit(definition))
    except NotCompilableError as error:  # which matters only if compiled code calls it, and not for an error's text
        refusal, line = error.for_numba, int(error.place[1])  # type: ignore[index]

    def refuse() -> Any:
        raise refusal()

    definition.body = [
        ast.Return(rewriter.call(by_types()(refuse)), lineno=line, end_lineno=line, col_offset=0, end_col_offset=0)
    ]
    return _compiled(function, definition)


def without_body(function: FunctionType) -> CodeType:
    definition: Any = definition_of(function)
    definition.body = [ast.Pass()]
    return _compiled(function, definition)


def _compiled(function: FunctionType, definition: ast.FunctionDef) -> CodeType:
    definition.decorator_list = []
    module = ast.fix_missing_locations(ast.Module([definition], []))
    with warnings.catch_warnings(action="ignore"):
        code = compile(module, function.__code__.co_filename, "exec", dont_inherit=True)
    return [each for each in code.co_consts if isinstance(each, CodeType)][-1]


class _Rewriter(CallRewriter):
    def check_use(self, node: Any, parent: Any) -> None:
        """A generator and a `deque` become lists, which only some uses cannot tell."""
        called = self.resolve(parent.func) if isinstance(parent, ast.Call) else None
        is_consumed = callable(called) and not hasattr(called, "py_func") and called not in (iter, zip, enumerate)
        if isinstance(node, ast.GeneratorExp) and not is_consumed:
            self.decline(node, "a generator is kept for later", "make it a list, with square brackets")
        if isinstance(node, ast.Attribute) and node.attr in self.setting.queues:
            is_handed_on = isinstance(parent, _HANDING_ON) or (isinstance(parent, ast.Call) and not callable(called))
            if not self.field(node) or hasattr(called, "py_func") or (is_handed_on and type(node.ctx) is not ast.Store):
                self.decline(node, "a deque gets a second name", f"write self.{node.attr} at each use")
            if isinstance(parent, ast.AugAssign) and node is parent.target:
                self.decline(node, "+= on a deque is not compiled", "call extend")

    def generic_visit(self, node: ast.AST) -> ast.AST:
        node = super().generic_visit(node)
        if getattr(node, "body", None) == []:
            node.body = [ast.Pass()]  # type: ignore[attr-defined]
        return node

    def _block(self, statements: list[ast.stmt]) -> list[ast.stmt]:
        return self.generic_visit(ast.Module(statements, [])).body  # type: ignore[attr-defined]

    def visit_Attribute(self, node: ast.Attribute) -> Any:
        if node.attr.startswith("__") and not node.attr.endswith("__"):
            node.attr = f"_{self.function.__qualname__.split('.')[-2].lstrip('_')}{node.attr}"
        if (held := self.field(node.value)) in self.setting.objects and isinstance(node.ctx, ast.Load):
            node.value, node.attr = node.value.value, held + WITHIN + node.attr  # type: ignore[attr-defined]
        elif held in self.setting.queues and node.attr == "maxlen":
            return self.call(containers.longest, ast.Attribute(node.value.value, held + LONGEST, node.ctx))  # type: ignore[attr-defined]
        if self.field(node) in self.setting.objects:
            self.decline(node, f"self.{node.attr} is an object", f"only read its numbers, as self.{node.attr}.name")
        if self.field(node) in self.setting.constants:
            return ast.Constant(self.setting.constants[node.attr])
        if isinstance(node.value, ast.Call) and self.resolve(node.value.func) is super:
            owner = self.function.__closure__[self.function.__code__.co_freevars.index("__class__")]  # type: ignore[index]
            if node.value.args and getattr(node.value.args[0], "id", "") != owner.cell_contents.__name__:
                self.decline(node, "super() is given another class", "call that method as Base.method(self, ...)")
            return ast.Attribute(ast.Name(self.own, ast.Load()), inherited(node.attr, owner.cell_contents), node.ctx)
        return self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> Any:
        value = self.resolve(node)
        return ast.Constant(value) if type(value) is str else node

    def _or_none(self, node: ast.expr) -> Any:
        """A plain read of an attribute gives up the run on None, so that its other uses need not allow for it."""
        node = self.visit(node)
        if self.field(node) in self.setting.optional:
            return ast.Attribute(node.value, node.attr + OR_NONE, ast.Load())
        return node

    def _test(self, node: ast.expr) -> Any:
        if isinstance(node, ast.BoolOp):
            node.values = [self._test(each) for each in node.values]
            return _folded(node)
        if self.field(node) in self.setting.optional:
            return ast.BoolOp(ast.And(), [_is_none(self._or_none(node), ast.IsNot()), node])
        return self.visit(node)

    def visit_BoolOp(self, node: ast.BoolOp) -> Any:
        return _folded(self.generic_visit(node))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> Any:
        node.operand = self._test(node.operand) if isinstance(node.op, ast.Not) else self.visit(node.operand)
        return _folded(node)

    def visit_Compare(self, node: ast.Compare) -> Any:
        sides, kind = [node.left, *node.comparators], type(node.ops[0])
        if kind in (ast.Is, ast.IsNot):
            node.left, *node.comparators = map(self._or_none, sides)
            return _folded(node)
        optional = [each for each in sides if self.field(each) in self.setting.optional]
        node = _folded(self.generic_visit(node))
        if kind in (ast.Eq, ast.NotEq) and len(sides) == 2 and len(optional) == 1:
            other = node.comparators[0] if optional[0] is sides[0] else node.left
            comparison = containers.equals if kind is ast.Eq else containers.differs
            return self.call(comparison, self._or_none(optional[0]), other)
        return node

    def visit_If(self, node: ast.If) -> Any:
        node.test = self._test(node.test)
        if isinstance(node.test, ast.Constant):
            return self._block(node.body if node.test.value else node.orelse)
        node.body, node.orelse = self._block(node.body), self._block(node.orelse) if node.orelse else []
        return node

    def visit_IfExp(self, node: ast.IfExp) -> Any:
        node.test = self._test(node.test)
        if isinstance(node.test, ast.Constant):
            return self.visit(node.body if node.test.value else node.orelse)
        node.body, node.orelse = self.visit(node.body), self.visit(node.orelse)
        return node

    def visit_BinOp(self, node: ast.BinOp) -> Any:
        self.generic_visit(node)
        if isinstance(node.op, ast.MatMult):
            return self.call(reductions.dot, node.left, node.right)
        if isinstance(node.op, ast.Pow) and _is_negated(node.right) and self.is_pure(node.right):
            node.left = self.call(elements.power_base, node.left, node.right)
        return node

    def visit_Subscript(self, node: ast.Subscript) -> Any:
        self.generic_visit(node)
        if isinstance(self.resolve(node.slice), tuple):  # a global list has been frozen into one
            self.decline(
                node, "a global list or tuple is an index", "make it an array, or write its items out", is_inexact=True
            )
        node.value, node.slice = self._present(node.value), self._present(node.slice)
        if isinstance(node.slice, ast.Tuple):
            node.slice.elts = [self.as_array(self._present(each)) for each in node.slice.elts]
        if not isinstance(node.ctx, ast.Load) or (default := self._default(node.value)) is None:
            return node
        if self.enters_new_keys(node.value):
            return self.call(containers.with_default, node.value, node.slice, default)
        return ast.Call(ast.Attribute(node.value, "get", ast.Load()), [node.slice, default], [])

    def _present(self, node: ast.expr) -> ast.expr:
        """Numba cannot index by a local that may be None, even after a test."""
        is_tested = isinstance(node, ast.Name) and re.search(rf"(?<![\w.]){node.id} is (not )?None", self.text)
        return self.call(itself, node) if is_tested else node

    def _default(self, table: Any) -> ast.expr | None:
        """What a `defaultdict` or a `Counter` gives for a new key."""
        if self.field(table) in self.setting.defaults:
            return ast.Attribute(table.value, table.attr + DEFAULT, ast.Load())
        return ast.Constant(0) if getattr(table, "id", "") in self.tallies else None

    def visit_AugAssign(self, node: ast.AugAssign) -> Any:
        self.generic_visit(node)
        if not isinstance(node.target, ast.Subscript) or (default := self._default(node.target.value)) is None:
            return node
        key = self.new_name()
        assign = ast.Assign([ast.Name(key, ast.Store())], node.target.slice)
        node.target.slice = ast.Name(key, ast.Load())
        entered = ast.Expr(self.call(containers.with_default, node.target.value, node.target.slice, default))
        return [ast.copy_location(each, node) for each in (assign, entered, node)]

    def visit_AnnAssign(self, node: ast.AnnAssign) -> Any:
        return node.value and self.visit(ast.copy_location(ast.Assign([node.target], node.value), node))

    def visit_Assign(self, node: ast.Assign) -> Any:
        node.targets = [self.visit(each) for each in node.targets]
        node.value = self._assigned(node.targets[-1], node.value)
        return node

    def _assigned(self, target: Any, value: Any) -> Any:
        if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple) and len(target.elts) == len(value.elts):
            value.elts = [self._assigned(*pair) for pair in zip(target.elts, value.elts, strict=True)]
            return value
        maker = self.empty_collection(value)
        if self.field(target) and (maker or target.attr in self.setting.queues):
            return self._emptied(target, value, maker)
        if maker and isinstance(target, ast.Name) and maker in (defaultdict, Counter):
            if maker is defaultdict and self._made_by(value) is not _ZERO:
                self.decline(value, "a local defaultdict must be of int or float", "use a dict and .get(key, default)")
            self.tallies[target.id] = maker is defaultdict
            return self.call(containers.new_tally)
        if maker is dict and isinstance(target, ast.Name) and f"{target.id}.get(" in self.text:
            return self.call(containers.new_tally)
        if isinstance(target, ast.Name) and self.resolve(getattr(value, "func", value)) is Counter:
            self.tallies[target.id] = False
        return self._or_none(value)

    def _emptied(self, target: ast.Attribute, value: Any, maker: Any) -> ast.expr:
        """The new collection must have the default, or the greatest length, that `start` gave the old one."""
        name, held = target.attr, ast.Attribute(target.value, target.attr, ast.Load())
        tables: dict[Any, type] = {True: defaultdict, False: Counter}
        kind = deque if name in self.setting.queues else tables.get(self.enters_new_keys(target))
        if kind is not (maker if maker in (deque, defaultdict, Counter) else None):
            self.decline(value, f"self.{name} becomes another kind of collection", f"change self.{name} in place")
        if kind is deque:
            ending, option = LONGEST, self.visit(value.keywords[0].value) if value.keywords else ast.Constant(-1)
        elif kind is defaultdict:
            ending, option = DEFAULT, self._made_by(value)
        else:
            return self.call(containers.emptied, held)
        return self.call(
            containers.emptied_if_equal, held, ast.Attribute(held.value, name + ending, ast.Load()), option
        )

    def _made_by(self, table: ast.Call) -> Any:
        """What the factory of a new `defaultdict` gives."""
        factory = table.args[0] if table.args else ast.Constant(None)
        if self.resolve(factory) in (int, float):
            return _ZERO
        return self.visit(factory.body if isinstance(factory, ast.Lambda) else ast.Call(factory, [], []))

    def visit_Return(self, node: ast.Return) -> Any:
        node.value = node.value and self._or_none(node.value)
        return node

    def visit_GeneratorExp(self, node: ast.GeneratorExp) -> Any:
        return self.generic_visit(ast.copy_location(ast.ListComp(node.elt, node.generators), node))

    def visit_Set(self, node: ast.Set) -> Any:
        is_constant = all(isinstance(getattr(each, "value", None), str) for each in node.elts)
        return node if is_constant else self.call(containers.set_of, self.visit(ast.List(node.elts, ast.Load())))

    def visit_SetComp(self, node: ast.SetComp) -> Any:
        return self.call(containers.set_of, self.visit(self.in_any_order(ast.ListComp(node.elt, node.generators))))

    def visit_With(self, node: ast.With) -> Any:
        for each in node.items:
            manager = self.resolve(getattr(each.context_expr, "func", each.context_expr))
            if manager is not np.errstate or "raise" in ast.unparse(each):
                self.decline(node, "`with` is compiled only for np.errstate without 'raise'", "test the values instead")
        return self._block(node.body)

    def visit_Try(self, node: ast.Try) -> Any:
        """Any exception hands the run to Python, which then runs the handlers."""
        if node.finalbody:
            self.decline(node, "`finally` is not compiled", "put its statements after the `try`")
        return self._block(node.body + node.orelse)

    def visit_Raise(self, node: ast.stmt) -> Any:
        cause = f"it raises an exception at {self.function.__code__.co_filename}, line {node.lineno}"
        return ast.copy_location(ast.Raise(self.call(NeedsPythonError, ast.Constant(cause))), node)

    def visit_Assert(self, node: ast.Assert) -> Any:
        failed = ast.If(ast.UnaryOp(ast.Not(), self._test(node.test)), [self.visit_Raise(node)], [])
        return ast.copy_location(failed, node) if __debug__ else None

    def visit_Import(self, node: ast.Import | ast.ImportFrom | ast.Global | ast.Nonlocal) -> Any:
        if isinstance(node, ast.Global | ast.Nonlocal):
            self.decline(node, "it changes a variable outside the class", "keep that in an attribute")
        self.decline(node, "an import within a function is not compiled", "move it to the top of the file")

    visit_ImportFrom = visit_Global = visit_Nonlocal = visit_Import


def inherited(name: str, owner: type) -> str:
    """The name under which a method of `owner` finds `super().name`."""
    return f"{name}_above_{owner.__name__}_{len(owner.__mro__)}"


def _is_none(value: ast.expr, operator: ast.cmpop) -> ast.Compare:
    return ast.Compare(value, [operator], [ast.Constant(None)])


def _is_negated(node: ast.expr) -> bool:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.FloorDiv):
        return _is_negated(node.left)
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub):
        return isinstance(node.left, ast.Constant) or _is_negated(node.left)
    return isinstance(getattr(node, "op", None), ast.USub) or str(getattr(node, "value", "")).startswith("-")


def _folded(node: Any) -> Any:
    """An option that is text or None is a constant, and the branches for its other values need not compile."""
    if isinstance(node, ast.BoolOp):
        while len(node.values) > 1 and isinstance(node.values[0], ast.Constant):
            if bool(node.values[0].value) == isinstance(node.op, ast.Or):
                return node.values[0]
            del node.values[0]
        return node if len(node.values) > 1 else node.values[0]
    parts = [each for each in ast.walk(node) if isinstance(each, ast.expr)][1:]
    if not all(isinstance(each, ast.Constant | ast.Tuple | ast.List | ast.Set) for each in parts):
        return node
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.Constant(eval(ast.unparse(node), {}))
    except TypeError:
        return node
