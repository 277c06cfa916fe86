"""What playing costs, in nominal seconds. Budgets are counted in these and not by a clock, so a seed fixes a search."""

import math
import time
from dataclasses import dataclass, replace

from osc_verify.engine.batches import runs_compiled, simulate, stays_compiled
from osc_verify.engine.game import Game, Learner
from osc_verify.engine.kinds import has_kernel, is_jitted
from osc_verify.game.machine import Machine
from osc_verify.game.scripted import Scripted

SECONDS_PER_EFFORT = 20.0
EXACT_STEPS_PER_SECOND = 20_000
PER_GAME, PER_MOVE, PER_CELL = 8e-4, 3.5e-6, 2e-9  # building a game and handing it to the engine
PER_FUNCTION_CALL = 3e-6  # of a user's function of the scores
_CELLS_IN_CACHE, _PER_COLUMN_FROM_MEMORY = 1_500_000, 1.3e-10
_TIMED_SECONDS, _TIMED_ROUNDS = 0.02, 200


@dataclass(frozen=True)
class Costs:
    per_round: float
    per_column: float  # for each expert and each class
    per_run: float
    is_plain: bool = False
    tolerated: float = 3  # a user's learner may be this many times slower before its cost is raised
    compiled_rounds: float = math.inf  # in a longer game, a compiled class hands its runs to plain Python

    def run(self, experts: int, classes: int, horizon: int, contexts: int = 1) -> float:
        if horizon > self.compiled_rounds:
            return _PLAIN.run(experts, classes, horizon, contexts)
        per_column = max(self.per_column, _PER_COLUMN_FROM_MEMORY * (experts * contexts > _CELLS_IN_CACHE))
        per_round = self.per_round + per_column * (experts + classes)
        return self.per_run + (horizon + 30) * per_round  # starting and scoring are worth some rounds

    def of(self, game: Game) -> float:
        is_fast = isinstance(game.adversary, Scripted) or is_jitted(game.adversary)
        costs = self if is_fast or self.is_plain else _PLAIN
        return costs.run(game.experts.count, game.experts.classes, game.horizon, game.experts.contexts)


_JITTED, _PLAIN = Costs(5e-8, 1.5e-9, 0), Costs(8e-6, 1e-8, 1e-4, is_plain=True)
_NUMPY = Costs(1e-7, 3e-9, 0, tolerated=2)  # compiled from whole-array code, which makes several passes in a round


def costs_of(player: Learner, small: Machine, large: Machine, lying: Machine, longest: int) -> Costs:
    """A user's learner is timed on two games. Only one that is much slower than usual gets its own figures."""
    if has_kernel(player):
        return Costs(player._cost[0], player._cost[1], 0)
    simulate(Game(player, small, 2), 1)  # compiles
    games = [Game(player, machine, _TIMED_ROUNDS) for machine in (small, large, lying)]
    is_compiled = runs_compiled(games[0]) and all(map(stays_compiled, games))
    usual = (_JITTED if is_jitted(player) else _NUMPY) if is_compiled else _PLAIN
    per_round = usual.per_round * _slowdown(player, small, usual)
    per_column = usual.per_column * _slowdown(player, large, replace(usual, per_round=per_round))
    costs, horizon = replace(usual, per_round=per_round, per_column=per_column), _TIMED_ROUNDS
    while not costs.is_plain and horizon < min(longest, _TIMED_SECONDS / per_round):
        if not all(stays_compiled(Game(player, each, min(2 * horizon, longest))) for each in (small, lying)):
            return replace(costs, compiled_rounds=horizon)
        horizon *= 2
    return costs


def _slowdown(player: Learner, machine: Machine, costs: Costs) -> float:
    experts = machine.experts
    one_run = costs.run(experts.count, experts.classes, _TIMED_ROUNDS)
    runs, times = max(1, round(_TIMED_SECONDS / one_run)), []
    for _ in range(2):
        start = time.thread_time()
        simulate(Game(player, machine, _TIMED_ROUNDS), runs, check=False)
        times.append(time.thread_time() - start)
    ratio = min(times) / (runs * one_run + PER_GAME)
    return 1.0 if ratio < costs.tolerated else 2.0 ** round(math.log2(ratio))
