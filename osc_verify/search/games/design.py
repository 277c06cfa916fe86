"""A point of the search: a table, a schedule, a horizon and a value for each of the learner's ranges."""

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from osc_verify.game.experts import ABSTAIN, Experts
from osc_verify.game.machine import StructuredMachine
from osc_verify.game.schedules import Schedule
from osc_verify.game.tables import Layout, TableRecipe
from osc_verify.support.wording import counted

ROW_ORDERS = ("stored", "by-predictors", "shuffled")
# Where a table splits its contexts, the first half are the truths and the second the lies.
PRICE_PATTERNS: dict[str, Callable[[np.ndarray, int], np.ndarray]] = {
    "ramp": lambda context, count: context / max(1, count - 1),
    "halves": lambda context, count: 2 * context >= count,
    "alternate": lambda context, count: context % 2,
    "all but one": lambda context, count: context > 0,
}
_MOST_IN_WORDS = 8

Setting = tuple[float, ...]  # a value for each of the learner's ranges, in their order


@dataclass(frozen=True)
class GivenTable:
    """A way to play a user's table: `sets` of its rows, from place `first` of an order.

    A truth is the `champion`'s label, or where it abstains the most advised one. A lie is the most advised other
    label, or with `lies_to_all` the least advised.
    """

    given: Experts
    sets: int
    order: str = "stored"
    first: int = 0
    champion: int = 0
    lies_to_all: bool = False
    seed: int = 0
    shape = "the given table"

    @property
    def all_sets(self) -> int:
        return self.sets

    @property
    def experts(self) -> int:
        return self.given.count

    @property
    def classes(self) -> int:
        return self.given.classes

    @property
    def cells(self) -> int:
        return self.sets * (self.experts + 4000)  # each row is read in Python

    def layout(self) -> Layout:
        return _layout(self)

    def words(self) -> str:
        truths, lies = ([f"({x}, {y})" for x, y in plays] for plays in self.layout()[1:])
        more = ", ..." * (self.sets > _MOST_IN_WORDS)
        return (
            f"The table is the given one, of {counted(self.experts, 'expert')}. As (context, label), the truths on its "
            f"{counted(self.sets, 'set')} are {', '.join(truths[:_MOST_IN_WORDS])}{more} and the lies "
            f"{', '.join(lies[:_MOST_IN_WORDS])}{more}."
        )


@functools.lru_cache(maxsize=4)
def _layout(table: GivenTable) -> Layout:
    experts = table.given
    rows = np.flatnonzero(experts.consensus != ABSTAIN) if (experts.consensus != ABSTAIN).any() else np.zeros(1, int)
    if table.order == "by-predictors":
        rows = rows[np.argsort(-experts.abstainers[rows], kind="stable")]
    elif table.order == "shuffled":
        rows = np.random.default_rng(table.seed).permutation(rows)
    truths, lies = [], []
    for context in np.resize(np.roll(rows, -table.first), table.sets).tolist():
        advice = experts.table[context]
        ranked = np.argsort(-np.bincount(advice[advice != ABSTAIN], minlength=experts.classes), kind="stable")
        truth = int(ranked[0] if advice[table.champion] == ABSTAIN else advice[table.champion])
        others = ranked[ranked != truth] if experts.classes > 1 else ranked
        truths.append((context, truth))
        lies.append((context, int(others[-1 if table.lies_to_all else 0])))
    return Layout(experts, truths, lies)


class Pricing(NamedTuple):
    """Prices that go from `first` to `last` over a table's contexts, where a bound leaves them open."""

    first: float = 1.0
    last: float = 1.0
    pattern: str = "ramp"

    def prices(self, contexts: int) -> list[float]:
        share = PRICE_PATTERNS[self.pattern](np.arange(contexts), contexts)
        return list(np.round(self.first + (self.last - self.first) * share, 4).tolist())


class SearchedMachine(StructuredMachine):
    pricing = Pricing()


class Design(NamedTuple):
    table: Any  # a TableRecipe or a GivenTable
    schedule: Schedule
    horizon: int
    pricing: Pricing = Pricing()
    setting: Setting = ()

    @property
    def is_given(self) -> bool:
        return not isinstance(self.table, TableRecipe)

    @property
    def is_tall(self) -> bool:
        """Whether its table is of a kind that has many more distinct rows than experts."""
        return not self.is_given and (self.table.shape == "digits" or self.table.shifts > 1)

    @property
    def main_rounds(self) -> int:
        """Those after the opening."""
        return max(1, self.horizon - self.schedule.opening_rounds(self.horizon))

    def machine(self) -> SearchedMachine:
        machine = SearchedMachine(self.table, self.schedule, self.horizon)
        machine.pricing = self.pricing
        return machine

    def with_table(self, **changes: Any) -> "Design":
        return self._replace(table=dataclasses.replace(self.table, **changes))

    def with_sets(self, sets: int) -> "Design":
        """With more experts, if that many sets need them."""
        table = self.table
        if self.is_given:
            return self.with_table(sets=sets)
        needed = 1 + math.ceil(math.log(sets, table.base) - 1e-9) if table.shape == "digits" else sets
        return self.with_table(sets=sets, experts=table.experts + max(0, needed - table.members))

    def plain(self) -> "Design":
        """With the same sets, on which their members advise one label and the rest abstain."""
        if self.is_given:
            return self
        return self.with_table(others="abstain", sage="none", truth=0, lie=1, classes=2, shifts=1)

    def scattered(self, most_classes: int) -> "Design":
        """With a label for each member, as far as they go, and one more for the lie."""
        classes = min(self.table.members + 1, most_classes)
        return self.with_table(others="scattered", classes=classes, truth=0, lie=classes - 1)

    def with_every_set(self) -> "Design":
        """A set for each expert that predicts, or each row of a given table."""
        return self.with_table(
            sets=self.table.given.contexts if self.is_given else max(self.table.members, self.table.sets)
        )

    def with_schedule(self, **changes: Any) -> "Design":
        return self._replace(schedule=dataclasses.replace(self.schedule, **changes))

    def stretched(self, factor: float) -> "Design":
        """With the schedule's lengths scaled."""
        trust, spell = self.schedule.trust, self.schedule.spell
        return self.with_schedule(trust=round(trust * factor), spell=max(1, round(spell * factor)))

    def fitted(self, passes: float = 1.0) -> "Design":
        """With visits of the length at which the sets are gone through that many times."""
        return self.stretched(self.passes / passes)

    def in_phases(self) -> "Design":
        """With visits so long that they go through the sets once and a half. Truths come before a wait for a catch."""
        trust = self.schedule.trust or int(self.schedule.catches > 0)
        return self.with_schedule(trust=trust, spell=self.schedule.spell * (not self.schedule.catches)).fitted(1.5)

    @property
    def passes(self) -> float:
        return float(self.main_rounds / (self.table.all_sets * (self.schedule.trust + self.schedule.spell)))
