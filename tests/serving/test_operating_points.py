import json

import numpy as np
import pytest

import osc_verify as ov
from osc_verify.serving.operating_points import batch_frontier

GRID = {"p": [0.05, 0.3], "eps": [0.001, 0.1], "runs": 50}


@pytest.fixture
def scores():
    generator = np.random.default_rng(0)
    labels = generator.integers(3, size=2000)
    return 2.5 * np.eye(3)[labels] + 1.5 * generator.normal(size=(2000, 3)), labels


def test_the_pick_abstains_least_among_the_settings_that_meet_the_target(scores):
    data = ov.load_scores(*scores)
    picks = [ov.sweep(data, target, **GRID) for target in (0.04, 0.12, 0.9)]
    assert all(pick.chosen.mistake_rate <= pick.max_mistake_rate for pick in picks)
    assert picks[0].chosen.abstention_rate > picks[1].chosen.abstention_rate >= picks[2].chosen.abstention_rate
    assert picks[2].held_out == min(picks[2].points, key=lambda point: point.abstention_rate)
    assert ov.sweep(data, 0, **GRID).chosen is None


def test_the_held_out_rows_take_no_part_in_the_pick(scores):
    logits, labels = scores
    spoilt = np.concatenate([labels[:1000], (labels[1000:] + 1) % 3])
    honest, other = (ov.sweep(ov.load_scores(logits, each, order="stored"), 0.1, **GRID) for each in (labels, spoilt))
    assert honest.chosen == other.chosen and other.held_out.mistake_rate > honest.held_out.mistake_rate


def test_the_batch_frontier_on_a_table_worked_by_hand():
    data = ov.Dataset([[0, -1, -1], [1, 1, -1], [1, -1, -1], [0, 0, 0]], [0] * 4, "stored")
    assert [each.tolist() for each in batch_frontier(data, 4, 2, None)] == [[0, 1, 2], [3, 2, 0]]


def test_the_command_answers_and_plots(scores, tmp_path, cli, refused):
    np.savez(tmp_path / "s.npz", logits=scores[0], labels=scores[1])
    result = cli("sweep s.npz --max-mistakes 8% --runs 20")
    assert result.status == 0 and "Use vue-prod-relaxed:p=" in result.out
    assert len(json.loads((tmp_path / "osc-sweep/sweep.json").read_text())["points"]) == 200
    assert (tmp_path / "osc-sweep/operating-points.png").stat().st_size > 5000
    assert cli("sweep s.npz --max-mistakes 0 --runs 20").status == 1
    assert "as in 0.02 or 2%" in refused("sweep s.npz --max-mistakes 5")
    assert "smaller part" in refused("sweep s.npz --max-mistakes 5% --horizon 1500")
