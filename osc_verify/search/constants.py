"""The least constant by which a bound's limit must be multiplied: the largest value over limit."""

import dataclasses
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from osc_verify.claims.bound import Bound
from osc_verify.claims.checks import question_for, with_details
from osc_verify.claims.sampling import Budget, limits_for, sample
from osc_verify.engine.game import Adversary, Game, Learner, describe, range_of
from osc_verify.engine.parameters import Family, Parameters
from osc_verify.evidence.results import Result
from osc_verify.game.experts import Experts
from osc_verify.game.machine import Machine
from osc_verify.search.confirming.growth import Growth
from osc_verify.search.confirming.reach import Reach, estimate_afresh, reach_of
from osc_verify.search.games.region import Region
from osc_verify.search.library import screen_known_attacks
from osc_verify.search.optimising.exploring import explore, new_proposer
from osc_verify.search.preparing import checked_search, users_context
from osc_verify.search.state import AXES, Search, closest_by_size
from osc_verify.search.trial import Trial
from osc_verify.support.errors import InputError

_PILOT_SHARE, _MAIN_SHARE = 0.12, 0.6  # of the effort; the rest follows the best games to other sizes, and confirms
_GROWING_SHARE, _CONFIRMING_SHARE = 0.5, 0.25  # of the main search
_FEWEST_RUNS, _MOST_RUNS = 16, 2**17


@dataclass(frozen=True)
class BestConstant:
    """`growth` names the directions in which the ratio was still rising where the search ended."""

    estimate: float
    low: float
    game: Game
    parameters: dict[str, Any]
    growth: list[str]
    reach: Reach
    _words: str = dataclasses.field(repr=False)

    @property
    def is_growing(self) -> bool:
        return bool(self.growth)

    def __str__(self) -> str:
        return self._words

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self._words)


def best_constant(
    bound: Bound,
    learner: Learner | str,
    horizons: Sequence[int] | None = None,
    *,
    parameters: Parameters | None = None,
    experts: Experts | ArrayLike | None = None,
    adversaries: Sequence[Adversary | str] = (),
    effort: float = 1.0,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> BestConstant:
    """Search for the largest value over limit, which is the least c for which c times the limit is a bound.

    Parameters
    ----------
    bound, learner, horizons, parameters, experts, adversaries, effort, seed, jobs, scheduler : as for `falsify`

    Returns
    -------
    An object with these. Print it for words.

    - `estimate`: the ratio of the closest `game`, on fresh seeds. `parameters` has its learner's values.
    - `low`: a lower confidence limit for the constant, from fresh seeds, that is wrong with a chance under 1e-9.
    - `is_growing`: whether the ratio still rises where the search ends, so that no constant seems to do. It is an
      estimate, and `growth` names the directions.
    - `reach`: as for `falsify`.

    Examples
    --------
    >>> import osc_verify as ov
    >>> bound = ov.Bound("mistakes", lambda game: (game.experts.count - 1) / game.learner.p)
    >>> found = ov.best_constant(bound, "vue:p=0.2", effort=0.05)
    >>> round(found.estimate, 1), found.low < 0.8, found.is_growing
    (0.8, True, False)
    """
    with users_context("best_constant", seed, jobs, scheduler) as context:
        search = _rescaled(checked_search(context, bound, Family.of(learner, parameters), horizons, experts, effort, 0))
        proposer = new_proposer(search)
        screen_known_attacks(search, adversaries)
        deque(explore(search, proposer), 0)
        if found := _against_no_limit(search):
            return found
        if search.best is None:
            raise search.region.first_error or InputError(
                "the search met no game that is within the bound's hypotheses and has a positive limit"
            )
        fresh = estimate_afresh(search, AXES)
        trials = list(dict.fromkeys(trial for each in fresh.values() for trial in each))
        growth = Growth(search, proposer, trials, _GROWING_SHARE * search.seconds)
        return _confirmed(search, growth.directions(), growth.trials)


def _rescaled(pilot: Search) -> Search:
    """The search is made for ratios near 1, so a short one first finds the scale, and hands on its best games."""
    seconds, region, context, tell = pilot.seconds, pilot.region, pilot.context, pilot.context.on_progress
    pilot.seconds *= _PILOT_SHARE
    pilot.context = dataclasses.replace(context.within("pilot"), on_progress=lambda _, __, games: tell(0, 1, games))
    deque(explore(pilot), 0)
    constant = max(pilot.best.score, 0) if pilot.best else 0
    region = Region(region.bound, region.family, region.horizons, region.given, context, constant)
    search = Search(context, region, _MAIN_SHARE * seconds)
    search.without_limit = pilot.without_limit
    for design in pilot.leaders(6):
        search.try_design(design, insist=True)
    return search


def _against_no_limit(search: Search) -> BestConstant | None:
    """A positive value against a limit that is not, which no multiple of it bounds."""
    deadline = search.spent + 0.1 * search.seconds
    trials = [
        Trial(each.game, each.question._replace(limit=0.0), each.run_cost, each.stream, each.design, each.setting)
        for each in sorted(search.without_limit, key=lambda trial: trial.run_cost)
    ]
    for trial in trials:
        if search.spent + 4 * trial.run_cost < deadline:
            search.play(trial, max(4, search.first_runs(trial)))
    positive = [trial for trial in trials if trial.runs and trial.value > 3 * trial.error]
    clearest = max(positive, key=lambda each: each.value / each.error, default=None)
    if clearest is None or ((result := _sampled(search, clearest)).low or 0) <= 0:
        return None
    words = f"No constant will do: the limit is {result.bound:.4g} where the value is {result.value:.4g}."
    return _described(search, clearest, math.inf, math.inf, ["where the limit is not positive"], words, {})


def _confirmed(search: Search, growth: list[str], trials: list[Trial]) -> BestConstant:
    """The closest game gives the estimate. One that is quicker to play may give a higher confidence limit."""
    chosen = max(trials, key=lambda trial: trial.limits[0]), max(trials, key=lambda trial: _likely_low(search, trial))
    results = {trial: _sampled(search, trial) for trial in dict.fromkeys(chosen)}
    values, lows = (
        {trial: getattr(result, name) / result.bound for trial, result in results.items()} for name in ("value", "low")
    )
    trial, low = max(values, key=values.__getitem__), max(lows.values())
    words = f"The constant is about {values[trial]:.4g}, and at least {low:.4g}."
    if growth:
        seen = f"It reached about {values[trial]:.4g}, and at least {low:.4g}."
        words = f"No constant seems to do: value over limit is still growing {', and '.join(growth)}. {seen}"
    return _described(
        search, trial, values[trial], low, growth, words, {axis: closest_by_size(trials, axis) for axis in AXES}
    )


def _runs(search: Search, trial: Trial) -> int:
    return int(min(max(_CONFIRMING_SHARE * search.seconds / trial.run_cost, _FEWEST_RUNS), _MOST_RUNS))


def _likely_low(search: Search, trial: Trial) -> float:
    values = np.resize(trial.values, _runs(search, trial))
    return trial.ratio_of(limits_for(trial.game, trial.question, values, search.context.alpha)[1] - trial.error)


def _sampled(search: Search, trial: Trial) -> Result:
    """A number of runs that is fixed beforehand, on seeds of their own. Its `bound` is the bound's own limit."""
    context, bound, game = search.context, search.region.bound, search.played(trial)
    context, runs = dataclasses.replace(context, stream=f"{trial.stream}/confirming"), _runs(search, trial)
    # `sample` plays no game whose limit cannot be passed.
    question = trial.question._replace(limit=range_of(trial.question.quantity, game)[0] - 1)
    result = with_details(
        context, sample(context, "", game, question, Budget.in_runs(game, runs, runs)), bound, trial.game
    )
    return dataclasses.replace(result, bound=question_for(bound, context.shown(trial.game)).limit)


def _described(
    search: Search,
    trial: Trial,
    estimate: float,
    low: float,
    growth: list[str],
    opening: str,
    fresh: dict[str, list[Trial]],
) -> BestConstant:
    game, region = trial.game, search.region
    arguments, reach = search.arguments(game, trial.setting), reach_of(search, fresh, region.constant or 1)
    adversary = game.adversary
    rule = (
        adversary.rule(game.horizon) if isinstance(adversary, Machine) else f"The adversary is {describe(adversary)}."
    )
    learner = search.with_arguments(Result(describe(game.learner), "holds", "search"), game, trial.setting).case
    sentences = [opening, f"In that game {learner} plays {game.horizon:,} rounds.", rule]
    sentences += [
        f"{name} is at an end of its range."
        for (name, span), value in zip(region.family.ranges.items(), trial.setting, strict=True)
        if value in span[:2]
    ]
    words = " ".join([*sentences, str(reach), region.assumptions()]).strip()
    return BestConstant(estimate, low, game, arguments, growth, reach, words)
