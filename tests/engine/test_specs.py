import shutil

import pytest

import osc_verify as ov
from osc_verify.engine.specs import Spec, as_adversary, built_in_learner

ODD_NAMES = ["p=0.1", "a,b", "p=1,eta=2", "old.py:new", "vue:p=1"]


@pytest.mark.parametrize("name", ODD_NAMES)
def test_a_path_may_hold_the_signs_of_a_spec(name, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).mkdir()
    shutil.copy(examples / "my_learner.py", name)
    assert Spec.parse("learner", f"{name}/my_learner.py:CautiousVoter:p=0.25").build().p == 0.25
    ov.law([[ov.ABSTAIN, 0, 1]], {(0, 1): 1}).save(f"{name}/{name}.json")
    assert as_adversary(f"machine:file={name}/{name}.json", 5).experts.count == 3
    expected = {"first": 1, "file": f"{name}/{name}.json", "last": 0.5}
    assert Spec.parse("adversary", f"mine:first=1,file={name}/{name}.json,last=0.5").parameters == expected


@pytest.mark.parametrize(
    ("spec", "path"),
    [("p=1/a,b.py:Mine", "p=1/a,b.py"), ("machine:file=a,b.json", "a,b.json"), ("machine:file=a.py", "a.py")],
)
def test_a_missing_file_is_named_in_full(spec, path):
    with pytest.raises(ov.InputError, match=f"cannot read {path}"):
        as_adversary(spec, 5)


def test_a_stored_name_never_leads_to_a_users_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "vue:p=1.py").write_text("raise SystemExit")
    with pytest.raises(ov.InputError, match="p must be a number"):
        built_in_learner("vue:p=1.py:Mine")


def test_check_conformance_takes_a_spec(tmp_path, examples):
    ov.check_conformance("vue:p=0.1")
    ov.check_conformance(f"{examples / 'my_learner.py'}:CautiousVoter:p=0.1", horizon=20)
    (tmp_path / "mine.py").write_text("class Mine: pass")
    with pytest.raises(ov.BrokenPlayerError, match="Mine is not a learner"):
        ov.check_conformance(f"{tmp_path / 'mine.py'}:Mine")
