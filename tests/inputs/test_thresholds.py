import numpy as np
import pytest

import osc_verify as ov

RNG = np.random.default_rng(0)
LABELS = RNG.integers(3, size=200)
MODELS = [scale * (np.eye(3)[LABELS] + RNG.normal(size=(200, 3))) for scale in (1, 4)]


def test_quantiles_abstain_on_even_shares_of_each_models_rows():
    data = ov.load_scores(MODELS, LABELS, thresholds="quantiles:4")
    abstained = (data.experts.table[data.contexts] == ov.ABSTAIN).mean(axis=0)
    assert abstained.tolist() == [0, 0.25, 0.5, 0.75] * 2


def test_each_expert_is_its_model_at_its_threshold():
    data = ov.load_scores(MODELS, LABELS, thresholds="quantiles:5").subset(np.arange(50, 150))
    for number, advice in enumerate(data.experts.table[data.contexts].T):
        model, threshold = data.expert(number)
        assert (advice == np.where(model.confidence >= threshold, model.answers, ov.ABSTAIN)).all()
    assert data.accuracy == [(model.argmax(axis=1) == LABELS)[50:150].mean() for model in MODELS]


@pytest.mark.parametrize("text", ["quantiles", "quantiles:0", "quantiles:2.5", "quantile:5", "quantiles:10001"])
def test_bad_quantiles(text):
    with pytest.raises(ov.InputError, match="thresholds"):
        ov.load_scores(MODELS, LABELS, thresholds=text)
