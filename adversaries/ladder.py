"""A law with experts at every scale of error, as in the proof of Theorem 4."""

import numpy as np

from osc_verify.game.experts import ABSTAIN, Experts
from osc_verify.game.machine import Machine, law
from osc_verify.support.errors import require_whole


def ladder(n: int = 16, rungs: int = 6, seed: int = 0) -> Machine:
    """A law on which n - 1 experts err at the rates 1/2, 1/4, ... 2^-rungs, and one always abstains."""
    n, rungs = require_whole("n", n, 2, 20_000), require_whole("rungs", rungs, 1, 10)
    contexts = max(64, 4 * 2**rungs)
    errors = contexts >> (1 + np.arange(n - 1) % rungs)
    wrong = np.arange(contexts)[:, None] < errors
    # Each expert errs on its own contexts, so one label cannot eliminate a whole rung.
    advice = np.random.default_rng(require_whole("seed", seed, 0, 2**63)).permuted(wrong.astype(np.int8), axis=0)
    experts = Experts(np.column_stack([np.full(contexts, ABSTAIN, np.int8), advice]), classes=2)
    return law(experts, {(context, 0): 1 / contexts for context in range(contexts)})


ADVERSARIES = {"ladder": ladder}
PROBES = ["ladder:n=16", "ladder:n=128,rungs=4"]
