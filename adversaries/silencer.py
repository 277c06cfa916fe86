"""The worst case of Theorem 10: two lies on each context, however many experts there are."""

import numpy as np

from osc_verify.game.experts import ABSTAIN, Experts
from osc_verify.game.machine import Machine, Move, State
from osc_verify.support.errors import require_whole


def silencer(contexts: int = 2, copies: int = 1) -> Machine:
    """On each context, `copies` experts say 0 and as many say 1. It contradicts one camp and then the other."""
    contexts = require_whole("contexts", contexts, 1, 1000)
    copies = require_whole("copies", copies, 1, 100_000 // contexts)
    camps = np.where(np.eye(contexts, dtype=bool)[:, :, None], np.array([0, 1], np.int8), np.int8(ABSTAIN))
    table = np.column_stack([[ABSTAIN] * contexts, np.tile(camps.reshape(contexts, -1), copies)])
    last = 2 * contexts - 1
    states = [State([Move(step // 2, 1 - step % 2, after_abstention=min(step + 1, last))]) for step in range(last + 1)]
    return Machine(Experts(table, classes=2), states)


ADVERSARIES = {"silencer": silencer}
PROBES = ["silencer:copies=16"]
