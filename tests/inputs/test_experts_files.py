import numpy as np
import pytest

import osc_verify as ov

CLEAN = "never,bold,wary\nabstain,0,abstain\nabstain,1,1\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.upper().replace(",", " ; ").replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        ("My experts\n" + CLEAN).replace("bold", "audacieux é").encode("cp1252"),
        ("My experts,,\n" + CLEAN).encode(),
        CLEAN.replace("1", "2.0").replace(",0", ",1").encode(),
        CLEAN.replace("0", "cat").replace("1", "dog").encode(),
        b",0,1,2\n0,abstain,0,abstain\n1,abstain,1,1\n",
    ],
)
def test_experts_files_as_people_save_them(content, tmp_path):
    (tmp_path / "e.csv").write_bytes(content)
    experts = ov.read_experts(tmp_path / "e.csv")
    assert (experts.table.tolist(), experts.classes) == ([[-1, 0, -1], [-1, 1, 1]], 3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN + "abstain,0\n", "row 4: it has 2 cells"),
        (CLEAN + "abstain,0.5,1\n", "row 4: '0.5' is not a label"),
        (CLEAN + "abstain,NaN,1\n", "row 4: 'nan' is not a label"),
        (CLEAN + "abstian,0,1\n", "row 4: 'abstian' is neither"),
        ("abstain,0\nabstain,1\n", "needs a header"),
        ("a,b\n", "no rows"),
    ],
)
def test_bad_experts_files(text, words, tmp_path, refused):
    (tmp_path / "e.csv").write_text(text)
    assert words in refused("exact --learner vue:p=0.1 --experts e.csv --horizon 3")


def test_any_finite_law_from_a_file(tmp_path, cli, refused):
    (tmp_path / "law.csv").write_text("never,bold,label,probability\nabstain,0,0,0.75\nabstain,0,1,0.25\n")
    line = "play --learner vue:p=0.1 --horizon 50 --json --adversary"
    assert cli(line, "law:file=law.csv").json["mistakes"] == cli(line, "p2:gamma=0.25").json["mistakes"]
    (tmp_path / "law.csv").write_text("never,bold,label,probability\nabstain,0,0,0.75\n")
    assert "add up to 0.75" in refused(line, "law:file=law.csv")


def test_an_expert_table_keeps_its_outcomes(tmp_path):
    outcomes = np.random.default_rng(0).integers(3, size=(50, 4))
    ov.ExpertTable(outcomes, {"seed": 1}).save(tmp_path / "t.npz")
    assert ov.ExpertTable.load(tmp_path / "t.npz").provenance == {"seed": 1}
    data = ov.load_scores(tmp_path / "t.npz")
    advice = data.experts.table[data.contexts]
    assert (np.where(advice == ov.ABSTAIN, 0, 1 + (advice != data.labels[:, None])) == outcomes).all()
