"""Checks a built-in learner's state from a file. Kernels trust it: a bad index would crash them, or hang them."""

from collections.abc import Iterator

import numpy as np

from osc_verify.learners.mistake_cap_constants import STAKES
from osc_verify.learners.weights import DEAD, FULL_HEIGHT

_LARGEST_LOSS = 2.0**45  # a kernel turns losses into 64-bit counts of ticks
_NEVER_NEGATIVE = {"abstentions", "penalties", "values", "errors", "round", "rounds", "labels_seen", "rejections"}
_NEVER_NEGATIVE |= {"abstention_cost", "penalty_cost", "floor", "refreshed_floor", "learning_rate", "horizon"}


def require_sound(arrays: dict[str, np.ndarray], experts: int) -> None:
    for name, is_sound in _checks({name.rpartition(".")[2]: array for name, array in arrays.items()}, experts):
        if not is_sound:
            raise ValueError(f"{name} has a value that no run could give it")


def _checks(state: dict[str, np.ndarray], experts: int) -> Iterator[tuple[str, object]]:
    """Each may rely on those before it."""
    ranges = {
        "survivor": (0, experts - 1),
        "leader": (-1, experts - 1),
        "proposer": (-1, experts - 1),
        "pick": (0, 2),
        "recent_rounds": (0, 254),
        "exploration_rate": (0, 1),
        "first": (0, len(STAKES) - 1),
    }
    for name, array in state.items():
        low, high = ranges.get(name, (0 if name in _NEVER_NEGATIVE else -np.inf, np.inf))
        yield name, np.all(np.isfinite(array) & (low <= array) & (array <= high))
    if "dead" in state:
        dead = state["dead"]
        yield "dead", np.isin(dead, (0, DEAD)).all()
        if "living" in state:
            yield "living", state["living"] == np.count_nonzero(dead == 0)
        if "survivor" in state:
            yield "survivor", dead[: state["survivor"].item()].all()
    if "envelope" in state:
        heights = np.diff(state["envelope"])
        yield "envelope", state["envelope"][0] == 0 and np.all((heights >= (dead == 0)) & (heights <= 2 * FULL_HEIGHT))
        with np.errstate(over="ignore"):
            losses = (
                state["abstention_cost"] * (state["abstentions"] + 255) + state["penalty_cost"] * state["penalties"]
            )
        yield "abstentions or penalties", losses.max() < _LARGEST_LOSS
    if "ranking" in state:
        yield "ranking", np.array_equal(np.sort(state["ranking"]), np.arange(experts))
        yield "first_stake", state["first_stake"] == STAKES[state["first"].item()]
