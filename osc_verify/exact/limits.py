"""What the solver refuses, and the meter that tells it when a game is too large."""

import contextlib
import gc
import math
from collections.abc import Iterator

from osc_verify.support.errors import InputError

MOST_STEPS = 2_500_000  # a step is about one call of a small plain learner, so this is about a minute
_NEVER = 2**30
_FIRST_ESTIMATE = 0.02  # of the limit; growth before that says little
_PATIENCE = 0.15  # an estimate k times the limit is believed once this share of the limit, over k, is spent


class UnsolvedError(InputError):
    """The exact solver gives no value for this game."""


class UnsupportedError(UnsolvedError):
    """The learner does something that the solver cannot follow exactly."""


class TooLargeError(UnsolvedError):
    """The game has too many states for the exact solver. `fits` is a horizon that probably would fit, or 0."""

    def __init__(self, message: str, fits: int = 0) -> None:
        super().__init__(message)
        self.fits = fits


@contextlib.contextmanager
def without_full_collections() -> Iterator[None]:
    """The states found are all kept, so the garbage collector would go through them again and again for nothing."""
    young, middle, old = gc.get_threshold()
    gc.set_threshold(young, middle, _NEVER)
    try:
        yield
    finally:
        if old != _NEVER:  # or else another thread is solving, and will put it back
            gc.set_threshold(young, middle, old)


class Work:
    """Counts steps and not seconds, so that what is solved does not depend on the machine."""

    def __init__(self, most_steps: float | None, horizon: int) -> None:
        self.most, self.horizon = MOST_STEPS if most_steps is None else most_steps, horizon
        self.steps = 0.0
        self.begin()

    def begin(self) -> None:
        """Start a pass over the rounds."""
        self._before = self.steps
        self._history: list[tuple[float, int]] = []  # this pass's steps and states, after each round

    def spend(self, steps: float) -> None:
        self.steps += steps
        if self.steps > self.most:
            raise self.exhausted()

    def exhausted(self, states: int = 1) -> TooLargeError:
        rounds, states = len(self._history), max(states, self._history[-1][1] if self._history else 1)
        size = f"{states:,} states or more by round {rounds + 1:,} of {self.horizon:,}"
        return self.too_large(size, int(0.8 * rounds))

    def end_round(self, states: int) -> None:
        """Refuse early. Work grows like a power of the round, which is read off its recent growth."""
        self._history.append((spent := self.steps - self._before, states))
        now = len(self._history)
        if now < 3 or now == self.horizon or spent < _FIRST_ESTIMATE * self.most:
            return
        then = now - max(1, now // 8)
        spent_then, states_then = self._history[then - 1]
        degree = math.log(spent / spent_then) / math.log(now / then)
        room = self.most - self._before
        if _grown(spent, degree, self.horizon / now) > room * max(1.1, _PATIENCE * self.most / spent):
            growth = math.log(states / states_then) / math.log((now + 1) / (then + 1))
            estimate = _grown(states, growth, self.horizon / (now + 1))
            fits = min(now * (0.5 * room / spent) ** (1 / degree), 2 * now * room / spent)
            raise self.too_large(f"an estimated {estimate:.1e} states over {self.horizon:,} rounds", int(fits))

    def too_large(self, size: str, fits: int) -> TooLargeError:
        fits = min(fits, self.horizon - 1)
        rounds = f"about {fits:,} rounds" if fits else "a smaller table"
        advice = f"use fewer experts, {rounds}, or the search"
        return TooLargeError(f"this game is too large to solve exactly: {size}; {advice}", fits)


def _grown(size: float, degree: float, ratio: float) -> float:
    return size * math.exp(min(600, degree * math.log(ratio)))
