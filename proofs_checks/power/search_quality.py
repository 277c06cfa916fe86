"""How near the search comes to the exact optimum, on games small enough to have one."""

from collections.abc import Iterator

from osc_verify.claims.bound import Bound
from osc_verify.claims.model import Case, Claim, Context, Item
from osc_verify.engine.quantities import QUANTITIES
from osc_verify.engine.specs import as_learner
from osc_verify.evidence.figure import Table
from osc_verify.evidence.judging import judge
from osc_verify.evidence.results import Findings, Result
from osc_verify.exact.expectation import expected_value
from osc_verify.exact.induction import worst_case
from osc_verify.game.experts import Experts
from osc_verify.search.attack import worst_found
from proofs_checks.helpers.cases import THREE_EXPERTS, TWO_EXPERTS

AIM = 0.95
GAMES = [
    ("vue-prod:p=0.2", TWO_EXPERTS, 20, "mistakes"),
    ("mixed-loss-prod:p=0.25,lam=0.1", TWO_EXPERTS, 30, "mistakes"),
    ("vue:p=0.3", THREE_EXPERTS, 12, "mistakes"),
    ("vue-prod:p=0.3", THREE_EXPERTS, 12, "excess-abstentions"),
    ("vue-prod:p=0.3", THREE_EXPERTS, 12, "mistakes"),
    ("mixed-loss-prod:p=0.3,lam=0.3", THREE_EXPERTS, 12, "mistakes"),
    ("mixed-loss-prod:p=0.3,lam=0.3", THREE_EXPERTS, 12, "excess-abstentions"),
    ("vue:p=0.3", THREE_EXPERTS, 12, "excess-abstentions"),
]


def against_the_optimum(context: Context, learner: str, table: list[list[int]], horizon: int, quantity: str) -> Result:
    experts, mix = Experts(table), QUANTITIES[quantity]
    game, rounds = worst_found(
        context, Bound(mix, lambda game: 1), as_learner(learner), horizon, experts, context.by_profile(1, 8)
    )
    found, optimum = float(expected_value(game, mix)), worst_case(learner, experts, horizon, mix)
    case = f"{quantity} of {learner}, {experts.count} experts, T={horizon}"
    return judge(case, "search", found, optimum.value + 2 * optimum.error, rounds=rounds)


def shares(context: Context, findings: Findings) -> Iterator[Item]:
    rows = [[case.case, f"{case.value:.4f}", f"{case.bound:.4f}", f"{case.tightness:.1%}"] for case in findings.cases]
    yield Table(
        "The exact value of the adversary that the search found, and the optimum.",
        ["game", "found", "optimum", "share"],
        rows,
    )
    near = sum((case.tightness or 0) >= AIM for case in findings.cases)
    yield f"The search reaches {AIM:.0%} of the optimum in {near} of {len(rows)} games."


CLAIMS = [
    Claim(
        "power/search",
        "The search against the exact optimum",
        "No adversary that the search finds beats the solver's optimum. The tightness is the share of it that the "
        "search reaches.",
        "The search has three states and sees no coin. The optimum may use any number, and sees past coins.",
        lambda context: (
            Case(against_the_optimum, learner=learner, table=table, horizon=horizon, quantity=quantity)
            for learner, table, horizon, quantity in GAMES[: context.by_profile(4, None)]
        ),
        summarise=shares,
    )
]
