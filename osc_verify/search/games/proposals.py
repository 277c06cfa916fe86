"""Where the search's next game comes from: a cross of the simplest ones, a random draw, or a change to a good one."""

import dataclasses
import functools
import itertools
import math
import random
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from osc_verify.engine.parameters import Range
from osc_verify.game.experts import BYTE_CLASSES
from osc_verify.game.schedules import KINDS, OPENINGS, Schedule
from osc_verify.game.tables import OTHERS, SAGES, SHAPES, TableRecipe
from osc_verify.search.games.design import PRICE_PATTERNS, ROW_ORDERS, Design, GivenTable, Pricing, Setting
from osc_verify.search.games.region import LONGEST, MOST_EXPERTS, MOST_SETS, SHORTEST, Region, room_to_grow
from osc_verify.search.time_scales import TimeScales

# Gaps between a truth and a lie. Those with many divisors show a learner that takes two labels for one.
_GAPS = (1, 2, 4, 8, 10, 12, 16, 60, 64, 120, 256, 840)
_LONGEST_PHASE = 10_000
_GROWTHS = [4.0**step for step in range(1, 8)]
_BROAD_SHAPES = [each for each in SHAPES if each not in ("digits", "marks")]  # these have designs of their own


class Proposer:
    def __init__(self, region: Region, scales_at: Callable[[Setting], TimeScales], rng: random.Random) -> None:
        self.region, self._scales_at, self.rng = region, scales_at, rng
        self.scales = scales_at(region.usual)  # at the setting of the design in hand
        self.most_classes = BYTE_CLASSES  # with more, the kernels must be compiled again

    def simple_designs(self) -> Iterator[Design]:
        """Where a table may have an abstainer or lack one, each design is tried both ways."""
        self.scales = self._scales_at(self.region.usual)
        for design in itertools.chain(self._designs_for_the_rules(), self._simple_designs()):
            yield design
            if not (design.is_given or self.region.bound.assume_abstainer):
                yield design.with_table(abstainers=1)

    def _designs_for_the_rules(self) -> Iterator[Design]:
        """What other rules than the paper's open up: experts that err and still compete, and cheap abstentions."""
        region, rules = self.region, self.region.bound.rules
        for count, longer in itertools.product((2, 3), (1, 8, 64)):
            design = region.simplest(count).with_table(sets=count)
            design = design._replace(horizon=region.nearest_horizon(longer * design.horizon))
            yield from self._spending_the_allowance(design)
            if not rules.may_always_abstain and not design.is_given:
                noisy = design.with_table(sets=1, others="camps")
                yield from (noisy.with_schedule(lie_rate=rate) for rate in (0.05, 0.3, 0.45, 0.55))
            for pricing in (Pricing(0.0, 1.0), Pricing(1.0, 0.0), Pricing(0.1, 0.1)) if region.chooses_prices else ():
                yield from (design._replace(pricing=pricing).with_schedule(lie_rate=rate) for rate in (0.0, 1.0))

    def _spending_the_allowance(self, design: Design) -> list[Design]:
        """The lies that a competitor can afford: at the start, on each set, at the end, or as noise."""
        allowed = self.region.bound.rules.competitor_at(design.horizon).allowed_mistakes
        share = allowed / design.horizon * (0.994 if allowed > 80 else 1)  # a schedule keeps three digits
        early = Schedule(lie_rate=0.0, opening="first", opening_lies=True, opening_share=share)
        schedules = [
            early,
            dataclasses.replace(early, opening="up", opening_share=share * design.table.sets),
            dataclasses.replace(design.schedule, opening="first", opening_lies=True, opening_share=share),
            Schedule(opening="law", opening_share=1 - share),
            Schedule(lie_rate=0.4 * share),
            Schedule(lie_rate=0.9 * share),
        ]
        return [design._replace(schedule=each) for each in schedules if allowed]

    def _under_the_rules(self, design: Design) -> Design:
        """It draws nothing under the paper's rules."""
        rng, spending = self.rng, self._spending_the_allowance(design)
        if spending and rng.random() < 0.3:
            design = rng.choice(spending)
        if self.region.chooses_prices and rng.random() < 0.4:
            first, last = (
                rng.choice((old, old, 0.0, 1.0, round(self._between(0.003, 1), 3))) for old in design.pricing[:2]
            )
            design = design._replace(pricing=Pricing(first, last, rng.choice(list(PRICE_PATTERNS))))
        return design

    def _simple_designs(self) -> Iterator[Design]:
        """Each kind of schedule on each shape of table, smallest first, and then each other choice once."""
        catching, trusting, _ = map(round, self.scales)
        schedules = [
            Schedule(),
            Schedule(lie_rate=0.0),
            Schedule("window"),
            Schedule("ambush", trust=1),
            Schedule("visits", catches=1),
            Schedule("visits", lie_rate=0.0, is_descending=True),
            Schedule("chase", lie_rate=0.0),
            Schedule(lie_rate=0.05),
            Schedule("visits", trust=2 * trusting, catches=1),
            Schedule("visits", spell=catching, opening="up"),
            Schedule("visits", catches=1, opening="down", opening_share=0.8, opening_growth=6.0),
        ]
        for count in (2, 3) if self.region.fewest_abstainers else (1, 2, 3):
            yield from self._crossed(count, ["singletons"], schedules)
        if self.region.given:
            return
        base = self.region.simplest()
        yield base.with_table(truth=1, lie=0)
        yield from (base.with_table(lie=gap, classes=gap + 1) for gap in (2, 64, 120))
        for schedule in (*schedules[:2], Schedule("visits")):
            yield base.with_table(has_empty_set=True)._replace(schedule=schedule)
        # As many sets as there is time to contradict one by one, which is where a mistake for each adds up.
        sets = min(max(round(max(self.region.horizons or [base.horizon]) / catching / 2), 30), 1000)
        for design in self._crossed(sets + 1, ["nested", "singletons"], [schedules[4], *schedules[-3:]]):
            design = design.with_table(sets=sets)._replace(horizon=max(design.horizon, 2 * sets * catching))
            yield design
            yield design.with_table(others="object", sage="sceptic", experts=sets + 2)  # which keeps A* low
        # Where a set splits into camps, each label in turn contradicts one of them.
        camps = self.region.simplest(2 * sets + 1).with_table(sets=sets, others="camps")
        both_labels = Schedule(lie_rate=0.0, opening="law", opening_lies=True)
        yield camps._replace(schedule=both_labels, horizon=max(camps.horizon, 10 * sets * catching))
        yield from self._crossed(12, _BROAD_SHAPES, schedules)
        varied: list[dict[str, Any]] = [{"is_mirrored": True}, *({"others": each} for each in OTHERS)]
        varied += [{"sage": each} for each in SAGES]
        for change, count, sets in itertools.product(varied, (5, 300), (1, 2)):
            design = self.region.simplest(count).with_table(sets=sets, **change)
            yield design.with_schedule(lie_rate=0.5 if "others" in change else 1.0)
        # Where no two experts agree, a vote shows nothing. Nobody is right, or only the last.
        for design in (self.region.simplest(count) for count in (5, 100)):
            design = self.region.tidy(design).scattered(self.most_classes)
            design = design._replace(horizon=max(design.horizon, 2 * design.table.classes * catching))
            yield from (design, design.with_table(lie=max(1, design.table.lie - 1)))
        # Each expert in turn is contradicted once, by one who is right. T is no longer, so that no term in T hides it.
        for count, sage, others in itertools.product((300, 30), ("right", "sceptic"), ("abstain", "object")):
            design = self.region.simplest(count).with_table(sets=count, sage=sage, others=others)
            yield design._replace(schedule=Schedule("visits"), horizon=count)
        # The family of our lower bound in N: in each group of contexts, the true expert's mark comes last.
        for count, sets in ((65, 14), (1001, 27)):
            design = self.region.simplest(count).with_table(shape="marks", sets=sets, others="dissent")
            yield design._replace(schedule=Schedule("visits", lie_rate=0.0)).fitted()

    def _crossed(self, count: int, shapes: Iterable[str], schedules: list[Schedule]) -> Iterator[Design]:
        for shape, schedule in itertools.product(shapes, schedules):
            design = self.region.simplest(count)._replace(schedule=schedule)
            yield design.with_table(sets=10**4) if design.is_given else design.with_table(shape=shape, sets=count)

    def plainest_designs(self) -> list[Design]:
        """Truths, lies, and lies on each set until it is caught, on the smallest table."""
        schedules = Schedule(lie_rate=0.0), Schedule(), Schedule("visits", catches=1)
        return [self.region.simplest()._replace(schedule=each) for each in schedules]

    def widened(self, design: Design, most: int) -> list[Design]:
        """With up to `most` classes, or distinct rows, on as few experts as may be. Each way to get them comes once."""
        table, classes = design.table, max(min(most, self.most_classes), design.table.classes)
        base = max(min(math.ceil(math.sqrt(most)), self.most_classes + 1), 2)
        wide, tall = design.with_table(classes=classes), design.with_table(shape="digits", base=2, shifts=1)
        designs = [
            wide.with_table(shifts=classes),
            tall.with_sets(most),
            tall.with_table(base=base, classes=max(base - 1, table.classes)).with_sets(most),
        ]
        rounds = 2 + 2 * design.schedule.lie_rate * self._scales_at(design.setting).catching + design.schedule.trust
        longer = (each._replace(horizon=max(each.horizon, round(rounds * each.table.all_sets))) for each in designs)
        return [*longer, wide, wide._replace(horizon=max(design.horizon, round(rounds * classes)))]

    def enlargements(self, design: Design) -> list[Iterator[Design]]:
        """Each way to make it ever larger: with more sets, with more rounds, or with copies of its experts."""
        longer = [design._replace(horizon=min(design.horizon * 6**step, LONGEST)) for step in range(1, 8)]
        ways = [iter(longer), (each.fitted(design.passes) for each in longer[:3] if each.schedule.kind != "law")]
        if design.is_given:
            return ways
        # A table that tells truths from lies has room for half as many sets.
        forms = [design.plain(), design] if design.table.splits_contexts else [design]
        return [*map(self._with_more_sets, forms), *ways, (self.grown(design, each, 0.3) for each in _GROWTHS)]

    def _with_more_sets(self, design: Design) -> Iterator[Design]:
        """A wider table has room for fewer sets, so one step is to the largest that keeps their share."""
        table, fullest = design.table, room_to_grow(design.table)
        is_a_step = fullest > 1.1 and 2 * table.sets > table.members
        return (self.grown(design, each, 0.9) for each in sorted(_GROWTHS + [fullest] * is_a_step))

    def single_changes(self) -> list[Callable[[Design], Design]]:
        """Each sets one choice of a design. Those that most often gain come first."""
        schedules: dict[str, Iterable[Any]] = {
            "opening": OPENINGS,
            "kind": KINDS,
            "lie_rate": (1.0, 0.5, 0.0),
            "catches": (0, 1),
            "trust": (0,),
            "is_descending": (False, True),
            "opening_lies": (False, True),
        }
        tables: dict[str, Iterable[Any]] = {"shape": _BROAD_SHAPES, "others": OTHERS, "sage": SAGES}
        tables |= {"has_empty_set": (False, True), "is_mirrored": (False, True)}
        if self.region.given:
            tables = {"order": ROW_ORDERS, "lies_to_all": (False, True)}
        changes = [
            functools.partial(method, **{name: value})
            for method, choices in ((Design.with_table, tables), (Design.with_schedule, schedules))
            for name, values in choices.items()
            for value in values
        ]
        return [Design.plain, Design.with_every_set, Design.in_phases, *self.rng.sample(changes, len(changes))]

    def moved(self, design: Design, setting: Setting, may_shorten: bool = False) -> Design:
        """To another setting, with its lengths scaled as the least T is at which the bound says something."""
        if setting == design.setting:
            return design
        count = self.region.nearest_count(design.table.experts)
        old, new = (self.region.shortest(count, each) for each in (design.setting, setting))
        factor = max(new / old, not may_shorten) if old and new else 1
        return self._slowed(design, factor)._replace(setting=setting)

    def _slowed(self, design: Design, factor: float) -> Design:
        horizon = self.region.nearest_horizon(design.horizon * factor)
        return design.stretched(horizon / design.horizon)._replace(horizon=horizon)

    def draw(self) -> Design:
        setting = tuple(map(self._any_value, self.region.family.ranges.values()))
        self.scales = self._scales_at(setting)
        table = self._given_table() if self.region.given else self._recipe()
        design = self.region.tidy(Design(table, Schedule(), SHORTEST, setting=setting))
        least = self.region.shortest(design.table.experts, setting) or SHORTEST
        horizon = self.rng.choice(
            [
                least * self._between(1, 10),
                least * self._between(2, 100),
                max(least, design.table.all_sets * self._duration() * self._between(1, 8)),
                self._between(least, LONGEST),
            ]
        )
        return self._under_the_rules(self._new_schedule(design._replace(horizon=self.region.nearest_horizon(horizon))))

    def changed(self, design: Design, mate: Design) -> Design:
        self.scales = self._scales_at(design.setting)
        changes: list[tuple[float, Callable[[Design], Design]]] = [
            (5, self._nudge_schedule),
            (2, self._switch_schedule),
            (1, self._new_schedule),
            (2, self._nudge_sets),
            (3, self._switch_given if design.is_given else self._switch_recipe),
            (0.5, lambda each: each._replace(schedule=mate.schedule)),
            (1, self._refit),
            (0 if design.is_given else 3, lambda each: self.grown(each, self._factor(1.2), self.rng.random())),
            (2 * (len(self.region.horizons or "many") > 1), self._nudge_horizon),
            (0 if design.is_given else 4 if design.is_tall else 0.5, self._nudge_width),
            (5 * bool(design.setting), lambda each: self._nudge_setting(each, mate)),
        ]
        weights, functions = zip(*changes, strict=True)
        for function in self.rng.choices(functions, weights, k=self.rng.choice((1, 1, 2, 3))):
            design = self.region.tidy(function(design))
        return self._under_the_rules(design)

    def grown(self, design: Design, factor: float, way: float) -> Design:
        """With `factor` times the experts: as copies, as abstainers, or as more sets in a longer game."""
        table = design.table
        count = self.region.nearest_count(table.experts * factor)
        factor = count / table.experts
        larger = design.with_table(experts=count)
        if table.abstainers > table.members or way < 0.1:
            larger = larger.with_table(abstainers=max(1, table.abstainers + count - table.experts))
        elif way > 0.4:
            sets = max(1, round(table.sets * larger.table.members / table.members)) if larger.table.members > 0 else 1
            larger = larger.with_table(sets=sets)._replace(horizon=round(design.horizon * factor ** (way > 0.55)))
        new, old = (self.region.shortest(each, design.setting) or 1 for each in (count, table.experts))
        return larger._replace(horizon=max(larger.horizon, round(design.horizon * new / old)))

    def _any_value(self, span: Range) -> float:
        return span.at(self.rng.uniform(-0.08, 1.08), log=self.rng.random() < 0.5)

    def _nudge_setting(self, design: Design, mate: Design) -> Design:
        rng, values = self.rng, list(design.setting)
        place, span = rng.choice(list(enumerate(self.region.family.ranges.values())))
        nearby = [span.moved(values[place], rng.gauss(0, spread), rng.random() < 0.5) for spread in (0.02, 0.06, 0.2)]
        values[place] = rng.choice([*nearby, self._any_value(span), mate.setting[place]])
        setting, way = tuple(values), rng.random()
        if way < 0.5:
            return self.moved(design, setting, may_shorten=True)
        factor = self._scales_at(setting).exploring / self.scales.exploring if way < 0.7 else 1
        return self._slowed(design, factor)._replace(setting=setting)

    def _nudge_width(self, design: Design) -> Design:
        """Changes the rows or the classes, and as far as it can leaves the experts alone."""
        rng, table, factor = self.rng, design.table, self._factor(1.0)
        if rng.random() < (0.15 if design.is_tall else 0.7):
            return rng.choice(self.widened(design, round(self._between(4, MOST_SETS))))
        classes = min(max(_stepped(table.classes, factor), table.truth + 1, table.lie + 1), self.most_classes)
        changes: list[dict[str, Any]] = [
            {"classes": classes},
            {"classes": classes, "shifts": classes},
            {"shifts": max(1, _stepped(table.shifts, factor))},
            {"base": max(2, _stepped(table.base, factor))},
        ]
        changed = design.with_table(**rng.choice(changes))
        growth = changed.table.all_sets / table.all_sets if rng.random() < 0.5 else 1
        return changed._replace(horizon=max(1, round(design.horizon * growth)))

    def _recipe(self) -> TableRecipe:
        rng = self.rng
        count = self.region.nearest_count(self._between(2, rng.choice((5, 64, MOST_EXPERTS))))
        in_time = round((self.region.horizons or [LONGEST])[-1] / self._duration() / 2)
        sets = rng.choice((count, min(count, in_time), rng.randint(1, 3), round(self._between(1, count))))
        table = TableRecipe(rng.choice([*_BROAD_SHAPES, "singletons", "nested"]), count, sets, seed=rng.randrange(1000))
        design = Design(table, Schedule(), SHORTEST)
        if not self.region.fewest_abstainers:
            design = design.with_table(abstainers=rng.randrange(2))
        for _ in range(rng.choice((0, 0, 1, 1, 2, 3))):
            design = self._switch_recipe(design)
        return design.table

    def _given_table(self) -> GivenTable:
        assert self.region.given
        design = Design(GivenTable(self.region.given, self.region.given.contexts), Schedule(), SHORTEST)
        for _ in range(self.rng.randint(0, 4)):
            design = self._switch_given(design)
        return design.table

    def _switch_recipe(self, design: Design) -> Design:
        rng, table = self.rng, design.table
        few = round(self._between(1, table.experts))
        changes: list[dict[str, Any]] = [
            {"shape": rng.choice(_BROAD_SHAPES)},
            {"others": rng.choice(list(OTHERS))},
            {"others": rng.choice(("camps", "scattered")), "experts": table.experts + table.members},
            {"sage": rng.choice(list(SAGES))},
            {"is_mirrored": not table.is_mirrored},
            {"has_empty_set": not table.has_empty_set},
            {
                "abstainers": rng.choice(
                    (self.region.fewest_abstainers, few, table.experts - few, table.experts - table.sets)
                )
            },
            {"density": self._between(0.01, 1), "seed": rng.randrange(1000)}
            if table.shape == "random"
            else {"skew": table.skew * self._factor(0.8)},
            self._labels(),
        ]
        if rng.random() < 0.04 and table.members > 1:
            return design.scattered(self.most_classes)
        design = design.with_table(**(change := rng.choice(changes)))
        # Where the members disagree, either label contradicts some of them.
        return design.with_schedule(lie_rate=0.5) if "others" in change and rng.random() < 0.5 else design

    def _switch_given(self, design: Design) -> Design:
        rng, given = self.rng, design.table.given
        changes: list[dict[str, Any]] = [
            {"order": rng.choice(ROW_ORDERS), "seed": rng.randrange(1000)},
            {"first": rng.randrange(given.contexts)},
            {"champion": rng.randrange(given.count)},
            {"lies_to_all": not design.table.lies_to_all},
            {"sets": round(self._between(1, given.contexts))},
        ]
        return design.with_table(**rng.choice(changes))

    def _labels(self) -> dict[str, int]:
        gap = self.rng.choice([each for each in (1, 1, 1, *_GAPS) if each < self.most_classes])
        low = self.rng.choice((0, 0, 1, 2, self.rng.randrange(self.most_classes - gap)))
        low = min(low, self.most_classes - gap - 1)
        truth, lie = self.rng.sample((low, low + gap), 2)
        return {"truth": truth, "lie": lie, "classes": min(low + gap + self.rng.randint(1, 2), self.most_classes)}

    def _new_schedule(self, design: Design) -> Design:
        rng = self.rng
        schedule = Schedule(
            rng.choice((*KINDS, "law", "visits", "visits")),
            self._lie_rate(),
            rng.choice((0, round(self._duration()))),
            round(self._duration()),
            rng.choice((0, 0, 0, 1, 1, 2)),
            rng.choice((0.0, self._between(0.5, 12))),
            rng.random() < 0.5,
            rng.choice(list(OPENINGS)) if rng.random() < 0.4 else "none",
            rng.choice((rng.uniform(0.1, 0.9), self._duration() / design.horizon)),
            rng.random() < 0.15,
            rng.choice((0.0, 0.0, rng.uniform(-6, 12))),
        )
        design = design._replace(schedule=schedule)
        return design.fitted() if schedule.kind == "visits" and rng.random() < 0.5 else design

    def _switch_schedule(self, design: Design) -> Design:
        fresh = dataclasses.asdict(self._new_schedule(design).schedule)
        fresh["opening"] = self.rng.choice(list(OPENINGS))
        fresh["is_descending"] = not design.schedule.is_descending
        name = self.rng.choice([*fresh, "opening"])
        return design.with_schedule(**{name: fresh[name]})

    def _nudge_schedule(self, design: Design) -> Design:
        schedule, factor = design.schedule, self._factor()
        names = ["lie_rate", *(["tilt"] if schedule.kind == "law" else ["trust", "spell"])]
        name = self.rng.choice(
            names + ["catches"] * bool(schedule.catches) + ["opening"] * 2 * (schedule.opening != "none")
        )
        if name == "opening" and self.rng.random() < 0.4:
            return design.with_schedule(opening_growth=schedule.opening_growth + 4 * math.log(factor))
        if name == "opening":
            share = schedule.opening_share
            return self._keeping_passes(design, design.with_schedule(opening_share=nudged_share(share, factor)))
        value = getattr(schedule, name)
        if name in ("lie_rate", "tilt"):
            return design.with_schedule(**{name: (value or self._between(0.003, 1)) * factor})
        return design.with_schedule(**{name: max(name != "trust", _stepped(value, factor))})

    def _nudge_sets(self, design: Design) -> Design:
        return self._keeping_passes(design, design.with_sets(max(1, _stepped(design.table.sets, self._factor()))))

    def _nudge_horizon(self, design: Design) -> Design:
        horizon = self.rng.choice(self.region.horizons or [max(1, round(design.horizon * self._factor(1.0)))])
        return self._keeping_passes(design, design._replace(horizon=horizon))

    def _refit(self, design: Design) -> Design:
        """One pass over the sets fills the game, by changing the visits' length or the number of sets."""
        if design.is_given or self.rng.random() < 0.5:
            return design.fitted()
        length = design.schedule.trust + max(design.schedule.spell, self.scales.catching * design.schedule.catches)
        return design.with_sets(max(1, round(design.main_rounds / length / design.table.shifts)))

    def _keeping_passes(self, before: Design, after: Design) -> Design:
        return after.fitted(before.passes) if before.schedule.kind == "visits" and self.rng.random() < 0.6 else after

    def _lie_rate(self) -> float:
        return self.rng.choice((1.0, 1.0, 1.0, 0.0, 0.5, self.rng.random(), self._between(0.001, 0.5)))

    def _duration(self) -> float:
        unmeasured = self._between(10, _LONGEST_PHASE)  # as a patience or a window of the learner's may be
        return max(1.0, self.rng.choice((1, 3, *self.scales, unmeasured)) * self._factor(1.0))

    def _factor(self, spread: float | None = None) -> float:
        return self.rng.lognormvariate(0, spread or self.rng.choice((0.15, 0.5, 1.2)))

    def _between(self, low: float, high: float) -> float:
        return math.exp(self.rng.uniform(math.log(low), math.log(max(low, high))))


def nudged_share(share: float, factor: float) -> float:
    """With its odds multiplied."""
    return share * factor / (share * factor + max(1 - share, 1e-3))


def _stepped(value: int, factor: float) -> int:
    """Scaled, and by at least one."""
    return max(value + 1, round(value * factor)) if factor > 1 else min(value - 1, round(value * factor))
