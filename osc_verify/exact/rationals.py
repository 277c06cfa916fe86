"""Reading floats as fractions, and writing long fractions."""

import functools
from decimal import Decimal
from fractions import Fraction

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
    if float(simplest := stored.limit_denominator(_LARGEST_DENOMINATOR)) == number:
        return simplest
    if abs(stored.numerator).bit_length() <= _MOST_BITS:
        return stored
    return as_fraction(number) if float(f"{number:.{_MOST_DIGITS}g}") == number else None


def in_digits(fraction: Fraction) -> str:
    """As `str`, which refuses a whole number of over 4,300 digits."""
    numerator, denominator = (str(Decimal(part)) for part in fraction.as_integer_ratio())
    return numerator if denominator == "1" else f"{numerator}/{denominator}"
