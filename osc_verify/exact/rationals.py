"""Reading floats as fractions, and what long fractions cost to compute and to write."""

import contextlib
import functools
import itertools
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction

from osc_verify.exact.limits import TooLargeError

RATIONAL_SHARE = 0.25  # of the work allowed, for each pass in fractions
_LARGEST_DENOMINATOR = 100_000
_MOST_DIGITS = 10
_MOST_BITS = 32


def as_fraction(number: float) -> Fraction:
    """The decimal that the number was written as."""
    return Fraction(repr(float(number)))


@functools.lru_cache(maxsize=10_000)
def simple_fraction(number: float) -> Fraction | None:
    """The short fraction or decimal that a float stands for, or None if rounding has hidden what it stood for."""
    stored = Fraction(number)
    simplest = stored.limit_denominator(_LARGEST_DENOMINATOR)
    if float(simplest) == number and abs(simplest.numerator) <= _LARGEST_DENOMINATOR:
        return simplest
    if abs(stored.numerator).bit_length() <= _MOST_BITS:
        return stored
    return as_fraction(number) if float(f"{number:.{_MOST_DIGITS}g}") == number else None


def cost_of(operations: int, values: Iterable[Fraction]) -> float:
    """In steps, of that many sums or products of fractions as long as these. Reducing one takes quadratic time."""
    bits = max(value.denominator.bit_length() for value in itertools.islice(values, 20))
    return operations * (0.1 + bits / 20_000 + (bits / 6000) ** 2)


@contextlib.contextmanager
def in_fractions() -> Iterator[None]:
    try:
        yield
    except TooLargeError:
        raise TooLargeError("this game is too large for rational arithmetic; use fewer rounds, or floats") from None


def in_digits(fraction: Fraction) -> str:
    """As `str`, which refuses a whole number of over 4,300 digits."""
    numerator, denominator = (str(Decimal(part)) for part in fraction.as_integer_ratio())
    return numerator if denominator == "1" else f"{numerator}/{denominator}"
