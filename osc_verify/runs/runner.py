"""`run`: from a choice of claims to a report."""

import contextlib
import dataclasses
import os
import platform
import shlex
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from osc_verify.claims.catalogue import all_claims, claims_in, select
from osc_verify.claims.model import PROFILES, Claim
from osc_verify.claims.witness import with_computation_witness
from osc_verify.engine.batches import worker_count
from osc_verify.engine.specs import Spec
from osc_verify.evidence.confidence import DEFAULT_ERROR_BUDGET
from osc_verify.evidence.results import HOLDS, ClaimReport, Findings, Report, Result
from osc_verify.report.folder import write_report
from osc_verify.runs import executors
from osc_verify.runs.store import open_store
from osc_verify.runs.tasks import Settings, Task, as_json, carry_out, code_digest, versions
from osc_verify.support.errors import InputError, require_choice, require_number, require_seed
from osc_verify.support.files import PathLike
from osc_verify.support.user_code import UserFile

_FEWEST_TASKS_FOR_A_POOL = 3
_COPIED_FIELDS = ("id", "title", "statement", "hypotheses", "paper_constant", "erratum", "bears_on", "is_major")


def run(
    claims: PathLike | Sequence[PathLike] = (),
    *,
    profile: str = "quick",
    seed: int = 0,
    jobs: int | None = None,
    out: PathLike | None = None,
    scheduler: str | None = None,
    learner: str | None = None,
    error_budget: float = DEFAULT_ERROR_BUDGET,
    on_progress: Callable[[int, int], object] = lambda done, total: None,
) -> Report:
    """Check claims, given by id, by prefix or as a .py file that defines CLAIMS; by default, all installed ones.

    With `out`, the report is written to that folder, and a stopped run resumes. With `learner`, a SPEC, that
    learner plays in place of the paper's. `on_progress` is told the cases done and their number.
    """
    names = [os.fspath(each) for each in ([claims] if isinstance(claims, str | os.PathLike) else claims)]
    settings = Settings(
        require_choice("profile", profile, PROFILES),
        require_seed(seed),
        require_number("the error budget", error_budget, 1e-100, 1, "[)"),
        tuple(UserFile.read(name) for name in dict.fromkeys(names) if name.endswith(".py")),
        None if learner is None else Spec.parse("learner", learner),
    )
    chosen, workers = _choose(settings, [name for name in names if not name.endswith(".py")]), worker_count(jobs)
    needed = _with_those_used(settings, chosen)
    tasks = [
        Task(settings, claim.id, index, code)
        for claim, code in zip(needed, map(code_digest, needed), strict=True)
        for index, _ in enumerate(claim.cases(settings.context(claim)))
    ]
    folder = None if out is None else Path(out)
    with contextlib.ExitStack() as stack:
        remote = stack.enter_context(executors.cluster(scheduler)) if scheduler else None
        store = stack.enter_context(open_store(folder, settings))
        local = stack.enter_context(executors.local(workers if len(tasks) >= _FEWEST_TASKS_FOR_A_POOL else 1))
        found: list[Any] = [store.get(task) for task in tasks]
        missing = [place for place, findings in enumerate(found) if findings is None]
        on_progress(resumed := len(tasks) - len(missing), len(tasks))
        for done, (place, findings) in enumerate((remote or local)(carry_out, [tasks[place] for place in missing]), 1):
            store.put(tasks[missing[place]], findings)
            found[missing[place]] = findings
            on_progress(resumed + done, len(tasks))
        report = _gather(settings, chosen, list(zip(tasks, found, strict=True)))
        if folder:
            write_report(report, folder, local)
            store.clear()
    return report


def _choose(settings: Settings, names: list[str]) -> list[Claim]:
    claims = all_claims(settings.files)
    wanted = names + [claim.id for file in settings.files for claim in claims_in(file)]
    chosen = select(claims, wanted) if wanted else list(claims.values())
    if settings.stand_in is None:
        return chosen
    settings.stand_in.factory()
    for name in names:
        if not any(claim.takes_learner for claim in select(claims, [name])):
            able = dict.fromkeys(claim.id.partition("/")[0] for claim in claims.values() if claim.takes_learner)
            raise InputError(f"{name} cannot be checked on another learner; these can: {', '.join(able)}")
    return [claim for claim in chosen if claim.takes_learner]


def _with_those_used(settings: Settings, chosen: list[Claim]) -> list[Claim]:
    wanted = {name for claim in chosen for name in (claim.id, *claim.uses)}
    return [claim for claim in all_claims(settings.files).values() if claim.id in wanted]


def _gather(settings: Settings, claims: list[Claim], done: list[tuple[Task, dict[str, Any]]]) -> Report:
    def found_for(*ids: str) -> Findings:
        parts = (Findings.from_json(stored) for task, stored in done if task.claim_id in ids)
        return Findings.of(item for part in parts for item in part.items())

    reports = []
    for claim in claims:
        findings, context = found_for(claim.id), settings.context(claim)
        if claim.summarise:
            summary = claim.summarise(context, found_for(claim.id, *claim.uses))
            added = [
                with_computation_witness(item, None, context) if isinstance(item, Result) else item for item in summary
            ]
            findings = Findings.from_json(as_json(Findings.of([*added, *findings.items()])))
        cases = [
            dataclasses.replace(case, witness=case.witness and case.witness | {"claim": claim.id})
            for case in findings.cases
        ]
        about = {name: getattr(claim, name) for name in _COPIED_FIELDS}
        expected = HOLDS if settings.stand_in else claim.expected
        reports.append(
            ClaimReport(
                cases,
                findings.figures,
                findings.tables,
                findings.notes,
                **about,
                expected=expected,
                command=_command(settings, claim),
            )
        )
    stored = {name: getattr(settings, name) for name in ("profile", "seed", "error_budget")}
    stored["learner"] = settings.stand_in.text if settings.stand_in else None
    report = Report(reports, stored, {"python": platform.python_version(), **versions()})
    if report.error_spent > settings.error_budget:
        raise InputError(
            "this run has more statistical verdicts than its error budget covers; run fewer claims at once"
        )
    return report


def _command(settings: Settings, claim: Claim) -> str:
    source = next((file.path for file in settings.files if claim in claims_in(file)), claim.id)
    words = ["osc-verify", "run", source, "--profile", settings.profile, "--seed", str(settings.seed)]
    words += ["--learner", settings.stand_in.text] if settings.stand_in else []
    words += ["--error-budget", f"{settings.error_budget:g}"] if settings.error_budget != DEFAULT_ERROR_BUDGET else []
    return shlex.join(words)
