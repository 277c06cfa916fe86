"""Tries a bound against the adversary library and a user's own adversaries, before any search."""

from collections.abc import Iterator, Sequence

from osc_verify.claims.checks import monte_carlo
from osc_verify.engine.game import Adversary
from osc_verify.engine.specs import as_adversary
from osc_verify.evidence.results import VIOLATED, Result
from osc_verify.search.arena import Arena
from osc_verify.search.confirming import CLEAR, confirm, cost_to_settle, sharpen, shrunk
from osc_verify.support.plugins import probes

_HORIZONS = (30, 300)  # when none are given; the search covers the longer ones
_SHARE, _SHARE_FOR_CLOSE_CALLS = 0.15, 0.25


def known_attacks(arena: Arena, adversaries: Sequence[Adversary | str]) -> Iterator[Result]:
    """Results up to the first violation. A user's adversary always gets one.

    A library adversary that is clearly under the bound gets none if its confidence limit would take long.
    """
    region = arena.region
    specs = [*adversaries, *(probes() if region.given is None else [])]
    games = [(horizon, number) for horizon in region.horizons or _HORIZONS for number in range(len(specs))]
    each_game = _SHARE * arena.seconds / max(1, len(games))
    for_close_calls, deadline = (
        max(_SHARE_FOR_CLOSE_CALLS * arena.seconds, 2.0),
        arena.spent + 2 * _SHARE * arena.seconds,
    )
    for horizon, number in games:
        adversary, is_users = as_adversary(specs[number], horizon), number < len(adversaries)
        if (trial := arena.new_trial(adversary, horizon)) is None:
            yield from monte_carlo(arena.context, region.bound, region.learner, adversary, horizon)
            continue
        if arena.spent > deadline and not is_users:
            arena.skipped += 1
            continue
        arena.play(trial, arena.first_runs(trial), check=is_users)
        sharpen(arena, trial, each_game)
        cost, is_under = cost_to_settle(arena, trial), trial.ratio(CLEAR) < 1
        if is_under and not is_users:
            if cost > each_game:
                continue
            seconds = 16 * each_game
        else:
            seconds = max(for_close_calls / 2, each_game, is_users * 0.25 * arena.seconds)
        result = confirm(arena, trial, seconds)
        if result.verdict == VIOLATED:
            yield shrunk(arena, trial, result)
            return
        for_close_calls -= 0 if is_under else result.runs * trial.run_cost
        yield result
