"""Shows a stored violation again."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from osc_verify.claims.catalogue import all_claims
from osc_verify.claims.model import Case, Context, Item
from osc_verify.claims.sampling import Budget, Question, sample
from osc_verify.claims.solving import solve
from osc_verify.errors import InputError, require_number, require_whole, unknown_name
from osc_verify.files import PathLike, expecting_fields, read_json
from osc_verify.game import Adversary, Game, Learner
from osc_verify.machine import Machine
from osc_verify.quantities import as_mix
from osc_verify.report.results import VIOLATED, Result
from osc_verify.runs.runner import run
from osc_verify.specs import Spec, as_adversary, built_in_learner


def replay_witness(
    path: PathLike,
    *,
    learner: Learner | str | None = None,
    adversary: Adversary | str | None = None,
    seed: int = 0,
) -> Result:
    """Compute the witness's case again, on fresh seeds if it is a game. The verdict is found, not read.

    A witness never makes code run, so pass again any `learner` or `adversary` of your own.
    """
    stored = read_json(path, {"witness": 1})
    if stored.get("type") == "computation":
        return _recompute(path, stored, learner)
    with expecting_fields(path):
        if learner is None and not stored["learner_is_built_in"]:
            raise InputError(f"{path} is about the learner {stored['learner']}; pass it with --learner FILE.py:CLASS")
        if adversary is None and stored["adversary"] is None:
            raise InputError(f"{path} does not hold the adversary {stored['adversary_name']}; pass it with --adversary")
        if isinstance(learner, str):
            learner = Spec.parse("learner", learner).build(**stored["learner_parameters"])
        game = Game(
            built_in_learner(stored["learner"]) if learner is None else learner,
            Machine.from_json(stored["adversary"]) if adversary is None else as_adversary(adversary, stored["horizon"]),
            stored["horizon"],
        )
        delta = None if stored["delta"] is None else require_number("delta", stored["delta"], 0, 1, "()")
        question = Question(as_mix(stored["mix"]), require_number("the bound", stored["bound"], -1e300, 1e300), delta)
        is_exact = stored["evidence"] == "exact" and learner is None and adversary is None and delta is None
    if getattr(game.adversary, "sees_coins", False):
        raise InputError(f"the adversary of {path} sees the learner's coins, which is outside the rules of the game")
    if is_exact:
        return solve(str(game), game, question.mix, question.limit)
    context = Context("full", require_whole("the seed", seed, 0, 2**64 - 1), stream="witness")
    return sample(context, str(game), game, question, Budget(1e6, 2e10))


def _recompute(path: PathLike, stored: dict[str, Any], learner: Learner | None) -> Result:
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
