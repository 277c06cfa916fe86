"""The caps with a burst, from a moment after a good spell: against every adversary, and against the search."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from osc_verify.claims.bound import Bound
from osc_verify.claims.exact_checks import exact_all_times
from osc_verify.claims.model import Case, Claim, Context
from osc_verify.evidence.judging import judge
from osc_verify.evidence.results import Result
from osc_verify.game.experts import ABSTAIN
from osc_verify.game.quantities import Mix
from osc_verify.search.attack import searched
from osc_verify.serving.cascade.bucket import Bucket
from osc_verify.serving.cascade.state import Settings, new_rule
from proofs_checks.ours.mistake_cap.burst_step import COUNTS, HYPOTHESES
from proofs_checks.ours.mistake_cap.guarantee import ONE_EXPERT
from proofs_checks.ours.mistake_cap.small_games import largest_chance

STATEMENT = r"$P(\exists t > s: M_t - M_s > \varepsilon (N_t - N_s) + \beta) \le \delta$"
RATE, DELTA, BURST, HORIZON = 0.005, 0.5, 2.9, 11  # a short game that the rule would lose if it were never charged
_GOOD_SPELL = 10_000
_ROUNDING = 1e-12
_MOST_SEARCHED_EXPERTS = 16  # for speed alone


@dataclass
class AfterAGoodSpell:
    """A cascade's rule after many right answers. It goes on estimating no risk, so that only its stop protects it."""

    rate: float
    delta: float
    burst: float | None
    per: str

    def start(self, experts: int, classes: int, horizon: int) -> None:
        self.rule = new_rule(Settings(self.rate, self.delta, 1, self.burst, self.per), levels=1)
        self.rule.rounds = self.rule.answered = _GOOD_SPELL
        self.rule.risks, self.chance = [0.0], 1.0

    def decide(self, advice: np.ndarray, rng: np.random.Generator) -> int:
        self.rule.begin_round()
        self.chance = self.rule.chance(0) if advice.max() != ABSTAIN else 1.0
        is_answered = self.rule.answers(self.chance, rng)
        self.rule.proposals = self.rule.certified_limit = 0  # nothing reads them, and the solver's states then merge
        return int(advice.max()) if is_answered else ABSTAIN

    def observe(self, advice: np.ndarray, label: int) -> None:
        if self.chance < 1 and advice.max() != label:
            self.rule.certificate.hold(0, self.chance)
            self.rule.certificate.confirm(0)


def solved(context: Context, learner: AfterAGoodSpell, burst: float, per: str, horizon: int) -> list[Result]:
    def is_over_cap(rounds: int, mistakes: int, abstentions: int, _: object) -> bool:
        return mistakes > learner.rate * (rounds - abstentions * (per == "answer")) + burst

    words = f"the cap per {per} with a burst of {burst:g} is ever exceeded"
    return exact_all_times(context, is_over_cap, learner.delta, learner, ONE_EXPERT, horizon, words=words)


def the_rule(context: Context, rate: float, delta: float, burst: float, per: str, horizon: int) -> list[Result]:
    return solved(context, AfterAGoodSpell(rate, delta, burst, per), burst, per, horizon)


def largest_chance_by_answers(limits: Sequence[float], rate: float, chance: float, answers: int, burst: float) -> float:
    """As `largest_chance`, where only an answer moves the clock. An audit that finds no error is then as nothing."""
    value = np.zeros((len(limits) + 1, int(rate * answers + burst) + 2))  # errors found x mistakes
    for given in range(answers - 1, -1, -1):
        value[:, int(rate * (given + 1) + burst) + 1 :] = 1
        for found in reversed(range(len(limits))):
            wrong = (1 - chance) * value[found, 1:] + chance * value[found + 1, :-1]
            value[found, :-1] = np.maximum(value[found, :-1], wrong) * (limits[found] < rate * given + burst)
    return float(value[0, 0])


def judged_for_any_rule(
    limits: Iterator[float], rate: float, delta: float, burst: float, per: str, chance: float, horizon: int
) -> Result:
    """The stop here forgets that a full bucket loses tokens, so these rules include all that a bucket allows."""
    within = list(itertools.takewhile(lambda limit: limit < rate * horizon + burst, itertools.islice(limits, horizon)))
    value = (largest_chance if per == "request" else largest_chance_by_answers)(within, rate, chance, horizon, burst)
    case = (
        f"every rule that audits with chance {chance:g}, against every adversary, ε={rate:g}, β={burst:g}, "
        f"{horizon:,} {per}s"
    )
    return judge(case, "exact", value, delta, (max(0, value - _ROUNDING), value + _ROUNDING), trivial=1)


def bucket_limits(delta: float, burst: float, chance: float) -> Iterator[float]:
    """After each error found, the burst less what the bucket would have left if nothing were paid in."""
    bucket = Bucket(delta, burst)
    while True:
        yield burst - bucket.capacity + bucket.spent
        bucket.hold(0, chance)
        bucket.confirm(0)


def any_rule(
    context: Context, rate: float, delta: float, burst: float, per: str, chance: float, horizon: int
) -> Result:
    return judged_for_any_rule(bucket_limits(delta, burst, chance), rate, delta, burst, per, chance, horizon)


def search(context: Context, learner: AfterAGoodSpell, burst: float, per: str, effort: float) -> Iterator[Result]:
    bound = Bound(
        Mix(mistakes=1, abstentions=learner.rate) if per == "answer" else "mistakes",
        lambda game: learner.rate * game.horizon + burst,
        lambda game: game.experts.count <= _MOST_SEARCHED_EXPERTS,
        delta=learner.delta,
        assume_abstainer=False,
    )
    yield from searched(context, bound, learner, 60, None, effort)


def the_search(context: Context, rate: float, delta: float, burst: float, per: str, effort: float) -> Iterator[Result]:
    yield from search(context, AfterAGoodSpell(rate, delta, burst, per), burst, per, effort)


def exact_cases(context: Context) -> Iterator[Case]:
    for per in COUNTS:
        if per == "request" or context.profile == "full":  # per answer it is slow, and a shorter game could not fail
            horizon = HORIZON + context.by_profile(0, 1)
            yield Case(the_rule, rate=RATE, delta=DELTA, burst=BURST, per=per, horizon=horizon)
        yield Case(any_rule, rate=0.2, delta=0.3, burst=20, per=per, chance=0.2, horizon=context.by_profile(300, 2000))
        horizon = context.by_profile(1000, 5000)
        yield Case(any_rule, rate=0.05, delta=0.05, burst=300, per=per, chance=0.04, horizon=horizon)


def search_cases(context: Context) -> Iterator[Case]:
    for per in COUNTS:
        yield Case(the_search, rate=0.3, delta=0.3, burst=8, per=per, effort=context.by_profile(0.01, 0.1))


CLAIMS = [
    Claim(
        "mistake-cap/burst-small-games",
        "The caps with a burst hold against every adversary on small games",
        f"{STATEMENT}, for the cascade's rule and for every rule that proposes only while its charges fit the bucket.",
        HYPOTHESES,
        exact_cases,
    ),
    Claim(
        "mistake-cap/burst-search",
        "The search finds no adversary that breaks a cap with a burst",
        r"$P(M_t - M_s > \varepsilon (N_t - N_s) + \beta) \le \delta$, where $s$ ends a long good spell.",
        f"{HYPOTHESES} The search tries up to {_MOST_SEARCHED_EXPERTS} experts, and $t = s + 60$.",
        search_cases,
    ),
]
