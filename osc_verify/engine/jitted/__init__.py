"""Compiles a user's learner or adversary class, so that it does what its Python says or is refused.

`reading` finds what the class depends on, and `rebuilding` compiles copies of that, with the checks in `guards`.
`instance` is their `self`. `program` keeps the result, and `calls` lets the one cached game loop call it.
"""

from typing import TypeVar

from osc_verify.support.errors import InputError

Class = TypeVar("Class", bound=type)


def jitted(player_class: Class) -> Class:
    """Mark a learner or adversary class to be compiled by Numba, so that it runs at engine speed.

    The compiled class gives the same runs as the plain one. Trial games are played in both forms, and every
    index, every whole-number operation and every value stored in an attribute is checked. A difference raises
    `BrokenPlayerError`. The compiled code is kept between starts, until anything that it uses changes.

    Parameters
    ----------
    player_class : type
        Its attributes must be numbers or NumPy arrays, and each keeps the type that `start` leaves it with. Its
        only source of randomness is `rng.random()`.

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
