"""The exact expected value of a game against one given machine."""

import functools
from collections import defaultdict
from fractions import Fraction
from typing import Any

from osc_verify.engine.game import Game
from osc_verify.engine.quantities import Mix
from osc_verify.exact.graph import TooLargeError, explore
from osc_verify.exact.rules import Rules, as_fraction

_MOST_STEPS = 3_000_000


def expected_value(game: Game, mix: Mix, rational: bool = False) -> float | Fraction:
    """Carries the joint law of the machine's and the learner's states forward, round by round."""
    machine, rules = game.adversary, Rules(game.learner, game.experts, mix)
    pairs = sorted({(move.context, move.label) for state in machine.states for move in state.moves})
    graph = explore(rules, [rules.play(*pair) for pair in pairs], game.horizon)
    policy = rules.policy(graph.states, rational)
    rewards, successors = graph.rewards(rational).tolist(), graph.successors.tolist()
    chances = [
        list(zip(*(each.tolist() for each in rules.chances(policy, play, rational)), strict=True))
        for play in graph.plays
    ]
    limited = [number for number, state in enumerate(machine.states) if state.rounds is not None]
    number_type: Any = as_fraction if rational else float

    @functools.cache
    def moves_of(number: int) -> list[tuple[int, Any, tuple[int, ...]]]:
        moves = machine.states[number].moves
        return [
            (pairs.index((each.context, each.label)), number_type(each.probability), each.targets(number))
            for each in moves
        ]

    law = {(0, tuple(machine.states[number].rounds for number in limited), 0): number_type(1)}
    total, steps = number_type(0), 0
    for _ in range(game.horizon):
        following: dict[tuple[int, tuple[int, ...], int], Any] = defaultdict(int)
        for (number, left, state), mass in law.items():
            while number in limited and not left[limited.index(number)]:
                number = machine.states[number].then
            left = tuple(rounds - (each == number) for each, rounds in zip(limited, left, strict=True))
            for play, probability, targets in moves_of(number):
                total += mass * probability * rewards[state][play]
                for outcome, chance in enumerate(chances[play][state]):
                    if chance > 0 and probability > 0:
                        following[targets[outcome], left, successors[state][play][outcome == 0]] += (
                            mass * probability * chance
                        )
        law = following
        if (steps := steps + len(law)) > _MOST_STEPS:
            raise TooLargeError(f"following this machine exactly takes over {_MOST_STEPS:,} steps")
    return total
