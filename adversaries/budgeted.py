"""An adversary that holds the competitor's abstentions at a given rate, for Theorem 9."""

from osc_verify.game.experts import ABSTAIN, Experts
from osc_verify.game.machine import Machine, Move, State
from osc_verify.support.errors import require_number

_EASY, _HARD = 0, 1
# Always abstain; f*, which abstains on the hard context; and a rival that never abstains.
_EXPERTS = [[ABSTAIN, 0, 0], [ABSTAIN, ABSTAIN, 0]]


def budgeted(alpha: float, horizon: int, gamma: float = 0.25, scale: float = 1.0) -> Machine:
    """Holds A* at scale * T^alpha: f* abstains in that many rounds, in which its rival errs at rate gamma.

    It spends those rounds while the learner predicts, and saves them while the learner abstains.
    """
    require_number("alpha", alpha, 0, 1)
    require_number("gamma", gamma, 0, 1)
    budget = max(1, int(require_number("scale", scale, 0, 1, "(]") * horizon**alpha * (1 + 1e-12)))
    spend, save, rest = 1, 2, 3
    hard = [Move(_HARD, 0, 1 - gamma, after_abstention=save), Move(_HARD, 1, gamma, after_abstention=save)]
    states = [
        State([Move(_HARD, 1)], rounds=1, then=spend),  # one sure error, so that the rival is not the competitor
        State(hard, rounds=budget - 1, then=rest),
        State([Move(_EASY, 0, after_correct=spend, after_mistake=spend)], rounds=horizon - budget, then=spend),
        State([Move(_EASY, 0)]),
    ]
    return Machine(Experts(_EXPERTS, classes=2), states)


ADVERSARIES = {"budgeted": budgeted}
PROBES = ["budgeted:alpha=0.7"]
