import json

import numpy as np
import pytest
from twins import ONE_OF_EACH

import osc_verify as ov
from osc_verify.engine.specs import make_game
from osc_verify.engine.tracing import trace


@pytest.mark.parametrize("learner", ONE_OF_EACH, ids=str)
def test_it_acts_as_in_the_engine_through_saves_and_loads(learner, tmp_path):
    game = make_game(learner, "random-machine:n=70,contexts=9", 700)
    live = ov.LiveLearner(learner, 70, 3, horizon=700, seed=4)
    for number, each in enumerate(trace(game, seed=4)):
        action = live.decide(each.advice.tolist())
        assert action == max(each.action, ov.ABSTAIN)
        if number % 37 == 0:
            live.save(tmp_path / "state.json")
            live = ov.LiveLearner.load(tmp_path / "state.json")
        if live.awaits_label:
            live.observe(each.label)
    assert live.rounds == 700


class Hoarder:
    def start(self, experts, classes, horizon):
        self.state = {"floor": -np.inf, (1, 2): [np.ones(experts, np.float32), {3}, np.int16(4)]}
        self.total = 0.0

    def decide(self, advice, rng):
        self.total += rng.normal()
        return int(self.total > 0)

    def observe(self, advice, label):
        pass


def test_a_users_learner_is_restored_exactly_but_never_named_by_the_file(tmp_path):
    live = ov.LiveLearner(Hoarder(), 2, 2)
    live.decide([0, 1])
    live.save(tmp_path / "a.json")
    with pytest.raises(ov.InputError, match="pass that learner"):
        ov.LiveLearner.load(tmp_path / "a.json")
    restored = ov.LiveLearner.load(tmp_path / "a.json", Hoarder())
    assert repr(restored._stepper.player.state) == repr(live._stepper.player.state)
    assert [live.decide([0, 1]) for _ in range(200)] == [restored.decide([0, 1]) for _ in range(200)]


def test_calls_out_of_order_and_bad_advice_change_nothing():
    live = ov.LiveLearner("always-abstain", 2, 2, horizon=1)
    for call, words in [
        (lambda: live.observe(0), "only for the round"),
        (lambda: live.decide([0]), "2 whole numbers"),
        (lambda: live.decide([0.5, 0]), "2 whole numbers"),
        (lambda: live.decide([0, 2]), "from 0 to 1"),
    ]:
        with pytest.raises(ov.InputError, match=words):
            call()
    assert live.decide([0, 1]) == ov.ABSTAIN
    with pytest.raises(ov.InputError, match=r"observe\(\) first"):
        live.decide([0, 1])
    with pytest.raises(ov.InputError, match="the label must be"):
        live.observe(5)
    live.observe(1)
    with pytest.raises(ov.InputError, match="all 1 rounds"):
        live.decide([0, 1])
    with pytest.raises(ov.InputError, match="pass horizon"):
        ov.LiveLearner("adaptive-mixed-loss-prod:mu=0.3", 2, 2)


def test_a_changed_or_newer_file_is_refused(tmp_path):
    ov.LiveLearner("vue:p=0.1", 2, 2).save(path := tmp_path / "state.json")
    stored = json.loads(path.read_text())
    for changed, words in [({"format": 99}, "upgrade"), ({"content": stored["content"] | {"rounds": 5}}, "checksum")]:
        path.write_text(json.dumps(stored | changed))
        with pytest.raises(ov.InputError, match=words):
            ov.LiveLearner.load(path)
