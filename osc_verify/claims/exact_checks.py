"""The cases that check a bound exactly: against one machine, and against all."""

import dataclasses
from collections.abc import Iterable, Iterator

from osc_verify.claims.bound import Bound
from osc_verify.claims.checks import question_for, with_details
from osc_verify.claims.model import Context
from osc_verify.claims.solving import judge_exactly, solve
from osc_verify.claims.witness import with_game_witness
from osc_verify.engine.game import Game, Learner, describe
from osc_verify.engine.specs import as_adversary, as_learner
from osc_verify.evidence.results import INCONCLUSIVE, OUTSIDE, VIOLATED, Result
from osc_verify.exact.induction import worst_case
from osc_verify.exact.rules import SOLVABLE
from osc_verify.game.experts import Experts, as_experts
from osc_verify.game.machine import Machine, Move, State


def exact_expectation(context: Context, bound: Bound, learner: str, adversary: str, horizon: int) -> Iterator[Result]:
    """Against one machine."""
    if not context.can_solve:
        return
    game = Game(as_learner(learner), as_adversary(adversary, horizon), horizon)
    if not bound.applies_to(game):
        yield Result(str(game), OUTSIDE, "exact")
        return
    question = question_for(bound, game)
    result = with_game_witness(solve(str(game), game, question.mix, question.limit), game, question)
    yield with_details(result, bound, game)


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
    return [with_details(result, bound, game)]
