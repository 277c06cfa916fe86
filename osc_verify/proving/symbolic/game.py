"""The learner, the bound and the potential of a proof, run on symbolic parameters and a symbolic horizon."""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from osc_verify.claims.bound import AsIf
from osc_verify.engine.game import asks_for_price
from osc_verify.engine.kinds import has_kernel
from osc_verify.game.competitors import COMPETITORS, Competitor
from osc_verify.game.experts import ABSTAIN, Experts
from osc_verify.game.machine import LONGEST_HORIZON
from osc_verify.game.quantities import Function, Linear, Mix, as_linear
from osc_verify.game.scores import SCORES
from osc_verify.proving.algebra import reals
from osc_verify.proving.algebra.arrays import Array, as_array
from osc_verify.proving.algebra.cases import Case, current, refuse
from osc_verify.proving.algebra.reals import FLOAT, INT, Number, lift, real
from osc_verify.proving.algebra.solver import AT_LEAST, AT_MOST, POSITIVE
from osc_verify.proving.algebra.terms import VARIABLE
from osc_verify.proving.argument import Argument
from osc_verify.proving.following.chances import ExactGenerator, ExactPaths
from osc_verify.proving.following.mirror import Mirror, Unfollowed
from osc_verify.proving.following.python_functions import IN_INVARIANT
from osc_verify.proving.following.states import State, put_together, take_apart
from osc_verify.proving.score import Score
from osc_verify.proving.symbolic.regions import SCALARS_OF_A_SCORE

_NO_DRAWS = Unfollowed("it draws outside a round")


class Outcome(NamedTuple):
    chance: Number
    state: State


class _View:
    """What a bound may read. A value that is a function is computed when it is read."""

    def __init__(self, name: str, values: dict[str, Any]) -> None:
        self._name, self._values = name, values

    def __getattr__(self, name: str) -> Any:
        if name not in self._values:
            refuse(f"the bound reads {self._name}.{name}, which a proof for every adversary does not know")
        return self._values[name]()


class Unknowns:
    """The variables that are fixed throughout a game, assumed in range in the `root` case."""

    def __init__(self, argument: Argument, root: Case) -> None:
        self._root = root
        self.horizon = self._variable("T", 1, None, LONGEST_HORIZON)
        self.contexts, self.patterns = (self._variable(name, 1, None, math.inf) for name in ("contexts", "patterns"))
        self.stochastic = self._variable("stochastic", 0, 1, 1)
        self.parameters = {
            name: self._variable(f"parameter {name}", low, high, max(-low, high) if is_whole else None)
            for name, (low, high, is_whole) in argument.family.ranges.items()
        }
        every = self.horizon, self.contexts, self.patterns, self.stochastic, *self.parameters.values()
        self.atoms = frozenset().union(*(each.term.variables for each in every))
        low, high = argument.price_range or (1, 1)
        self.price = 1 if not argument.price_range else real(low) if low == high else self._variable("price", low, high)

    def _variable(self, name: str, low: float, high: float | None, size: float | None = None) -> Number:
        """Whole if it has a size."""
        root = self._root
        term = root.algebra.atom(VARIABLE, name, is_whole=size is not None, size=size or math.inf).term
        if low >= 0:
            root.assume(term, POSITIVE if low else AT_LEAST)
        root.assume(term - lift(low).term, AT_LEAST)
        if high is not None:
            root.assume(term - lift(high).term, AT_MOST)
        return Number(term, FLOAT if size is None else INT)


class SymbolicGame:
    """Made within one case of the parameters. A state's numbers are those of the score, and then the learner's."""

    def __init__(self, argument: Argument, mirror: Mirror, unknowns: Unknowns, rows: Experts, shown: Any) -> None:
        """`shown` is the table that the bound may read, or else whether some expert always abstains."""
        self.argument, self.mirror, self.unknowns, self.rows = argument, mirror, unknowns, rows
        self._paths = ExactPaths()
        self._generator = ExactGenerator(self._paths)
        self.has_read_abstainer = False
        self._given = self._unstarted(self._built())
        rules = argument.bound.rules
        allowed = rules.allowed_mistakes
        if callable(allowed):
            allowed = math.floor(real(self._call(allowed, unknowns.horizon)) * (1 + real(1e-12)))
        self._competitor = Competitor(COMPETITORS[rules.competitor], allowed)  # type: ignore[arg-type]
        self._view = self._game_view(shown)

    def applies(self) -> bool:
        return bool(self._call(*self._written("hypotheses")))

    def limit(self) -> Number:
        return real(self._call(*self._written("limit")))

    def first_state(self) -> State:
        has_prices = self.argument.price_range is not None
        score = Score.at_start(self.rows.count, self.unknowns.horizon, self._competitor, has_prices)
        self.first = _joined(score, self._state(self._started(*self._given)))
        return self.first

    def potential(self, state: State) -> Number:
        return real(_scalar(self._call(self.argument.potential, self._learner(state, _NO_DRAWS), self.score(state))))

    def meets_invariant(self, state: State) -> bool:
        if self.argument.invariant is None:
            return True
        memory = current().solver.memory
        memory[IN_INVARIANT] = True
        try:
            return bool(self._call(self.argument.invariant, self._learner(state, _NO_DRAWS), self.score(state)))
        finally:
            memory[IN_INVARIANT] = False

    def quantity(self, state: State) -> Number:
        score, (quantity, view) = self.score(state), self._written("quantity")
        scores = {name: (lambda name=name: getattr(score, name)) for name in SCORES}
        run = _View("game", view._values | scores)
        quantity = self.mirror.of(quantity.function if isinstance(quantity, Function) else quantity)
        while callable(quantity):
            quantity = quantity(run)
        self.mirror.require_unchanged()
        if type(quantity) in (Mix, Linear):
            quantity = quantity._asdict()
        elif type(quantity) is str:
            quantity = as_linear(quantity)._asdict()
        if not isinstance(quantity, Mapping):
            return real(_scalar(quantity))
        terms = (real(each) * getattr(run, name.replace("-", "_")) for name, each in quantity.items() if _counts(each))
        return sum(terms, real(0))

    def score(self, state: State) -> Score:
        count, numbers = self.rows.count, state.numbers
        scalars = [reals.whole(each.term) if each.kind == INT else each for each in numbers[:SCALARS_OF_A_SCORE]]
        experts = np.fromiter(numbers[SCALARS_OF_A_SCORE:], object, 2 * count).reshape(2, count)
        arrays = (Array(each, each[0].kind) for each in experts)
        return Score._make([*scalars, *arrays, self.unknowns.horizon, self._competitor])

    def learner_part(self, state: State) -> State:
        return State(state.form, state.numbers[SCALARS_OF_A_SCORE + 2 * self.rows.count :])

    def outcomes(self, state: State, context: int) -> list[list[Outcome]]:
        """The law of a round, for each label."""
        advice, price, paths, decided = self.rows.table[context], self.unknowns.price, self._paths, list[Any]()
        for _ in paths:
            learner = self._learner(state, self._generator)
            action = self._action(learner.decide(advice, self._generator))
            decided.append((paths.chance, action, self._state(learner)))
        laws, score = [], self.score(state)
        for label in range(self.rows.classes):
            advised, law = score.after_advice(advice, label, price), []
            for chance, action, between in decided:
                later = advised.after_action(action, label, price)
                for share, after in self._observed(between, advice, label) if action < 0 else [(1, between)]:
                    law.append(Outcome(chance * share, _joined(later, after)))
            laws.append(law)
        return laws

    def _observed(self, state: State, advice: np.ndarray, label: int) -> list[tuple[Any, State]]:
        found = []
        for _ in self._paths:
            learner = put_together(state, self.mirror, self._generator)
            told = {"price": real(self.unknowns.price)} if asks_for_price(self._original(learner)) else {}
            learner.observe(advice, label, **told)
            found.append((self._paths.chance, self._state(learner)))
        return found

    def _action(self, action: Any) -> int:
        is_whole = type(action) is int or isinstance(action, np.integer) or type(action) is Number
        if not (is_whole and ABSTAIN <= (action := action.__index__()) < self.rows.classes):
            refuse("it may play an illegal action")
        return int(action)

    def _built(self) -> Any:
        family, mirror = self.argument.family, self.mirror
        arguments = {name: mirror.of(each) for name, each in family.spec.parameters.items()} | self.unknowns.parameters
        for name, tuning in family.tunings.items():
            read = {each: arguments[each] for each in family._read_by(name)}
            arguments[name] = self._call(tuning, self.rows.count, self.unknowns.horizon, **read)
        return self._call(family.spec.factory(), **arguments)

    def _unstarted(self, learner: Any) -> tuple[State, bool]:
        """With whether it is built in."""
        is_built_in = has_kernel(self._original(learner))
        return self._state(learner, copies_shared=True), is_built_in

    def _shown(self, given: State, is_built_in: bool) -> Any:
        return put_together(given, self.mirror, _NO_DRAWS) if is_built_in else self._started(given, is_built_in)

    def _written(self, part: str) -> tuple[Any, _View]:
        """A part of the bound, and the game that it is to read."""
        written, view = getattr(self.argument.bound, part), self._view
        while isinstance(written, AsIf):
            shown = functools.partial(self._shown, *self._unstarted(self.mirror.of(written.learner)))
            written, view = getattr(written.bound, written.part), _View("game", view._values | {"learner": shown})
        return written, view

    def _started(self, given: State, is_built_in: bool) -> Any:
        learner = put_together(given, self.mirror, _NO_DRAWS)
        if is_built_in:
            learner = put_together(self._state(learner.plain(), copies_shared=True), self.mirror, _NO_DRAWS)
        learner.start(self.rows.count, self.rows.classes, self.unknowns.horizon)
        return learner

    def _game_view(self, shown: Any) -> _View:
        def has_abstainer() -> bool:
            self.has_read_abstainer = True
            return bool(shown)

        unknowns, sizes = self.unknowns, ("count", "classes", "contexts", "patterns", "has_abstainer")
        experts: dict[str, Any] = {name: (lambda name=name: getattr(self.rows, name)) for name in sizes}
        if not isinstance(shown, Experts):
            experts |= {"contexts": lambda: unknowns.contexts, "patterns": lambda: unknowns.patterns}
            experts["has_abstainer"] = has_abstainer
        values = {
            "learner": lambda: self._shown(*self._given),
            "horizon": lambda: unknowns.horizon,
            "experts": lambda: _View("game.experts", experts),
            "is_stochastic": lambda: unknowns.stochastic > 0,
            "allowed_mistakes": lambda: min(self._competitor.allowed_mistakes, unknowns.horizon),
        }
        return _View("game", values)

    def _original(self, learner: Any) -> Any:
        """An empty object of the user's own class, for questions about its methods."""
        if isinstance(learner, Unfollowed) or not hasattr(type(learner), "_osc_original"):
            bool(learner)
            refuse(f"the learner is a {type(learner).__name__}")
        if vars(learner).keys() & {"start", "decide", "observe"}:
            refuse("it keeps one of its methods in an attribute")
        return object.__new__(type(learner)._osc_original)

    def _learner(self, state: State, generator: object) -> Any:
        return put_together(self.learner_part(state), self.mirror, generator)

    def _state(self, learner: Any, copies_shared: bool = False) -> State:
        self.mirror.require_unchanged()
        return take_apart(learner, self.mirror, self._generator, copies_shared)

    def _call(self, function: Any, *arguments: Any, **keywords: Any) -> Any:
        value = self.mirror.of(function)(*arguments, **keywords)
        self.mirror.require_unchanged()
        return value


def _counts(weight: Any) -> bool:
    return real(weight).constant != 0


def _scalar(value: Any) -> Any:
    return value[()] if type(value) in (Array, np.ndarray) else value


def _joined(score: Score, learner: State) -> State:
    arrays = (as_array(each).items for each in (score.expert_mistakes, score.expert_abstentions))
    numbers = [*map(lift, score[:SCALARS_OF_A_SCORE]), *(each for array in arrays for each in array), *learner.numbers]
    return State(learner.form, numbers)
