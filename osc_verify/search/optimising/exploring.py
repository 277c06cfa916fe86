"""The stages of the search. Each yields after every game, so that a violation can end it at once."""

import random
from collections.abc import Iterator

from osc_verify.search.costs import PER_GAME, SECONDS_PER_EFFORT
from osc_verify.search.games.lookahead import LookaheadAdversary
from osc_verify.search.games.proposals import Proposer
from osc_verify.search.games.space import Space
from osc_verify.search.optimising import sweeps
from osc_verify.search.optimising.optimiser import Vector, maximise
from osc_verify.search.optimising.polishing import polish
from osc_verify.search.state import Search
from osc_verify.search.time_scales import time_scales

MOST_CLASSES = 1024
_PLAIN_ROUND = 8e-6
_SMALL_MACHINE = 2e-3  # building one, and the optimiser's own work
_FEWEST_SMALL_MACHINES, _LONGEST_FOR_SMALL_MACHINES = 60, 2000
_FINALISTS = 12


def new_proposer(search: Search) -> Proposer:
    rng = random.Random(int(search.context.within("proposing").generator().integers(2**63)))
    return Proposer(search.region, time_scales(search), rng)


def explore(search: Search, proposer: Proposer | None = None) -> Iterator[None]:
    proposer = proposer or new_proposer(search)
    rng, is_given = proposer.rng, search.region.given is not None
    is_long = search.seconds >= SECONDS_PER_EFFORT / 10  # a shorter search has no room to repeat its sweeps
    for design in proposer.simple_designs():
        if search.spent - search.spent_on_ranges < 0.25 * search.seconds:
            search.try_design(design)
            yield
    yield from sweeps.grow(search, proposer, 0.04)
    yield from sweeps.lengthen(search, proposer, 0.1)
    yield from sweeps.widen(search, proposer, proposer.plainest_designs(), 0.05)
    yield from sweeps.sweep_ranges(search, proposer, 0.06)
    yield from sweeps.cross_ranges(search, proposer, 0.3)
    yield from _evolve(search, proposer, until=0.2 if is_given else 0.36, fresh=0.6, least=0.06)
    yield from sweeps.vary(search, proposer, 0.06)
    yield from sweeps.grow(search, proposer, 0.06)
    yield from _look_ahead(search, 0.08, rng.randrange(2**31))
    yield from _small_machines(search, 0.4 if is_given else 0.05)
    if search.seconds >= SECONDS_PER_EFFORT / 2:
        proposer.most_classes = MOST_CLASSES
    if is_long:
        yield from sweeps.widen(search, proposer, search.leaders(2) + proposer.plainest_designs(), 0.05)
    yield from sweeps.sweep_ranges(search, proposer, 0.07)
    halfway = search.best.score if search.best else 0.0
    yield from _evolve(search, proposer, until=0.68, fresh=0.15, least=0.06)
    if is_long:
        yield from sweeps.vary(search, proposer, 0.06)
    for design in search.leaders(2):
        yield from polish(search, design, 0.07 * search.seconds, rng.randrange(2**31))
    yield from sweeps.sweep_ranges(search, proposer, 0.07)
    if is_long:
        yield from sweeps.grow(search, proposer, 0.06)
    yield from _evolve(search, proposer, until=0.92, fresh=0.05)
    if search.best and max(0.5, 1.02 * halfway) < search.best.ratio(-3) < 1.3:  # near the bound, and clearly gaining
        for until, design in zip((1.15, 1.4), search.leaders(2), strict=False):
            yield from polish(search, design, 0.08 * search.seconds, rng.randrange(2**31))
            yield from _evolve(search, proposer, until, fresh=0.0)
    yield from sweeps.scale_down(search, proposer, 0.03)
    yield from _halve(search, 0.08)


def _evolve(search: Search, proposer: Proposer, until: float, fresh: float, least: float = 0.0) -> Iterator[None]:
    """Draws a share `fresh` of its games anew, and makes the rest by changing the best of some kind or size."""
    rng = proposer.rng
    end = max(until * search.seconds, search.spent - search.spent_on_ranges + least * search.seconds)
    while search.spent - search.spent_on_ranges < end:
        parents = [trial.design for trial in search.ranked() if trial.design]
        if parents and rng.random() > fresh:
            parent = parents[int(len(parents) * rng.random() ** 2)]
            design = proposer.changed(parent, rng.choice(parents))
        else:
            design = proposer.draw()
        search.try_design(design)
        yield


def _look_ahead(search: Search, share: float, seed: int) -> Iterator[None]:
    region, seconds = search.region, share * search.seconds
    if region.has_only_laws or search.best is None:
        return
    setting = search.best.setting
    for count in (2, 3):
        design = region.tidy(region.simplest(count, setting).with_table(sets=count - region.fewest_abstainers))
        adversary = LookaheadAdversary(search.played(search.best).learner, design.table.layout(), seed)
        plain_round = search.costs.run(design.table.experts, 2, 970) / 1000 if search.costs.is_plain else 0
        per_round = adversary.steps_per_round * max(plain_round, _PLAIN_ROUND + 2e-7 * design.table.experts)
        longest = int(seconds / per_round)
        horizon = max(
            (each for each in region.horizons or [min(longest, 2 * design.horizon)] if each <= longest), default=0
        )
        if horizon >= 1.5 * (region.shortest(design.table.experts, setting) or longest) or (
            horizon and region.horizons
        ):
            game = region.game(design.machine(), horizon, setting)
            question = region.question(game) or search.best.question
            if region.family.tunings and region.can_play(game):
                adversary = LookaheadAdversary(search.context.played(game.learner), design.table.layout(), seed)
            search.try_adversary(adversary.machine(question.quantity, horizon, game.rules), horizon, setting=setting)
            search.spent += horizon * per_round
            seconds -= horizon * per_round
            yield


def _small_machines(search: Search, share: float) -> Iterator[None]:
    """Any machine of three states on a small or given table: it finds what no structured game resembles."""
    region, setting = search.region, search.best.setting if search.best else ()
    simplest = region.simplest(setting=setting)
    horizon = simplest.horizon
    run_cost = search.costs.run(simplest.table.experts, simplest.table.classes, horizon)
    runs = int(min(max(PER_GAME / run_cost, 3), 1000))
    evaluations = int(share * search.seconds / (_SMALL_MACHINE + runs * run_cost))
    if evaluations < _FEWEST_SMALL_MACHINES or horizon > _LONGEST_FOR_SMALL_MACHINES:
        return
    space = Space(horizon, region.given, region.has_only_laws, bool(region.fewest_abstainers))

    def score(vector: Vector, precision: int) -> float:
        search.spent += _SMALL_MACHINE - PER_GAME
        if (trial := search.new_trial(space.machine(vector), horizon, setting=setting)) is None:
            return -1e6
        trial.stream = f"{search.context.stream}/small machines"  # too small to learn the coins, so they may share
        search.play(trial, precision * runs)
        return trial.ratio()

    best = maximise(score, space.sizes, evaluations, search.context.within("small machines").generator())
    search.try_adversary(space.machine(best), horizon, setting=setting)
    yield


def _halve(search: Search, share: float) -> Iterator[None]:
    """Successive halving among the best, whose scores so far are flattered by having been picked."""
    finalists, rounds = search.ranked()[:_FINALISTS], 4
    for _ in range(rounds):
        for trial in finalists:
            if runs := min(int(share * search.seconds / rounds / len(finalists) / trial.run_cost), 20_000):
                search.play(trial, runs)
                search.rank(trial)
                yield
        finalists = sorted(finalists, key=lambda trial: -trial.ratio())[: (len(finalists) + 1) // 2]
