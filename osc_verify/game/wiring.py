"""A machine as flat lists: quick to build for thousands of states, and what the engine reads."""

from collections.abc import Iterable
from dataclasses import dataclass, field

Targets = tuple[int, int, int, int]  # after an exploration, another abstention, a correct prediction and a mistake


@dataclass
class Wiring:
    limits: list[tuple[int, int] | None] = field(default_factory=list)  # each state's `rounds` and `then`
    first_moves: list[int] = field(default_factory=list)  # where each state's moves start in the lists below
    plays: list[tuple[int, int]] = field(default_factory=list)  # context and label
    probabilities: list[float] = field(default_factory=list)
    below: list[float] = field(default_factory=list)  # the probability of the state's earlier moves
    targets: list[Targets] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.limits)

    def add_state(
        self, moves: Iterable[tuple[tuple[int, int], float, Targets]], limit: tuple[int, int] | None = None
    ) -> None:
        self.limits.append(limit)
        self.first_moves.append(len(self.plays))
        total = 0.0
        for play, probability, targets in moves:
            if probability > 0:
                self.plays.append(play)
                self.probabilities.append(probability)
                self.below.append(total)
                self.targets.append(targets)
                total += probability

    def moves_of(self, state: int) -> range:
        return range(self.first_moves[state], self.first_moves[state + 1] if state + 1 < len(self) else len(self.plays))
