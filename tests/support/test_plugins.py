import os
import subprocess
import sys

PLUGIN = """
import osc_verify as ov

ADVERSARIES = {"always-wrong": lambda: ov.law([[ov.ABSTAIN, 0]], {(0, 1): 1})}
LEARNERS = {"my-vue": lambda p=0.5: ov.Vue(p)}
CLAIMS = [ov.claim("packaged", ov.Bound("mistakes", lambda game: 0.5), ["my-vue"], [20], expected="violated")]
"""


def test_an_installed_package_adds_learners_adversaries_and_claims(tmp_path, command):
    (tmp_path / "mine.py").write_text(PLUGIN)
    (info := tmp_path / "mine-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "".join(f"[osc_verify.{group}]\nmine = mine\n" for group in ("learners", "adversaries", "claims"))
    )
    for line in ("play --learner my-vue --adversary always-wrong --horizon 5", "run packaged"):
        done = subprocess.run(
            [*command, *line.split()],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(tmp_path)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr


def test_a_users_file_that_hides_the_library_is_named(tmp_path):
    (tmp_path / "adversaries.py").write_text("")
    code = "import osc_verify; osc_verify.play('vue:p=0.1', 'p1', 5)"
    assert (
        "adversaries.py hides"
        in subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True).stderr
    )
