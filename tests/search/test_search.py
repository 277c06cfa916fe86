import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import osc_verify as ov
from osc_verify.claims.model import Context
from osc_verify.engine.specs import make_game
from osc_verify.search.optimiser import maximise
from osc_verify.search.proposals import Proposer
from osc_verify.search.region import Region
from osc_verify.search.shrinking import shrink
from osc_verify.search.space import Space
from osc_verify.search.time_scales import TimeScales
from proofs_checks.power import search_quality


@given(st.data(), st.booleans(), st.sampled_from([None, ov.Experts([[ov.ABSTAIN, 0]])]))
def test_every_vector_is_a_fair_machine(data, laws_only, experts):
    space = Space(20, experts, laws_only)
    machine = space.machine([data.draw(st.integers(0, size - 1)) for size in space.sizes])
    assert machine.experts.has_abstainer and not machine.sees_coins and machine.is_stochastic == laws_only


def test_the_optimiser_finds_a_hidden_vector_and_repeats_itself():
    hidden = (2, 0, 1, 2, 1, 0, 2, 2, 1, 1)

    def search():
        tried = []

        def score(vector, precision):
            tried.append(vector)
            return float(np.equal(vector, hidden) @ np.linspace(1, 2, 10))

        return maximise(score, [3] * 10, 1000, np.random.default_rng(1)), tried

    assert search()[0] == hidden
    assert search() == search()


@pytest.mark.parametrize("game", search_quality.GAMES[:4])
def test_the_search_reaches_the_aim_on_small_games(game):
    assert search_quality.against_the_optimum(Context(), *game).tightness >= search_quality.AIM


def test_shrinking_reaches_the_smallest_game_with_a_mistake():
    def errs(game):
        return (
            game.experts.has_abstainer and ov.play(game.learner, game.adversary, game.horizon, 20).mistakes.mean() > 1
        )

    game = make_game("vue:p=0.1", "random-machine:n=9,states=5", 400)
    smallest = shrink(game, errs, Region(ov.Bound("mistakes", lambda game: 1), game.learner, None, None))
    assert (smallest.horizon, smallest.experts.table.shape, len(smallest.adversary.states)) == (10, (1, 2), 1)


@pytest.mark.parametrize(
    ("horizons", "table"),
    [
        (None, None),
        ([1], None),
        ([2, 10**8], None),
        (None, [[0]]),
        ([5], [[ov.ABSTAIN]]),
        (None, [[-1, 0, 1], [2, 2, -1]]),
    ],
)
@pytest.mark.parametrize("scales", [TimeScales(1, 1, 1), TimeScales(1e5, 3e4, 1e5)])
def test_every_proposal_is_a_fair_game_within_the_region(horizons, table, scales):
    given = table and ov.Experts(table)
    region = Region(ov.Bound("mistakes", lambda game: 0.5), ov.Vue(0.2), horizons, given)
    proposer = Proposer(region, scales, random.Random(0))
    designs = [*map(region.tidy, proposer.simple_designs())]
    for step in range(600):
        designs.append(region.tidy(proposer.changed(designs[-1], designs[step]) if step % 12 else proposer.draw()))
    assert all(region.tidy(each) == each and each.horizon in (horizons or [each.horizon]) for each in designs)
    for design in [each for each in designs if each.table.cells < 50_000][::12]:
        machine = design.machine()
        assert not machine.sees_coins and (machine.experts is given or machine.experts.has_abstainer)
