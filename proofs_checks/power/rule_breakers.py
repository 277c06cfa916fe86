"""Pairs of players that break the rules of the game through a channel of their own."""

from typing import Any

import numpy as np

from osc_verify.engine.game import Game
from osc_verify.game.experts import ABSTAIN


class Channel:
    """One value that both players see, however often the engine copies them."""

    value: Any = ABSTAIN

    def __deepcopy__(self, memo: dict[int, Any]) -> "Channel":
        return self


class _OneLaw:
    """Draws from a stochastic machine's law."""

    is_stochastic = True

    def __init__(self, game: Game, channel: Channel) -> None:
        self.experts, self.moves, self.channel = game.experts, game.adversary.states[0].moves, channel

    def start(self, horizon: int) -> None:
        self.channel.value = ABSTAIN

    def observe(self, action: int) -> None:
        pass


class LeakingLaw(_OneLaw):
    def play(self, rng: np.random.Generator) -> tuple[int, int]:
        point = rng.random()
        for move in self.moves:
            if (point := point - move.probability) < 0:
                break
        self.channel.value = move.label
        return move.context, move.label


class Peeker:
    """Plays the label that the adversary has leaked to it."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel

    def start(self, experts: int, classes: int, horizon: int) -> None:
        pass

    def decide(self, advice: np.ndarray, rng: np.random.Generator) -> int:
        return self.channel.value

    def observe(self, advice: np.ndarray, label: int) -> None:
        pass


class CoinSeer(_OneLaw):
    """Tosses the learner's coin for it, and lies only on tails."""

    def __init__(self, game: Game, channel: Channel) -> None:
        super().__init__(game, channel)
        self.p = game.learner.p

    def play(self, rng: np.random.Generator) -> tuple[int, int]:
        self.channel.value = heads = rng.random() < self.p
        return 0, 0 if heads else 1


class VueWithOpenCoin:
    """VUE on one abstainer and one predictor, with its coin tossed in the open."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel

    def start(self, experts: int, classes: int, horizon: int) -> None:
        self.caught = False

    def decide(self, advice: np.ndarray, rng: np.random.Generator) -> int:
        return ABSTAIN if self.caught or self.channel.value is True else int(advice[1])

    def observe(self, advice: np.ndarray, label: int) -> None:
        self.caught |= int(advice[1]) != label


def with_a_peeker(game: Game) -> Game | None:
    channel, is_short_law = Channel(), game.is_stochastic and game.horizon <= 200  # plain Python is slow
    return Game(Peeker(channel), LeakingLaw(game, channel), game.horizon) if is_short_law else None


def with_a_coin_seer(game: Game) -> Game | None:
    channel = Channel()
    return (
        Game(VueWithOpenCoin(channel), CoinSeer(game, channel), game.horizon) if game.adversary.name == "p1" else None
    )
