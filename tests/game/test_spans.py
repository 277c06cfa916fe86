import numpy as np
import pytest
from twins import hindsight

import osc_verify as ov
from osc_verify.engine.tracing import trace
from osc_verify.game.spans import NO_SPANS, spans_of


def in_spans(seed, classes, width=200):
    """Rows of one to six spans, some of them starting among the first few experts."""
    generator = np.random.default_rng(seed)
    cuts = np.where(generator.random((40, 5)) < 0.2, 3, width) * generator.random((40, 5)) * 1.5
    span = (np.arange(width)[:, None] > cuts[:, None, :]).sum(axis=2)
    advice = generator.choice([ov.ABSTAIN, 0, 1, classes - 1], (40, 6))
    return ov.Experts(np.take_along_axis(advice, span, axis=1), classes)


@pytest.mark.parametrize("classes", [3, 300])
@pytest.mark.parametrize("seed", range(3))
def test_spans_spell_out_the_table(seed, classes):
    experts = in_spans(seed, classes)
    lengths = np.diff(spans_of(experts)["first_expert"].astype(int), append=experts.count)
    assert lengths.min() > 0
    assert np.array_equal(np.repeat(spans_of(experts)["advised"], lengths.ravel()), experts.table.ravel())


def test_a_table_without_long_spans_has_none():
    assert spans_of(ov.Experts(np.random.default_rng(0).integers(3, size=(5, 200)))) is NO_SPANS


@pytest.mark.parametrize("order", ["shuffled", "with-replacement"])
def test_competitors_from_spans_are_those_of_plain_counting(order):
    experts, generator = in_spans(0, 3), np.random.default_rng(1)
    data = ov.Dataset(experts, generator.integers(2, size=900), order, contexts=generator.integers(40, size=900))
    outcomes = ov.play("vue-prod:p=0.1", data, 700, 3, checkpoints=[9])
    for run in range(3):
        rounds = [(each.advice.tolist(), each.label) for each in trace(ov.Game(ov.VueProd(0.1), data, 700), run=run)]
        for so_far in (outcomes.at(9), outcomes):
            fewest, best, matched = hindsight(rounds[: so_far.horizon], so_far.mistakes[run], error_free=False)
            found = so_far.competitor_mistakes, so_far.competitor_abstentions, so_far.abstentions - so_far.mmea
            assert [each[run] for each in found] == [fewest, best, matched]
