"""Compiles a user's learner or adversary class, so that it does what its Python says or is declined.

`source` finds what the class depends on, and rewrites copies of that to call `library`. `pipeline` compiles them, with
the checks in `guards` and `deferring`. `state` is their `self`. `program` keeps the result, and `calls` lets the one
cached game loop call it.
"""

from typing import TypeVar

from osc_verify.support.errors import InputError

Class = TypeVar("Class", bound=type)


def jitted(player_class: Class) -> Class:
    """Insist that a learner or adversary class is compiled, for every game.

    Without this, a class is compiled when a job is long enough to gain by it, and plays as Python with a warning if it
    cannot be. With it, that raises `BrokenPlayerError`, which names the line in the way. Either way the runs are those
    of the class as written.

    Parameters
    ----------
    player_class : type

    Returns
    -------
    type
        The same class. Called from Python, it stays plain.

    Examples
    --------
    >>> import osc_verify as ov
    >>> @ov.jitted
    ... class Cautious:
    ...     def start(self, experts, classes, horizon):
    ...         self.caught = False
    ...     def decide(self, advice, rng):
    ...         return ov.ABSTAIN if self.caught or rng.random() < 0.5 else advice[1]
    ...     def observe(self, advice, label):
    ...         self.caught |= advice[1] != label
    >>> always_wrong = ov.law([[ov.ABSTAIN, 0]], {(0, 1): 1})
    >>> print(ov.play(Cautious(), always_wrong, horizon=1000, runs=10_000).mistakes.mean().round())
    1.0
    """
    if not isinstance(player_class, type):
        raise InputError(f"@jitted goes on a class, not on a {type(player_class).__name__}")
    player_class._osc_jitted = True  # type: ignore[attr-defined]
    return player_class
