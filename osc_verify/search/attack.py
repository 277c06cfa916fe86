"""The search as a case: search on one set of seeds, confirm on another, shrink, and confirm again."""

import dataclasses
from collections.abc import Iterator

from osc_verify.claims.bound import Bound
from osc_verify.claims.checks import monte_carlo, question_for
from osc_verify.claims.model import Context
from osc_verify.claims.sampling import Budget, cost_of_run
from osc_verify.engine.batches import runs_compiled, simulate
from osc_verify.engine.game import Game, Learner
from osc_verify.engine.quantities import range_of, values_of
from osc_verify.engine.specs import as_learner
from osc_verify.evidence.results import VIOLATED, Result
from osc_verify.game.experts import Experts, as_experts
from osc_verify.game.machine import Machine
from osc_verify.search.optimiser import Vector, maximise
from osc_verify.search.shrinking import shrink
from osc_verify.search.space import Space

_EVALUATIONS = 400
_ROUNDS_PER_EVALUATION = 20_000
_UNUSABLE = -1e6


def worst_found(
    context: Context, bound: Bound, learner: Learner, horizon: int, experts: Experts | None, effort: float
) -> tuple[Game, int]:
    """The game with the largest value over bound that the search meets, and the rounds that it played."""
    learner, context = context.nominal(learner), context.within("searching")
    player, generator, rounds = context.played(learner), context.generator(), 0

    def fits(space: Space) -> bool:
        machines = (space.machine(generator.integers(space.sizes).tolist()) for _ in range(40))
        return any(bound.applies_to(Game(learner, machine, horizon)) for machine in machines)

    space = Space(horizon, experts)
    space = space if fits(space) else Space(horizon, experts, laws_only=True)

    def score(vector: Vector, precision: int) -> float:
        nonlocal rounds
        game = Game(learner, space.machine(vector), horizon)
        if not bound.applies_to(game):
            return _UNUSABLE
        question, played = question_for(bound, game), Game(player, game.adversary, horizon)
        if question.limit >= range_of(question.mix, horizon)[1]:
            return _UNUSABLE
        runs = precision * (
            max(16, _ROUNDS_PER_EVALUATION // horizon) if runs_compiled(played) else max(3, 1000 // horizon)
        )
        rounds += runs * horizon
        value = question.statistic(
            values_of(question.mix, simulate(played, runs, seed=context.seed, case=context.stream))
        )
        return value / question.limit if question.limit > 0 else 1 + value - question.limit

    best = maximise(score, space.sizes, round(_EVALUATIONS * effort), generator)
    return Game(learner, space.machine(best), horizon), rounds


def searched(
    context: Context,
    bound: Bound,
    learner: Learner | str,
    horizon: int,
    table: Experts | list[list[int]] | None = None,
    effort: float | None = None,
) -> Iterator[Result]:
    experts = None if table is None else as_experts(table)
    game, rounds = worst_found(
        context, bound, as_learner(learner), horizon, experts, effort or context.by_profile(0.6, 8)
    )
    for result in monte_carlo(context.within("confirming"), bound, game.learner, game.adversary, horizon):
        if result.verdict == VIOLATED:
            result = shrunk(context, bound, game, result, horizon, fixed_table=experts is not None)
        yield dataclasses.replace(result, evidence="search", rounds=result.rounds + rounds)


def shrunk(context: Context, bound: Bound, game: Game, violation: Result, shortest: int, fixed_table: bool) -> Result:
    """A smaller violation if one is confirmed on fresh seeds, and else the given one."""
    if not isinstance(game.adversary, Machine):
        return violation

    def check(part: str, candidate: Game, budget: Budget) -> Result:
        return next(
            monte_carlo(context.within(part), bound, game.learner, candidate.adversary, candidate.horizon, budget)
        )

    # A step may need a few times the runs that the first violation did, but no more, so the witness stays clear.
    most = max(1e7, 4 * violation.runs * cost_of_run(Game(context.played(game.learner), game.adversary, game.horizon)))
    smallest = shrink(
        game, lambda each: check("shrinking", each, Budget(1e4, most)).verdict == VIOLATED, shortest, fixed_table
    )
    confirmed = check("confirming the shrunk game", smallest, Budget(1e5, 8 * most))
    chosen = confirmed if confirmed.verdict == VIOLATED else violation
    return dataclasses.replace(chosen, alpha=violation.alpha + confirmed.alpha)
