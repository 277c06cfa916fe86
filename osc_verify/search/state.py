"""Plays games for the search, counts what they cost, and keeps the best of each kind and size."""

import dataclasses
import math
from collections import Counter
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from osc_verify.claims.model import Context
from osc_verify.engine.game import Adversary, Game, describe, parameters_of
from osc_verify.engine.kinds import is_built_in
from osc_verify.engine.leaping.leaping_loop import gain_by_leaps
from osc_verify.engine.outcomes import values_of
from osc_verify.evidence.results import Result
from osc_verify.game.machine import Machine
from osc_verify.game.quantities import Function
from osc_verify.game.states import LONGEST_HORIZON
from osc_verify.search.costs import PER_CELL, PER_FUNCTION_CALL, PER_GAME, PER_MOVE, costs_of
from osc_verify.search.games.design import Design, Setting
from osc_verify.search.games.region import Region
from osc_verify.search.trial import Trial
from osc_verify.support.errors import InputError

_CHEAPEST_TIER, _TIER_STEP = 3e-4, 5
_SHARE_OF_A_TIER, _SHARE_OF_THE_BEST_TIER = 0.14, 0.45
AXES = ("experts", "horizon", "contexts", "classes")
_SIZE_STEP, _PARTS_OF_A_RANGE = 4, 4
_MOST_RACED_RUNS, _MOST_WITHOUT_LIMIT = 512, 100
FEWEST_TO_CLEAR = 4  # runs
_RUNS_FOR_A_SPREAD, _RUNS_TO_CLEAR = 16, 48  # the latter where a run's spread equals its mean
_MOST_TO_CLEAR = 0.35  # of the budget, for one game: a slower one would be left inconclusive by one lucky run
_FEWEST_ROUNDS = 100  # in a game that is cut short
# Leaps are tried where they are likely to repay their trial run. Wide labels would need a kernel of their own.
_MOST_EXPERTS_TO_LEAP, _LEAST_COST_TO_LEAP = 2048, 1.5e-3


class Search:
    def __init__(self, context: Context, region: Region, seconds: float) -> None:
        self.context, self.region, self.seconds = context, region, seconds
        self.player = context.played(region.typical_learner())
        small, large = (region.simplest(count).with_schedule(lie_rate=0.0).machine() for count in (2, 512))
        lying = region.simplest().with_schedule(lie_rate=1.0).machine()
        self.costs = costs_of(self.player, small, large, lying, max(region.horizons or [LONGEST_HORIZON]))
        self.spent, self.rounds, self.games = 0.0, 0, 0
        self.spent_on_ranges = 0.0  # on going through the learner's ranges, which comes on top of the budget
        self.values_played: dict[str, set[float]] = {}  # of each range and tuning
        self.without_limit: list[Trial] = []  # where a constant is sought: games whose limit is not positive
        self.elites: dict[Hashable, Trial] = {}
        self.seen_over: dict[Trial, None] = {}  # every game whose runs were over the bound at some time
        self.largest: Counter[str] = Counter()
        self.alpha_set_aside = 0.0  # of the library's games that were left to the closing
        self.skipped = 0  # games of the library that its share of the budget did not reach
        self._spent_on_tier: dict[int, float] = {}
        self._spreads: dict[int, float] = {}  # of a run, over the mean, in the latest close game of about each N
        self._tried: set[Design] = set()
        self._streams = 0

    @property
    def best(self) -> Trial | None:
        return self.elites.get("overall")

    def ranked(self) -> list[Trial]:
        return sorted(dict.fromkeys(self.elites.values()), key=lambda trial: -trial.score)

    def leaders(self, count: int, most_cost: float = math.inf) -> list[Design]:
        """The best designs that differ in shape, kind or opening. Those too slow to race come last, unless over.

        Against a limit with a term such as pT, the longest games come closest whatever the learner does.
        """
        by_kind: dict[tuple[str, str, str], Design] = {}
        for trial in sorted(self.ranked(), key=lambda each: each.run_cost > self._racing_cost and each.score < 1):
            if (design := trial.design) and trial.run_cost <= most_cost:
                by_kind.setdefault((design.table.shape, design.schedule.kind, design.schedule.opening), design)
        return list(by_kind.values())[:count]

    def try_design(self, design: Design, insist: bool = False) -> Trial | None:
        """Race a design, unless it is not new, is vacuous, or games of its cost have had their share."""
        design = self.region.tidy(design)
        table = design.table
        cost = self.costs.run(table.experts, table.classes, design.horizon, table.all_sets) + PER_CELL * table.cells
        self.spent += PER_GAME / (5 if self.region.family.is_single else 2)
        if design in self._tried or not self._can_afford(cost, table.experts, insist):
            return None
        self._tried.add(design)
        before = self.spent
        trial = self.try_adversary(self.built(design), design.horizon, design, design.setting)
        tier = _tier(cost)
        if trial or tier in self._spent_on_tier:
            self._spent_on_tier[tier] = self._spent_on_tier.get(tier, 0) + self.spent - before + self._to_clear(trial)
        return trial

    def trial_of(self, design: Design) -> Trial | None:
        """If it is among the best of some kind or size."""
        design = self.region.tidy(design)
        return next((each for each in self.elites.values() if each.design == design), None)

    def built(self, design: Design) -> Machine:
        machine = design.machine()
        self.spent += PER_CELL * design.table.cells + PER_MOVE * len(machine.move_table.plays)
        return machine

    def try_adversary(
        self, adversary: Adversary, horizon: int, design: Design | None = None, setting: Setting = ()
    ) -> Trial | None:
        if (trial := self.new_trial(adversary, horizon, design, setting)) is None:
            return None
        self.play(trial, self.first_runs(trial))
        to_beat = min(each.score if (each := self.elites.get(niche)) else -math.inf for niche in self._niches(trial))
        if trial.is_over and trial.runs < FEWEST_TO_CLEAR and self.best and trial.score > self.best.score:
            # One lucky run of a slow game would lead the whole search. The closing would need these runs anyway.
            self.play(trial, FEWEST_TO_CLEAR - trial.runs)
            self.skip_idle_rounds(trial)
        # Successive halving, one game at a time: its runs are doubled only while it might be a new best.
        while trial.ratio(1) > to_beat and 2 * trial.runs <= min(
            self._racing_cost / trial.estimating_cost, _MOST_RACED_RUNS
        ):
            is_leading = self.best is None or trial.ratio(1) > min(self.best.score, 1)
            if trial.error < (0.02 if is_leading else 0.1) * abs(trial.value) or not (is_leading or trial.runs < 16):
                break
            self.play(trial, trial.runs)
        self.rank(trial)
        return trial

    def new_trial(
        self, adversary: Adversary, horizon: int, design: Design | None = None, setting: Setting = ()
    ) -> Trial | None:
        setting = setting or self.region.usual
        game = self.region.game(adversary, horizon, setting)
        if (question := self.region.question(game)) is None:
            return None
        # Streams of its own, or the search would learn to dodge the coins that all its games share.
        self._streams += 1
        run_cost = self.costs.of(game) + PER_FUNCTION_CALL * isinstance(question.quantity, Function)
        trial = Trial(game, question, run_cost, f"{self.context.stream}/searching/{self._streams}", design, setting)
        if self.region.constant is None:
            return trial
        if question.limit <= 0:
            self.without_limit += [trial] * (len(self.without_limit) < _MOST_WITHOUT_LIMIT)
            return None
        return dataclasses.replace(
            trial, question=question._replace(limit=question.limit * (self.region.constant or 1))
        )

    @staticmethod
    def first_runs(trial: Trial) -> int:
        return int(min(max(PER_GAME / trial.run_cost, 1), 64))

    def play(self, trial: Trial, runs: int, check: bool = False) -> None:
        """Conformance is left to the runs that give a verdict, unless `check` is set."""
        game, start = self.played(trial), self.context.workers.cpu_seconds()
        game = _start_of(game, trial.active_share or 1)
        leap = _may_leap(game) and runs * trial.estimating_cost > _LEAST_COST_TO_LEAP
        outcomes = self.context.simulate(game, runs, trial.stream, first_run=trial.runs, check=check, leap=leap)
        if not trial.runs:
            self.games += 1
            for name, value in self._searched_values(trial):
                self.values_played.setdefault(name, set()).add(value)
        trial.add(values_of(trial.question.quantity, outcomes))
        if trial.runs >= _RUNS_FOR_A_SPREAD and trial.question.delta is None and 0.5 < trial.ratio() < 1:
            self._spreads[_size_class(trial, "experts")] = min(trial.values.std() / max(abs(trial.value), 1e-9), 1)
        if trial.is_over:
            self.seen_over[trial] = None
        elif trial.runs >= FEWEST_TO_CLEAR and trial in self.seen_over and trial.limits[1] <= 1:
            del self.seen_over[trial]
        nominal = PER_GAME + runs * trial.estimating_cost
        # Plain code may slow down as a game goes on, which no estimate foresees.
        taken = self.context.workers.cpu_seconds() - start
        self.spent += max(nominal, taken / 3 - 0.1) if self.costs.is_plain else nominal
        self.rounds += runs * game.horizon
        self.largest |= Counter({axis: trial.size(axis) for axis in AXES})
        self.context.on_progress(self.spent - self.spent_on_ranges, self.seconds, self.games)

    def played(self, trial: Trial) -> Game:
        learner = self.player if self.region.family.is_single else self.context.played(trial.game.learner)
        return dataclasses.replace(trial.game, learner=learner)

    def arguments(self, game: Game, setting: Setting) -> dict[str, Any]:
        """Those of the game's learner that text can hold. A learner that stands in may fix some."""
        arguments = self.region.arguments(setting, game.experts.count, game.horizon)
        own = parameters_of(game.learner) if self.context.learner_override else {}
        plain = {name: value for name, value in arguments.items() if isinstance(value, int | float | str | None)}
        return {name: own.get(name, value) for name, value in plain.items()}

    def with_arguments(self, result: Result, game: Game, setting: Setting) -> Result:
        """Names the learner by what it was given, which it need not keep in attributes of the same names."""
        if is_built_in(game.learner) or not (arguments := self.arguments(game, setting)):
            return result
        arguments = parameters_of(game.learner) | arguments
        old = describe(game.learner)
        new = f"{old.partition(':')[0]}:{','.join(f'{name}={value}' for name, value in arguments.items())}"
        data, witness = dict(result.data), result.witness
        if "game" in data:
            data["game"] = data["game"] | {"parameters": arguments}
        if witness and not self.context.learner_override:
            renamed = {name: witness[name].replace(old, new, 1) for name in ("case", "words", "learner")}
            witness = witness | renamed | {"learner_parameters": arguments}
        return dataclasses.replace(result, case=result.case.replace(old, new, 1), data=data, witness=witness)

    def allow_for_leaps(self, trial: Trial) -> None:
        """Lower a trial's cost by what leaps save. Finding that out takes a run, so it is for trials that need many."""
        game = self.played(trial)
        if _may_leap(game) and trial.run_cost > _LEAST_COST_TO_LEAP:
            trial.run_cost = max(self.costs.of(game) / gain_by_leaps(game), _LEAST_COST_TO_LEAP / 2)

    def skip_idle_rounds(self, trial: Trial) -> None:
        """If its runs so far score the same when cut short, their start is what raised the doubt and can settle it."""
        trial.active_share, share = 1.0, 1 / _SIZE_STEP
        while share * trial.game.horizon >= _FEWEST_ROUNDS and self.is_idle_after(trial, share):
            trial.active_share, share = min(1, _SIZE_STEP * share), share / _SIZE_STEP  # with room for later runs

    def is_idle_after(self, trial: Trial, share: float) -> bool:
        """Whether each of its runs scores the same when cut to that share of the rounds."""
        self.spent += PER_GAME + trial.runs * trial.run_cost * share
        game = _start_of(self.played(trial), share)
        try:
            outcomes = self.context.simulate(game, trial.runs, trial.stream, check=False)
            return np.array_equal(values_of(trial.question.quantity, outcomes), trial.values)
        except InputError:  # the learner or the quantity need not suit a shorter game
            return False

    def rank(self, trial: Trial) -> None:
        """Call it when a trial's score has changed."""
        for each in dict.fromkeys([trial, *self.elites.values()]) if trial is self.best else [trial]:
            for niche in self._niches(each):
                if niche not in self.elites or each.score > self.elites[niche].score:
                    self.elites[niche] = each

    @property
    def _racing_cost(self) -> float:
        return max(16 * PER_GAME, self.seconds / 150)

    def _searched_values(self, trial: Trial) -> Iterator[tuple[str, float]]:
        family = self.region.family
        for name, value in () if family.is_single else self.arguments(trial.game, trial.setting).items():
            if name not in family.spec.parameters and isinstance(value, int | float):
                yield name, value

    def _niches(self, trial: Trial) -> list[Hashable]:
        """Keeping the best of each stops one early success from crowding out every other idea."""
        design, axes = trial.design, AXES if self.region.constant is not None else AXES[:2]
        if design and not design.is_given:
            axes += ("contexts",) * design.is_tall + ("classes",) * (design.table.classes > 4 * design.table.lie + 4)
        niches: list[Hashable] = [
            "overall",
            *((axis, _size_class(trial, axis)) for axis in axes),
        ]
        if design:
            table, schedule = design.table, design.schedule
            shape = table.shape if table.sets > 1 else "one set"
            kinds: list[Hashable] = [
                ("shape", shape, _sweep(schedule.opening)),
                ("kind", schedule.kind, table.sets > 1),
            ]
            kinds += [] if design.is_given else [("others", table.others), ("sage", table.sage, table.has_empty_set)]
            niches += [(each, trial.run_cost > self._racing_cost) for each in kinds]
        for (name, span), value in zip(self.region.family.ranges.items(), trial.setting, strict=True):
            parts = (int(_PARTS_OF_A_RANGE * 0.999 * span.share_of(value, log)) for log in (False, True))
            niches += [("range", name, *each) for each in enumerate(parts)]
        return niches

    def _to_clear(self, trial: Trial | None) -> float:
        """What a lucky run will cost the closing. It counts against games of that cost, or they would pile up."""
        if trial is None or trial not in self.seen_over:
            return 0.0
        return max(0, self._runs_to_clear(trial.size("experts")) - trial.runs) * trial.run_cost

    def _runs_to_clear(self, experts: int) -> float:
        return _RUNS_TO_CLEAR * self._spreads.get(_class_of(experts), 0) ** 2

    def _can_afford(self, cost: float, experts: int, insist: bool) -> bool:
        tier, is_first = _tier(cost), not self.games
        is_too_noisy = cost * self._runs_to_clear(experts) > _MOST_TO_CLEAR * max(self.seconds, 6)
        if (is_too_noisy or cost > self.seconds / (4 if is_first else 25)) and tier > min(
            self._spent_on_tier, default=-1
        ):
            return False
        if insist or is_first or tier <= min(self._spent_on_tier, default=tier):
            return True
        is_best = self.best is not None and abs(tier - _tier(self.best.run_cost)) <= (self.best.ratio() < 0.9)
        share = _SHARE_OF_THE_BEST_TIER if is_best else _SHARE_OF_A_TIER
        return self._spent_on_tier.get(tier, 0) + cost <= share * self.spent


def closest_by_size(trials: list[Trial], axis: str) -> list[Trial]:
    return list({_size_class(trial, axis): trial for trial in sorted(trials, key=lambda each: each.score)}.values())


def _size_class(trial: Trial, axis: str) -> int:
    return _class_of(trial.size(axis))


def _class_of(size: int) -> int:
    return int(math.log(size, _SIZE_STEP) + 1e-9)


def _start_of(game: Game, share: float) -> Game:
    return game if share == 1 else dataclasses.replace(game, horizon=math.ceil(share * game.horizon))


def _may_leap(game: Game) -> bool:
    return game.prices is None and game.experts.count <= _MOST_EXPERTS_TO_LEAP and game.experts.table.itemsize == 1


def _tier(cost: float) -> int:
    return max(0, math.ceil(math.log(cost / _CHEAPEST_TIER, _TIER_STEP)))


def _sweep(opening: str) -> str:
    """Openings that go through the sets in turn rank them, which other openings do not."""
    return opening if opening in ("none", "up", "down") else "other"
