"""The one place where a value and a bound become a verdict."""

import math
from typing import Any

from osc_verify.evidence.results import HOLDS, INCONCLUSIVE, NO_VERDICT, VACUOUS, VIOLATED, Result


def judge(
    case: str,
    evidence: str,
    value: float,
    bound: float,
    limits: tuple[float, float] | None = None,
    *,
    sense: str = "<=",
    trivial: float | None = None,
    **details: Any,
) -> Result:
    """Compare a value that is known to lie within `limits` with a bound.

    `trivial` is a bound that needs no theorem: one that is no stronger is vacuous.
    """
    value, bound = float(value), float(bound)
    low, high = map(float, limits or (value, value))
    if not all(map(math.isfinite, (value, bound, low, high))) or low > high:
        raise ArithmeticError(f"{case}: cannot judge {value} in [{low}, {high}] against {bound}")
    sign = {"<=": 1, ">=": -1}[sense]
    nearer, farther = sorted((sign * low, sign * high))
    if nearer > sign * bound:
        verdict = VIOLATED
    elif trivial is not None and sign * bound >= sign * trivial:
        verdict = VACUOUS
    else:
        verdict = HOLDS if farther <= sign * bound else INCONCLUSIVE
    above, below = (value, bound) if sense == "<=" else (bound, value)
    details.setdefault("tightness", above / below if below > 0 else None)
    return Result(case, verdict, evidence, value, low, high, bound, sense, **details)


def confirm(case: str, evidence: str, is_true: bool, **details: Any) -> Result:
    """The verdict on a statement that has no number to it."""
    return Result(case, HOLDS if is_true else VIOLATED, evidence, **details)


def by_reading(case: str, note: str) -> Result:
    """A remark on the text, where there is nothing to compute. It counts neither for nor against."""
    return Result(case, NO_VERDICT, "reading", note=note)
