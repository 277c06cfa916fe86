"""What the adversary maximises, and the little of a game's past that it depends on: the tally."""

import math
from collections.abc import Callable
from typing import Any

from osc_verify.engine.quantities import Mix
from osc_verify.exact.automaton import ABSTENTION, MISTAKE
from osc_verify.exact.rationals import as_fraction
from osc_verify.game.experts import ABSTAIN, Experts

Tally = Any
Event = Callable[[int, int, int, Any], bool]  # of t, M_t, A_t and the learner


class Mean:
    """E[mix]. The tally holds, for always abstaining and each expert yet to err, its abstentions above A*."""

    def __init__(self, mix: Mix, experts: Experts, rational: bool = False) -> None:
        self.mix, self._table = mix, experts.table
        self._weights: list[Any] = [as_fraction(weight) if rational else weight for weight in mix]
        self.start: Tally = (0,) * (experts.count + 1) if mix.competitor_abstentions else ()
        self._known: dict[tuple[Tally, int, int], tuple[Tally, int]] = {}

    def step(self, tally: Tally, context: int, label: int, kind: int) -> tuple[Tally, Any]:
        """The next tally, and the reward."""
        if (key := (tally, context, label)) not in self._known:
            self._known[key] = self._hindsight(*key)
        tally, growth = self._known[key]
        mistakes, abstentions, competitor = self._weights
        return tally, mistakes * (kind == MISTAKE) + abstentions * (kind <= ABSTENTION) + competitor * growth

    def _hindsight(self, tally: Tally, context: int, label: int) -> tuple[Tally, int]:
        if not tally:
            return tally, 0
        counts = [
            count + (advice == ABSTAIN) if count is not None and advice in (ABSTAIN, label) else None
            for count, advice in zip(tally, [ABSTAIN, *self._table[context].tolist()], strict=True)
        ]
        fewest = min(count for count in counts if count is not None)
        return tuple(None if count is None else count - fewest for count in counts), fewest


class Total(Mean):
    """The law of the mix at the end. Its running sum joins the tally, as a whole multiple of 1 / `scale`."""

    def __init__(self, mix: Mix, experts: Experts) -> None:
        super().__init__(mix, experts, rational=True)
        self.scale = math.lcm(*(weight.denominator for weight in self._weights))
        self._weights = [int(weight * self.scale) for weight in self._weights]
        self.start = self.start, 0

    def step(self, tally: Tally, context: int, label: int, kind: int) -> tuple[Tally, Any]:
        hindsight, reward = super().step(tally[0], context, label, kind)
        return (hindsight, tally[1] + reward), 0

    def score(self, tally: Tally) -> float:
        return float(tally[1] / self.scale)


class Ever:
    """The chance that `event` is ever true. The tally is t, M_t and A_t."""

    start: Tally = (0, 0, 0)

    def __init__(self, event: Event) -> None:
        self.event = event

    def step(self, tally: Tally, context: int, label: int, kind: int) -> tuple[Tally, Any]:
        return (tally[0] + 1, tally[1] + (kind == MISTAKE), tally[2] + (kind <= ABSTENTION)), 0


Goal = Mean | Ever
