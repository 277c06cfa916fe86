"""The exact law of one round of any learner: each action and next state, with its chance."""

import contextlib
import copy
import math
import numbers
from collections.abc import Iterator
from typing import Any

import numpy as np
from numba.core.errors import NumbaError

from osc_verify.engine.game import Learner, describe
from osc_verify.engine.kinds import has_kernel
from osc_verify.engine.steppers import illegal_action
from osc_verify.exact.generator import SymbolicGenerator
from osc_verify.exact.limits import UnsupportedError, Work
from osc_verify.exact.paths import Paths, Refusal
from osc_verify.exact.snapshots import Freezer, IncomparableError
from osc_verify.exact.surroundings import Surroundings
from osc_verify.exact.thawing import Snapshot, thaw
from osc_verify.game.experts import ABSTAIN, EXPLORE, Experts
from osc_verify.support.user_code import blamed_on

Law = dict[tuple[int, Snapshot], Any]  # the chance of each action and state after it

_ITEMS_PER_STEP = 40
_TRIAL_ROUNDS = 400
_TRIAL_SHARE = 0.1  # of the work allowed


class Rounds:
    """`slack` is the most probability that rounding has misplaced in any one call so far."""

    def __init__(self, learner: Learner, experts: Experts, horizon: int, work: Work, rational: bool = False) -> None:
        self.learner, self.experts, self.horizon, self.work = learner, experts, horizon, work
        self.rational, self.slack, self.size = rational, 0.0, 0
        self.marks_explorations = False
        self._paths = Paths(rational)
        self._generator = SymbolicGenerator(self._paths)
        self._surroundings = Surroundings()
        self._has_loose_set = False
        with self.watching():
            self._surroundings.add([plain_form(self.learner)])
            player = self._started()
            self.start = self._freeze(player, self._generator, watch=True)
            self.marks_explorations = has_kernel(learner) and _explored(player) is not None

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
                except Exception as error:
                    if self._paths.refusal:
                        raise Refusal from None
                    is_about_types = isinstance(error, TypeError | AttributeError | NumbaError)
                    if isinstance(error, NumbaError) or (is_about_types and self._paths.has_draws):
                        cause = " ".join(str(error).split())[:120]
                        self._paths.refuse(f"it needs an actual number from rng ({type(error).__name__}: {cause})")
                    raise
                self._require_no_outside_memory()
        except Refusal:
            reason = self._paths.refusal
            raise UnsupportedError(f"the exact solver cannot follow {describe(self.learner)}: {reason}") from None

    def laws(self, state: Snapshot, context: int, labels: list[int], is_last: bool = False) -> list[Law]:
        """The law of a round on this context, for each label. After the last round the state is left as None."""
        laws = self._laws(state, context, labels, is_last, reverses_sets=False)
        if self._has_loose_set:
            for law, other in zip(laws, self._laws(state, context, labels, is_last, reverses_sets=True), strict=True):
                if law.keys() != other.keys() or not all(
                    math.isclose(law[key], other[key], rel_tol=1e-14) for key in law
                ):
                    self._paths.refuse("it depends on the order of a set; sort the set before you loop over it")
        return laws

    def try_out(self) -> None:
        """Play the learner itself with NumPy's generator, and require each round to be one that `laws` foresees.

        This catches what no snapshot or symbolic draw can notice, such as a clock or a test of `type(draw)`.
        """
        dice, generator = np.random.default_rng(0), np.random.default_rng(1)
        allowed = self.work.steps + _TRIAL_SHARE * self.work.most
        with self.watching():
            for round_ in range(min(_TRIAL_ROUNDS, 20 * self.horizon)):
                if round_ % min(self.horizon, _TRIAL_ROUNDS // 4) == 0:
                    player, state = self._started(), self.start
                context, label = int(dice.integers(self.experts.contexts)), int(dice.integers(self.experts.classes))
                (law,) = self.laws(state, context, [label])
                action = self._decide(player, self.experts.table[context], generator)
                if action < 0:
                    player.observe(self.experts.table[context], label)
                state = self._freeze(player, generator, watch=round_ < 10)
                if round_ < 10 or (action, state) not in law:
                    self._require_no_outside_memory()
                if (action, state) not in law:
                    self._paths.refuse(
                        "in a trial game it did what its attributes and its draws from rng do not explain"
                    )
                if self.work.steps > allowed:
                    break

    def _laws(self, state: Snapshot, context: int, labels: list[int], is_last: bool, reverses_sets: bool) -> list[Law]:
        advice, paths, generator = self.experts.table[context], self._paths, self._generator
        decided: Law = {}
        slack = 0.0
        for _ in paths:
            player = thaw(state, generator, reverses_sets)
            key = self._decide(player, advice, generator), self._after_call(player, is_last)
            _add(decided, key, paths.chance)
            slack += paths.slack
        self.slack = max(self.slack, slack)
        if is_last or all(action >= 0 for action, _ in decided):
            return [decided] * len(labels)
        laws = []
        for label in labels:
            law: Law = {}
            for (action, waiting), chance in decided.items():
                if action >= 0:
                    law[action, waiting] = chance
                    continue
                slack = 0.0
                for _ in paths:  # it may have kept the generator
                    (player := thaw(waiting, generator, reverses_sets)).observe(advice, label)
                    _add(law, (action, self._after_call(player, False)), chance * paths.chance)
                    slack += paths.slack
                self.slack = max(self.slack, slack)
            laws.append(law)
        return laws

    def _decide(self, player: Any, advice: np.ndarray, generator: object) -> int:
        action = player.decide(advice, generator)
        if self._paths.refusal:
            raise Refusal
        is_whole = type(action) is int or (isinstance(action, numbers.Integral) and not isinstance(action, bool))
        if not (is_whole and ABSTAIN <= action < self.experts.classes):
            shown = "of a raw draw" if type(action).__name__ == "Draw" else repr(action)
            raise illegal_action(describe(self.learner), shown, self.experts.classes)
        return EXPLORE if self.marks_explorations and action == ABSTAIN and _explored(player) else int(action)

    def _after_call(self, player: Any, is_last: bool) -> Snapshot:
        if self._paths.refusal:
            raise Refusal
        snapshot = None if is_last else self._freeze(player, self._generator)
        self.work.spend(1 + self.size // _ITEMS_PER_STEP)
        return snapshot

    def _freeze(self, player: Any, generator: object, watch: bool = False) -> Snapshot:
        freezer = Freezer(generator)
        snapshot = freezer.freeze(player)
        self.size = freezer.size
        self._has_loose_set |= freezer.has_loose_set
        if watch:
            self._surroundings.add(freezer.objects[1:])
        return snapshot

    def _started(self) -> Any:
        player = copy.deepcopy(plain_form(self.learner))
        player.start(self.experts.count, self.experts.classes, self.horizon)
        return player

    def _require_no_outside_memory(self) -> None:
        if name := self._surroundings.changed():
            self._paths.refuse(f"it changes {name}; keep all memory in attributes, and draw only from rng")


def _add(law: Law, outcome: tuple[int, Snapshot], chance: Any) -> None:
    """It hashes a new outcome once, since a snapshot is slow to hash."""
    known = len(law)
    earlier = law.setdefault(outcome, chance)
    if len(law) == known:
        law[outcome] = earlier + chance


def plain_form(learner: Learner) -> Any:
    return learner.plain() if has_kernel(learner) else learner


def _explored(player: Any) -> Any:
    """A built-in learner's coin C_t, which the engine shows to a machine that sees coins. None if it keeps none."""
    return getattr(getattr(player, "prod", player), "explored", None)
