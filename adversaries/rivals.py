"""Experts that are never wrong, and differ only in when they abstain. They test a learner's excess abstentions."""

import numpy as np

from osc_verify.game.experts import ABSTAIN, Experts
from osc_verify.game.machine import Machine, Move, State, law
from osc_verify.support.errors import require_whole


def _right_where(predicts: np.ndarray) -> Experts:
    """Expert 0 always abstains, and the others say 0 where they predict."""
    return Experts(np.where(np.pad(predicts, ((0, 0), (1, 0))), np.int8(0), np.int8(ABSTAIN)), classes=2)


def rivals(n: int = 3, seed: int = 0) -> Machine:
    """A law on which n - 1 right experts each abstain on their own half of the contexts, so luck picks the best."""
    n, contexts = require_whole("n", n, 2, 20_000), 16
    halves = np.broadcast_to((np.arange(contexts) % 2 == 0)[:, None], (contexts, n - 1))
    predicts = np.random.default_rng(require_whole("seed", seed, 0, 2**63)).permuted(halves, axis=0)
    return law(_right_where(predicts), {(context, 0): 1 / contexts for context in range(contexts)})


def turns(n: int = 3) -> Machine:
    """n - 1 right experts abstain in turn, one in each round, so the one that has abstained least is always next."""
    n = require_whole("n", n, 2, 20_000)
    return Machine(
        _right_where(~np.eye(n - 1, dtype=bool)), [_step(turn, (turn + 1) % (n - 1)) for turn in range(n - 1)]
    )


def dropouts(n: int = 8) -> Machine:
    """One more of n - 1 right experts starts to abstain in each round, until only the last predicts."""
    n = require_whole("n", n, 2, 20_000)
    predicts = np.arange(n - 1)[:, None] <= np.arange(n - 1)
    return Machine(_right_where(predicts), [_step(turn, min(turn + 1, n - 2)) for turn in range(n - 1)])


def _step(context: int, then: int) -> State:
    return State([Move(context, 0, after_abstention=then, after_correct=then, after_mistake=then)])


ADVERSARIES = {"rivals": rivals, "turns": turns, "dropouts": dropouts}
