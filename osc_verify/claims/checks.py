"""The case that checks a bound by Monte Carlo, and what every check of a game shares."""

import dataclasses
from collections.abc import Iterator

from osc_verify.claims.bound import Bound
from osc_verify.claims.model import Context
from osc_verify.claims.sampling import Budget, Question, sample
from osc_verify.claims.witness import with_game_witness
from osc_verify.engine.game import Adversary, Game, Learner, describe, parameters_of
from osc_verify.engine.specs import as_adversary, as_learner
from osc_verify.evidence.results import OUTSIDE, Result
from osc_verify.support.errors import InputError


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
    played = Game(context.played(game.learner), game.adversary, horizon)
    case = str(played) + (f", δ={bound.delta:g}" if bound.delta else "")
    case += f", with the bound for {describe(game.learner)}" if context.stand_in else ""
    if not bound.applies_to(game):
        yield Result(case, OUTSIDE, "monte-carlo")
        return
    question = question_for(bound, game)

    def limit_at(rounds: int) -> float | None:
        try:
            return bound.limit_for(Game(game.learner, game.adversary, rounds))
        except InputError:  # the formula need not make sense for a shorter game
            return None

    result = with_game_witness(sample(context, case, played, question, budget), played, question, limit_at)
    yield with_details(result, bound, game)


def with_details(result: Result, bound: Bound, game: Game) -> Result:
    """Adds the game's sizes, for plots of tightness, and the smallest constant that the result allows."""
    sizes = {"experts": game.experts.count, "contexts": game.experts.contexts, "classes": game.experts.classes}
    facts = sizes | {"horizon": game.horizon, "parameters": parameters_of(game.learner)}
    # From the lower limit: a smaller constant is then ruled out, and not merely unlikely.
    constant = None if result.low is None else bound.constant_for(game, result.low)
    return dataclasses.replace(result, constant=constant, data=result.data | {"game": facts})
