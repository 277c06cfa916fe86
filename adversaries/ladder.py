"""Laws on which many experts err, each on its own contexts, as in the proof of Theorem 4."""

import numpy as np

from osc_verify.game.experts import ABSTAIN, Experts
from osc_verify.game.machine import Machine, law
from osc_verify.support.errors import require_number, require_whole


def ladder(n: int = 16, rungs: int = 6, seed: int = 0, shy: float = 0.0) -> Machine:
    """A law on which n - 1 experts err at the rates 1/2, 1/4, ... 2^-rungs, and one always abstains.

    The most careful experts abstain on a `shy` share of the contexts, and the others on less in proportion, so
    that a learner which shuns abstainers follows the worst expert that is left.
    """
    n, rungs = require_whole("n", n, 2, 20_000), require_whole("rungs", rungs, 1, 10)
    contexts = max(64, 4 * 2**rungs)
    rung, place = np.arange(n - 1) % rungs, np.arange(contexts)[:, None]
    errors = contexts >> (1 + rung)
    abstentions = require_number("shy", shy, 0, 0.75) * contexts * rung / max(rungs - 1, 1)
    cells = np.where(place >= contexts - abstentions, ABSTAIN, place < errors)
    # Each expert errs on its own contexts, so one label cannot eliminate a whole rung.
    advice = np.random.default_rng(require_whole("seed", seed, 0, 2**63)).permuted(cells.astype(np.int8), axis=0)
    experts = Experts(np.column_stack([np.full(contexts, ABSTAIN, np.int8), advice]), classes=2)
    return law(experts, {(context, 0): 1 / contexts for context in range(contexts)})


def scatter(n: int = 8) -> Machine:
    """A law on n - 1 equally likely contexts. On each, one expert of its own predicts, and is wrong."""
    n = require_whole("n", n, 2, 20_000)
    experts = Experts(np.where(np.eye(n - 1, n, k=1, dtype=bool), np.int8(0), np.int8(ABSTAIN)), classes=2)
    return law(experts, {(context, 1): 1 / (n - 1) for context in range(n - 1)})


ADVERSARIES = {"ladder": ladder, "scatter": scatter}
PROBES = ["ladder:n=16", "ladder:n=128,rungs=4"]
