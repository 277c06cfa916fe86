"""Algorithm 4, and the proof of Theorem 9."""

import math
from collections.abc import Iterator

from osc_verify.claims.bound import Bound
from osc_verify.claims.checks import monte_carlo
from osc_verify.claims.model import Case, Context
from osc_verify.engine.game import Game
from osc_verify.engine.specs import make_game
from osc_verify.evidence.results import Result
from proofs_checks.errata import FALSE_STATEMENT, GAP, erratum
from proofs_checks.helpers.cases import exactly
from proofs_checks.theorem_9 import INTENDED, PRINTED, phases


def _theta(horizon: int) -> float:
    return 2 * math.log(2) / math.log(horizon)


def _mistake_bound(game: Game) -> float:
    theta = _theta(game.horizon)
    return 4 * game.horizon ** (game.learner.mu + theta) * math.log(game.experts.count) / theta


def _mistakes(learner: str) -> list[Case]:
    bound = Bound("mistakes", _mistake_bound)
    return [Case(monte_carlo, bound=bound, learner=f"{learner}:mu=0.3", adversary="p2:gamma=0.25", horizon=20_000)]


def _phase_zero_abstentions(factor: int) -> list[Case]:
    """Against P1, B* stays 0, so the whole game is phase 0. At mu = 1/2 it has p = lambda = 1 / sqrt(T)."""
    bound = Bound(
        "excess-abstentions", lambda game: math.sqrt(game.horizon) * (1 + factor * math.log(game.experts.count))
    )
    return [Case(monte_carlo, bound=bound, learner=f"{INTENDED}:mu=0.5", adversary="p1", horizon=100)]


def last_phase(context: Context, rounding: str, mu: float, alpha_star: float, horizon: int) -> Iterator[Result]:
    game = make_game(f"{INTENDED}:mu={mu}", f"budgeted:alpha={alpha_star},gamma=1", horizon)
    reached = max(len(phases(game, context.seed, run)[1]) for run in range(20))
    limit = getattr(math, rounding)((alpha_star - mu) / _theta(horizon))
    yield from exactly(context, f"the last phase in 20 runs of {game}", reached, limit)


CLAIMS = [
    *erratum(
        "algorithm-4",
        FALSE_STATEMENT,
        "Algorithm 4 never leaves phase 0",
        printed=r"Algorithm 4 has $E[M_T] \le 4 T^{\mu + \theta} \log N/\theta$. It starts every "
        r"$\tau_n$ at $T$, so the window $\tau_n < s \le t$ is empty and $B^*$ stays 0.",
        refuted_by=_mistakes(PRINTED),
        corrected=r"The same bound, with $\tau_0 = 0$, $\tau_n = t$ set when phase $n$ begins, and $\eta = 1/2$.",
        supported_by=_mistakes(INTENDED),
        effect="Theorem 9 is false for the pseudocode and stands for the scheme that the prose describes.",
    ),
    *erratum(
        "theorem-9-last-phase",
        GAP,
        "The index of the last phase",
        printed=r"No phase beyond $n^* = \lfloor (\alpha^* - \mu)_+/\theta \rfloor$ is reached.",
        refuted_by=[Case(last_phase, rounding="floor", mu=0.3, alpha_star=0.5, horizon=500)],
        corrected=r"No phase beyond $\lceil (\alpha^* - \mu)_+/\theta \rceil$ is reached.",
        supported_by=[Case(last_phase, rounding="ceil", mu=0.3, alpha_star=star, horizon=500) for star in (0.5, 1)],
        effect="One more phase costs a constant factor, so the rates stand.",
    ),
    *erratum(
        "theorem-9-phase-bound",
        GAP,
        "A factor 2 is dropped from each phase's abstentions",
        printed=r"In phase $n$, $E[A - B^*] \le p_n T_n + \log N/\lambda_n$.",
        refuted_by=_phase_zero_abstentions(1),
        corrected=r"In phase $n$, $E[A - B^*] \le p_n T_n + 2\log N/\lambda_n$, as the display before it has.",
        supported_by=_phase_zero_abstentions(2),
        effect="Only a constant changes, so the rates stand.",
    ),
]
