"""An adversary of your own: as a class, jitted, and as data.

osc-verify play --learner vue:p=0.1 --adversary my_adversary.py:Grudge:patience=5 --horizon 500
"""

import numpy as np

import osc_verify as ov

EXPERTS = ov.Experts([[ov.ABSTAIN, 0]])  # one context: an expert that abstains, and one that says 0


class Grudge:
    """Tells the truth until the learner has predicted `patience` times in a row, and then lies."""

    experts = EXPERTS

    def __init__(self, patience: int) -> None:
        self.patience = patience

    def start(self, horizon: int) -> None:
        self.streak = 0

    def play(self, rng: np.random.Generator) -> tuple[int, int]:
        return 0, int(self.streak >= self.patience)  # a context and its label

    def observe(self, action: int) -> None:
        self.streak = 0 if action == ov.ABSTAIN else self.streak + 1


@ov.jitted
class FastGrudge(Grudge):
    pass


def grudge_machine(patience: int) -> ov.Machine:
    """As data it needs no compiling, and a witness can hold it."""
    truths = [ov.State([ov.Move(0, 0, after_correct=streak + 1, after_abstention=0)]) for streak in range(patience)]
    return ov.Machine(EXPERTS, [*truths, ov.State([ov.Move(0, 1, after_abstention=0)])])


if __name__ == "__main__":
    for adversary in (Grudge(5), FastGrudge(5), grudge_machine(5)):
        print(ov.play("vue:p=0.1", adversary, horizon=300, runs=100))
