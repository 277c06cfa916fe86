"""Where a machine can be, and where each of its moves takes it."""

import numpy as np
from scipy import sparse

from osc_verify.game.machine import Machine

Position = tuple[int, tuple[tuple[int, int], ...]]  # a state, and the rounds that each limited one has played
START: Position = 0, ()


class Positions:
    """A limited state's rounds are forgotten once the machine cannot return to it, so that paths merge."""

    def __init__(self, machine: Machine, horizon: int) -> None:
        self._table = table = machine.move_table
        self._limits = [limit if limit and limit[0] < horizon else None for limit in table.limits]
        # The rounds for which abstaining holds the machine in a limited state. Each of them has a new position.
        self.stays = [
            limit[0] if limit and all(table.targets[move][0] == state for move in table.moves_of(state)) else 0
            for state, limit in enumerate(self._limits)
        ]
        given, sizes = np.array(table.probabilities, float), np.diff(table.first_moves, append=len(table.plays))
        self.chances = given / np.add.reduceat(given, table.first_moves).repeat(sizes)  # they may miss 1 by rounding
        self.sources = [set[int]() for _ in self._limits]  # the states that lead to each
        for state, limit in enumerate(self._limits):
            for target in {each for move in table.moves_of(state) for each in table.targets[move]}:
                self.sources[target].add(state)
            if limit:
                self.sources[limit[1]].add(state)
        edges = np.array([(source, state) for state, each in enumerate(self.sources) for source in each]).T
        graph = sparse.csr_matrix((np.ones(edges.shape[1]), tuple(edges)), (len(table), len(table)))
        self._components = sparse.csgraph.connected_components(graph, connection="strong")[1].tolist()

    def moves_from(self, position: Position) -> list[tuple[int, list[Position]]]:
        """Each move that the machine can make next, and where it is after each kind of action."""
        state, played = position[0], dict(position[1])
        while (limit := self._limits[state]) and played.get(state, 0) >= limit[0]:
            state = limit[1]
        if limit:
            played[state] = played.get(state, 0) + 1
        own = self._components[state]
        counts = tuple(sorted(each for each in played.items() if self._components[each[0]] == own))
        return [
            (move, [(target, counts * (self._components[target] == own)) for target in self._table.targets[move]])
            for move in self._table.moves_of(state)
        ]
