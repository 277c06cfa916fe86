"""Where a bound applies and is not vacuous. Its hypotheses are a black box, so this asks them about simple games."""

import bisect
import contextlib
import dataclasses
import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

from osc_verify.claims.bound import Bound
from osc_verify.claims.checks import question_for
from osc_verify.claims.model import Context
from osc_verify.claims.sampling import Question
from osc_verify.engine.game import Adversary, Game, Learner, range_of
from osc_verify.engine.parameters import Family
from osc_verify.game.experts import Experts
from osc_verify.game.machine import LONGEST_HORIZON, Machine
from osc_verify.game.rules import ANY_PRICES
from osc_verify.game.schedules import MOST_STATES, Schedule
from osc_verify.game.tables import TableRecipe, most_sets
from osc_verify.search.games.design import Design, GivenTable, Pricing, Setting
from osc_verify.support.errors import InputError

MOST_EXPERTS, MOST_SETS, SHORTEST, LONGEST = 16_384, 4096, 10, 1_000_000
_MOST_CELLS, _MOST_RANDOM_CELLS = 2**24, 2**21
_ROUND_COUNTS = (each * 10**power for each in (*range(1, 10), 15, 25) for power in range(1, 5))
_POWERS = (round(2 ** (quarter / 4)) + extra for quarter in range(24, 57) for extra in range(1 + (quarter % 4 == 0)))
_COUNTS = sorted({each for each in (*range(2, 65), *_ROUND_COUNTS, *_POWERS) if each <= MOST_EXPERTS})
_HORIZONS = [round(SHORTEST * 10 ** (step / 4)) for step in range(21)]
_LAW, _REACTION = Schedule(), Schedule("ambush", trust=1)


class _Unbuilt:
    """Stands for a learner that its tuning could not make, so that the bound can say whether that matters."""

    def __init__(self, error: InputError, arguments: dict[str, Any]) -> None:
        vars(self).update(arguments)
        self._error = error


class Region:
    """With a `constant`, the question is what multiple of the limit is needed, and that is a first guess at it.

    No game is then vacuous, since the multiple may be under 1.
    """

    def __init__(
        self,
        bound: Bound,
        learner: Family | Learner,
        horizons: Sequence[int] | None,
        given: Experts | None,
        context: Context | None = None,
        constant: float | None = None,
    ) -> None:
        self.bound, self.family, self.given, self._context = bound, Family.of(learner), given, context or Context()
        self.constant, self.longest = constant, LONGEST
        self.grid = [tuple(each.values()) for each in self.family.grid()]
        self.usual = self.grid[len(self.grid) // 2]  # a setting at which the bound speaks, if any is known
        self._learner_at = functools.lru_cache(1024)(self._build)
        self.horizons = sorted(set(horizons)) if horizons else None
        self.first_error: InputError | None = None
        self.schedules = [_LAW, _REACTION]
        if isinstance(bound.rules.prices, tuple):
            if given is None:
                raise InputError('a price for each context needs their table as `experts`; prices="any" needs none')
            bound.rules.prices_on(given)
        # The hypotheses have the last word on the expert that always abstains: they may demand it, or forbid it.
        usual = int(bool(bound.assume_abstainer))
        if not (self._admits(usual) or self._admits(1 - usual)):  # they ask for what only chance will find
            self.fewest_abstainers, self._counts = usual, self._all_counts(usual)
            self._shortest: dict[tuple[int, Setting], int | None] = {(each, ()): SHORTEST for each in self._counts}
            return
        self.schedules = [each for each in self.schedules if self._allows(each)] or self.schedules
        central = sorted(self.grid, key=lambda each: abs(self.grid.index(each) - len(self.grid) // 2))
        self.usual = next((each for each in central if self.shortest(self.nearest_count(2), each)), self.usual)

    def typical_learner(self, setting: Setting = ()) -> Learner:
        """That of a small game of which the bound speaks."""
        for each in (setting or self.usual, self.usual):
            design = self.simplest(setting=each)
            for horizon in (design.horizon, self.shortest(design.table.experts, each) or design.horizon):
                if not isinstance(learner := self._learner(each, design.table.experts, horizon), _Unbuilt):
                    return learner
        raise learner._error

    def arguments(self, setting: Setting, experts: int, horizon: int) -> dict[str, Any]:
        return self.family.arguments(self._values(setting), experts, horizon)

    @property
    def assumes_abstainer(self) -> bool:
        """Whether tables without an expert that always abstains are left out, though the hypotheses admit them."""
        if self.given or not self.fewest_abstainers:
            return False
        design = self.simplest()
        return self._applies(self.game(design.with_table(abstainers=0).machine(), design.horizon))

    def assumptions(self) -> str:
        """What a verdict of "holds" rests on, and the bound's author may not have meant."""
        sentences = []
        if self.given is None and self.fewest_abstainers:
            way_out = ", as the paper assumes; Bound(..., assume_abstainer=False) drops that" * self.assumes_abstainer
            sentences.append(f"Each of its tables had an expert that always abstains{way_out}.")
        if self.horizons is None:
            sentences.append(f"It played no T under {SHORTEST}.")
        if self.first_error:
            sentences.append(f"It left out games on which {self.first_error}.")
        return " ".join(sentences)

    @property
    def has_only_laws(self) -> bool:
        return self.schedules == [_LAW]

    @property
    def chooses_prices(self) -> bool:
        return self.bound.rules.prices == ANY_PRICES

    def game(self, adversary: Adversary, horizon: int, setting: Setting = ()) -> Game:
        """Under the bound's rules. Where they leave the prices open, a searched machine brings its own."""
        experts = adversary.experts if isinstance(adversary, Machine) else Game(None, adversary, horizon).experts
        rules = self.bound.rules
        if self.chooses_prices:
            rules = self.bound.rules_with(getattr(adversary, "pricing", Pricing()).prices(experts.contexts))
        return Game(self._learner(setting, experts.count, horizon), adversary, horizon, rules)

    def question(self, game: Game) -> Question | None:
        """None where the bound says nothing. Anywhere else, a tuning that fails is an error."""
        if isinstance(game.learner, _Unbuilt):
            with contextlib.suppress(InputError):
                if not (self.bound.applies_to(game) and _says_something(question_for(self.bound, game), game)):
                    return None
            raise game.learner._error
        shown = self._context.shown(game)
        try:
            question = question_for(self.bound, shown) if self.bound.applies_to(shown) else None
        except InputError as error:
            if not isinstance(error.__cause__, ArithmeticError | ValueError):
                raise
            self.first_error = self.first_error or error  # as when 2^N overflows
            return None
        return question if question and (self.constant is not None or _says_something(question, game)) else None

    def can_play(self, game: Game) -> bool:
        """Whether it has a learner, and a bound that does not overflow or divide by 0 at a range's end."""
        if self.family.is_single or self.question(game):
            return True
        with contextlib.suppress(InputError):
            if not isinstance(game.learner, _Unbuilt):
                return not self._applies(game) or bool(question_for(self.bound, self._context.shown(game)))
        return False

    def nearest_count(self, wanted: float) -> int:
        """The N nearest to this at which the bound says something."""
        while len(self._counts) > 1:
            above = min(bisect.bisect_left(self._counts, wanted), len(self._counts) - 1)
            place = min(above, max(0, above - 1), key=lambda each: abs(math.log(self._counts[each] / max(wanted, 1))))
            if self.shortest(self._counts[place]):
                return self._counts[place]
            del self._counts[place]
        return self._counts[0]

    def nearest_horizon(self, wanted: float) -> int:
        if self.horizons:
            return min(self.horizons, key=lambda each: abs(math.log(each / max(wanted, 1))))
        return int(float(f"{min(max(wanted, SHORTEST), self.longest):.3g}"))

    def shortest(self, count: int, setting: Setting = ()) -> int | None:
        """About the least T at which the bound says something for this N, at this setting or without one at some."""
        if (count, setting) not in self._shortest:
            self._shortest[count, setting] = self._shortest_for(count, self.schedules, setting)
        return self._shortest[count, setting]

    def simplest(self, count: float = 2, setting: Setting = ()) -> Design:
        count, setting = self.nearest_count(count), setting or self.usual
        horizon = self.nearest_horizon(4 * (self.shortest(count, setting) or self.shortest(count) or SHORTEST))
        return Design(self._tables(count)[0], _LAW, horizon, setting=setting)

    def allows(self, axis: str, size: int, setting: Setting = ()) -> bool:
        """Whether the hypotheses admit that many "experts", or that "horizon", as far as a simple game shows."""
        design = self.simplest(MOST_EXPERTS if axis == "experts" else 2)
        if axis == "experts":
            design = design.with_table(experts=min(size, 10 * MOST_EXPERTS))
        horizon = min(size, LONGEST_HORIZON) if axis == "horizon" else design.horizon
        machines = (design._replace(schedule=each).machine() for each in self.schedules)
        return any(self._applies(self.game(each, horizon, setting)) for each in machines)

    def most_rows(self, table: TableRecipe) -> int:
        return min(_most_cells(table) // self.nearest_count(table.experts) // (1 + table.splits_contexts), MOST_SETS)

    def tidy(self, design: Design) -> Design:
        """The nearest design that is valid here, with every parameter that has no effect at its default."""
        table = self._tidy_given(design.table) if design.is_given else self._tidy_recipe(design.table)
        horizon = self.nearest_horizon(design.horizon)
        schedule = self._tidy_schedule(design.schedule, table.all_sets, horizon)
        return Design(table, schedule, horizon, design.pricing if self.chooses_prices else Pricing(), design.setting)

    def _values(self, setting: Setting) -> dict[str, float]:
        return dict(zip(self.family.ranges, setting or self.usual, strict=True))

    def _learner(self, setting: Setting, experts: int, horizon: int) -> Learner:
        return self._learner_at(setting or self.usual, *((experts, horizon) if self.family.tunings else (2, 1)))

    def _build(self, setting: Setting, experts: int, horizon: int) -> Learner:
        arguments = self.family.spec.parameters | self._values(setting)
        try:
            arguments = self.arguments(setting, experts, horizon)
            return self._context.nominal(self.family.build(self._values(setting), experts, horizon))
        except InputError as error:
            if not self.family.tunings:
                raise
            return _Unbuilt(error, arguments)

    def _applies(self, game: Game) -> bool:
        try:
            return self.bound.applies_to(game if isinstance(game.learner, _Unbuilt) else self._context.shown(game))
        except InputError:
            return False

    def _all_counts(self, fewest_abstainers: int) -> list[int]:
        return [self.given.count] if self.given else [1] * (not fewest_abstainers) + _COUNTS

    def _admits(self, fewest_abstainers: int) -> bool:
        """Take this as the fewest abstainers in a table, and say whether the bound then speaks at some size."""
        self.fewest_abstainers, self._counts, self._shortest = (
            fewest_abstainers,
            self._all_counts(fewest_abstainers),
            {},
        )
        return any(map(self.shortest, self._counts))

    def _allows(self, schedule: Schedule) -> bool:
        return bool(self._shortest_for(self.nearest_count(2), [schedule]))

    def _shortest_for(self, count: int, schedules: list[Schedule], setting: Setting = ()) -> int | None:
        horizons = self.horizons or _HORIZONS
        tries = [(setting, each) for each in horizons]
        if self.family.ranges and not setting:
            tries += [(other, each) for each in self.horizons or _HORIZONS[::5] for other in self.grid]
        for table, schedule in itertools.product(self._tables(count), schedules):
            machine, longest = Design(table, schedule, 1).machine(), None
            for each, horizon in tries:
                if question := self.question(game := self.game(machine, horizon, each)):
                    if self.constant is None or _says_something(question, game, self.constant):
                        return horizon
                    longest = horizon
            if longest:
                return longest
        return None

    def _tables(self, count: int) -> list[TableRecipe] | list[GivenTable]:
        if self.given:
            return [GivenTable(self.given, 1)]
        simple = TableRecipe(experts=count, abstainers=self.fewest_abstainers)
        return [simple, dataclasses.replace(simple, sets=min(simple.members, 3), classes=3)]

    def _tidy_given(self, table: GivenTable) -> GivenTable:
        contexts = table.given.contexts
        sets, seed = _within(table.sets, 1, min(contexts, MOST_SETS)), table.seed * (table.order == "shuffled")
        return dataclasses.replace(table, sets=sets, first=table.first % contexts, seed=seed)

    def _tidy_recipe(self, table: TableRecipe) -> TableRecipe:
        count, fewest = self.nearest_count(table.experts), self.fewest_abstainers
        sage = table.sage if count > fewest + 1 else "none"
        most = count - 1 - (sage != "none") if fewest or not self.bound.assume_abstainer else 0
        abstainers = _within(table.abstainers, fewest, most)
        members = count - abstainers - (sage != "none")
        room, base = self.most_rows(table), _within(table.base, 2, table.classes + 1)
        sets = _within(table.sets, 1, min(most_sets(table.shape, members, base), room))
        is_one_set = sets == 1 and table.shape not in ("halves", "random")
        shape = "singletons" if is_one_set or members == 1 else table.shape
        is_grouped = shape in ("singletons", "complements", "nested") and 1 < sets < members
        return dataclasses.replace(
            table,
            shape=shape,
            experts=count,
            sets=1 if members == 1 else sets,
            abstainers=abstainers,
            others=table.others
            if members > 1 and not (is_one_set and table.others in ("dissent", "object"))
            else "abstain",
            sage=sage,
            base=min(base, sets) if shape == "digits" else 2,
            shifts=_within(table.shifts, 1, min(table.classes, room // (1 if members == 1 else sets))),
            skew=_digits(min(max(table.skew, 0.1), 30)) if is_grouped else 1.0,
            density=_digits(min(max(table.density, 1e-4), 0.999)) if shape == "random" else 0.5,
            seed=table.seed if shape == "random" else 0,
        )

    def _tidy_schedule(self, schedule: Schedule, sets: int, horizon: int) -> Schedule:
        kind = "law" if self.has_only_laws else schedule.kind
        opening = "none" if self.has_only_laws else schedule.opening
        longest = horizon if kind == "visits" else min(horizon, MOST_STATES // 8)
        catches = _within(schedule.catches, 0, 300) if kind == "visits" else 0
        has_spell = kind == "window" or (kind == "visits" and not catches)
        return Schedule(
            kind,
            _digits(min(max(schedule.lie_rate, 0.0), 1.0)),
            0 if kind == "law" else _within(schedule.trust, 0, longest),
            _within(schedule.spell, 1, longest) if has_spell else 1,
            catches,
            _digits(min(schedule.tilt, 30.0)) if kind == "law" and sets > 1 else 0.0,
            schedule.is_descending and sets > 1,
            "first" if sets == 1 and opening != "none" else opening,
            0.5 if opening == "none" else _digits(min(max(schedule.opening_share, 1 / horizon), 0.999)),
            schedule.opening_lies and opening != "none",
            _digits(min(max(schedule.opening_growth, -20), 20))
            if sets > 1 and opening in ("up", "down", "law")
            else 0.0,
        )


def room_to_grow(table: TableRecipe) -> float:
    """The largest factor by which its experts and its sets can both grow."""
    return min(math.sqrt(_most_cells(table) / table.cells), MOST_SETS / table.all_sets)


def _most_cells(table: TableRecipe) -> int:
    return _MOST_RANDOM_CELLS if table.shape == "random" else _MOST_CELLS


def _says_something(question: Question, game: Game, constant: float = 1.0) -> bool:
    return constant * question.limit < range_of(question.quantity, game)[1]


def _within(value: float, low: int, high: int) -> int:
    return max(low, min(round(value), high))


def _digits(value: float) -> float:
    """Three are enough, and make a witness easier to read."""
    return float(f"{value:.3g}")
