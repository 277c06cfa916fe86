"""Plays one run round by round, showing the learner's state."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from osc_verify.engine.game import Game
from osc_verify.engine.plain_loop import advice_in
from osc_verify.engine.steppers import ScriptStepper, learner_stepper
from osc_verify.game.streams import ADVERSARY, LEARNER, new_stream, open_stream, stream_key


class Round(NamedTuple):
    context: int
    label: int
    advice: np.ndarray
    action: int  # a label, ABSTAIN or EXPLORE
    state: Any  # a built-in learner's arrays, or a user's learner, after the round, which the next round changes


def trace(game: Game, seed: int = 0, run: int = 0) -> Iterator[Round]:
    """The rounds of that run of `play`."""
    experts = game.experts
    learner = learner_stepper(game.learner, experts.count, experts.classes, advice_in(experts, 0))
    adversary, coins, dice = ScriptStepper(game.adversary), new_stream(), new_stream()
    open_stream(coins, stream_key(seed, "play"), run, LEARNER)
    open_stream(dice, stream_key(seed, "play"), run, ADVERSARY)
    learner.start(game.horizon, coins)
    adversary.begin(game.horizon, dice)
    for played in range(game.horizon):
        event = adversary.draw(played)
        context, label = adversary.events.contexts.item(event), adversary.events.labels.item(event)
        advice = advice_in(experts, context)
        action = learner.decide(advice)
        if action < 0:
            learner.observe(advice, label)
        adversary.react(action, label)
        yield Round(context, label, advice.labels, action, learner.state)
