"""The tight example of section 3."""

import numpy as np

from osc_verify.game.experts import ABSTAIN, Experts
from osc_verify.game.machine import Machine, Move, State
from osc_verify.support.errors import require_whole


def threshold(n: int, cut: int, horizon: int) -> Machine:
    """Contexts 1..n in equal blocks, labelled 0 up to `cut` and 1 above; f_t abstains up to t and says 1 above."""
    n = require_whole("n", n, 1, 20_000)
    cut = require_whole("cut", cut, 0, n)
    predicts = np.arange(1, n + 1)[:, None] > np.arange(n + 1)
    experts = Experts(np.where(predicts, np.int8(1), np.int8(ABSTAIN)), classes=2)
    blocks = [
        State([Move(x - 1, int(x > cut))], rounds=x * horizon // n - (x - 1) * horizon // n, then=x)
        for x in range(1, n)
    ]
    return Machine(experts, [*blocks, State([Move(n - 1, int(n > cut))])])


ADVERSARIES = {"threshold": threshold}
PROBES = ["threshold:n=8,cut=5"]
