"""A machine made from a table and a schedule. However large it is, it is stored as their few parameters."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, Protocol

from osc_verify.game.machine import LONGEST_HORIZON, Machine, Move, State
from osc_verify.game.schedules import Schedule
from osc_verify.game.tables import Layout, TableRecipe
from osc_verify.support.errors import require_whole

_MOST_SPELT_OUT_CELLS, _MOST_SPELT_OUT_MOVES = 5000, 200


class Table(Protocol):
    @property
    def shape(self) -> str: ...

    def layout(self) -> Layout: ...

    def words(self) -> str: ...


class StructuredMachine(Machine):
    def __init__(self, table: Table, schedule: Schedule, horizon: int) -> None:
        self.table, self.schedule = table, schedule
        self.horizon = require_whole("the horizon", horizon, 1, LONGEST_HORIZON)
        layout = table.layout()
        self.experts, self.wiring, self._sets = layout.experts, schedule.wiring(layout, horizon), len(layout.truths)
        self.name = (
            f"searched {schedule.kind} on {table.shape if self._sets > 1 else 'one set'}, N={self.experts.count}"
        )

    @functools.cached_property
    def states(self) -> tuple[State, ...]:  # type: ignore[override]
        """Built only on request, since the engine reads the wiring."""
        return tuple(
            State([self._move(number, move) for move in self.wiring.moves_of(number)], *(limit or ()))
            for number, limit in enumerate(self.wiring.limits)
        )

    @property
    def is_stored_as_recipe(self) -> bool:
        is_large = self.experts.table.size > _MOST_SPELT_OUT_CELLS or len(self.wiring.plays) > _MOST_SPELT_OUT_MOVES
        return is_large and isinstance(self.table, TableRecipe)

    def rule(self) -> str:
        return f"{self.table.words()} {self.schedule.words(self._sets, self.horizon)}"

    def as_json(self) -> dict[str, Any]:
        if not self.is_stored_as_recipe:
            return super().as_json()
        parts: dict[str, Any] = {"table": self.table, "schedule": self.schedule}
        recipe = {name: dataclasses.asdict(part) for name, part in parts.items()}
        return {"name": self.name, "recipe": recipe | {"horizon": self.horizon}}

    @classmethod
    def from_recipe(cls, recipe: Mapping[str, Any]) -> "StructuredMachine":
        return cls(TableRecipe(**recipe["table"]), Schedule(**recipe["schedule"]), recipe["horizon"])

    def _move(self, state: int, move: int) -> Move:
        abstained, correct, mistaken = (None if to == state else to for to in self.wiring.targets[move][1:])
        play, probability = self.wiring.plays[move], self.wiring.probabilities[move]
        return Move(*play, probability, after_abstention=abstained, after_correct=correct, after_mistake=mistaken)
