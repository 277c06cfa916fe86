"""What the adversary maximises, and the little of a game's past that it depends on: the tally."""

import math
from collections.abc import Callable
from typing import Any

from osc_verify.exact.limits import UnsupportedError
from osc_verify.exact.rationals import as_fraction
from osc_verify.exact.solving.automaton import ABSTENTION, EXPLORATION, MISTAKE
from osc_verify.game.competitors import in_hindsight, most_mistakes
from osc_verify.game.experts import ABSTAIN, Experts
from osc_verify.game.quantities import Linear, Quantity
from osc_verify.game.rules import Rules
from osc_verify.game.scores import Totals

Tally = Any
Event = Callable[[int, int, int, Any], bool]  # of t, M_t, A_t and the learner
# What always abstaining has come to, and each expert's mistakes and abstentions: None once it can never compete.
Standings = tuple[Any, tuple[tuple[int, Any] | None, ...]]


class Scoring:
    """One round's effect on the totals, under a game's rules. Prices are fractions, so that equal sums are equal."""

    def __init__(self, experts: Experts, horizon: int, rules: Rules) -> None:
        self.horizon, self._table, self._competitor = horizon, experts.table, rules.competitor_at(horizon)
        prices = rules.prices_on(experts)
        self.prices: list[Any] = [1] * experts.contexts if prices is None else [*map(as_fraction, prices)]
        # Where somebody never errs, the competitor's allowance is known beforehand.
        is_known = rules.may_always_abstain or experts.has_abstainer
        self.most_mistakes = most_mistakes(self._competitor, 0) if is_known else horizon
        self.start: Standings = 0, ((0, 0),) * experts.count

    def own(self, context: int, kind: int) -> Totals:
        return Totals(int(kind == MISTAKE), self.prices[context] * (kind <= ABSTENTION), int(kind == EXPLORATION))

    def after(self, standings: Standings, context: int, label: int, most: int) -> Standings:
        """Experts with over `most` mistakes are dropped."""
        price, experts = self.prices[context], []
        for expert, advice in zip(standings[1], self._table[context].tolist(), strict=True):
            now = expert and (expert[0] + (advice not in (ABSTAIN, label)), expert[1] + price * (advice == ABSTAIN))
            experts.append(now if now and now[0] <= most else None)
        return standings[0] + price, tuple(experts)

    def completed(self, own: Totals, standings: Standings) -> Totals:
        experts = [expert for expert in standings[1] if expert]
        columns = [expert[0] for expert in experts], [expert[1] for expert in experts]
        return Totals(*own[:3], *in_hindsight(self._competitor, *columns, standings[0], own.mistakes))


class Mean:
    """The mean of a sum that each round adds to. The tally is the standings, with abstentions counted from A*."""

    def __init__(self, quantity: Linear, scoring: Scoring, rational: bool = False) -> None:
        self._scoring, self._rational = scoring, rational
        self._weights = Linear(*(as_fraction(weight) if rational else weight for weight in quantity))
        self.start: Tally = scoring.start if quantity.competitor_abstentions or quantity.competitor_mistakes else ()
        self._known: dict[tuple[Tally, int, int], tuple[Tally, Any]] = {}
        self._own: dict[tuple[int, int], Any] = {}  # the learner's share of a reward, by context and kind

    def step(self, tally: Tally, context: int, label: int, kind: int) -> tuple[Tally, Any]:
        """The next tally, and the reward."""
        if (key := (tally, context, label)) not in self._known:
            self._known[key] = self._hindsight(*key) if tally else (tally, 0)
        tally, of_competitor = self._known[key]
        if (context, kind) not in self._own:
            self._own[context, kind] = self._weights.value(self._scoring.own(context, kind))
        reward = self._own[context, kind] + of_competitor
        return tally, reward if self._rational else float(reward)

    def _hindsight(self, before: Standings, context: int, label: int) -> tuple[Standings, Any]:
        scoring = self._scoring
        all_rounds, experts = after = scoring.after(before, context, label, scoring.most_mistakes)
        then, now = (scoring.completed(Totals(), each) for each in (before, after))
        growth = now.competitor_abstentions
        shifted = all_rounds - growth, tuple(expert and (expert[0], expert[1] - growth) for expert in experts)
        change = Totals(
            competitor_mistakes=now.competitor_mistakes - then.competitor_mistakes, competitor_abstentions=growth
        )
        return shifted, self._weights.value(change)


class Total(Mean):
    """The law of such a sum at the end. It joins the tally, as a multiple of 1 / `scale`."""

    def __init__(self, quantity: Linear, scoring: Scoring) -> None:
        super().__init__(quantity, scoring, rational=True)
        self.scale = math.lcm(*(weight.denominator for weight in self._weights))
        self._weights = Linear(*(int(weight * self.scale) for weight in self._weights))
        self.start = self.start, 0

    def step(self, tally: Tally, context: int, label: int, kind: int) -> tuple[Tally, Any]:
        hindsight, reward = super().step(tally[0], context, label, kind)
        return (hindsight, tally[1] + reward), 0

    def score(self, tally: Tally) -> float:
        return float(tally[1] / self.scale)


class Final:
    """Any quantity, known only at the end. The tally is the round, the learner's totals and the standings."""

    def __init__(self, quantity: Quantity, scoring: Scoring) -> None:
        self._quantity, self._scoring = quantity, scoring
        self._reads = reads = set(quantity.reads)
        is_matched = "matched_abstentions" in reads  # that expert may err as often as the learner
        self._counted = [name in reads or (name == "mistakes" and is_matched) for name in Totals._fields]
        self._most = scoring.horizon if is_matched else scoring.most_mistakes
        self.start: Tally = 0, Totals(), scoring.start if any(self._counted[3:]) else None

    def step(self, tally: Tally, context: int, label: int, kind: int) -> tuple[Tally, Any]:
        played, own, standings = tally
        added = zip(own, self._scoring.own(context, kind), self._counted, strict=True)
        own = Totals(*(total + more * is_counted for total, more, is_counted in added))
        return (played + 1, own, standings and self._scoring.after(standings, context, label, self._most)), 0

    def score(self, tally: Tally) -> float:
        played, own, standings = tally
        if played < self._scoring.horizon:
            return 0.0
        totals = self._scoring.completed(own, standings) if standings else own
        value = self._quantity.value(Totals(*(each if isinstance(each, int) else float(each) for each in totals)))
        if missed := sorted(set(self._quantity.reads) - self._reads):  # they were not counted, so the value is wrong
            raise UnsupportedError(f"the quantity reads {missed[0]} only at rare scores; read it before any branch")
        return float(value)


class Ever:
    """The chance that `event` is ever true. The tally is t, M_t and A_t."""

    start: Tally = (0, 0, 0)

    def __init__(self, event: Event) -> None:
        self.event = event

    def step(self, tally: Tally, context: int, label: int, kind: int) -> tuple[Tally, Any]:
        return (tally[0] + 1, tally[1] + (kind == MISTAKE), tally[2] + (kind <= ABSTENTION)), 0


Goal = Mean | Final | Ever


def for_mean(quantity: Quantity, scoring: Scoring, rational: bool = False) -> Mean | Final:
    is_a_sum = isinstance(quantity, Linear) and not quantity.matched_abstentions
    return Mean(quantity, scoring, rational) if is_a_sum else Final(quantity, scoring)  # type: ignore[arg-type]


def for_law(quantity: Quantity, scoring: Scoring) -> Total | Final:
    goal = for_mean(quantity, scoring)
    return goal if isinstance(goal, Final) else Total(quantity, scoring)  # type: ignore[arg-type]


def span_of(quantity: Quantity, horizon: int, rules: Rules) -> float:
    """The most by which two runs can differ in it, or that it can be from 0, which scales the rounding error."""
    if isinstance(quantity, Linear):
        return float(sum(map(abs, quantity)) * horizon)
    return sum(map(abs, quantity.range(rules.largest_totals(horizon))))
