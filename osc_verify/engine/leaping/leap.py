"""One leap, given the chances that the learner vouches for.

In each of its rounds, a move and an outcome have at least those chances. That much is played as a fixed Markov chain.
With the chance that is left over the round is in doubt: the leap ends, and the round is drawn from its exact chances
less those already used. So every round has exactly its own law.
"""

import numpy as np

from osc_verify.engine.leaping.chain import MOST_STATES, Chain, binomial, take_steps
from osc_verify.engine.leaping.chart import OUTCOMES, OUTSIDE, Chart, unspent
from osc_verify.game.streams import Stream, uniform
from osc_verify.support.jit import inner

_SELDOM = 1 / 8  # a state that a leap would enter less often than this is left out of its chain


@inner
def admit(chart: Chart, chain: Chain, state: int) -> None:
    place = chain["size"]
    chain["members"][place], chart.states[state]["place"], chain["size"] = state, place, place + 1
    for other in range(place + 1):
        chain["powers"][0, place, other] = chain["powers"][0, other, place] = 0.0


@inner
def lay_out(chart: Chart, chain: Chain, source: int, rounds: int) -> None:
    """Write a member's row of the chain's matrix, and admit the states that it often leads to."""
    state = chart.states[chain["members"][source]]
    for index in range(state["first"], state["end"]):
        move = chart.moves[index]
        for outcome in range(OUTCOMES):
            chance, move["used"][outcome] = move["chance"] * move["vouched"][outcome], 0.0
            if chance <= 0:
                continue
            following = unspent(chart, move["targets"][outcome])
            if chart.states[following]["place"] == OUTSIDE:
                could_run_out = chart.states[following]["left"] < rounds
                if could_run_out or chain["size"] == MOST_STATES or chance * rounds < _SELDOM:
                    continue
                admit(chart, chain, following)
            target = chart.states[following]["place"]
            chain["powers"][0, source, target] += chance
            move["used"][outcome], move["place"][outcome] = chance, target
            move["share"][outcome] = chance / chain["powers"][0, source, target]


@inner
def play_quiet_rounds(chart: Chart, chain: Chain, most: int, coins: Stream, generator: np.random.Generator) -> int:
    """Step the chain, and divide its steps among the moves and outcomes. Returns how many there were."""
    size, counts, rounds = chain["size"], chain["counts"], 0
    for source in range(size):
        doubt = 1.0
        for target in range(size):
            doubt -= chain["powers"][0, source, target]
        chain["powers"][0, source, size] = max(doubt, 0.0)
    take_steps(chain, most, coins, generator)
    for source in range(size):
        state = chart.states[chain["members"][source]]
        state["place"] = OUTSIDE
        for index in range(state["end"] - 1, state["first"] - 1, -1):
            move = chart.moves[index]
            for outcome in range(OUTCOMES - 1, -1, -1):
                if move["used"][outcome] > 0:
                    target = move["place"][outcome]
                    times = binomial(chain, generator, counts[0, source, target], move["share"][outcome])
                    move["times"][outcome] = times
                    counts[0, source, target] -= times
                    state["left"] -= times
                    rounds += times
    return rounds


@inner
def play_round_in_doubt(chart: Chart, number: int, coins: Stream) -> int:
    """The learner has vouched for the exact chances. Returns the machine's next state."""
    state, total, likeliest, chosen = chart.states[number], 0.0, 0.0, (0, 0)
    for index in range(state["first"], state["end"]):
        move = chart.moves[index]
        for outcome in range(OUTCOMES):
            chance = move["chance"] * move["vouched"][outcome]
            move["share"][outcome] = max(chance - move["used"][outcome], 0.0)
            total += move["share"][outcome]
            if chance > likeliest:  # it serves if the doubt was only rounding
                likeliest, chosen = chance, (index, outcome)
    point = uniform(coins) * total
    for index in range(state["first"], state["end"]):
        for outcome in range(OUTCOMES):
            unused = chart.moves[index]["share"][outcome]
            if point >= 0 and unused > 0:
                point, chosen = point - unused, (index, outcome)
    move = chart.moves[chosen[0]]
    move["times"][chosen[1]] = 1
    state["left"] -= 1
    return int(move["targets"][chosen[1]])
