"""A game: who plays whom, and for how long."""

import functools
import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from osc_verify.engine.kinds import is_built_in
from osc_verify.game.dataset import Dataset
from osc_verify.game.experts import Experts, as_experts
from osc_verify.game.machine import LONGEST_HORIZON
from osc_verify.game.quantities import Quantity
from osc_verify.game.rules import PAPERS_RULES, Rules, as_rules
from osc_verify.game.scripted import Scripted
from osc_verify.support.errors import InputError, require_whole

# A user's player is any object with the documented methods, so these types cannot be narrower.
Learner = Any
Adversary = Any


@dataclass(frozen=True)
class Game:
    """A learner, an adversary (which brings the experts) and the horizon T.

    A bound's functions are given one. It also has `experts` and `is_stochastic`.

    Parameters
    ----------
    learner : a learner
    adversary : an adversary
    horizon : the number of rounds
    rules : the `Rules`. `allowed_mistakes` and `prices` give what they come to in this game.

    Examples
    --------
    >>> import osc_verify as ov
    >>> game = ov.Game(ov.Vue(p=0.1), ov.law([[ov.ABSTAIN, 0]], {(0, 0): 1}), horizon=100)
    >>> game.experts.count, game.learner.p * game.horizon, game.is_stochastic
    (2, 10.0, True)
    """

    learner: Learner
    adversary: Adversary
    horizon: int
    rules: Rules = PAPERS_RULES

    def __post_init__(self) -> None:
        object.__setattr__(self, "horizon", require_whole("the horizon", self.horizon, 1, LONGEST_HORIZON))
        if not hasattr(self.adversary, "experts"):
            name = getattr(self.adversary, "__name__", type(self.adversary).__name__)
            raise InputError(f"{name} is not an adversary: it needs an attribute `experts`, its table of advice")
        object.__setattr__(self, "rules", as_rules(self.rules))
        if isinstance(self.adversary, Dataset):
            self.adversary.require_rows(self.horizon)
            if isinstance(self.rules.prices, tuple):
                object.__setattr__(self, "adversary", self.adversary.for_prices(len(self.rules.prices)))

    @functools.cached_property
    def experts(self) -> Experts:
        return as_experts(self.adversary.experts)

    @property
    def allowed_mistakes(self) -> int:
        return self.rules.competitor_at(self.horizon).allowed_mistakes

    @functools.cached_property
    def prices(self) -> np.ndarray | None:
        """The price of each context, or None if every abstention counts 1."""
        return self.rules.prices_on(self.experts)

    @property
    def is_stochastic(self) -> bool:
        """Whether the adversary draws every round from one fixed law."""
        return bool(getattr(self.adversary, "is_stochastic", False))

    def __str__(self) -> str:
        players = f"{describe(self.learner)} against {describe(self.adversary)}, T={self.horizon}"
        return ", with ".join(filter(None, (players, self.rules.in_words(self.horizon))))


def range_of(quantity: Quantity, game: Game) -> tuple[float, float]:
    """The least and the most that the quantity can be, whoever plays."""
    return quantity.range(game.rules.largest_totals(game.horizon))


def asks_for_price(learner: Learner) -> bool:
    """Whether a learner's `observe` has a parameter `price`."""
    observe = getattr(learner, "observe", None)
    return callable(observe) and "price" in _parameters_taken(getattr(observe, "__func__", observe))


def parameters_taken(function: Any) -> Mapping[str, inspect.Parameter]:
    """Remembered, since reading a signature costs more than a short game."""
    is_hashable = inspect.isclass(function) or inspect.isfunction(function)
    return (_parameters_taken if is_hashable else _parameters_taken.__wrapped__)(function)


@functools.lru_cache(maxsize=256)
def _parameters_taken(function: Any) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(function).parameters


def show_label(learner: Learner, advice: np.ndarray, label: int, price: float) -> None:
    """What follows an abstention of a learner in plain Python."""
    if asks_for_price(learner):
        learner.observe(advice, label, price=price)
    else:
        learner.observe(advice, label)


def parameters_of(player: Learner | Adversary) -> dict[str, Any]:
    """The constructor's arguments that the player keeps as plain attributes."""
    values = ((name, getattr(player, name, None)) for name in parameters_taken(type(player)))
    plain = ((name, value.item() if isinstance(value, np.generic) else value) for name, value in values)
    return {name: value for name, value in plain if isinstance(value, int | float | str)}


def describe(player: Learner | Adversary) -> str:
    """A player's name and parameters, in the form of a SPEC."""
    if is_built_in(player):
        return str(player)
    if isinstance(player, Scripted):
        return player.name
    listed = ",".join(f"{name}={value}" for name, value in parameters_of(player).items())
    return f"{type(player).__name__}:{listed}" if listed else type(player).__name__
