"""The best that any learner can do against a known mixture of adversaries."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from osc_verify.engine.game import Game, describe
from osc_verify.engine.specs import as_adversary
from osc_verify.exact.all_learners import two_laws
from osc_verify.exact.all_learners.beliefs import Beliefs
from osc_verify.exact.all_learners.competitor_means import competitors_share
from osc_verify.exact.all_learners.views import require_visible, too_large
from osc_verify.exact.all_learners.worlds import HiddenChain, OverBudgetError, World
from osc_verify.exact.limits import UnsupportedError
from osc_verify.exact.solving.goals import span_of
from osc_verify.exact.symbolic.paths import EPSILON
from osc_verify.game.machine import LONGEST_HORIZON, Machine
from osc_verify.game.quantities import Linear, QuantityLike, as_quantity
from osc_verify.game.rules import Rules, as_rules
from osc_verify.support.errors import InputError, require_number, require_whole

WorldLike = tuple[Machine | str, float, QuantityLike]

_LONGEST, _LONGEST_TRIED_WHOLE = 1_000_000, 100
_HEAVIEST = 1e100  # so that no sum overflows


@dataclass(frozen=True)
class LowerBound:
    """The best learner's weighted sum is within `error` of `value`. Finding it took `beliefs` beliefs."""

    value: float
    error: float
    beliefs: int


def lower_bound(
    worlds: Sequence[WorldLike], horizon: int, *, rules: Rules | None = None, see_contexts: bool = False
) -> LowerBound:
    """The least, over all learners, of the sum over the worlds of weight × E[quantity].

    The learner knows the worlds, and not which one it is in. With weights that add up to 1, every learner's mean is at
    least this in one of the worlds.

    Parameters
    ----------
    worlds : list of (adversary, weight, quantity)
        An adversary is a `law`, a `Machine` or the SPEC of one, and all have one table of experts. The weights are
        used as they are given. A quantity is a score, a weighted sum of scores, or a function of a run's scores.
    horizon : int
        The number of rounds T. Two laws reach T = 1,000 and beyond. "mmea" and functions need short games.
    rules : Rules, optional
        By default the paper's. The learner is told a price only after it abstains.
    see_contexts : bool
        Let the learner tell apart contexts with the same row of advice, as the paper's can and this suite's cannot.

    Returns
    -------
    LowerBound
        `value` is the least sum, to within `error`, and `beliefs` is the size of the game.

    Raises
    ------
    InputError
        If the game is too large, with a horizon that fits.

    Examples
    --------
    >>> import osc_verify as ov
    >>> worlds = [("p1", 0.5, "excess-abstentions"), ("p2:gamma=0.1", 0.5, "mistakes")]
    >>> round(ov.lower_bound(worlds, horizon=1000).value, 4)
    15.8155
    """
    horizon, rules = require_whole("the horizon", horizon, 1, LONGEST_HORIZON), as_rules(rules)
    if isinstance(worlds, str) or not hasattr(worlds, "__iter__") or not (worlds := list(worlds)):
        raise InputError(f"worlds must be a list of (adversary, weight, quantity), not {worlds!r:.60}")
    longest = min(horizon, _LONGEST)
    mixture, fitting = _as_worlds(worlds, longest, rules), 0
    try:
        solve, fitting = _planned(HiddenChain(mixture, longest, rules, see_contexts)), longest
        share, dropped = _fixed_share(mixture, longest, rules)
    except OverBudgetError as error:
        fitting = fitting or error.fits * error.is_sure
        fits = _tried_horizon(worlds, error.fits, rules, see_contexts, mixture, fitting)
        raise too_large(error.size, fits) from None
    if longest < horizon:
        raise too_large(f"it has {horizon:,} rounds", longest)
    own, gap, drift, beliefs = solve()
    span = sum(world.weight * span_of(world.quantity, horizon, rules) for world in mixture)
    return LowerBound(own + share, gap + span * (dropped + horizon * (drift + 16 * EPSILON)), beliefs)


def _tried_horizon(
    worlds: Sequence[Any], horizon: int, rules: Rules, see_contexts: bool, refused: list[World], fitting: int
) -> int:
    """One that fits, up to this one. The beliefs of the `refused` mixture are known to fit for `fitting` rounds.

    A SPEC may build another machine for another horizon, and then they must be listed again. That takes as long as
    the refusal did, unless a long horizon is cut down first.
    """

    def is_known(mixture: list[World]) -> bool:
        return horizon <= fitting and all(map(_has_same_beliefs, mixture, refused))

    if horizon > _LONGEST_TRIED_WHOLE and not is_known(_as_worlds(worlds, horizon, rules)):
        horizon = max(_LONGEST_TRIED_WHOLE, horizon // 4)
    while horizon:
        mixture = _as_worlds(worlds, horizon, rules)
        try:
            _fixed_share(mixture, horizon, rules)
            if not is_known(mixture):
                _planned(HiddenChain(mixture, horizon, rules, see_contexts))
            break
        except OverBudgetError as error:
            horizon = min(error.fits, horizon // 4)
    return horizon


def _has_same_beliefs(world: World, other: World) -> bool:
    """At any horizon. A quantity that keeps a tally may keep another one."""
    one, two = world.machine, other.machine
    is_same = one.move_table == two.move_table and np.array_equal(one.experts.table, two.experts.table)
    return is_same and world.has_fixed_competitor and other.has_fixed_competitor


def _fixed_share(mixture: list[World], horizon: int, rules: Rules) -> tuple[float, float]:
    """The terms that no learner can change, and the most chance that was dropped in finding them."""
    total = dropped = 0.0
    for world in mixture:
        if world.has_fixed_competitor and isinstance(world.quantity, Linear):
            share, lost = competitors_share(world.machine, world.quantity, horizon, rules)
            total, dropped = total + world.weight * share, max(dropped, lost)
    return total, dropped


def _planned(chain: HiddenChain) -> Callable[[], tuple[float, float, float, int]]:
    """What will give the value, the width of its bracket, the drift of the beliefs and their number."""
    try:
        beliefs = Beliefs(chain)
    except OverBudgetError as error:
        is_two_laws = len(chain.states) == len(chain.worlds) == 2 and chain.tabulate(math.inf)
        if not (is_two_laws and len(chain.states) == 2) or two_laws.longest(chain) <= error.fits:
            raise
        if two_laws.longest(chain) < chain.horizon:
            raise OverBudgetError(error.size, two_laws.longest(chain)) from None
        return lambda: (*two_laws.bracket(chain), 0, two_laws.POINTS)
    weights = [world.weight for world in chain.worlds]
    unevenness = len(weights) * max(weights) / sum(weights)  # beliefs are kept as if the worlds weighed the same
    return lambda: (beliefs.least_cost(), 0, beliefs.drift * unevenness, beliefs.count)


def _as_worlds(worlds: Sequence[Any], horizon: int, rules: Rules) -> list[World]:
    mixture: list[World] = []
    for number, world in enumerate(worlds, 1):
        try:
            mixture.append(_as_world(world, horizon, rules))
            first, own = mixture[0].machine.experts, mixture[-1].machine.experts
            if own is not first and (own.classes != first.classes or not np.array_equal(own.table, first.table)):
                raise InputError("its table of experts or its number of classes is not that of world 1")
        except InputError as error:
            raise type(error)(f"world {number}: {error}") from None
    if not (weighty := [world for world in mixture if world.weight]):
        raise InputError("a mixture needs a weight that is not 0")
    return weighty


def _as_world(world: Any, horizon: int, rules: Rules) -> World:
    if not isinstance(world, list | tuple) or len(world) != 3:
        raise InputError(f"it must be (adversary, weight, quantity), not {world!r:.60}")
    if not isinstance(machine := as_adversary(world[0], horizon), Machine):
        raise UnsupportedError(f"its adversary must be a law or a Machine, not {type(machine).__name__}")
    if machine.sees_coins:
        raise UnsupportedError(f"{describe(machine)} reacts to a built-in learner's coins, which other learners lack")
    weight = require_number("its weight", world[1], 0, _HEAVIEST)
    quantity = as_quantity(world[2], Game(None, machine, horizon, rules), rules.largest_totals(horizon))
    require_visible(quantity)
    return World(machine, weight, quantity)
