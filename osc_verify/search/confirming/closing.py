"""The search's last word, when no violation was cheap to confirm: every game seen over the bound is settled."""

import dataclasses
import math
from collections.abc import Callable

from osc_verify.claims.exact_checks import exact_expectation
from osc_verify.evidence.results import HOLDS, INCONCLUSIVE, VIOLATED, Result
from osc_verify.game.machine import Machine
from osc_verify.search.confirming.fresh_runs import CLEAR, confirm, cost_to_settle, shrunk
from osc_verify.search.costs import EXACT_STEPS_PER_SECOND
from osc_verify.search.state import FEWEST_TO_CLEAR, Search
from osc_verify.search.trial import Trial

# A bound that is attained can never be cleared, so a game may also end level with it. These are values over bound.
LEVEL, _LEVEL_AT_MOST = 1.005, 1.05  # for its estimate, and for the end of its interval
_MOST_CONFIRMATIONS, _MOST_SOLVED = 4, 2
_MOST_EXPERTS_TO_SOLVE, _LEAST_COST_TO_SOLVE = 8, 2.0
_MOST_RUNS, _LEAST_COST_TO_CUT = 2**20, 0.02
_LEAST_COST_TO_SHORTEN, _SHORTENING = 2.0, 0.6


def closing_result(search: Search) -> Result | None:
    closing = _Closing(search)
    result = closing.result()
    spent = sum(each.alpha for each in closing.set_aside if each is not result)
    return result and dataclasses.replace(result, alpha=result.alpha + spent)


class _Closing:
    def __init__(self, search: Search) -> None:
        self.search, self.seconds = search, max(0.5 * search.seconds, 3.0)
        self.set_aside: list[Result] = []
        self._confirmed: set[Trial] = set()
        self._solved: set[Trial] = set()
        self._shortened: set[Trial] = set()

    def result(self) -> Result | None:
        search = self.search
        for trial in self._open():
            search.allow_for_leaps(trial)
        # The likeliest violation first, and with ample means. What is left narrows the games that look level.
        found = self._settle(_is_alarming, self._promise, 6 * self.seconds)
        found = found or self._settle(lambda trial: trial.limits[1] > LEVEL, Trial.ratio, 0.2 * search.seconds)
        found = found or self._settle(_is_alarming, self._promise, self.seconds)
        result, level = found or self._unsettled() or self._closest_that_settles(), self._open()
        if result and level and result.verdict == HOLDS:
            games = f"{len(level):,} games" if len(level) > 1 else "One game"
            excess = max(0.001, *(trial.limits[1] - 1 for trial in level))
            note = f"{games} could not be told from the bound, and may be up to {excess:.1%} over it."
            return dataclasses.replace(result, note=note)
        return result

    def _open(self) -> list[Trial]:
        return [trial for trial in self.search.seen_over if trial.verdict != HOLDS]

    def _promise(self, trial: Trial) -> float:
        """Games that are clearly over come first, and of those the quickest to confirm."""
        if _is_clearly_over(trial):
            return 1 + 1 / cost_to_settle(self.search, trial)
        return math.atan(trial.ratio(-1)) / 2

    def _settle(
        self, is_due: Callable[[Trial], bool], urgency: Callable[[Trial], float], seconds: float
    ) -> Result | None:
        """Doubles the runs of the most urgent game that is due, again and again. Returns a violation."""
        search = self.search
        deadline, given_up = search.spent + seconds, set[Trial]()
        while due := [trial for trial in self._open() if trial not in given_up and is_due(trial)]:
            trial, left = max(due, key=urgency), deadline - search.spent
            is_costly = trial.runs * trial.run_cost > _LEAST_COST_TO_CUT
            if trial.active_share is None and trial.runs >= FEWEST_TO_CLEAR and is_costly:
                search.skip_idle_rounds(trial)
            runs, is_over = max(trial.runs, FEWEST_TO_CLEAR - trial.runs), trial.limits[0] > 1
            doubling, confirming = runs * trial.estimating_cost, cost_to_settle(search, trial) if is_over else math.inf
            can_double, result = doubling <= left / (4 if is_over else 1) and trial.runs < _MOST_RUNS, None
            can_confirm = (
                confirming <= left and trial not in self._confirmed and len(self._confirmed) < _MOST_CONFIRMATIONS
            )
            if confirming > _LEAST_COST_TO_SHORTEN and _is_clearly_over(trial) and trial not in self._shortened:
                self._try_shorter(trial)
            elif self._suits_the_solver(trial, left):
                result = self._solve(trial, left)
            elif can_confirm and not (can_double and doubling < confirming / 8):  # else a cheap look comes first
                result = self._confirm(trial, left)
            elif can_double:
                search.play(trial, runs)
            else:
                given_up.add(trial)
            if result and result.verdict == VIOLATED:
                return shrunk(search, trial, result)
            self.set_aside += [result] if result else []
        return None

    def _try_shorter(self, trial: Trial) -> None:
        """The search favours the largest ratio, but a shorter game needs fewer runs as well as fewer rounds."""
        self._shortened.add(trial)
        search, design = self.search, trial.design
        if design is None:
            return
        design = search.region.tidy(design._replace(horizon=round(_SHORTENING * design.horizon)))
        is_shorter = design.horizon < trial.game.horizon
        if is_shorter and (shorter := search.new_trial(search.built(design), design.horizon, design, design.setting)):
            search.play(shorter, max(FEWEST_TO_CLEAR, search.first_runs(shorter)))
            if cost_to_settle(search, shorter) >= cost_to_settle(search, trial):
                self._shortened.add(shorter)

    def _confirm(self, trial: Trial, seconds: float) -> Result:
        self._confirmed.add(trial)
        result = confirm(self.search, trial, seconds)
        self.search.spent += result.runs * trial.run_cost
        return result

    def _suits_the_solver(self, trial: Trial, seconds: float) -> bool:
        """On a few experts, following the law of a long game once costs less than sampling it."""
        game = trial.game
        is_small = isinstance(game.adversary, Machine) and game.experts.count <= _MOST_EXPERTS_TO_SOLVE
        is_costly = trial.runs * trial.estimating_cost > _LEAST_COST_TO_SOLVE and trial.runs >= FEWEST_TO_CLEAR
        is_in_reach = len(self._solved) < _MOST_SOLVED and 4 * game.horizon < seconds * EXACT_STEPS_PER_SECOND
        return is_small and is_costly and is_in_reach and trial.is_over and trial not in self._solved

    def _solve(self, trial: Trial, seconds: float) -> Result | None:
        search, game = self.search, trial.game
        self._solved.add(trial)
        steps = seconds * EXACT_STEPS_PER_SECOND
        (result,) = exact_expectation(
            search.context,
            search.region.bound,
            game.learner,
            game.adversary,
            game.horizon,
            most_steps=steps,
            shorten=False,
            rules=game.rules,
        )
        search.spent += seconds / 4
        if result.verdict not in (HOLDS, VIOLATED):
            return None
        trial.verdict = result.verdict
        return search.with_arguments(result, game, trial.setting)

    def _unsettled(self) -> Result | None:
        if not (alarming := [trial for trial in self._open() if _is_alarming(trial)]):
            return None
        trial = max(alarming, key=lambda each: each.ratio(-1))
        result = confirm(self.search, trial, self.seconds / 5)
        if result.verdict == VIOLATED:
            return shrunk(self.search, trial, result)
        if result.verdict == HOLDS:  # the fresh runs cleared it after all
            self.set_aside.append(result)
            return self._unsettled() or result
        estimate = "{:.3f} ({:.3f} to {:.3f})".format(trial.ratio(), *trial.limits)
        seen = f"{estimate} over {trial.runs:,} runs" if trial.runs > 1 else f"{trial.ratio():.3g} in one run"
        games = f"This game and {len(alarming) - 1:,} more are" if alarming[1:] else "This game is"
        note = f"{games} neither cleared nor confirmed. In the search, its value over bound was {seen}. Add effort."
        return dataclasses.replace(result, note=note)

    def _closest_that_settles(self) -> Result | None:
        search, seconds = self.search, self.seconds
        unjudged = [trial for trial in search.ranked() if trial.verdict is None] or search.ranked()
        quick = [each for each in unjudged if each.ratio(CLEAR) < 1 and cost_to_settle(search, each) <= seconds / 10]
        trial = next(iter(quick), None) or min(unjudged, key=lambda each: cost_to_settle(search, each), default=None)
        if trial is None:
            return None
        result = confirm(search, trial, seconds if cost_to_settle(search, trial) <= seconds else seconds / 10)
        if result.verdict == INCONCLUSIVE:
            side = "near" if trial.ratio(CLEAR) > 1 else "below"
            return dataclasses.replace(result, note=f"The estimate is {side} the bound; settling it needs more effort.")
        return shrunk(search, trial, result) if result.verdict == VIOLATED else result


def _is_clearly_over(trial: Trial) -> bool:
    return trial.limits[0] > _LEVEL_AT_MOST


def _is_alarming(trial: Trial) -> bool:
    low, high = trial.limits
    return trial.runs < FEWEST_TO_CLEAR or low > 1 or trial.ratio() > LEVEL or high > _LEVEL_AT_MOST
