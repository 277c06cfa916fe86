"""The exact law of one round of any learner: each action and next state, with its chance."""

import contextlib
import math
import numbers
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from osc_verify.engine.game import Learner, describe, show_label
from osc_verify.engine.kinds import has_kernel, is_built_in
from osc_verify.engine.loops.steppers import illegal_action
from osc_verify.exact.limits import UnsupportedError, Work
from osc_verify.exact.state.global_state import GlobalState
from osc_verify.exact.state.restoring import Snapshot, restore
from osc_verify.exact.state.snapshots import IncomparableError, Snapshotter
from osc_verify.exact.symbolic.draws import Draw
from osc_verify.exact.symbolic.generator import SymbolicGenerator
from osc_verify.exact.symbolic.numba_helpers import class_for_solving
from osc_verify.exact.symbolic.paths import Paths, Refusal
from osc_verify.game.experts import ABSTAIN, EXPLORE, Experts
from osc_verify.game.quantities import Quantity
from osc_verify.game.rules import PAPERS_RULES, Rules
from osc_verify.learners import LEARNERS
from osc_verify.support.copying import faithful_copy
from osc_verify.support.user_code import blamed_on

Law = dict[tuple[int, Snapshot], Any]  # the chance of each action and state after it
Call = Callable[[Any, object], int]  # of the learner and a generator; it gives the action

_ITEMS_PER_STEP = 40
_TRIAL_ROUNDS, _TRIAL_HORIZON = 400, 100
_TRIAL_SHARE = 0.1  # of the work allowed
_TRIES_TO_REPEAT_AN_ERROR = 2000
_UNEXPLAINED = "in a trial game it did what its attributes and its draws from rng do not explain"
_SET_ORDER = "it depends on the order of a set; sort the set before you loop over it"


class Rounds:
    """`slack` is the most probability that rounding has misplaced in any one call so far."""

    def __init__(
        self,
        learner: Learner,
        experts: Experts,
        horizon: int,
        work: Work,
        rational: bool = False,
        rules: Rules = PAPERS_RULES,
    ) -> None:
        self.learner, self.experts, self.horizon, self.work = learner, experts, horizon, work
        self.rules, prices = rules, rules.prices_on(experts)
        self.prices: list[float] = [1.0] * experts.contexts if prices is None else prices.tolist()
        self.rational, self.slack, self.size = rational, 0.0, 0
        self._paths, self._lost_set_order = Paths(rational), False
        self._generator, self._plain = SymbolicGenerator(self._paths), plain_form(learner)
        self._global_state, self._shared = GlobalState(self._plain), dict[int, object]()
        with self.watching():
            self._class = class_for_solving(type(self._plain))
            player = self._started()
            self._global_state.add([player])
            self._shared = dict(self._global_state.shared)
            self.start = self._snapshot(player, self._generator, watch=True)
        self.marks_explorations = has_kernel(learner) and _explored(player) is not None

    def require_able_to_count(self, quantity: Quantity) -> None:
        if "explorations" in quantity.reads and has_kernel(self.learner) and not self.marks_explorations:
            raise UnsupportedError(
                f"the exact solver cannot tell the explorations of {describe(self.learner)} from its other abstentions"
            )

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """All calls of `laws` go inside this."""
        try:
            with blamed_on(describe(self.learner)):
                try:
                    yield
                except IncomparableError as error:
                    place = ".".join(["self", *error.places[::-1]])
                    self._paths.refuse(f"it keeps {error.what} in {place}, and such states cannot be compared")
                self._require_no_outside_memory()
        except Refusal:
            reason = self._paths.refusal
            raise UnsupportedError(f"the exact solver cannot follow {describe(self.learner)}: {reason}") from None

    def laws(self, state: Snapshot, context: int, labels: list[int], is_last: bool = False) -> list[Law]:
        """The law of a round on this context, for each label. After the last round the state is left as None."""
        laws = self._laws(state, context, labels, is_last, reverses_sets=False)
        if self._lost_set_order and not all(map(_agree, laws, self._laws(state, context, labels, is_last, True))):
            self._paths.refuse(_SET_ORDER)
        return laws

    def try_out(self) -> None:
        """Play the learner itself with NumPy's generator, and require each round to be one that `laws` foresees.

        This catches what no snapshot or symbolic draw can notice, such as a clock or a test of `type(draw)`.
        The built-in learners are tried by the tests, since on a small game this takes longer than solving it.
        """
        if type(self.learner) in LEARNERS.values() and is_built_in(self.learner):
            return
        adversary_rng, generator = np.random.default_rng(0), np.random.default_rng(1)
        allowed = self.work.steps + _TRIAL_SHARE * self.work.most
        with self.watching():
            for round_ in range(min(_TRIAL_ROUNDS, 20 * self.horizon)):
                if round_ % min(self.horizon, _TRIAL_HORIZON) == 0:
                    player, state = self._started(), self.start
                context = int(adversary_rng.integers(self.experts.contexts))
                label = int(adversary_rng.integers(self.experts.classes))
                (law,) = self.laws(state, context, [label])
                action = self._decide(player, self.experts.table[context], generator)
                if action < 0:
                    show_label(player, self.experts.table[context], label, self.prices[context])
                state = self._snapshot(player, generator, watch=round_ < 10)
                if round_ < 10 or (action, state) not in law:
                    self._require_no_outside_memory()
                if (action, state) not in law:
                    self._paths.refuse(_SET_ORDER if self._lost_set_order else _UNEXPLAINED)
                if self.work.steps > allowed:
                    break

    def _laws(self, state: Snapshot, context: int, labels: list[int], is_last: bool, reverses_sets: bool) -> list[Law]:
        advice, decided = self.experts.table[context], Law()
        self._run(lambda player, rng: self._decide(player, advice, rng), state, decided, 1, is_last, reverses_sets)
        waiting = [(*outcome, chance) for outcome, chance in decided.items() if outcome[0] < 0]
        if is_last or not waiting:
            return [decided] * len(labels)
        predicted, laws = {outcome: chance for outcome, chance in decided.items() if outcome[0] >= 0}, []
        for label in labels:
            laws.append(law := predicted.copy())
            for action, between, chance in waiting:
                self._run(
                    _observing(advice, label, self.prices[context], action), between, law, chance, False, reverses_sets
                )
        return laws

    def _run(self, call: Call, state: Snapshot, law: Law, weight: Any, is_last: bool, reverses_sets: bool) -> None:
        """Adds each way that the call can end to the law. `observe` may draw too, from a generator that it kept."""
        paths, generator, slack = self._paths, self._generator, 0.0
        for _ in paths:
            player = restore(state, generator, reverses_sets)
            try:
                action = call(player, generator)
            except Exception as error:
                self._require_own_error(error, call, state)
                raise
            if paths.refusal:
                raise Refusal
            outcome, known = (action, None if is_last else self._snapshot(player, generator)), len(law)
            earlier = law.setdefault(outcome, weight * paths.chance)  # one hash, since a snapshot's is slow
            if len(law) == known:
                law[outcome] = earlier + weight * paths.chance
            slack += paths.slack
            self.work.spend(1 + self.size // _ITEMS_PER_STEP)
        self.slack = max(self.slack, slack)

    def _require_own_error(self, error: Exception, call: Call, state: Snapshot) -> None:
        """The learner is blamed for an error only if it makes it with NumPy's generator too."""
        generator = np.random.default_rng(0)
        for _ in range(0 if self._paths.refusal else _TRIES_TO_REPEAT_AN_ERROR):
            try:
                call(restore(state, generator), generator)
            except type(error):
                return
        cause = " ".join(str(error).split())[:150]
        self._paths.refuse(f"on symbolic draws, or very rare ones, it raises {type(error).__name__}: {cause}")

    def _decide(self, player: Any, advice: np.ndarray, generator: object) -> int:
        action = player.decide(advice, generator)
        is_whole = type(action) is int or (isinstance(action, numbers.Integral) and not isinstance(action, bool))
        if not (is_whole and ABSTAIN <= action < self.experts.classes):
            shown = "of a raw draw" if type(action) is Draw else repr(action)
            raise illegal_action(describe(self.learner), shown, self.experts.classes)
        return EXPLORE if self.marks_explorations and action == ABSTAIN and _explored(player) else int(action)

    def _snapshot(self, player: Any, generator: object, watch: bool = False) -> Snapshot:
        snapshotter = Snapshotter(generator, self._shared)
        try:
            snapshot = snapshotter.take(player)
        except RecursionError:
            raise IncomparableError("objects nested hundreds deep") from None
        self.size = snapshotter.size
        self._lost_set_order |= snapshotter.lost_set_order
        if watch:
            self._global_state.add(snapshotter.objects[1:])
        return snapshot

    def _started(self) -> Any:
        player = faithful_copy(self._plain)
        if self._class is not type(player):
            object.__setattr__(player, "__class__", self._class)
        player.start(self.experts.count, self.experts.classes, self.horizon)
        return player

    def _require_no_outside_memory(self) -> None:
        if name := self._global_state.changed():
            self._paths.refuse(f"it changes {name}; keep all memory in attributes, and draw only from rng")


def plain_form(learner: Learner) -> Any:
    return learner.plain() if has_kernel(learner) else learner


def _observing(advice: np.ndarray, label: int, price: float, action: int) -> Call:
    def call(player: Any, generator: object) -> int:
        show_label(player, advice, label, price)
        return action

    return call


def _agree(law: Law, other: Law) -> bool:
    return law.keys() == other.keys() and all(math.isclose(law[key], other[key], rel_tol=1e-15) for key in law)


def _explored(player: Any) -> Any:
    """A built-in learner's coin C_t, which the engine shows to a machine that sees coins. None if it keeps none."""
    return getattr(getattr(player, "prod", player), "explored", None)
