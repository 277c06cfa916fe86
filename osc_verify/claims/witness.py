"""Witnesses: what it takes to show a violation again, as JSON and in words."""

import dataclasses
from typing import Any

from osc_verify.claims.model import Case, Context
from osc_verify.claims.sampling import Question
from osc_verify.engine.game import Game, describe, parameters_of
from osc_verify.evidence.results import VIOLATED, Result
from osc_verify.game.experts import ABSTAIN
from osc_verify.game.machine import Machine, Move
from osc_verify.learners import LEARNERS

_MOST_STORED_CELLS = 1_000_000
_MOST_IN_WORDS = 8


def with_game_witness(result: Result, game: Game, question: Question) -> Result:
    """A violation, with the whole game in it. An adversary that is code, or is huge, is only named."""
    if result.verdict != VIOLATED:
        return result
    is_stored = isinstance(game.adversary, Machine) and game.experts.table.size <= _MOST_STORED_CELLS
    score = (
        f"the mean of {question.mix}"
        if question.delta is None
        else f"the {1 - question.delta:g}-quantile of {question.mix}"
    )
    opponent = machine_in_words(game.adversary) if is_stored else f"The adversary is {describe(game.adversary)}."
    details = {
        "type": "game",
        "words": f"{describe(game.learner)} plays {game.horizon:,} rounds. {opponent} {_outcome(result, score)}",
        "learner": describe(game.learner),
        "learner_is_built_in": type(game.learner) in LEARNERS.values(),
        "learner_parameters": parameters_of(game.learner),
        "horizon": game.horizon,
        "mix": question.mix._asdict(),
        "delta": question.delta,
        "adversary_name": describe(game.adversary),
        "adversary": game.adversary.as_json() if is_stored else None,
    }
    return _attach(result, details)


def with_computation_witness(result: Result, case: Case | None, context: Context) -> Result:
    """A violation that has no game to show gets the case that found it, or with none, the whole claim."""
    if result.verdict != VIOLATED or result.witness:
        return result
    outcome = _outcome(result, "the value") if result.value is not None else "The statement is false here."
    details = {
        "type": "computation",
        "words": f"Take {result.case}. {outcome}" + (f" ({result.note})" if result.note else ""),
        "function": case and case.function.__name__,
        "arguments": case and case.plain_arguments,
        "profile": context.profile,
        "seed": context.seed,
        "stand_in": context.stand_in.text if context.stand_in else None,
    }
    return _attach(result, details)


def machine_in_words(machine: Machine) -> str:
    experts = machine.experts
    if experts.count <= _MOST_IN_WORDS and experts.contexts <= _MOST_IN_WORDS:
        rows = (
            ", ".join("abstain" if cell == ABSTAIN else str(cell) for cell in row) for row in experts.table.tolist()
        )
        table = f"The {experts.count} experts advise " + "; ".join(
            f"({row}) on context {n}" for n, row in enumerate(rows)
        )
    else:
        table = f"There are {experts.count} experts on {experts.contexts} contexts"
    if sum(len(state.moves) for state in machine.states) > _MOST_IN_WORDS:
        return f"{table}. The adversary is {machine.name}, with {len(machine.states):,} states."
    sentences = []
    for number, state in enumerate(machine.states):
        opening = (
            "In every round the adversary plays" if machine.is_stochastic else f"In state {number} the adversary plays"
        )
        limit = "" if state.rounds is None else f"; after {state.rounds:,} rounds here, state {state.then} takes over"
        sentences.append(f"{opening} {', or '.join(_move_in_words(move, number) for move in state.moves)}{limit}.")
    return " ".join([f"{table}.", *sentences])


def _move_in_words(move: Move, state: int) -> str:
    share = "" if move.probability == 1 else f" with probability {move.probability:.3g}"
    causes = ("an abstention", "a correct prediction", "a mistake")
    turns = [
        f"{cause} leads to state {to}" for cause, to in zip(causes, move.targets(state)[1:], strict=True) if to != state
    ]
    return f"context {move.context} with label {move.label}{share}" + (f" ({', '.join(turns)})" if turns else "")


def _outcome(result: Result, score: str) -> str:
    side = "above" if result.sense == "<=" else "below"
    basis = f" over {result.runs:,} runs" if result.runs else ""
    return (
        f"Then {score} is {result.value:.6g}{basis}: {side} the bound of {result.bound:.6g} by at least "
        f"{result.margin:.3g}."
    )


def _attach(result: Result, details: dict[str, Any]) -> Result:
    found = {name: getattr(result, name) for name in ("case", "evidence", "value", "bound", "margin", "runs")}
    return dataclasses.replace(result, witness={"kind": "witness", "format": 1, **found, **details})
