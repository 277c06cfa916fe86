"""The cases that check a bound: by Monte Carlo, exactly against one machine, and exactly against all."""

import dataclasses
from collections.abc import Iterable, Iterator

from osc_verify.claims.bound import Bound
from osc_verify.claims.model import Context
from osc_verify.claims.sampling import Budget, Question, sample
from osc_verify.claims.solving import judge_exactly, solve
from osc_verify.claims.witness import with_game_witness
from osc_verify.exact.expectation import expected_value
from osc_verify.exact.induction import worst_case
from osc_verify.exact.rules import SOLVABLE
from osc_verify.experts import Experts, as_experts
from osc_verify.game import Adversary, Game, Learner, describe
from osc_verify.machine import Machine, Move, State
from osc_verify.report.results import INCONCLUSIVE, OUTSIDE, VIOLATED, Result
from osc_verify.specs import as_adversary, as_learner


def question_for(bound: Bound, game: Game) -> Question:
    return Question(bound.mix_for(game), bound.limit_for(game), bound.delta)


def monte_carlo(
    context: Context,
    bound: Bound,
    learner: Learner | str,
    adversary: Adversary | str,
    horizon: int,
    budget: Budget | None = None,
) -> Iterator[Result]:
    game = Game(context.nominal(as_learner(learner)), as_adversary(adversary, horizon), horizon)
    played = context.game_to_play(game)
    if played is None:
        return
    case = str(played) + (f", δ={bound.delta:g}" if bound.delta else "")
    case += f", with the bound for {describe(game.learner)}" if context.stand_in else ""
    if not bound.applies_to(game):
        yield Result(case, OUTSIDE, "monte-carlo")
        return
    question = question_for(bound, game)
    result = with_game_witness(sample(context, case, played, question, budget), played, question)
    yield _with_constant(result, bound, game)


def exact_expectation(context: Context, bound: Bound, learner: str, adversary: str, horizon: int) -> Iterator[Result]:
    """Against one machine."""
    if not context.can_solve:
        return
    game = Game(as_learner(learner), as_adversary(adversary, horizon), horizon)
    if not bound.applies_to(game):
        yield Result(str(game), OUTSIDE, "exact")
        return
    question = question_for(bound, game)
    if context.defect:
        question = question._replace(limit=context.limit(question.limit, float(expected_value(game, question.mix))))
    result = with_game_witness(solve(str(game), game, question.mix, question.limit), game, question)
    yield _with_constant(result, bound, game)


def exact_worst_case(
    context: Context, bound: Bound, learner: Learner | str, table: list[list[int]] | Experts, horizon: int
) -> Iterable[Result]:
    """Against every adaptive adversary on a table."""
    experts = as_experts(table)
    # The hypotheses are asked about an adversary that reacts, since the solver's does.
    reactive = Machine(experts, [State([Move(0, 0, after_abstention=1)]), State([Move(0, 0)])], "the worst adversary")
    game = Game(as_learner(learner), reactive, horizon)
    if not context.can_solve or type(game.learner) not in SOLVABLE or bound.delta:
        return []
    case = (
        f"{describe(game.learner)} against every adversary on {experts.count} experts, {experts.contexts} contexts, "
        f"T={horizon}"
    )
    if not bound.applies_to(game):
        return [Result(case, OUTSIDE, "exact")]
    question = question_for(bound, game)
    worst = worst_case(game.learner, experts, horizon, question.mix)
    question = question._replace(limit=context.limit(question.limit, worst.value))
    result = judge_exactly(case, game, question.mix, worst.value, question.limit, worst.rational_value)
    if result.verdict == VIOLATED:  # it counts only if an adversary that sees no coin shows it too
        blind = Game(game.learner, worst.policy(see_coins=False), horizon)
        is_fair = bound.applies_to(blind) and bound.limit_for(blind) == bound.limit_for(game)
        shown = solve(case, blind, question.mix, question.limit) if is_fair else None
        if shown and shown.verdict == VIOLATED:
            result = with_game_witness(shown, blind, question)
        else:
            note = "only an adversary that sees past coins, or is outside the hypotheses, is known to reach this value"
            result = dataclasses.replace(result, verdict=INCONCLUSIVE, note=note)
    return [_with_constant(result, bound, game)]


def _with_constant(result: Result, bound: Bound, game: Game) -> Result:
    # From the lower limit: a smaller constant is then ruled out, and not merely unlikely.
    return result if result.low is None else dataclasses.replace(result, constant=bound.constant_for(game, result.low))
