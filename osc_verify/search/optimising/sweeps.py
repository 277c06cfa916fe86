"""The stages of the search that follow a rule, so that what they cover is not left to chance."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from osc_verify.search.costs import PER_GAME
from osc_verify.search.games.design import Design
from osc_verify.search.games.proposals import Proposer
from osc_verify.search.games.region import LONGEST, MOST_EXPERTS, MOST_SETS
from osc_verify.search.state import Search
from osc_verify.search.trial import Trial

_LONG = 100_000
_LENGTHENINGS = (25, 0.001), (1000, 0.01)  # a factor in T, and the share of the budget that one run may take
_WIDTHS = (MOST_SETS // 64, MOST_SETS // 8, MOST_SETS)


def lengthen(search: Search, proposer: Proposer, share: float) -> Iterator[None]:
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


def vary(search: Search, proposer: Proposer, share: float) -> Iterator[None]:
    """Changes each choice of a good design in turn, and keeps what gains. Chance would take far longer to try all."""
    leaders = search.leaders(3)
    for leader in leaders:
        deadline, best = search.spent + share * search.seconds / len(leaders), search.trial_of(leader)
        for change in proposer.single_changes():
            if search.spent < deadline and best and best.design:
                trial = search.try_design(change(best.design), insist=True)
                best = trial if trial and trial.score > best.score else best
                yield


def widen(search: Search, proposer: Proposer, designs: list[Design], share: float) -> Iterator[None]:
    """Gives designs many more distinct rows, or classes, without many more experts."""
    if search.region.given:
        return
    # More classes alone cost almost nothing, so they need not wait for their turn.
    widest = (each.with_table(classes=proposer.most_classes) for each in proposer.plainest_designs())
    yield from _try_each(search, widest, share / 2)
    start, scores = search.spent, defaultdict[int, float](lambda: -math.inf)
    for step, most in enumerate(_WIDTHS, start=1):
        wider = [each for design in designs for each in proposer.widened(design, most)]
        # The budget may not cover every way at the next width, so those that came closest go first.
        for way in sorted(range(len(wider)), key=lambda each: (-scores[each], wider[each].horizon)):
            if search.spent < start + share * search.seconds * step / len(_WIDTHS):
                trial = search.try_design(wider[way], insist=True)
                scores[way] = trial.ratio() if trial else scores[way]
                yield


def grow(search: Search, proposer: Proposer, share: float) -> Iterator[None]:
    """Follows the best designs up to the largest N and T, so that no size goes untried for want of luck."""
    deadline = search.spent + share * search.seconds
    # Each way to grow is ranked by the ratio that its next step would give, if it gained as the last one did.
    ways = [
        (-math.inf, (way, place), trial, larger)
        for place, design in enumerate(search.leaders(3))
        if (trial := search.trial_of(design))
        for way, larger in enumerate(proposer.enlargements(design))
    ]
    heapq.heapify(ways)
    while ways and search.spent < deadline:
        hope, order, last, larger = heapq.heappop(ways)
        if design := next(larger, None):
            trial = search.try_design(design, insist=True) or search.trial_of(design)
            if not trial:
                heapq.heappush(ways, (hope, order, last, larger))
            elif not _only_added_idle_rounds(search, last, trial):
                heapq.heappush(ways, (last.ratio() - 2 * trial.ratio(), order, trial, larger))
            yield
    for count, horizon in ((MOST_EXPERTS, 0), (2, LONGEST)):
        leader = (search.leaders(1) or [proposer.draw()])[0]
        simple = search.region.simplest(count, leader.setting)._replace(schedule=leader.schedule)
        search.try_design(simple._replace(horizon=max(horizon, simple.horizon // 2)), insist=True)
        yield


def _only_added_idle_rounds(search: Search, shorter: Trial, longer: Trial) -> bool:
    if longer.game.horizon <= shorter.game.horizon:  # as where the step was rounded to a given horizon
        return False
    is_same = longer.design and longer.design._replace(horizon=shorter.game.horizon) == shorter.design
    return bool(is_same) and longer.question.limit >= shorter.question.limit and search.is_idle_after(longer, 1 / 4)


def scale_down(search: Search, proposer: Proposer, share: float) -> Iterator[None]:
    """Plays the best design on fewer experts, so that the trend in N is not one between games of unlike quality."""
    for design in search.leaders(1):
        steps = range(0 if design.is_given else int(math.log(design.table.experts, 4)), 0, -1)
        yield from _try_each(search, (proposer.grown(design, 4.0**-step, 0.5) for step in steps), share)


def sweep_ranges(search: Search, proposer: Proposer, share: float) -> Iterator[None]:
    """Takes the best designs that are cheap enough through each of the learner's ranges, one range at a time."""
    grid, places = search.region.grid, range(len(search.region.usual))
    most_cost = share * search.seconds / (4 * len(grid) * len(places) or 1)
    swept = (
        proposer.moved(design, (*design.setting[:place], each[place], *design.setting[place + 1 :]))
        for design in search.leaders(4, max(most_cost, PER_GAME))
        for each in proposer.rng.sample(grid, len(grid) * bool(places))
        for place in places
    )
    yield from _on_ranges(search, swept, share)


def cross_ranges(search: Search, proposer: Proposer, share: float) -> Iterator[None]:
    """Plays the simple designs in every tenth of each range, since a flaw there may show in only one of them."""
    family = search.region.family
    crossed = (
        proposer.moved(design, tuple(values.values()))
        for turn, design in enumerate(_by_turns(proposer) if family.ranges else ())
        for values in family.grid(turn)
    )
    yield from _on_ranges(search, crossed, share)


def _on_ranges(search: Search, designs: Iterable[Design], share: float) -> Iterator[None]:
    before = search.spent
    for _ in _try_each(search, designs, share):
        search.spent_on_ranges, before = search.spent_on_ranges + search.spent - before, search.spent
        yield


def _by_turns(proposer: Proposer) -> list[Design]:
    """The simple designs, with those first that bring a choice that no earlier one has."""
    designs, is_new = list(dict.fromkeys(map(proposer.region.tidy, proposer.simple_designs()))), {}
    seen: set[object] = set()
    for design in designs:
        choices = {(name, value) for part in design[:2] for name, value in vars(part).items()} | {design.pricing}
        is_new[design] = not choices <= seen
        seen |= choices
    return sorted(designs, key=lambda each: (not is_new[each], each.table.cells * each.horizon > 10**6))


def _try_each(search: Search, designs: Iterable[Design], share: float) -> Iterator[None]:
    """In order, for as long as that share of the budget lasts."""
    deadline = search.spent + share * search.seconds
    for design in itertools.takewhile(lambda _: search.spent < deadline, designs):
        search.try_design(design, insist=True)
        yield
