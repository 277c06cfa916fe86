"""The game loop in leaps."""

from typing import Any

import numpy as np

from osc_verify.engine.hindsight import Tally, clear, compare
from osc_verify.engine.leaping.chain import Chain
from osc_verify.engine.leaping.chart import OUTCOMES, Chart, round_of, unspent
from osc_verify.engine.leaping.leap import admit, lay_out, play_quiet_rounds, play_round_in_doubt
from osc_verify.engine.leaping.single_rounds import play_single_rounds
from osc_verify.engine.loop import Plan
from osc_verify.game.protocol import start
from osc_verify.game.streams import ADVERSARY, LEARNER, Stream, open_stream
from osc_verify.learners.charging import add_to_abstainers, add_to_wrong
from osc_verify.learners.leaps.protocol import (
    ABSTAINED,
    EXPLORED,
    MISTAKEN,
    Outlook,
    chances,
    look_ahead,
    repeat,
)
from osc_verify.support.jit import inner, kernel

_LEAP_COST, _MOVE_COST, _EXPERT_COST = 130, 40, 2  # in nominal nanoseconds
_MOVES_PER_LOOK = 4  # what looking ahead costs
# Leaps that have lost the cost of this many give way to single rounds, worth this many times the loss.
_PATIENCE, _RESPITE = 16, 8


@kernel
def play_in_leaps(
    players: tuple[Any, Outlook, Chart, np.ndarray, Tally],
    streams: tuple[Stream, Stream, np.random.Generator],
    table: np.ndarray,
    plan: Plan,
    first_run: int,
    records: np.ndarray,
    round_cost: float,
    most_cost: float,
) -> tuple[float, int]:
    """Fill `records`, as `play_built_in` does for one setting, but give up beyond `most_cost`.

    `round_cost` is that of a single round. Returns the cost, and the rounds that the last run played.
    """
    (learner, outlook, chart, chains, tally), (coins, generator_state, generator) = players, streams
    chain = chains[0]
    zero: Any = np.int64(0)  # for a literal 0, Numba would compile each callee once more
    chain["cost"], played = 0.0, 0
    for run in range(len(records)):
        open_stream(coins, plan.key, first_run + run, LEARNER)
        open_stream(generator_state, plan.key, first_run + run, ADVERSARY)
        start(learner, plan.settings[0], plan.horizon)
        _begin(chart)
        state, played, stride, loss = zero, 0, 1, 0.0
        for checkpoint in range(len(plan.checkpoints)):
            while played < plan.checkpoints[checkpoint]:
                if plan.stop[0] or chain["cost"] > most_cost:
                    return chain["cost"], played
                state, cost_before, played_before = unspent(chart, state), chain["cost"], played
                most = min(stride, plan.checkpoints[checkpoint] - played, chart.states[state]["left"])
                _look(learner, outlook, chain, most)
                chain["size"], source = 0, zero
                admit(chart, chain, state)
                while source < chain["size"]:
                    _ask(learner, outlook, table, chart, chain["members"][source], chain)
                    lay_out(chart, chain, source, most)
                    source += 1
                played += play_quiet_rounds(chart, chain, most, coins, generator)
                for member in range(chain["size"]):
                    _tell(learner, table, chart, chain["members"][member])
                state = chain["members"][chain["last"]]
                if chain["is_in_doubt"]:
                    _look(learner, outlook, chain, zero)
                    _ask(learner, outlook, table, chart, state, chain)
                    following = play_round_in_doubt(chart, state, coins)
                    _tell(learner, table, chart, state)
                    state, played = following, played + 1
                # Leaps settle at the length that gets through half of the time.
                stride = max(stride // 2, 1) if chain["is_in_doubt"] else max(stride, 2 * most)
                cost = chain["cost"] - cost_before
                loss = max(loss + cost - (played - played_before) * round_cost, 0.0)
                if loss > _PATIENCE * cost:
                    rounds = int(min(_RESPITE * loss / round_cost, plan.checkpoints[checkpoint] - played))
                    state = play_single_rounds(learner, table, chart, state, rounds, coins)
                    played, loss = played + rounds, 0.0
                    chain["cost"] += rounds * round_cost
            _score(chart.moves, table, tally, records[run, 0, checkpoint])
            compare(tally, played, plan.error_free, records[run, 0, checkpoint])
            chain["cost"] += len(chart.moves) * (_MOVE_COST + table.shape[1] / 4)
    return chain["cost"], played


@inner
def _begin(chart: Chart) -> None:
    for state in range(len(chart.states)):
        chart.states[state]["left"] = chart.states[state]["rounds"]
    for move in range(len(chart.moves)):
        for outcome in range(OUTCOMES):
            chart.moves[move]["played"][outcome] = 0


@inner
def _look(learner: Any, outlook: Outlook, chain: Chain, rounds: int) -> None:
    outlook.scalars[0]["rounds"] = rounds
    look_ahead(learner, rounds, outlook)
    chain["cost"] += _LEAP_COST + _MOVES_PER_LOOK * _EXPERT_COST * len(outlook.low)


@inner
def _ask(learner: Any, outlook: Outlook, table: np.ndarray, chart: Chart, state: int, chain: Chain) -> None:
    moves = chart.moves[chart.states[state]["first"] : chart.states[state]["end"]]
    for index in range(len(moves)):
        vouched = chances(learner, round_of(table, moves[index]), outlook)
        for outcome in range(OUTCOMES):
            moves[index]["vouched"][outcome] = vouched[outcome]
    chain["cost"] += len(moves) * (_MOVE_COST + _EXPERT_COST * len(outlook.low))


@inner
def _tell(learner: Any, table: np.ndarray, chart: Chart, state: int) -> None:
    moves = chart.moves[chart.states[state]["first"] : chart.states[state]["end"]]
    for index in range(len(moves)):
        move = moves[index]
        for outcome in range(OUTCOMES):
            times, move["times"][outcome] = move["times"][outcome], 0
            if times:
                move["played"][outcome] += times
                repeat(learner, round_of(table, move), (outcome, times))


@inner
def _score(moves: np.ndarray, table: np.ndarray, tally: Tally, record: np.ndarray) -> None:
    clear(tally)
    mistakes = abstentions = explorations = 0
    for index in range(len(moves)):
        move, times = moves[index], 0
        for outcome in range(OUTCOMES):
            times += move["played"][outcome]
        add_to_abstainers(tally.abstentions, table[move["context"]], times)
        add_to_wrong(tally.mistakes, table[move["context"]], times, move["label"])
        mistakes += move["played"][MISTAKEN]
        abstentions += move["played"][EXPLORED] + move["played"][ABSTAINED]
        explorations += move["played"][EXPLORED]
    record[0], record[1], record[2] = mistakes, abstentions, explorations
