"""`run`: from a choice of claims to a report."""

import contextlib
import dataclasses
import os
import platform
import shlex
import uuid
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from osc_verify.claims.catalogue import claims_in, select
from osc_verify.claims.model import PROFILES, Claim
from osc_verify.claims.witness import with_computation_witness
from osc_verify.engine import executors
from osc_verify.engine.batches import worker_count
from osc_verify.engine.game import Learner
from osc_verify.engine.specs import Spec
from osc_verify.evidence.confidence import DEFAULT_ERROR_BUDGET
from osc_verify.evidence.results import HOLDS, ClaimReport, Findings, Report, Result
from osc_verify.learners import LEARNERS
from osc_verify.report.folder import write_report
from osc_verify.runs.store import open_store
from osc_verify.runs.tasks import Settings, Task, as_json, begin, carry_out, code_digest, frozen_heap, versions
from osc_verify.support.errors import InputError, require_choice, require_number, require_seed
from osc_verify.support.files import PathLike
from osc_verify.support.user_code import UserFile

_FEWEST_TASKS_FOR_A_POOL = 3
_COPIED_FIELDS = ("id", "title", "statement", "hypotheses", "paper_constant", "erratum", "bears_on", "is_major")


def run(
    claims: PathLike | Claim | Sequence[PathLike | Claim] = (),
    *,
    profile: str = "quick",
    seed: int = 0,
    jobs: int | None = None,
    out: PathLike | None = None,
    scheduler: str | None = None,
    learner: Learner | str | None = None,
    error_budget: float = DEFAULT_ERROR_BUDGET,
    on_progress: Callable[[int, int], object] = lambda done, total: None,
) -> Report:
    """Check claims, and gather their verdicts in a report.

    Parameters
    ----------
    claims : str, path, claim, or a list of them
        Each is an id, its prefix up to a slash, a .py file that defines CLAIMS, or what `claim` returns. By default,
        all installed claims.
    profile : {"quick", "full"}
    seed : int
    jobs : int, optional
        How many processes share the cases; by default, one for each core. It changes no result.
    out : path, optional
        The report's folder. With it a stopped run resumes; without it nothing is written.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then take the cases.
    learner : SPEC, class or learner, optional
        It plays in place of the paper's. A SPEC or a class is given each case's parameters, as far as it takes
        them; an instance keeps its own. With a claim, class or learner object, all cases run in this process, and a
        stopped run starts again.
    error_budget : float
        The chance that any statistical verdict is wrong.
    on_progress : function
        It is told how many cases are done, and how many there are.

    Returns
    -------
    Report

    Examples
    --------
    >>> import osc_verify as ov
    >>> ov.run("lemma-13", jobs=1)["lemma-13"].verdict
    'holds'
    """
    names, objects = _names_and_objects(claims)
    settings = Settings(
        require_choice("profile", profile, PROFILES),
        require_seed(seed),
        require_number("the error budget", error_budget, 1e-100, 1, "[)"),
        tuple(UserFile.read(name) for name in dict.fromkeys(names) if name.endswith(".py")),
        None if learner is None else Spec.of("learner", learner),
        tuple(objects),
    )
    if scheduler and settings.holds_objects:
        raise InputError("a cluster cannot be sent objects; give the claims as a .py file and the learner as a SPEC")
    run_id = uuid.uuid4().hex
    if settings.has_user_code:
        begin(run_id)
    chosen, workers = _choose(settings, [name for name in names if not name.endswith(".py")]), worker_count(jobs)
    needed = _with_those_used(settings, chosen)
    with settings.recording():
        tasks = [
            Task(settings, claim.id, index, code, run_id)
            for claim, code in zip(needed, map(code_digest, needed), strict=True)
            for index, _ in enumerate(claim.cases(settings.context(claim)))
        ]
    folder = None if out is None else Path(out)
    with contextlib.ExitStack() as stack:
        stack.enter_context(frozen_heap())
        remote = stack.enter_context(executors.cluster(scheduler)) if scheduler else None
        store = stack.enter_context(open_store(folder, settings))
        is_shared = len(tasks) >= _FEWEST_TASKS_FOR_A_POOL and not settings.holds_objects
        local = stack.enter_context(executors.local(workers if is_shared else 1))
        found: list[Any] = [store.get(task) for task in tasks]
        missing = [place for place, findings in enumerate(found) if findings is None]
        on_progress(resumed := len(tasks) - len(missing), len(tasks))
        for done, (place, case) in enumerate((remote or local)(carry_out, [tasks[place] for place in missing]), 1):
            store.put(tasks[missing[place]], case)
            found[missing[place]] = case["findings"]
            on_progress(resumed + done, len(tasks))
        with settings.recording():
            report = _gather(settings, chosen, list(zip(tasks, found, strict=True)))
        if folder:
            write_report(report, folder, local)
            store.clear()
    return report


def _names_and_objects(claims: Any) -> tuple[list[str], list[Claim]]:
    names, objects = [], []
    for each in claims if isinstance(claims, Iterable) and not isinstance(claims, str) else [claims]:
        if isinstance(each, Claim):
            objects.append(each)
        elif isinstance(each, str | os.PathLike):
            names.append(os.fspath(each))
        else:
            raise InputError(f"a claim is an id, a .py file or what claim() returns, not {type(each).__name__}")
    return names, objects


def _choose(settings: Settings, names: list[str]) -> list[Claim]:
    claims = settings.catalogue()
    wanted = names + [claim.id for file in settings.files for claim in claims_in(file)]
    ids = {claim.id for claim in (*select(claims, wanted), *settings.claims)}
    chosen = [claim for claim in claims.values() if claim.id in ids or not ids]
    if settings.learner_override is None:
        return chosen
    settings.learner_override.factory()
    for name in names:
        if not any(claim.takes_learner for claim in select(claims, [name])):
            able = dict.fromkeys(claim.id.partition("/")[0] for claim in claims.values() if claim.takes_learner)
            raise InputError(f"{name} cannot be checked on another learner; these can: {', '.join(able)}")
    return [claim for claim in chosen if claim.takes_learner]


def _with_those_used(settings: Settings, chosen: list[Claim]) -> list[Claim]:
    wanted = {name for claim in chosen for name in (claim.id, *claim.uses)}
    return [claim for claim in settings.catalogue().values() if claim.id in wanted]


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
        about |= {
            "expected": HOLDS if settings.learner_override else claim.expected,
            "command": _command(settings, claim),
        }
        reports.append(ClaimReport(cases, findings.figures, findings.tables, findings.notes, **about))
    stored = {name: getattr(settings, name) for name in ("profile", "seed", "error_budget")}
    stored["learner"] = settings.learner_override.text if settings.learner_override else None
    report = Report(reports, stored, {"python": platform.python_version(), **versions()})
    if report.error_spent > settings.error_budget:
        raise InputError(
            "this run has more statistical verdicts than its error budget covers; run fewer claims at once"
        )
    return report


def _command(settings: Settings, claim: Claim) -> str:
    """What checks the claim again. No command line can name an object, so one is shown by a placeholder."""
    learner_override, has_own_budget = settings.learner_override, settings.error_budget != DEFAULT_ERROR_BUDGET
    if any(claim is each for each in settings.claims):
        arguments = ["claim", f"profile={settings.profile!r}", f"seed={settings.seed}"]
        arguments += ["learner=learner"] if learner_override else []
        arguments += [f"error_budget={settings.error_budget:g}"] if has_own_budget else []
        return f"ov.run({', '.join(arguments)})"
    source = next((file.path for file in settings.files if claim in claims_in(file)), claim.id)
    words = ["osc-verify", "run", source, "--profile", settings.profile, "--seed", str(settings.seed)]
    if learner_override:
        needs_file = learner_override.maker and learner_override.name not in LEARNERS
        words += ["--learner", f"FILE.py:{learner_override.text}" if needs_file else learner_override.text]
    words += ["--error-budget", f"{settings.error_budget:g}"] if has_own_budget else []
    return shlex.join(words)
