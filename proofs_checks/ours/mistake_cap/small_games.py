"""The cap against every adversary, by backward induction: for the learner, and for any rule inside the stop."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from osc_verify.claims.exact_checks import exact_all_times
from osc_verify.claims.model import Case, Claim, Context
from osc_verify.evidence.judging import judge
from osc_verify.evidence.results import Result
from osc_verify.learners.mistake_cap.certificate import Certificate
from osc_verify.learners.mistake_cap.constants import REVIEW_ROUNDS
from osc_verify.learners.mistake_cap.definition import PlainMistakeCap
from proofs_checks.ours.mistake_cap.guarantee import HYPOTHESES, ONE_EXPERT

_ROUNDING = 1e-12


class OpeningOfMistakeCap(PlainMistakeCap):
    """The learner until its first review, less the tallies that only a review reads, so that its states are few."""

    def decide(self, advice: np.ndarray, rng: np.random.Generator) -> int:
        action = super().decide(advice, rng)
        self.rule.proposals = 0
        return action

    def observe(self, advice: np.ndarray, label: int) -> None:
        super().observe(advice, label)
        for tally in (self.predictions, self.errors, self.rule.labels, self.rule.errors):
            tally[:] = 0
        self.rule.surprise = self.rule.variance = 0.0


def _is_over_cap(rounds: int, mistakes: int, abstentions: int, learner: PlainMistakeCap) -> bool:
    return mistakes > learner.rate * rounds


def _is_miscertified(rounds: int, mistakes: int, abstentions: int, learner: PlainMistakeCap) -> bool:
    return not mistakes <= learner.certified_limit <= learner.rate * rounds


def the_learner(context: Context, learner: PlainMistakeCap, horizon: int, only_cap: bool = False) -> list[Result]:
    """Before the first review all experts have one risk, so a larger table adds only rounds with no proposal."""
    event, words = (
        (_is_over_cap, "the cap is ever exceeded") if only_cap else (_is_miscertified, "the limit ever fails")
    )
    return exact_all_times(context, event, learner.delta, learner, ONE_EXPERT, min(horizon, REVIEW_ROUNDS), words=words)


def unaltered(context: Context, rate: float, delta: float, horizon: int) -> list[Result]:
    return the_learner(context, PlainMistakeCap(rate, delta), horizon)


def opening(context: Context, rate: float, delta: float, horizon: int) -> list[Result]:
    return the_learner(context, OpeningOfMistakeCap(rate, delta), horizon)


def largest_chance(limits: Sequence[float], rate: float, chance: float, horizon: int, burst: float = 0) -> float:
    """That M_t > rate * t + burst for some t, if one player picks both the rounds with a proposal and the wrong ones.

    After c errors found, a proposal needs `limits[c]` to be within the budget. A right proposal is as none.
    """
    allowed_after = np.array(limits)[:, None]
    value = np.zeros(
        (len(limits) + 1, int(rate * horizon + burst) + 2)
    )  # errors found x mistakes; the last row has stopped
    for played in range(horizon, 0, -1):
        reached = value[:, : int(rate * played + burst) + 2]  # more mistakes would have ended the game earlier
        reached[:-1, -1] = 1
        wrong = (1 - chance) * reached[:-1, 1:] + chance * reached[1:, :-1]
        np.maximum(reached[:-1, :-1], wrong * (allowed_after < rate * played + burst), out=reached[:-1, :-1])
    return float(value[0, 0])


def judged_for_any_rule(limits: Iterator[float], rate: float, delta: float, chance: float, horizon: int) -> Result:
    within = list(itertools.takewhile(lambda limit: limit < rate * horizon, itertools.islice(limits, horizon)))
    value = largest_chance(within, rate, chance, horizon)
    case = f"every rule that audits with chance {chance:g}, against every adversary, ε={rate:g}, T={horizon}"
    return judge(case, "exact", value, delta, (max(0, value - _ROUNDING), value + _ROUNDING), trivial=1)


def certified_limits(delta: float, chance: float) -> Iterator[float]:
    certificate = Certificate(delta)
    certificate.allow(chance)
    while True:
        yield certificate.limit
        certificate.charge(chance)


def any_rule(context: Context, rate: float, delta: float, chance: float, horizon: int) -> Result:
    return judged_for_any_rule(certified_limits(delta, chance), rate, delta, chance, horizon)


def cases(context: Context) -> Iterator[Case]:
    # With a usual rate and delta the learner answers nothing in so few rounds.
    yield Case(unaltered, rate=0.8, delta=0.99, horizon=context.by_profile(8, 10))
    # At that delta a learner with no certificate passes too. At the next two it does not, as the control shows.
    yield Case(unaltered, rate=0.8, delta=0.75, horizon=context.by_profile(8, 10))
    yield Case(opening, rate=0.5, delta=0.9, horizon=context.by_profile(15, 18))
    if context.profile == "full":
        yield Case(opening, rate=0.3, delta=0.8, horizon=31)
    for delta in (0.5, 0.05):
        for chance, horizon in ((0.03, 2400), (0.1, 1200), (0.4, 500)):
            yield Case(any_rule, rate=0.5, delta=delta, chance=chance, horizon=context.by_profile(1, 2) * horizon)


CLAIMS = [
    Claim(
        "mistake-cap/small-games",
        "The cap holds against every adversary on small games",
        r"$P(\exists t: M_t > \varepsilon t) \le \delta$, for the learner and for every rule that proposes only while "
        r"the certificate is within $\varepsilon t$. For the learner, also its certified limit lies between the two.",
        HYPOTHESES,
        cases,
    )
]
