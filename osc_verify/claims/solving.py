"""Exact evidence on one game, with close calls settled in rational arithmetic."""

import contextlib
import dataclasses
from collections.abc import Callable
from fractions import Fraction

from osc_verify.engine.game import Game
from osc_verify.engine.quantities import Mix, range_of
from osc_verify.evidence.judging import judge
from osc_verify.evidence.results import HOLDS, INCONCLUSIVE, VIOLATED, Result
from osc_verify.exact.expectation import expected_value
from osc_verify.exact.graph import TooLargeError
from osc_verify.exact.induction import rounding_error

_ROUNDING_OF_A_LIMIT = Fraction(1, 10**15)  # a limit is a float, so a few last bits of it mean nothing


def judge_exactly(
    case: str, game: Game, mix: Mix, value: float, limit: float, rational: Callable[[], Fraction]
) -> Result:
    error = rounding_error(mix, game.horizon, game.experts.count)
    result = judge(case, "exact", value, limit, (value - error, value + error), trivial=range_of(mix, game.horizon)[1])
    if result.verdict == INCONCLUSIVE:
        with contextlib.suppress(TooLargeError):
            exact = rational()
            exceeds = exact - Fraction(limit) > abs(Fraction(limit)) * _ROUNDING_OF_A_LIMIT
            settled = dict.fromkeys(("value", "low", "high"), float(exact))
            note = "a close call, settled in rational arithmetic"
            return dataclasses.replace(result, verdict=VIOLATED if exceeds else HOLDS, note=note, **settled)  # type: ignore[arg-type]
    return result


def solve(case: str, game: Game, mix: Mix, limit: float) -> Result:
    """The verdict against the game's own machine."""
    value = float(expected_value(game, mix))
    return judge_exactly(case, game, mix, value, limit, lambda: Fraction(expected_value(game, mix, rational=True)))
