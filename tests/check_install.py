"""Installs the project as users do, outside the checkout and without torch, and runs it there.

Run by `make check-install`. It is not a pytest file, because it needs the package index and builds environments.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
NOBODY = 65534
PACKAGES = {
    "osc_verify": "osc_verify",
    "adversaries": "adversaries",
    "proofs_checks": "proofs_checks",
    "training": "osc_training",
}
# One claim for each library and shipped table. The tests run the others.
CLAIMS = "lemma-1", "theorem-2", "theorem-5", "proof-steps/theorem-2", "experiments/vary-horizon"
IMPORT_EVERYTHING = """
import importlib, pkgutil
for package in map(importlib.import_module, ("osc_verify", "adversaries", "proofs_checks")):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
"""


def run(*command, **options):
    print("+", *command, flush=True)
    return subprocess.run(list(map(str, command)), **{"check": True} | options)


def tracked_copy(folder):
    """A repository of the working tree's own files, so that nothing ignored or stale gets into the wheel."""
    listed = run(
        "git",
        "ls-files",
        "-z",
        "--cached",
        "--others",
        "--exclude-standard",
        cwd=CHECKOUT,
        capture_output=True,
        text=True,
    )
    for name in filter(None, listed.stdout.split("\0")):
        if (CHECKOUT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(CHECKOUT / name, folder / name)
    for step in (
        ["init", "-q"],
        ["add", "-A"],
        ["-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-qm", "copy"],
    ):
        run("git", *step, cwd=folder)
    return folder


def built_wheel(source, scratch):
    """Built in an environment of its own, so that this check need not wait for the developers' one."""
    shipped = {
        f"{package}/{path.relative_to(source / folder).as_posix()}"
        for folder, package in PACKAGES.items()
        for path in (source / folder).rglob("*")
        if path.is_file()
    }
    python = scratch / "builder/bin/python"
    run(sys.executable, "-m", "venv", scratch / "builder")
    run(python, "-m", "pip", "install", "-q", "build")
    run(python, "-m", "build", "--outdir", scratch / "dist", source, stdout=subprocess.DEVNULL)
    (wheel,) = scratch.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        missing = shipped - set(archive.namelist())
    assert shipped and not missing, f"the wheel lacks {sorted(missing)}"
    return wheel


def snapshot(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def as_a_user_with_no_home(environment, scratch):
    """Options for `run`. Root ignores permissions, so it hands over to nobody where nobody can start Python."""
    (scratch / "tmp").mkdir(mode=0o777)
    (scratch / "tmp").chmod(0o777)
    options = {
        "env": {"HOME": os.devnull, "TMPDIR": str(scratch / "tmp"), "PATH": os.defpath, "PYTHONDONTWRITEBYTECODE": "1"}
    }
    if os.geteuid() == 0:
        try:
            run(environment / "bin/python", "-c", "import numpy", user=NOBODY, cwd=scratch, **options)
            options["user"] = NOBODY
        except (OSError, subprocess.CalledProcessError):
            print("Staying root; the install is checked to be unchanged instead.")
    return options


def main(scratch):
    scratch.chmod(0o755)
    source, environment, work = tracked_copy(scratch / "source"), scratch / "environment", scratch / "work"
    python, command = environment / "bin/python", environment / "bin/osc-verify"
    run(sys.executable, "-m", "venv", environment)
    run(python, "-m", "pip", "install", "-q", built_wheel(source, scratch))
    assert run(python, "-c", "import torch", check=False, stderr=subprocess.DEVNULL).returncode != 0

    (work / "training").mkdir(parents=True)
    (work / "training/__init__.py").write_text("MINE = True\n")
    work.chmod(0o777)
    run("chmod", "-R", "a-w", environment)
    before, options = snapshot(environment), as_a_user_with_no_home(environment, scratch) | {"cwd": work}
    run(python, "-c", IMPORT_EVERYTHING, **options)
    run(command, "run", *CLAIMS, **options)
    report = json.loads((work / "osc-report/report.json").read_text())
    assert {"lemma-1", "experiments/vary-horizon"} < {claim["id"] for claim in report["claims"]}
    kernels = {path: stamp for path, stamp in snapshot(scratch / "tmp").items() if path.suffix in (".nbi", ".nbc")}
    run(command, "run", "theorem-5", "proof-steps/theorem-2", **options)
    assert kernels and all(path.stat().st_mtime_ns == stamp for path, stamp in kernels.items()), (
        "a second start compiled"
    )
    run(python, "-c", "import training, osc_training, osc_verify; assert training.MINE", **options)
    run(python, shutil.copy(source / "examples/cascade.py", work), **options)
    refusal = run(command, "train", "gas", "--data", work, check=False, capture_output=True, text=True, **options)
    assert refusal.returncode == 2 and "osc-verify[train]" in refusal.stderr
    assert snapshot(environment) == before

    run("chmod", "-R", "u+w", environment)
    run(python, "-m", "pip", "uninstall", "-qy", "osc-verify")
    run(python, "-m", "pip", "install", "-q", f"git+{source.as_uri()}")
    run(command, "run", "lemma-1", "theorem-2/symmetric", "experiments/accuracy", **options)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
    print("The wheel and the git install work.")
