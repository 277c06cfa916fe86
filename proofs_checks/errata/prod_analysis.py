"""Theorem 4, Lemma 13 and the sketch of Theorem 7."""

import math
from collections.abc import Iterator

from mpmath import iv

from osc_verify.claims.bound import Bound
from osc_verify.claims.exact_checks import exact_expectation
from osc_verify.claims.model import Case, Context
from osc_verify.engine.game import Game
from osc_verify.engine.quantities import Mix
from osc_verify.evidence.results import Result
from proofs_checks import theorem_4, vue_prod_adaptive
from proofs_checks.errata import FALSE_STATEMENT, GAP, MISPRINT, erratum
from proofs_checks.helpers.cases import TWO_EXPERTS, exactly, solved_case
from proofs_checks.helpers.steps import inequality
from proofs_checks.lemma_13 import Path

_ANY_HORIZON = Bound("mistakes", theorem_4.mistake_bound, theorem_4.applies)


def _mistakes_at(*horizons: int) -> list[Case]:
    return [
        Case(exact_expectation, bound=_ANY_HORIZON, learner="vue-prod:p=0.5", adversary="p2:gamma=1", horizon=each)
        for each in horizons
    ]


def remainder(context: Context, base: float, horizon: int) -> Iterator[Result]:
    levels = math.floor(math.log(horizon, base))
    yield from exactly(context, f"T={horizon}, ζ0={levels}", horizon / 2**levels, 2)


def large_learning_rate(context: Context, eta: float, others: int, cycles: int) -> Iterator[Result]:
    """g abstains first, which costs little. Then the others abstain in turn, each with little of the weight."""
    alone = [[float(expert == turn) for expert in range(others + 1)] for turn in range(others + 1)]
    losses = [alone[0]] * cycles + alone[1:] * cycles
    case = f"η={eta}, g abstaining {cycles} times and then each of {others} others in turn as often"
    yield from exactly(context, case, *Path(eta, losses, [len(losses) + 1] * (others + 1)).sides())


def exact_logarithm(context: Context) -> Result:
    return inequality(
        context, "(1 − p)(−log(1 − p))/p ≤ 1", lambda p: (-(1 - p) * iv.log(1 - p) / p, 1), p=(1e-4, 0.9999)
    )


def final_potential(context: Context, g_survives: bool) -> Iterator[Result]:
    """One round, in which g predicts and the other expert abstains."""
    potential = Path(0.5, [[0, 1]], [1 + g_survives, 2]).weights()[-1].sum()
    case = f"one round, η=1/2, g {'right' if g_survives else 'caught in a mistake'} while the other expert abstains"
    yield from exactly(context, case, float(potential), 1, sense=">=")


def _sketch(with_own_loss: bool) -> list[Case]:
    def mix(game: Game) -> Mix:
        p, lam, eta = game.learner.p, game.learner.lam, game.learner.eta
        return Mix(p, lam, -eta * lam**2 - lam * with_own_loss)

    def limit(game: Game) -> float:
        return math.log(game.experts.count) / game.learner.eta + game.learner.lam * game.learner.p * game.horizon

    learner = "mixed-loss-prod:p=0.25,lam=0.1"
    return [Case(exact_expectation, bound=Bound(mix, limit), learner=learner, adversary="p2:gamma=1", horizon=60)]


CLAIMS = [
    *erratum(
        "theorem-4-one-round",
        FALSE_STATEMENT,
        "Theorem 4's mistake bound is 0 at T = 1",
        printed=r"$E[M_T] \le 8 \log T \log(NT)/p$ for every $T$.",
        refuted_by=_mistakes_at(1),
        corrected=r"The same for $T \ge 3$, as the proof assumes. In short games it is then above $T$.",
        supported_by=_mistakes_at(3, 1000),
        effect="Only the game of one round is affected.",
    ),
    *erratum(
        "theorem-4-levels",
        GAP,
        "The number of levels needs a logarithm to base 2",
        printed=r"With $\zeta_0 = \lfloor \log T \rfloor$, the remainder $2^{-\zeta_0} T$ is at most 2. The paper's "
        r"other logarithms are natural.",
        refuted_by=[Case(remainder, base=math.e, horizon=10**6)],
        corrected=r"The same with $\zeta_0 = \lfloor \log_2 T \rfloor$.",
        supported_by=[Case(remainder, base=2, horizon=horizon) for horizon in (3, 1023, 10**6)],
        effect="The constant 8 has room for it (see proof-steps/theorem-4), so the theorem stands.",
    ),
    *erratum(
        "theorem-4-learning-rate",
        GAP,
        "Theorem 4 uses Lemma 13 beyond its hypothesis",
        printed=r"Theorem 4 allows any $\eta = p$, so it needs the inequality of Lemma 13 for $\eta > 1/2$ too.",
        refuted_by=[Case(large_learning_rate, eta=0.9, others=20, cycles=20)],
        corrected=r"For losses of 0 or 1, keep $-\log(1 - \eta)$ in place of $\eta + \eta^2$. Then $E[A_T - A_T^*] \le "
        r"pT + \log N/p$ for every $p$.",
        supported_by=[
            Case(exact_logarithm),
            solved_case(vue_prod_adaptive.EXCESS_ABSTENTIONS, "vue-prod:p=0.9", TWO_EXPERTS, 100),
        ],
        effect="The theorem stands for every p.",
    ),
    *erratum(
        "lemma-13-last-round",
        GAP,
        "The potential needs g to survive the last round",
        printed=r"For $g \in V_T$, $W_{T+1} \ge \prod_{t \le T} (1 - \eta a_t^g)$.",
        refuted_by=[Case(final_potential, g_survives=False)],
        corrected=r"The same for $g \in V_{T+1}$.",
        supported_by=[Case(final_potential, g_survives=True)],
        effect="The lemma stands, since its two sides do not depend on the last elimination.",
    ),
    *erratum(
        "theorem-7-sketch",
        MISPRINT,
        "The sketch of Theorem 7 leaves out the competitor's loss",
        printed=r"Section 5.1: $E[pM_T + \lambda(A_T - pT)] \le \log N/\eta + \eta \sum_t "
        r"(\ell_t^g)^2$, with $g = f^*$.",
        refuted_by=_sketch(False),
        corrected=r"The same with $\sum_t \ell_t^g$ added on the right, as in the appendix.",
        supported_by=_sketch(True),
        effect="The proof in the appendix has the term.",
    ),
]
