"""Adversaries that wait until the learner follows an expert, and then make that expert wrong."""

import numpy as np

from adversaries.lower_bound import one_context
from osc_verify.game.experts import ABSTAIN, Experts
from osc_verify.game.machine import LONGEST_HORIZON, Machine, Move, State
from osc_verify.support.errors import require_number, require_whole


def betrayer(horizon: int, streak: int = 10, opening: float = 0.0, predictors: int = 1) -> Machine:
    """Builds trust for an `opening` share of the game and `streak` predictions, then lies until an abstention."""
    streak = require_whole("streak", streak, 1, 10_000)
    opening_rounds = int(require_number("opening", opening, 0, 1) * horizon)
    states = [State([Move(0, 0)], rounds=opening_rounds, then=1), *_trust_then_lie(0, streak, first=1, afterwards=1)]
    return Machine(one_context(predictors=predictors), states)


def spender(n: int = 8, streak: int = 0, patience: int = 0, spell: int = 0) -> Machine:
    """Spends n - 1 experts one at a time: each lies until the learner abstains.

    Before that, each is alone in being right for `patience` rounds, and then until `streak` predictions in a row.
    With `spell` it lies for that many rounds instead, which leaves it little chance of escaping the coin.
    """
    n = require_whole("n", n, 2, 20_000)
    streak = require_whole("streak", streak, 0, 200_000 // n)
    patience = require_whole("patience", patience, 0, LONGEST_HORIZON)
    spell = require_whole("spell", spell, 0, LONGEST_HORIZON)
    alone = np.eye(n - 1, n, k=1, dtype=bool)  # on context i, only expert i + 1 predicts
    states: list[State] = []
    for context in range(n - 1):
        if patience:
            states.append(State([Move(context, 0)], rounds=patience, then=len(states) + 1))
        afterwards = len(states) + streak + 1 if context < n - 2 else 0
        states += _trust_then_lie(context, streak, len(states), afterwards)
        if spell and afterwards:
            states[-1] = State([Move(context, 1)], rounds=spell, then=afterwards)
    return Machine(Experts(np.where(alone, np.int8(0), np.int8(ABSTAIN)), classes=2), states)


def _trust_then_lie(context: int, streak: int, first: int, afterwards: int) -> list[State]:
    truths = [State([Move(context, 0, after_correct=first + run + 1, after_abstention=first)]) for run in range(streak)]
    return [*truths, State([Move(context, 1, after_abstention=afterwards)])]


ADVERSARIES = {"betrayer": betrayer, "spender": spender}
PROBES = [
    "betrayer",
    "betrayer:opening=0.5",
    "spender:n=4",
    "spender:n=16",
    "spender:n=8,streak=3",
    "spender:n=4,patience=20",
]
