"""A bound on a game's score, with its hypotheses."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from osc_verify.claims.as_played import GameAsPlayed
from osc_verify.engine.game import Game, Learner
from osc_verify.game.quantities import Mix, Quantity, QuantityLike, as_linear, as_quantity
from osc_verify.game.rules import ANY_PRICES, PAPERS_RULES, Rules, as_rules
from osc_verify.support.errors import InputError, require_number
from osc_verify.support.user_code import blamed_on


@dataclass(frozen=True)
class Bound:
    """The claim that E[quantity] <= limit(game), in every game for which `hypotheses(game)` is true.

    Parameters
    ----------
    quantity : the name of any score of `Outcomes`, such as "mistakes" or "excess-abstentions"; a `Mix`; a function
        of one run's scores, such as `lambda run: run.mistakes - 3 * run.competitor_abstentions**0.5`; or a function
        from the `Game` to any of these
    limit : a function from the game to a number
    hypotheses : a function from the game to True or False
    delta : with it, the claim is that the quantity exceeds the limit with probability at most delta
    constant : `constant(game, value)` gives the value of a constant in the limit at which it would equal `value`.
        The limit must grow with that constant.
    rules : the `Rules` of the games that it is about
    assume_abstainer : as in the paper, every table that the search makes has an expert that always abstains. With
        False, it also plays tables without one, from a single expert up. That is the default for the competitor with
        the fewest mistakes, which beside an abstainer would be the error-free one.

    `game.learner` is the learner as its `start` leaves it for that game. A bound may not read what changes in play.

    Examples
    --------
    >>> import osc_verify as ov
    >>> bound = ov.Bound("mistakes", lambda game: game.experts.count / game.learner.p, lambda game: game.is_stochastic)
    """

    quantity: QuantityLike | Quantity
    limit: Callable[[Game], float]
    hypotheses: Callable[[Game], bool] = lambda game: True
    _: KW_ONLY
    delta: float | None = None
    constant: Callable[[Game, float], float] | None = None
    rules: Rules = PAPERS_RULES
    assume_abstainer: bool | None = None

    def __post_init__(self) -> None:
        if not callable(self.quantity):
            as_linear(self.quantity)
        if not (callable(self.limit) and callable(self.hypotheses)):
            raise InputError("a bound's limit and hypotheses must be functions of the game")
        if self.delta is not None:
            object.__setattr__(self, "delta", require_number("delta", self.delta, 0, 1, "()"))
        if not (self.constant is None or callable(self.constant)):
            raise InputError("a bound's constant must be a function of the game and a value")
        object.__setattr__(self, "rules", as_rules(self.rules))
        if self.assume_abstainer is None:
            object.__setattr__(self, "assume_abstainer", self.rules.may_always_abstain)
        if not isinstance(self.assume_abstainer, bool):
            raise InputError(f"assume_abstainer must be True or False, not {self.assume_abstainer!r}")

    def as_if(self, learner: Learner) -> "Bound":
        """The bound that this learner would get, whichever learner plays."""
        parts: dict[str, Any] = {part: AsIf(self, part, learner) for part in ("quantity", "limit", "hypotheses")}
        return dataclasses.replace(self, constant=None, **parts)

    def rules_with(self, prices: Sequence[float] | float = 1.0) -> Rules:
        """Its rules, with these prices if it leaves them open."""
        return dataclasses.replace(self.rules, prices=prices) if self.rules.prices == ANY_PRICES else self.rules

    def applies_to(self, game: Game) -> bool:
        with blamed_on("the bound's hypotheses", InputError):
            answer = self.hypotheses(game)
            if answer is None:
                raise InputError("the bound's hypotheses returned None; they must return True or False")
            return bool(answer)

    def quantity_for(self, game: Game) -> Quantity:
        return as_quantity(self.quantity, game, game.rules.largest_totals(game.horizon))

    def mix_for(self, game: Game) -> Mix | None:
        """The quantity in this game, if it is a `Mix`."""
        return self.quantity_for(game).mix

    def limit_for(self, game: Game) -> float:
        with blamed_on("the bound's limit", InputError):
            limit = float(self.limit(game))
        if math.isnan(limit):
            raise InputError(f"the bound's limit is NaN for {game}")
        return max(-1e300, min(limit, 1e300))

    def constant_for(self, game: Game, value: float) -> float | None:
        """None where no constant gives that value, as when it multiplies log N and N is 1."""
        if self.constant is None:
            return None
        with blamed_on("the bound's constant", InputError), contextlib.suppress(ArithmeticError, ValueError):
            constant = self.constant(game, value)  # complex, if it is a root of a negative value
            return float(constant) if not isinstance(constant, complex) and math.isfinite(constant) else None
        return None


@dataclass(frozen=True, eq=False)
class AsIf:
    """One part of a bound, as `learner` would get it. Unlike a closure, it shows the prover the part as written."""

    bound: Bound
    part: str
    learner: Learner

    def __call__(self, game: Game) -> Any:
        own = GameAsPlayed.of(Game(self.learner, game.adversary, game.horizon, game.rules))
        ask = {"quantity": Bound.quantity_for, "limit": Bound.limit_for, "hypotheses": Bound.applies_to}[self.part]
        return ask(self.bound, own)
