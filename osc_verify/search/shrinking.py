"""Makes a game smaller, step by step, for as long as it still shows a violation."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from osc_verify.engine.game import Game
from osc_verify.game.experts import Experts
from osc_verify.game.machine import Machine, Move, State
from osc_verify.support.errors import InputError

_TURNS = ("after_abstention", "after_correct", "after_mistake", "after_exploration")
_MOST_TRIALS = 150


def shrink(game: Game, still_violates: Callable[[Game], bool], shortest: int, fixed_table: bool) -> Game:
    trials = 0
    while True:
        for candidate in _smaller(game, shortest, fixed_table):
            if (trials := trials + 1) > _MOST_TRIALS:
                return game
            if still_violates(candidate):
                game = candidate
                break
        else:
            return game


def _smaller(game: Game, shortest: int, fixed_table: bool) -> Iterator[Game]:
    machine: Machine = game.adversary
    experts, states = machine.experts, machine.states

    def games(table: Experts, new_states: Sequence[State], horizon: int = game.horizon) -> Iterator[Game]:
        try:
            yield Game(game.learner, _pruned(table, new_states, fixed_table), horizon)
        except InputError:  # the step left a limit that leads nowhere
            return

    tidied = _pruned(experts, states, fixed_table)
    if (len(tidied.states), tidied.experts.contexts) != (len(states), experts.contexts):
        yield from games(experts, states)
    for horizon in sorted({shortest, max(shortest, game.horizon // 2)} - {game.horizon}):
        scale = horizon / game.horizon
        scaled = [dataclasses.replace(each, rounds=each.rounds and round(each.rounds * scale)) for each in states]
        yield from games(experts, scaled, horizon)
    if not fixed_table and experts.count > 1:
        half = (experts.count + 1) // 2
        singles = [[expert] for expert in reversed(range(min(experts.count, 16)))]
        for dropped in [list(range(half, experts.count)), list(range(1, half)), *singles]:
            if dropped:
                yield from games(Experts(np.delete(experts.table, dropped, axis=1), experts.classes), states)
    for number, state in reversed(list(enumerate(states))):
        if len(states) > 1:
            yield from games(
                experts, [State([Move(move.context, move.label, move.probability) for move in state.moves])]
            )
        for simpler in _simpler_states(state):
            yield from games(experts, [*states[:number], simpler, *states[number + 1 :]])


def _simpler_states(state: State) -> Iterator[State]:
    moves = list(state.moves)
    if state.rounds is not None:
        yield State(moves)
    fewer = [moves[: len(moves) // 2], moves[len(moves) // 2 :]] if len(moves) > 4 else []
    for kept in [*fewer, *(moves[:index] + moves[index + 1 :] for index in range(min(len(moves), 8)))]:
        if (total := sum(move.probability for move in kept)) > 0:
            yield dataclasses.replace(
                state, moves=[dataclasses.replace(move, probability=move.probability / total) for move in kept]
            )
    for index, move in enumerate(moves):
        if any(getattr(move, turn) is not None for turn in _TURNS):
            still = Move(move.context, move.label, move.probability)
            yield dataclasses.replace(state, moves=[*moves[:index], still, *moves[index + 1 :]])


def _pruned(experts: Experts, states: Sequence[State], fixed_table: bool) -> Machine:
    """The machine without the states that it cannot reach and the contexts that it does not play."""
    numbers = {0: 0}
    order = [0]
    for number in order:
        for target in [states[number].then, *(to for move in states[number].moves for to in move.targets(number))]:
            if target is not None and target not in numbers:
                numbers[target] = len(order)
                order.append(target)
    played = sorted({move.context for number in order for move in states[number].moves})
    contexts = list(range(experts.contexts)) if fixed_table else played

    def renumbered(move: Move) -> Move:
        turns = {turn: numbers.get(getattr(move, turn)) for turn in _TURNS}
        return Move(contexts.index(move.context), move.label, move.probability, **turns)

    kept = [
        State(
            [renumbered(move) for move in state.moves],
            state.rounds,
            None if state.then is None else numbers[state.then],
        )
        for state in (states[number] for number in order)
    ]
    return Machine(Experts(experts.table[contexts], experts.classes), kept, "a shrunk machine")
