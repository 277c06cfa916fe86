"""Runs the computation that a stored witness names."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from osc_verify.claims.catalogue import all_claims
from osc_verify.claims.model import Case, Context, Item
from osc_verify.engine.game import Learner
from osc_verify.engine.specs import Spec
from osc_verify.evidence.results import VIOLATED, Result
from osc_verify.runs.runner import run
from osc_verify.support.errors import InputError, unknown_name
from osc_verify.support.files import PathLike, expecting_fields


def recompute(path: PathLike, stored: dict[str, Any], learner: Learner | None) -> Result:
    claims = all_claims()
    with expecting_fields(path):
        if stored["claim"] not in claims:
            raise unknown_name("claim", stored["claim"], claims)
        if stored["stand_in"] and not isinstance(learner, str):
            raise InputError(f"{path} is about the learner {stored['stand_in']}; pass it with --learner")
        stand_in = Spec.parse("learner", learner) if isinstance(learner, str) else None
        context = Context(stored["profile"], stored["seed"], stream=stored["claim"], stand_in=stand_in)
        if stored["function"] is None:
            spec = stand_in.text if stand_in else None
            items: Sequence[Item] = (
                run(stored["claim"], profile=context.profile, seed=context.seed, learner=spec).claims[0].cases
            )
        else:
            alike = [
                case for case in claims[stored["claim"]].cases(context) if case.function.__name__ == stored["function"]
            ]
            case = next((case for case in alike if case.plain_arguments == stored["arguments"]), alike[0])
            items = Case(case.function, **case.arguments | stored["arguments"]).run(context)
        results = [item for item in items if isinstance(item, Result)]
        best = max(results, key=lambda result: (result.case == stored["case"], result.verdict == VIOLATED))
    return dataclasses.replace(best, witness=None)
