"""One thread's working memory for playing in leaps, and the choice of the games that gain by it."""

import ctypes
import math
import weakref

import numpy as np

from osc_verify.engine.game import Game, Learner
from osc_verify.engine.kinds import has_kernel
from osc_verify.engine.leaping.chain import new_chains
from osc_verify.engine.leaping.loop import play_in_leaps
from osc_verify.engine.leaping.transitions import new_transitions
from osc_verify.engine.loops.hindsight import new_tally
from osc_verify.engine.loops.kernel import Plan
from osc_verify.engine.loops.plans import plan_for
from osc_verify.game.machine import Machine
from osc_verify.game.scores import Totals
from osc_verify.game.streams import Stream, new_stream
from osc_verify.learners import LEARNERS
from osc_verify.learners.common.leaps import new_bounds

_SHORTEST, _ROUNDS_PER_MOVE = 2000, 100  # with fewer rounds, setting up costs more than leaps save
_ROUND_COST, _EXPERT_COST = 20.0, 0.04  # of the ordinary loop, in nominal nanoseconds
_LEAST_GAIN = 1.3
_BRIEF_TRIAL, _TRIAL_SHARE = 5e5, 1 / 32  # a trial that would cost more than both is cut short

_GAINS: weakref.WeakKeyDictionary[Machine, dict[tuple[Learner, int], float]] = weakref.WeakKeyDictionary()


class LeapingLoop:
    def __init__(self, game: Game, plan: Plan) -> None:
        self.round_cost = ordinary_cost(game) / game.horizon
        experts, generator = game.experts, np.random.Generator(np.random.SFC64(0))
        learner, transitions = game.learner._new_state(experts.count, experts.classes), new_transitions(game.adversary)
        players = (
            learner,
            new_bounds(transitions.may_lose_weight),
            transitions,
            new_chains(),
            new_tally(0, experts.count),
        )
        self._arguments = players, (new_stream(), state_of(generator), generator), experts.table, plan

    def __call__(self, first_run: int, records: np.ndarray, most_cost: float = math.inf) -> tuple[float, int]:
        return play_in_leaps(*self._arguments, first_run, records, self.round_cost, most_cost)


def state_of(generator: np.random.Generator) -> Stream:
    """The very words of an SFC64 generator, so that a kernel can seed NumPy's samplers for each run."""
    words = (ctypes.c_uint64 * 4).from_address(generator.bit_generator.ctypes.state_address)
    return Stream(np.ctypeslib.as_array(words))


def can_leap(game: Game) -> bool:
    is_ours = type(game.learner) in LEARNERS.values() and has_kernel(game.learner)
    return is_ours and game.learner._can_leap and isinstance(game.adversary, Machine)


def ordinary_cost(game: Game) -> float:
    """Of one run played round by round, in nominal nanoseconds."""
    return game.horizon * (_ROUND_COST + _EXPERT_COST * game.experts.count)


def gain_by_leaps(game: Game) -> float:
    """About how many times faster leaps are, or 1 where they should not be used.

    It counts the work of one trial run with a stream of its own, so the choice depends on the game alone.
    """
    if not can_leap(game) or game.horizon < max(_SHORTEST, _ROUNDS_PER_MOVE * len(game.adversary.move_table.plays)):
        return 1.0
    known, key = _GAINS.setdefault(game.adversary, {}), (game.learner, game.horizon)
    if key not in known:
        gain = ordinary_cost(game) / _cost_in_leaps(game)
        known[key] = gain if gain > _LEAST_GAIN else 1.0
    return known[key]


def _cost_in_leaps(game: Game) -> float:
    """A costly trial is cut short. The rest is taken to go as its latest part did, since an opening may be easy."""
    loop = LeapingLoop(game, plan_for(game, [game.learner], 0, "trial leaps"))
    ordinary, record = ordinary_cost(game), np.zeros((1, 1, 1, len(Totals._fields)), np.int32)
    cost, played = loop(0, record, max(min(ordinary, _BRIEF_TRIAL), _TRIAL_SHARE * ordinary))
    if played == game.horizon or cost > ordinary:
        return cost
    earlier_cost, played_earlier = loop(0, record, cost / 2)
    if played_earlier == played:  # one step took most of the cost, so it tells nothing of the rest
        earlier_cost, (cost, played) = cost, loop(0, record, 2 * cost)
    return cost + (game.horizon - played) * (cost - earlier_cost) / max(1, played - played_earlier)
