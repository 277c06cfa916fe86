"""The stages of the search. Each yields after every game, so that a violation can end it at once."""

import heapq
import itertools
import math
import random
from collections import defaultdict
from collections.abc import Iterable, Iterator

from osc_verify.search.costs import PER_GAME, SECONDS_PER_EFFORT
from osc_verify.search.games.design import Design
from osc_verify.search.games.lookahead import LookaheadAdversary
from osc_verify.search.games.proposals import Proposer
from osc_verify.search.games.region import LONGEST, MOST_EXPERTS, MOST_SETS
from osc_verify.search.games.space import Space
from osc_verify.search.optimising.optimiser import Vector, maximise
from osc_verify.search.optimising.polishing import polish
from osc_verify.search.state import Search
from osc_verify.search.time_scales import time_scales

MOST_CLASSES = 1024
_PLAIN_ROUND = 8e-6
_SMALL_MACHINE = 2e-3  # building one, and the optimiser's own work
_FEWEST_SMALL_MACHINES, _LONGEST_FOR_SMALL_MACHINES = 60, 2000
_FINALISTS = 12
_LONG = 100_000
_LENGTHENINGS = (25, 0.001), (1000, 0.01)  # a factor in T, and the share of the budget that one run may take
_WIDTHS = (MOST_SETS // 64, MOST_SETS // 8, MOST_SETS)


def new_proposer(search: Search) -> Proposer:
    rng = random.Random(int(search.context.within("proposing").generator().integers(2**63)))
    return Proposer(search.region, time_scales(search), rng)


def explore(search: Search, proposer: Proposer | None = None) -> Iterator[None]:
    proposer = proposer or new_proposer(search)
    rng, is_given = proposer.rng, search.region.given is not None
    for design in proposer.simple_designs():
        if search.spent - search.spent_on_ranges < 0.25 * search.seconds:
            search.try_design(design)
            yield
    yield from _grow(search, proposer, 0.04)
    yield from _lengthen(search, proposer, 0.1)
    yield from _widen(search, proposer, proposer.plainest_designs(), 0.05)
    yield from _sweep_ranges(search, proposer, 0.06)
    yield from _cross_ranges(search, proposer, 0.3)
    yield from _evolve(search, proposer, until=0.2 if is_given else 0.36, fresh=0.6)
    yield from _vary(search, proposer, 0.06)
    yield from _grow(search, proposer, 0.06)
    yield from _look_ahead(search, 0.08, rng.randrange(2**31))
    yield from _small_machines(search, 0.4 if is_given else 0.05)
    if search.seconds >= SECONDS_PER_EFFORT / 2:
        proposer.most_classes = MOST_CLASSES
    yield from _widen(search, proposer, unlike(search, 2) + proposer.plainest_designs(), 0.05)
    yield from _sweep_ranges(search, proposer, 0.07)
    halfway = search.best.score if search.best else 0.0
    yield from _evolve(search, proposer, until=0.68, fresh=0.15)
    yield from _vary(search, proposer, 0.06)
    for design in unlike(search, 2):
        yield from polish(search, design, 0.07 * search.seconds, rng.randrange(2**31))
    yield from _sweep_ranges(search, proposer, 0.07)
    yield from _grow(search, proposer, 0.06)
    yield from _evolve(search, proposer, until=0.92, fresh=0.05)
    if search.best and max(0.5, 1.05 * halfway) < search.best.score < 1.3:  # near the bound, and still gaining
        for until, design in zip((1.15, 1.4), unlike(search, 2), strict=False):
            yield from polish(search, design, 0.08 * search.seconds, rng.randrange(2**31))
            yield from _evolve(search, proposer, until, fresh=0.0)
    yield from _scale_down(search, proposer, 0.03)
    yield from _halve(search, 0.08)


def _evolve(search: Search, proposer: Proposer, until: float, fresh: float) -> Iterator[None]:
    """Draws a share `fresh` of its games anew, and makes the rest by changing the best of some kind or size."""
    rng = proposer.rng
    while search.spent - search.spent_on_ranges < until * search.seconds:
        parents = [trial.design for trial in search.ranked() if trial.design]
        if parents and rng.random() > fresh:
            parent = parents[int(len(parents) * rng.random() ** 2)]
            design = proposer.changed(parent, rng.choice(parents))
        else:
            design = proposer.draw()
        search.try_design(design)
        yield


def _try_each(search: Search, designs: Iterable[Design], share: float) -> Iterator[None]:
    """In order, for as long as that share of the budget lasts."""
    deadline = search.spent + share * search.seconds
    for design in itertools.takewhile(lambda _: search.spent < deadline, designs):
        search.try_design(design, insist=True)
        yield


def _lengthen(search: Search, proposer: Proposer, share: float) -> Iterator[None]:
    """Plays the simple designs on few experts for much longer. Some flaws, as an underflow, give no sign before."""
    few = 4 * search.region.simplest().table.experts + 4
    designs = [each for each in _by_turns(proposer) if each.table.experts <= few]
    per_round = search.costs.run(few, 2, _LONG) / _LONG
    for factor, most_cost in _LENGTHENINGS:
        longest = min(round(most_cost * search.seconds / per_round), _LONG)
        short = (each for each in designs if 2 * each.horizon < longest)
        longer = (each._replace(horizon=min(factor * each.horizon, longest)) for each in short)
        yield from _try_each(search, _also_in_phases(longer), share / len(_LENGTHENINGS))


def _also_in_phases(designs: Iterable[Design]) -> Iterator[Design]:
    """A long stay on each set builds up trust or weight, which the change to the next then tests."""
    for design in designs:
        if design.schedule.kind == "visits":
            yield design.in_phases()
        yield design


def _vary(search: Search, proposer: Proposer, share: float) -> Iterator[None]:
    """Changes each choice of a good design in turn, and keeps what gains. Chance would take far longer to try all."""
    leaders = unlike(search, 3)
    for leader in leaders:
        deadline, best = search.spent + share * search.seconds / len(leaders), search.trial_of(leader)
        for change in proposer.single_changes():
            if search.spent < deadline and best and best.design:
                trial = search.try_design(change(best.design), insist=True)
                best = trial if trial and trial.score > best.score else best
                yield


def _widen(search: Search, proposer: Proposer, designs: list[Design], share: float) -> Iterator[None]:
    """Gives designs many more distinct rows, or classes, without many more experts."""
    if search.region.given:
        return
    # More classes alone cost almost nothing, so they need not wait for their turn.
    yield from _try_each(
        search, (each.with_table(classes=proposer.most_classes) for each in proposer.plainest_designs()), share / 2
    )
    start, scores = search.spent, defaultdict[int, float](lambda: -math.inf)
    for step, most in enumerate(_WIDTHS, start=1):
        wider = [each for design in designs for each in proposer.widened(design, most)]
        # The budget may not cover every way at the next width, so those that came closest go first.
        for way in sorted(range(len(wider)), key=lambda each: (-scores[each], wider[each].horizon)):
            if search.spent < start + share * search.seconds * step / len(_WIDTHS):
                trial = search.try_design(wider[way], insist=True)
                scores[way] = trial.ratio() if trial else scores[way]
                yield


def _sweep_ranges(search: Search, proposer: Proposer, share: float) -> Iterator[None]:
    """Takes the best designs that are cheap enough through each of the learner's ranges, one range at a time."""
    grid, places = search.region.grid, range(len(search.region.usual))
    most_cost = share * search.seconds / (4 * len(grid) * len(places) or 1)
    swept = (
        proposer.moved(design, (*design.setting[:place], each[place], *design.setting[place + 1 :]))
        for design in unlike(search, 4, max(most_cost, PER_GAME))
        for each in proposer.rng.sample(grid, len(grid) * bool(places))
        for place in places
    )
    yield from _on_ranges(search, swept, share)


def _cross_ranges(search: Search, proposer: Proposer, share: float) -> Iterator[None]:
    """Plays the simple designs in every tenth of each range, since a flaw there may show in only one of them."""
    family = search.region.family
    crossed = (
        proposer.moved(design, tuple(values.values()))
        for turn, design in enumerate(_by_turns(proposer) if family.ranges else ())
        for values in family.grid(turn)
    )
    yield from _on_ranges(search, crossed, share)


def _by_turns(proposer: Proposer) -> list[Design]:
    """The simple designs, with those first that bring a choice that no earlier one has."""
    designs, is_new = list(dict.fromkeys(map(proposer.region.tidy, proposer.simple_designs()))), {}
    seen: set[object] = set()
    for design in designs:
        choices = {(name, value) for part in design[:2] for name, value in vars(part).items()} | {design.pricing}
        is_new[design] = not choices <= seen
        seen |= choices
    return sorted(designs, key=lambda each: (not is_new[each], each.table.cells * each.horizon > 10**6))


def _on_ranges(search: Search, designs: Iterable[Design], share: float) -> Iterator[None]:
    before = search.spent
    for _ in _try_each(search, designs, share):
        search.spent_on_ranges, before = search.spent_on_ranges + search.spent - before, search.spent
        yield


def _grow(search: Search, proposer: Proposer, share: float) -> Iterator[None]:
    """Follows the best designs up to the largest N and T, so that no size goes untried for want of luck."""
    deadline = search.spent + share * search.seconds
    # Each way to grow is ranked by the ratio that its next step would give, if it gained as the last one did.
    ways = [
        (-math.inf, (way, place), trial.ratio(), larger)
        for place, design in enumerate(unlike(search, 3))
        if (trial := search.trial_of(design))
        for way, larger in enumerate(proposer.enlargements(design))
    ]
    heapq.heapify(ways)
    while ways and search.spent < deadline:
        hope, order, last, larger = heapq.heappop(ways)
        if design := next(larger, None):
            if trial := search.try_design(design, insist=True) or search.trial_of(design):
                hope, last = last - 2 * trial.ratio(), trial.ratio()
            heapq.heappush(ways, (hope, order, last, larger))
            yield
    for count, horizon in ((MOST_EXPERTS, 0), (2, LONGEST)):
        leader = (unlike(search, 1) or [proposer.draw()])[0]
        simple = search.region.simplest(count, leader.setting)._replace(schedule=leader.schedule)
        search.try_design(simple._replace(horizon=max(horizon, simple.horizon // 2)), insist=True)
        yield


def _scale_down(search: Search, proposer: Proposer, share: float) -> Iterator[None]:
    """Plays the best design on fewer experts, so that the trend in N is not one between games of unlike quality."""
    for design in unlike(search, 1):
        steps = range(0 if design.is_given else int(math.log(design.table.experts, 4)), 0, -1)
        yield from _try_each(search, (proposer.grown(design, 4.0**-step, 0.5) for step in steps), share)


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


def unlike(search: Search, count: int, most_cost: float = math.inf) -> list[Design]:
    """The best designs that differ in shape, kind or opening, and are cheap enough to try many changes on.

    Against a limit with a term such as pT, the longest games come closest whatever the learner does.
    """
    trials = [trial for trial in search.ranked() if trial.run_cost <= most_cost]
    by_kind: dict[tuple[str, str, str], Design] = {}
    for design in (trial.design for trial in sorted(trials, key=search.is_costly) if trial.design):
        by_kind.setdefault((design.table.shape, design.schedule.kind, design.schedule.opening), design)
    return list(by_kind.values())[:count]
