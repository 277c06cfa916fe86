"""The pieces that the kernels share, against the plain expressions that they stand for."""

import numba
import numpy as np
import pytest

from osc_verify.game.experts import ABSTAIN
from osc_verify.game.streams import LEARNER, as_generator, new_stream, open_stream, stream_key
from osc_verify.learners.charging import add_to_abstainers, add_to_wrong
from osc_verify.learners.living import drop_over, drop_wrong, least_among_living
from osc_verify.learners.weights import DEAD, _is_upset, _owner_of, cost_of_small


@numba.njit
def charge(counts, labels, label):
    add_to_abstainers(counts, labels, 3)
    add_to_wrong(counts, labels, 5, label)


@pytest.mark.parametrize(("kind", "label"), [(np.int8, 127), (np.int16, 300)])
@pytest.mark.parametrize("count_kind", [np.uint8, np.int32, np.float64])
def test_each_expert_is_charged_once_and_nothing_beyond_them(count_kind, kind, label):
    generator = np.random.default_rng(0)
    for experts in [*range(1, 140), 600]:
        labels = generator.choice([ABSTAIN, 0, 44, label], experts + 2).astype(kind)[1:-1]
        counts = generator.integers(200, size=experts + 2).astype(count_kind)
        expected = counts + np.pad(np.select([labels == ABSTAIN, labels != label], [3, 5]), 1)
        charge(counts[1:-1], labels, label)
        assert np.array_equal(counts, expected)


def test_the_owner_of_a_point_is_the_one_that_a_sorted_search_finds():
    generator = np.random.default_rng(0)
    for experts in [*range(1, 70), 600]:
        envelope = np.cumsum([0, *generator.integers(3, size=experts)])
        points = np.arange(envelope[-1])
        expected = np.searchsorted(envelope, points, "right") - 1
        assert [_owner_of(point, envelope) for point in points] == expected.tolist()


def test_an_upset_is_what_the_exponential_says_on_the_same_draw():
    """Half of the leads put the draw within 1% of the edge, where the rough estimate hands over."""
    open_stream(stream := new_stream(), stream_key(0, ""), 0, LEARNER)
    points, generator = as_generator(stream).random(20_000), np.random.default_rng(0)
    leads = np.abs(np.log2(1 / points - 1) + generator.uniform(-1, 1, len(points)) * np.resize([0.01, 9], len(points)))
    assert [_is_upset(lead, stream) for lead in leads] == (points * (1 + 2**leads) < 1).tolist()


def test_the_series_for_a_small_rates_cost_is_as_good_as_the_logarithm():
    rates = np.geomspace(1e-9, 0.1, 500)
    assert [cost_of_small(rate) for rate in rates] == pytest.approx(-np.log1p(-rates) / np.log(2), rel=3e-15, abs=0)


@numba.njit
def passes_over_the_living(dead, counts, labels, errors):
    return least_among_living(counts, dead), drop_wrong(dead, labels, 44), drop_over(dead, errors, 7)


@pytest.mark.parametrize("kind", [np.int8, np.int16])
def test_each_dropped_expert_is_counted_once_and_nothing_beyond_them_changes(kind):
    generator = np.random.default_rng(0)
    for experts in [*range(1, 140), 600]:
        padded = (DEAD * (generator.random(experts + 2) < 0.3)).astype(np.uint8)
        counts, errors = generator.integers(255, size=experts, dtype=np.uint8), generator.integers(10, size=experts)
        labels, before = generator.choice([ABSTAIN, 0, 44], experts).astype(kind), padded.copy()
        lives = before[1:-1] == 0
        wrong, over = lives & (labels == 0), lives & (labels != 0) & (errors > 7)
        found = passes_over_the_living(padded[1:-1], counts, labels, errors.astype(np.int32))
        assert found == (counts[lives].min(initial=DEAD), wrong.sum(), over.sum())
        assert np.array_equal(padded, np.where(np.pad(wrong | over, 1), DEAD, before))
