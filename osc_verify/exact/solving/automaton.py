"""Every state that a learner can reach on a table, and where each context and label takes it."""

import array
from dataclasses import dataclass
from typing import Any

import numpy as np

from osc_verify.exact.limits import without_full_collections
from osc_verify.exact.state.restoring import Snapshot
from osc_verify.exact.state.rounding import Twins
from osc_verify.exact.symbolic.rounds import Rounds
from osc_verify.game.experts import ABSTAIN, EXPLORE, Experts

EXPLORATION, ABSTENTION, CORRECT, MISTAKE = range(4)  # in the order of `Move.targets`
OR_ELSE = -1  # as a chance: the edge is another state that the edge before it may stand for
MOST_ITEMS = 18_000_000  # in all snapshots together: about 1.2 GB
_EDGES_PER_STEP = 25
_LAST_ROUND_SHARE = 0.3  # the least that a state costs, against the mean: the last round needs no `observe`


@dataclass(frozen=True)
class Edges:
    """Row `state * plays + play` holds the edges from `starts[row]` up to `starts[row + 1]`."""

    starts: np.ndarray
    targets: np.ndarray
    kinds: np.ndarray
    chances: np.ndarray

    def of(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The edges of these rows, and for each the place of its row among them."""
        first = self.starts[rows]
        counts = self.starts[rows + 1] - first
        places = np.repeat(np.arange(len(rows)), counts)
        return np.arange(len(places)) + (first - (counts.cumsum() - counts))[places], places


@dataclass(frozen=True)
class Automaton:
    plays: list[tuple[int, int]]
    states: list[Snapshot]
    edges: Edges
    merged: int  # states that were taken for others, from which they differ only by rounding


def kind_of(action: int, label: int) -> int:
    if action in (ABSTAIN, EXPLORE):
        return ABSTENTION if action == ABSTAIN else EXPLORATION
    return CORRECT if action == label else MISTAKE


def distinct_contexts(experts: Experts, prices: list[float]) -> list[int]:
    return sorted(np.unique(np.column_stack([experts.table, prices]), axis=0, return_index=True)[1].tolist())


def unfold(
    rounds: Rounds, needs_last_states: bool = False, twins: Twins | None = None, states: list[Snapshot] | None = None
) -> Automaton:
    """Breadth first, so a state that recurs is played once. Every label is tried, as a learner may favour one.

    An empty list given as `states` is filled, so that the caller has those found even if the game is refused.
    """
    contexts, labels = distinct_contexts(rounds.experts, rounds.prices), list(range(rounds.experts.classes))
    states, numbers, work = [] if states is None else states, {rounds.start: 0}, rounds.work
    states.append(rounds.start)
    starts, targets, kinds = array.array("q", [0]), array.array("i"), array.array("b")
    chances: Any = [] if rounds.rational else array.array("d")
    dropped: dict[int, list[int]] = {}
    done, items, steps_before = 0, 0, work.steps
    work.begin()
    with rounds.watching(), without_full_collections():
        for round_ in range(1, rounds.horizon + 1):
            is_last, known = round_ == rounds.horizon and not needs_last_states, len(states)
            for number in range(done, known):
                edges_before = len(targets)
                for context in contexts:
                    if number in dropped:
                        starts.extend([len(targets)] * len(labels))
                        continue
                    for label, law in enumerate(rounds.laws(states[number], context, labels, is_last)):
                        for (action, state), chance in law.items():
                            if (target := numbers.setdefault(state, len(states))) == len(states):
                                states.append(state)
                                items += rounds.size + 4
                            targets.append(target)
                            kinds.append(kind_of(action, label))
                            chances.append(chance)
                        starts.append(len(targets))
                work.spend((len(targets) - edges_before) / _EDGES_PER_STEP)
                # On a wide table the states already found can show within one round that the game will not fit.
                waiting = 0 if twins or round_ == rounds.horizon else len(states) - number - 1
                owed = _LAST_ROUND_SHARE * waiting * (work.steps - steps_before) / (number + 1)
                if items > MOST_ITEMS or work.steps + owed > work.most:
                    raise work.exhausted(len(states))
            if (done := known) == len(states):
                break
            if twins:
                for number, kept in twins.sift(states, done).items():
                    del numbers[states[number]]
                    states[number], dropped[number] = None, kept
                    items -= rounds.size
            work.end_round(len(states) - len(dropped))
    chances = np.asarray(chances, object if rounds.rational else float)
    edges = Edges(np.asarray(starts), np.asarray(targets), np.asarray(kinds), chances)
    plays = [(context, label) for context in contexts for label in labels]
    return Automaton(plays, states, _redirected(edges, dropped, len(states)) if dropped else edges, len(dropped))


def _redirected(edges: Edges, dropped: dict[int, list[int]], states: int) -> Edges:
    """Each edge into a dropped state goes to all the states that were kept in its place."""
    stand_ins = [dropped.get(number, [number]) for number in range(states)]
    counts = np.array([len(each) for each in stand_ins])
    table = Edges(np.append(0, counts.cumsum()), np.concatenate(stand_ins), np.zeros(0), np.zeros(0))
    picked, origins = table.of(edges.targets)
    is_first = np.append(True, origins[1:] != origins[:-1])
    starts = np.append(0, counts[edges.targets].cumsum())[edges.starts]
    return Edges(
        starts, table.targets[picked], edges.kinds[origins], np.where(is_first, edges.chances[origins], OR_ELSE)
    )
