"""The adversary that makes a learner pay for log N: it spends the experts a share at a time."""

import math

import numpy as np

from osc_verify.game.experts import ABSTAIN, Experts
from osc_verify.game.machine import LONGEST_HORIZON, Machine, Move, State
from osc_verify.support.errors import require_number, require_whole


def attrition(
    n: int = 64, share: float = 0.25, patience: int = 0, delay: int = 0, abstainer: int = 1, heir: int = 1
) -> Machine:
    """A `share` of the experts left lies until the learner abstains, again and again.

    Each group is first right for `patience` rounds. With abstainer=1, one of the n experts always abstains. With
    heir=1 the last expert is always right, and else it lies too. In the first `delay` rounds nobody predicts, which
    lets the rates of a learner that has no horizon fall.
    """
    abstainer, heir = require_whole("abstainer", abstainer, 0, 1), require_whole("heir", heir, 0, 1)
    n = require_whole("n", n, 1 + abstainer, 100_000)
    share = require_number("share", share, 0.01, 1)
    patience = require_whole("patience", patience, 0, LONGEST_HORIZON)
    delay = require_whole("delay", delay, 0, LONGEST_HORIZON)
    sizes, left = [], n
    while left > 1 + abstainer:
        sizes.append(min(math.ceil(share * left), left - 1 - abstainer))
        left -= sizes[-1]
    groups = np.repeat(np.arange(-1, len(sizes) + 1), [abstainer, *sizes, 1])
    predicts = np.arange(len(sizes) + 2)[:, None] == groups  # on context i only group i predicts; the last is empty
    states = [State([Move(len(sizes) + 1, 0)], rounds=delay, then=1)] if delay else []
    for context in range(len(sizes)):
        if patience:
            states.append(State([Move(context, 0)], rounds=patience, then=len(states) + 1))
        states.append(State([Move(context, 1, after_abstention=len(states) + 1)]))
    states.append(State([Move(len(sizes), 1 - heir)]))
    return Machine(Experts(np.where(predicts, np.int8(0), np.int8(ABSTAIN)), classes=2), states)


ADVERSARIES = {"attrition": attrition}
