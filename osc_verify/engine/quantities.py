"""Linear mixes of the mistakes M, the abstentions A and the competitor's abstentions A*."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from osc_verify.engine.outcomes import Outcomes
from osc_verify.support.errors import InputError, require_choice, require_number


class Mix(NamedTuple):
    """The quantity mistakes * M + abstentions * A + competitor_abstentions * A*.

    Parameters
    ----------
    mistakes, abstentions, competitor_abstentions : the weights of M, A and A*

    Examples
    --------
    >>> import osc_verify as ov
    >>> print(ov.Mix(mistakes=1, competitor_abstentions=-0.8))
    M - 0.8 A*
    """

    mistakes: float = 0.0
    abstentions: float = 0.0
    competitor_abstentions: float = 0.0

    def __str__(self) -> str:
        terms = [
            f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):.4g} '}{symbol}"
            for weight, symbol in zip(self, ("M", "A", "A*"), strict=True)
            if weight
        ]
        return " ".join(terms).removeprefix("+ ")


QUANTITIES = {"mistakes": Mix(1, 0, 0), "abstentions": Mix(0, 1, 0), "excess-abstentions": Mix(0, 1, -1)}

Quantity = str | Mix | Mapping[str, float]


def as_mix(quantity: Quantity) -> Mix:
    if isinstance(quantity, Mapping):
        quantity = Mix(**{require_choice("term", key, Mix._fields): value for key, value in quantity.items()})
    if not isinstance(quantity, Mix):
        return QUANTITIES[require_choice("quantity", str(quantity).replace("_", "-"), QUANTITIES)]
    if not any(quantity):
        raise InputError("a mix needs a weight that is not 0")
    return Mix(*(require_number("a weight of the mix", weight, -math.inf, math.inf, "()") for weight in quantity))


def values_of(mix: Mix, outcomes: Outcomes) -> np.ndarray:
    scores = outcomes.mistakes, outcomes.abstentions, outcomes.competitor_abstentions
    return np.array(mix, float) @ np.array(scores)


def range_of(mix: Mix, horizon: int) -> tuple[float, float]:
    """The least and the most that any game can give. A round is at most one of a mistake and an abstention."""
    own, competitor = (0, mix.mistakes, mix.abstentions), (0, mix.competitor_abstentions)
    return horizon * (min(own) + min(competitor)), horizon * (max(own) + max(competitor))
