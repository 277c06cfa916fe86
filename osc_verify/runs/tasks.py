"""A case as a small message that any worker can carry out."""

import contextlib
import dataclasses
import functools
import gc
import hashlib
import json
import multiprocessing
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from osc_verify.claims.catalogue import all_claims
from osc_verify.claims.model import MOST_STATISTICAL_VERDICTS, Claim, Context
from osc_verify.claims.witness import with_computation_witness
from osc_verify.engine.specs import Spec
from osc_verify.evidence.results import Findings
from osc_verify.support import dependencies
from osc_verify.support.errors import InputError, plain_number
from osc_verify.support.plugins import modules_in
from osc_verify.support.user_code import UserFile, load_afresh_if_changed

_PACKAGES = ("osc-verify", "numpy", "scipy", "numba", "hypothesis", "sympy", "mpmath", "z3-solver", "python-flint")


@dataclass(frozen=True)
class Settings:
    profile: str
    seed: int
    error_budget: float
    files: tuple[UserFile, ...] = ()
    learner_override: Spec | None = None
    claims: tuple[Claim, ...] = ()  # given as objects

    @property
    def holds_objects(self) -> bool:
        """Whether it has code that only this process is sure to have, and that no digest of files covers."""
        return bool(self.claims or (self.learner_override and self.learner_override.maker))

    @property
    def has_user_code(self) -> bool:
        packages = {module.__name__.partition(".")[0] for module in _plugins()}
        return bool(
            self.files
            or (self.learner_override and self.learner_override.file)
            or packages.difference(dependencies.OWN_PACKAGES)
        )

    def recording(self) -> contextlib.AbstractContextManager[None]:
        return dependencies.recording() if self.has_user_code else contextlib.nullcontext()

    def catalogue(self) -> dict[str, Claim]:
        return all_claims(self.files, self.claims)

    def context(self, claim: Claim) -> Context:
        alpha = self.error_budget / MOST_STATISTICAL_VERDICTS
        return Context(self.profile, self.seed, alpha, claim.id, self.learner_override)


@dataclass(frozen=True)
class Task:
    settings: Settings
    claim_id: str
    index: int
    code: str  # the digest of the code and data that the case must run on
    run_id: str


@functools.lru_cache(maxsize=8)
def begin(run_id: str) -> None:
    """Once a run in each process, so that no process changes its code between two cases."""
    load_afresh_if_changed()


@contextlib.contextmanager
def frozen_heap() -> Iterator[None]:
    """Spares the garbage collector the loaded modules, which it would otherwise go through every few seconds."""
    if gc.get_freeze_count():  # by the caller, who may rely on that
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


@functools.cache
def _freeze_heap_of_worker() -> None:
    if multiprocessing.current_process().name != "MainProcess":
        gc.freeze()


def carry_out(task: Task) -> dict[str, Any]:
    """The case's `findings` as JSON values, and the record of the user's code and data that it `used`."""
    if not task.settings.has_user_code or task.settings.holds_objects:
        return {"findings": _findings(task), "used": {}}
    begin(task.run_id)
    with dependencies.recording():
        findings = _findings(task)
    return {"findings": findings, "used": dependencies.recorded()}


def _findings(task: Task) -> dict[str, Any]:
    claim = task.settings.catalogue().get(task.claim_id)
    if claim is None or code_digest(claim) != task.code:
        listed = ", ".join(f"{name} {number}" for name, number in versions().items())
        raise InputError(
            f"a worker has other code, data or library versions than this run ({listed}); make them the same"
        )
    _freeze_heap_of_worker()
    context = task.settings.context(claim)
    case = list(claim.cases(context))[task.index]
    findings = Findings.of(case.run(context))
    results = [with_computation_witness(result, case, context) for result in findings.cases]
    return as_json(dataclasses.replace(findings, cases=results))


def as_json(findings: Findings) -> dict[str, Any]:
    return json.loads(json.dumps(dataclasses.asdict(findings), default=_stored_value))


def _stored_value(value: object) -> Any:
    return np.asarray(value).tolist() if (number := plain_number(value)) is None else number


@functools.cache
def versions() -> dict[str, str]:
    return {name: version(name) for name in _PACKAGES}


def code_digest(claim: Claim) -> str:
    return digest(claim.files(), _installed_code())


def digest(paths: Iterable[Path], start: str = "") -> str:
    hashed = hashlib.sha256(start.encode())
    for path in paths:
        hashed.update(hashlib.sha256(path.read_bytes()).digest())
    return hashed.hexdigest()


def _plugins() -> list[ModuleType]:
    return [module for group in ("adversaries", "learners", "claims") for module in modules_in(group)]


@functools.cache
def _installed_code() -> str:
    plugins = [module.__file__ for module in _plugins()]
    core = sorted(Path(__file__).parents[1].rglob("*.py"))
    return digest([*core, *map(Path, filter(None, plugins))], str(versions()))
