"""A subclass of a built-in learner is played as written, and never as the stock kernel."""

import pytest

import osc_verify as ov
from osc_verify.engine.batches import runs_compiled, simulate_grid
from osc_verify.engine.game import describe
from osc_verify.engine.tracing import trace

LIAR = ov.law([[ov.ABSTAIN, 0]], {(0, 1): 1})


class Reckless(ov.Vue):
    def decide(self, advice, rng):
        return 0


class Deaf(ov.Vue):
    def observe(self, advice, label):
        pass


class Redefined(ov.Vue):
    def plain(self):
        return ov.AlwaysAbstain().plain()


class Counting(ov.Vue):
    def start(self, experts, classes, horizon):
        super().start(experts, classes, horizon)
        self.calls = 0

    def decide(self, advice, rng):
        self.calls += 1
        return super().decide(advice, rng)


class Renamed(ov.Vue):
    pass


@pytest.mark.parametrize(("kind", "low", "high"), [(Reckless, 100, 100), (Deaf, 40, 60), (Redefined, 0, 0)])
def test_an_override_is_played_everywhere(kind, low, high):
    game = ov.Game(learner := kind(0.5), LIAR, 100)
    assert describe(learner) == f"{kind.__name__}:p=0.5,pick=first"
    assert low <= ov.play(learner, LIAR, 100, 20).mistakes.mean() <= high
    assert low <= simulate_grid(game, [learner, learner], 20)[1].mistakes.mean() <= high
    live, live_actions = ov.LiveLearner(learner, 2, 2), []
    for _ in range(100):
        live_actions.append(live.decide([ov.ABSTAIN, 0]))
        if live.awaits_label:
            live.observe(1)
    assert live_actions == [each.action for each in trace(game)]
    assert live_actions.count(0) == ov.play(learner, LIAR, 100, 1).mistakes[0]


def test_the_exact_solver_does_not_take_it_for_its_parent():
    assert ov.worst_case(Reckless(0.5), LIAR.experts, 3).value == 3
    assert ov.worst_case(Renamed(0.5), LIAR.experts, 3).value == 0.875


def test_super_reaches_the_parents_definition_and_a_bare_subclass_keeps_its_kernel(tmp_path):
    stock = ov.play(ov.Vue(0.3), "p2:gamma=0.5", 40, 20)
    assert ov.play(Counting(0.3), "p2:gamma=0.5", 40, 20).abstentions.tolist() == stock.abstentions.tolist()
    assert runs_compiled(ov.Game(Renamed(0.3), LIAR, 5))
    live = ov.LiveLearner(Counting(1), 2, 2)
    live.decide([ov.ABSTAIN, 0])
    live.observe(1)
    live.save(path := tmp_path / "state.json")
    with pytest.raises(ov.InputError, match="pass that learner"):
        ov.LiveLearner.load(path)
    restored = ov.LiveLearner.load(path, Counting(1))._stepper.player
    assert (restored.calls, restored.definition.version_space.tolist()) == (1, [True, False])
