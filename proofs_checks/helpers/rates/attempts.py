"""The tries of a rate fit: when there is another, the error that each may make, and the runs that each may spend."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

from osc_verify.claims.model import Context, Item
from osc_verify.claims.racing import Runs
from osc_verify.claims.rates import Played
from osc_verify.engine.game import Adversary, Game
from osc_verify.engine.leaping.leaping_loop import gain_by_leaps, ordinary_cost
from osc_verify.engine.specs import as_adversary
from osc_verify.evidence.confidence import ESTIMATE_ERROR
from osc_verify.evidence.results import INCONCLUSIVE, VIOLATED, Result
from proofs_checks.helpers.controls import verdict_of_check

_FEWEST_RUNS, _MOST_FIRST_RUNS = 4, 64
_FEWEST_COSTLY_RUNS = 2  # enough to drop a steady game that is far from the worst
_STEPS = 4  # from a game's first runs to its most
_FIRST_SHARE, _FIRST_SECONDS = 1 / 2**_STEPS, 0.02
_SECONDS_PER_RUN, _MOST_LONG_RUNS = 0.04, 48  # what a long game may spend, for each run that a short one would get
_ROOM = 0.05  # a mean that is surely within this share of the worst cannot move a slope by 0.01


@dataclasses.dataclass(frozen=True)
class Attempt(Context):
    """The context of one try. `alpha` is its share of the fit's error, and it may spend `more` times the runs.

    The tries of a case share the adversaries that were built, and the runs that were played.
    """

    more: int = 1
    adversary: Callable[[str, int], Adversary] = as_adversary
    played_runs: Played = dataclasses.field(default_factory=dict)

    def at_most(self, runs: float) -> Runs:
        """Every try starts a game with the same runs, which settle the weak ones. Later tries take longer steps."""
        allowed = self._runs(max(_FEWEST_RUNS, math.ceil(runs * _FIRST_SHARE)), int(runs * self.more))
        return allowed._replace(factor=2 * self.more ** (1 / _STEPS))

    def by_cost(self, runs: int, game: Game) -> Runs:
        """By the game's nominal cost, since in leaps one run of a family can cost 100,000 times another."""
        per_second = 1e9 * gain_by_leaps(game) / ordinary_cost(game)
        fewest = _FEWEST_RUNS if per_second > _FEWEST_RUNS else _FEWEST_COSTLY_RUNS
        first = max(fewest, min(int(_FIRST_SECONDS * per_second), _MOST_FIRST_RUNS))
        return self._runs(first, int(runs * self.more * min(_MOST_LONG_RUNS, _SECONDS_PER_RUN * per_second)))

    def _runs(self, first: int, most: int) -> Runs:
        # Student's limits narrow fastest over the first few runs, so even the costliest game may have those.
        return Runs(first, max(most, int(_FEWEST_RUNS * self.more**0.5)), 1 + _ROOM / self.more**0.5)


def is_long(context: Context) -> bool:
    """Whether fits go to T = 10^8. Only built-in learners can leap that far, and the tunings suit only the paper's."""
    return context.profile == "full" and not context.learner_override


def until_clear(function: Callable[..., Item | Iterable[Item]]) -> Callable[..., list[Item]]:
    """Make a case that is tried again with more runs while its check is inconclusive. The tries share one error rate.

    A control is tried as the check that it goes through would be, so one that passes is not tried again.
    """

    @functools.wraps(function)
    def case(context: Context, **arguments: Any) -> list[Item]:
        # A user's learner may be slow. The quick profile's first try is often just unclear, so it takes small steps.
        efforts = (1, 4) if context.learner_override else context.by_profile((1, 2, 4, 8, 16), (1, 4, 16))
        alpha = ESTIMATE_ERROR / len(efforts)
        first = Attempt(**vars(dataclasses.replace(context, alpha=alpha)), adversary=functools.cache(as_adversary))
        for tries, more in enumerate(efforts, 1):
            produced = function(dataclasses.replace(first, more=more), **arguments)
            spent = {"tries": tries, "error_per_try": alpha}
            items = [
                dataclasses.replace(item, data=item.data | spent) if isinstance(item, Result) else item
                for item in ([produced] if isinstance(produced, Item) else produced)
            ]
            verdicts = {verdict_of_check(item) for item in items if isinstance(item, Result)}
            if VIOLATED in verdicts or INCONCLUSIVE not in verdicts:
                break
        return items

    return case
