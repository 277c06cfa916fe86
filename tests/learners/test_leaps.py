"""What a learner vouches for in a leap, against its plain form played round by round."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from twins import Twin

import osc_verify as ov
import osc_verify.engine.leaping.leaping_loop  # it registers the learners' calls
from osc_verify.engine.plain_loop import advice_in
from osc_verify.game import protocol
from osc_verify.game.experts import ABSTAIN, EXPLORE
from osc_verify.game.streams import LEARNER, new_stream, open_stream, stream_key
from osc_verify.learners.leaps import protocol as leaps
from osc_verify.strategies import expert_tables

HORIZON = 300
rates = st.sampled_from([0.002, 0.05, 0.6])
LEARNERS = {
    "vue": st.builds(ov.Vue, rates, st.sampled_from(["first", "majority", "uniform"])),
    "vue-prod": st.builds(ov.VueProd, rates, rates),
    "mixed": st.builds(ov.MixedLossProd, rates, rates, st.sampled_from([0.5, 0.95])),
    "adaptive": st.builds(ov.AdaptiveMixedLossProd, st.sampled_from([0.2, 0.5]), st.none() | st.just(0.1)),
    "printed": st.builds(ov.AdaptiveMixedLossProdAsPrinted, rates),
    "relaxed": st.builds(
        ov.VueProdRelaxed, rates, st.sampled_from([0, 0.02, 0.3]), rates, st.sampled_from(["abstentions", "coin"])
    ),
    "explorer": st.builds(ov.WeightedExplorer, rates, rates | st.just(9.0), st.sampled_from([1, 0.3])),
    "leader": st.builds(ov.FollowVersionedLeader, rates),
    "commit": st.builds(ov.ExploreThenCommit, st.integers(0, 40)),
    "abstain": st.just(ov.AlwaysAbstain()),
}


@numba.njit
def start(state, setting):
    protocol.start(state, setting, HORIZON)


@numba.njit
def vouched(state, rounds, outlook, played):
    outlook.scalars[0]["rounds"] = rounds
    leaps.look_ahead(state, rounds, outlook)
    return leaps.chances(state, played, outlook)


@numba.njit
def repeat(state, played, repeats):
    leaps.repeat(state, played, repeats)


@numba.njit
def single_round(state, played, coins):
    """Returns the outcome."""
    action = protocol.decide(state, played[0], coins)
    if action < 0:
        protocol.observe(state, played[0], played[1])
    return action + 2 if action < 0 else 2 + (action != played[1])


class Pair:
    """A kernel's state, which learns in leaps, beside a twin that learns one round at a time."""

    def __init__(self, learner, experts):
        self.experts, self.twin = experts, Twin(learner, experts.count, HORIZON)
        self.state = learner._new_state(experts.count, experts.classes)
        self.outlook = leaps.new_outlook(leaps.who_may_lag(experts))
        self.plays = [(context, label) for context in range(experts.contexts) for label in range(experts.classes)]
        self.is_explorer = isinstance(learner, ov.WeightedExplorer)
        start(self.state, np.array(learner._setting(), float))

    def vouched(self, rounds):
        return np.array(
            [vouched(self.state, rounds, self.outlook, self.round(play)) for play in range(len(self.plays))]
        )

    def round(self, play):
        return advice_in(self.experts, self.plays[play][0]), self.plays[play][1]

    def actions(self, play):
        """The twin's chance of each action, by outcome."""
        advice, label = self.round(play)
        by_outcome = [{}, {}, {}, {}]
        for action, chance in self.twin.law(advice.labels).items():
            is_forced = self.is_explorer and advice.consensus == ABSTAIN  # its plain form tosses a coin even then
            outcome = 1 if is_forced else {EXPLORE: 0, ABSTAIN: 1, label: 2}.get(action, 3)
            by_outcome[outcome] |= {action: chance} if chance else {}
        return by_outcome

    def exact(self):
        return np.array([[sum(each.values()) for each in self.actions(play)] for play in range(len(self.plays))])

    def teach_twin(self, play, outcome):
        (advice, label), actions = self.round(play), self.actions(play)[outcome]
        self.twin.update(advice.labels, max(actions, key=actions.get), label)


def some_of(generator, chances, count):
    """Cells that can happen, and only one or two kinds of them, since that moves the weights furthest."""
    cells = np.argwhere(chances > 1e-9)
    kinds = cells[generator.integers(len(cells), size=generator.integers(1, 3))] if len(cells) else cells
    return [tuple(map(int, cell)) for cell in generator.choice(kinds, count)] if len(kinds) else []


@pytest.mark.parametrize("name", LEARNERS)
@given(st.data(), expert_tables(4, 3, 2, abstainer=False), st.integers(0, 999))
def test_the_least_chances_outlast_a_leap_and_it_teaches_what_its_rounds_would(name, data, experts, seed):
    pair, generator = Pair(data.draw(LEARNERS[name]), experts), np.random.default_rng(seed)
    open_stream(coins := new_stream(), stream_key(seed, ""), 0, LEARNER)
    for rounds in generator.choice([1, 2, 3, 8, 20], 5).tolist():
        least = pair.vouched(rounds)
        quiet = some_of(generator, least, rounds)
        for cell in quiet:
            assert (least <= pair.exact() + 1e-9).all()
            pair.teach_twin(*cell)
        for play, outcome in sorted(set(quiet)):
            repeat(pair.state, pair.round(play), (outcome, quiet.count((play, outcome))))
        exact = pair.exact()
        assert pair.vouched(0) == pytest.approx(exact, abs=1e-9)
        ((play, outcome),) = some_of(generator, exact, 1)
        pair.teach_twin(play, outcome)
        repeat(pair.state, pair.round(play), (outcome, 1))
        for play in generator.integers(len(pair.plays), size=generator.integers(4)).tolist():
            outcome = single_round(pair.state, pair.round(play), coins)
            assert pair.actions(play)[outcome]
            pair.teach_twin(play, outcome)
