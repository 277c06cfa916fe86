"""From the search's estimates to verdicts, on seeds that it never saw."""

import dataclasses

from osc_verify.claims.checks import monte_carlo
from osc_verify.claims.sampling import Budget
from osc_verify.engine.game import Game
from osc_verify.evidence.results import VIOLATED, Result
from osc_verify.game.machine import Machine
from osc_verify.search.confirming.shrinking import shrink
from osc_verify.search.state import Search
from osc_verify.search.trial import Trial

CLEAR = 3  # standard errors
_FEWEST_RUNS = 16
_CLEAR_RATIO = 1.15
_PILOT_RUNS = 24


def cost_to_settle(search: Search, trial: Trial) -> float:
    return max(trial.runs_to_settle(search.context.alpha), _FEWEST_RUNS) * trial.run_cost


def confirm(search: Search, trial: Trial, seconds: float) -> Result:
    """The verdict on the trial's game, from as many fresh runs as it takes and `seconds` allows."""
    most = max(_FEWEST_RUNS, seconds / trial.run_cost)
    spare = min(seconds, search.seconds) / trial.run_cost  # for an estimate that is steadier than the verdict needs
    steady = min(0.25 * spare, 4096) if search.region.bound.constant else min(0.02 * spare, 256)
    first = round(min(max(1.25 * trial.runs_to_settle(search.context.alpha), steady, _FEWEST_RUNS), most))
    if first > most / 2:
        first = round(most)
    game, context = trial.game, dataclasses.replace(search.context, stream=f"{trial.stream}/confirming")
    budget = Budget.in_runs(search.played(trial), first, round(most))
    result = next(
        monte_carlo(context, search.region.bound, game.learner, game.adversary, game.horizon, budget, game.rules)
    )
    trial.verdict = result.verdict
    return search.with_arguments(result, game, trial.setting)


def sharpen(search: Search, trial: Trial, seconds: float) -> None:
    """More runs, until the trial is clearly on one side of the bound or that time is spent."""
    while (
        trial.runs < 4 or trial.ratio(-CLEAR) <= 1 < trial.ratio(CLEAR)
    ) and 2 * trial.runs * trial.run_cost <= seconds:
        search.play(trial, trial.runs)


def shrunk(search: Search, trial: Trial, violation: Result) -> Result:
    """A smaller violation if one is confirmed on fresh seeds, and else the given one."""
    if not isinstance(trial.game.adversary, Machine):
        return violation
    deadline, smallest = search.spent + max(1.0, 0.15 * search.seconds), trial
    # The witness must stay clear, and about as quick to replay.
    least_ratio = min(_CLEAR_RATIO, trial.ratio(-1))
    most_runs = max(4 * violation.runs, 2000)
    most_cost = max(min(violation.runs * trial.run_cost, 0.12 * search.seconds), 0.3)

    def still_violates(game: Game) -> bool:
        nonlocal smallest
        if (candidate := search.new_trial(game.adversary, game.horizon, setting=trial.setting)) is None:
            return False
        search.play(candidate, max(search.first_runs(candidate), 2))
        while candidate.runs < _PILOT_RUNS and candidate.ratio(-CLEAR) < least_ratio < candidate.ratio(2):
            search.play(candidate, candidate.runs)
        sharpen(search, candidate, most_cost / 8)
        runs = candidate.runs_to_settle(search.context.alpha)
        is_clear = candidate.ratio(-2) > 1 and candidate.ratio() >= least_ratio
        if is_kept := is_clear and runs <= most_runs and runs * candidate.run_cost <= most_cost:
            smallest = candidate
        return is_kept

    shrink(trial.game, still_violates, search.region, lambda: search.spent > deadline)
    if smallest is trial:
        return violation
    confirmed = confirm(search, smallest, 3 * most_cost)
    chosen = confirmed if confirmed.verdict == VIOLATED else violation
    constant = largest_constant(violation.constant, chosen.constant)
    return dataclasses.replace(chosen, alpha=violation.alpha + confirmed.alpha, constant=constant)


def largest_constant(*constants: float | None) -> float | None:
    return max((each for each in constants if each is not None), default=None)
