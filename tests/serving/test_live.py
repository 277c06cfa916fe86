import copy
import hashlib
import json
import math
import pickle
import subprocess
import sys
from collections import Counter, deque
from pathlib import Path

import numpy as np
import pytest
from twins import ONE_OF_EACH

import osc_verify as ov
from osc_verify.engine.specs import make_game
from osc_verify.engine.tracing import trace


@pytest.mark.parametrize(
    "learner", dict.fromkeys([*ONE_OF_EACH, ov.MistakeCap(0.3), ov.WeightedExplorerTimeAdapted(0.5)]), ids=str
)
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


STORED = Path(__file__).parents[1] / "stored"


def serve(live, rounds, first=0):
    actions = []
    for turn in range(first, first + rounds):
        if live.awaits_label:
            live.observe(turn * turn % 7 % 2)
        actions.append(live.decide([ov.ABSTAIN, 0, 1, turn % 2]))
    return actions


class Tally:
    def __init__(self, errors):
        self.errors = errors


class Aliased:
    """Writes its state through one name, and reads it through another."""

    def __init__(self):
        self.table = np.zeros((2, 4))
        self.tally = Tally(self.table[0])

    def start(self, experts, classes, horizon):
        self.table[:] = 0
        self.backwards, self.horizon = self.table.T[::-1, 0], horizon
        self.recent = deque(maxlen=3)
        self.parts = {"recent": self.recent, "seen": Counter(), "owner": self}
        self.seen, self.is_new = self.parts["seen"], True

    def decide(self, advice, rng):
        if hasattr(self, "is_new") or rng.random() < 0.3:
            vars(self).pop("is_new", None)
            return ov.ABSTAIN
        return int(self.backwards[0] + sum(self.parts["recent"]) + self.parts["owner"].parts["seen"][1]) % 2

    def observe(self, advice, label):
        self.tally.errors += advice != label
        self.recent.append(label)
        self.seen[label] += 1


def through_a_file(live, folder):
    live.save(folder / "state.json")
    return ov.LiveLearner.load(folder / "state.json", live._learner)


@pytest.mark.parametrize("learner", [Aliased(), ov.VueProd(0.3)], ids=["own", "built-in"])
@pytest.mark.parametrize(
    "duplicate",
    [
        through_a_file,
        lambda live, _: copy.copy(live),
        lambda live, _: copy.deepcopy(live),
        lambda live, _: pickle.loads(pickle.dumps(live)),
    ],
    ids=["saved", "copy", "deepcopy", "pickle"],
)
def test_a_duplicate_goes_on_alike_and_by_itself(learner, duplicate, tmp_path):
    live = ov.LiveLearner(learner, 4, 2)
    while live.rounds < 9 or not live.awaits_label:
        serve(live, 1, live.rounds)
    other = duplicate(live, tmp_path)
    assert (other.rounds, other.awaits_label) == (live.rounds, True)
    assert serve(other, 300) == serve(live, 300)
    if isinstance(learner, Aliased):
        assert other._stepper.player.backwards[0] > 10


def test_a_learner_from_a_users_file_is_pickled_for_another_process(examples):
    live = ov.LiveLearner(f"{examples / 'my_learner.py'}:CautiousVoter:p=0.5", 2, 2)
    code = "import pickle, sys; live = pickle.load(sys.stdin.buffer); print(live.decide([1, 1]), live.rounds)"
    worker = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(live), capture_output=True)
    assert worker.stdout.split() == [b"%d" % live.decide([1, 1]), b"1"], worker.stderr


@pytest.mark.parametrize(("name", "learner"), [("1-own", Hoarder()), ("2-own", Aliased()), ("2-vue-prod", None)])
def test_stored_states_go_on_as_they_would_have(name, learner):
    live = ov.LiveLearner.load(STORED / f"live-states/{name}.json", learner)
    assert serve(live, 60) == json.loads((STORED / "live-states/actions.json").read_text())[name]


def tuned_by(use):
    def start(self, experts, classes, horizon):
        Hoarder.start(self, experts, classes, horizon)
        self.tuned = use(horizon)

    return type("Tuned", (Hoarder,), {"start": start})()


@pytest.mark.parametrize(
    "use", [lambda T: T**-0.5, lambda T: 1 / T, math.log, np.sqrt, np.zeros, range, lambda T: min(T, 1000)]
)
def test_a_learner_that_uses_its_horizon_must_be_given_one(use):
    with pytest.raises(ov.InputError, match="pass horizon"):
        ov.LiveLearner(tuned_by(use), 2, 2)
    assert repr(ov.LiveLearner(tuned_by(use), 2, 2, horizon=9)._stepper.player.tuned) == repr(use(9))


def test_a_horizon_may_be_kept_and_checked_but_not_used_later():
    def decide(self, advice, rng):
        self.total += 1
        return int(self.total > 3000 and self.total < self.tuned / 2)

    learner = tuned_by(lambda T: T if T > 0 else None)
    type(learner).decide = decide
    live = ov.LiveLearner(learner, 4, 2)
    assert set(serve(live, 3000)) == {0}
    with pytest.raises(ov.InputError, match="pass horizon"):
        serve(live, 1)


@pytest.mark.parametrize(
    ("learner", "name", "value"),
    [
        ("vue-prod:p=0.1", "weights.scalars.survivor", [4_000_000_000]),
        ("vue-prod:p=0.1", "weights.scalars.living", [1]),
        ("vue-prod:p=0.1", "weights.dead", [255] * 4),
        ("vue-prod:p=0.1", "weights.envelope", [0, 9, 5, 6, 7]),
        ("vue-prod:p=0.1", "weights.abstentions", [1e300] * 4),
        ("vue-prod:p=0.1", "weights.scalars.floor", [math.nan]),
        ("follow-versioned-leader:p=0.1", "scalars.leader", [4]),
        ("follow-versioned-leader:p=0.1", "scalars.leader", [2**70]),
        ("mistake-cap", "scalars.proposer", [4]),
        ("mistake-cap", "risks.ranking", [0, 1, 2, 9]),
        ("mistake-cap", "certificate.scalars.first", [-1]),
        ("mistake-cap", "certificate.scalars.first_stake", [1e9]),
    ],
)
def test_a_state_that_would_crash_a_kernel_is_refused_despite_its_checksum(learner, name, value, tmp_path):
    ov.LiveLearner(learner, 4, 2).save(path := tmp_path / "state.json")
    stored = json.loads(path.read_text())
    stored["content"]["state"]["values"][name] = value
    stored["sha256"] = hashlib.sha256(json.dumps(stored["content"], sort_keys=True).encode()).hexdigest()
    path.write_text(json.dumps(stored))
    with pytest.raises(ov.InputError, match=f"damaged.*({name.rpartition('.')[2]}|living|Overflow)"):
        ov.LiveLearner.load(path)
