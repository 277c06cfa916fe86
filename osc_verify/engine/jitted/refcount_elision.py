"""Finds the reads of `self.array` that need no reference count, such as the one in `self.weights[expert] += 1`.

Beside an index check Numba cannot drop the count by itself, and in a loop it costs more than the rest.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from numba.core import ir, types

from osc_verify.engine.jitted.state.instance import Instance


def lent_variables(blocks: Sequence[Any], kinds: Mapping[str, Any]) -> set[str]:
    """Those that hold an array of `self`, serve only to reach single cells, and end before `self` can change."""
    bodies = [[each for each in block.body if not isinstance(each, ir.Del)] for block in blocks]
    mentions = Counter(name for body in bodies for statement in body for name in _names(statement))
    lent = set()
    for body in bodies:
        cell_uses: dict[str, int] = {}
        for statement in body:
            if _reads_field(statement, kinds):
                if isinstance(kinds[statement.target.name], types.Array):
                    cell_uses[statement.target.name] = 0
            elif any(Instance.PREFIX in str(kinds.get(name)) for name in _names(statement)):
                cell_uses.clear()  # `self`, or something that holds it, is handed on or changed
            elif (name := _indexed_for_a_cell(statement, kinds)) in cell_uses:
                cell_uses[name] += 1
                if cell_uses[name] + 1 == mentions[name]:
                    lent.add(name)
    return lent


def _names(statement: Any) -> list[str]:
    return [variable.name for variable in statement.list_vars()]


def _reads_field(statement: Any, kinds: Mapping[str, Any]) -> bool:
    if not (isinstance(statement, ir.Assign) and getattr(statement.value, "op", None) == "getattr"):
        return False
    owner = kinds[statement.value.value.name]
    return isinstance(owner, Instance) and statement.value.attr in owner.fields


def _indexed_for_a_cell(statement: Any, kinds: Mapping[str, Any]) -> str:
    if isinstance(statement, ir.SetItem | ir.StaticSetItem):
        return str(statement.target.name)
    is_read = isinstance(statement, ir.Assign) and getattr(statement.value, "op", None) in ("getitem", "static_getitem")
    if is_read and isinstance(kinds[statement.target.name], types.Number | types.Boolean):
        return str(statement.value.value.name)
    return ""
