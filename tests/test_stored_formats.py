"""The files in tests/stored were written by earlier code, and must keep opening. Never regenerate them."""

import json
from pathlib import Path

import numpy as np
import pytest

import osc_verify as ov

STORED = Path(__file__).parent / "stored"


def test_report(tmp_path):
    report = ov.load_report(STORED / "report-1.json")
    assert [claim.verdict for claim in report.claims] == ["holds", "violated", "violated"]
    ov.render_report(report, tmp_path)
    assert (
        json.loads((tmp_path / "report.json").read_text())["claims"]
        == json.loads((STORED / "report-1.json").read_text())["claims"]
    )


@pytest.mark.parametrize("name", ["game", "computation"])
def test_witness(name):
    assert ov.replay_witness(STORED / f"witness-1-{name}.json").verdict == "violated"


def test_machine():
    assert ov.Machine.load(STORED / "machine-1.json").states[0] == ov.State([ov.Move(0, 0)], rounds=5, then=1)


def test_expert_table():
    table = ov.ExpertTable.load(STORED / "expert-table-1.npz")
    assert (table.outcomes.tolist(), table.provenance) == ([[0, 1], [2, 1]], {"seed": 0})


@pytest.mark.parametrize("path", sorted(STORED.glob("live-1-*.json")), ids=lambda path: path.stem)
def test_a_live_learner_continues_as_it_would_have(path):
    live, actions = ov.LiveLearner.load(path), ""
    for turn in range(60):
        actions += str((action := live.decide(np.array([-1, 0, turn % 2, -(turn % 3 == 0)]))) + 1)
        if action == ov.ABSTAIN:
            live.observe(0)
    assert actions == json.loads((STORED / "live-1.actions").read_text())[path.stem]
