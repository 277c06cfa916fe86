"""Plants defects, and shows which of the claims' own checks flag each."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

from osc_verify.claims.judging import judge
from osc_verify.claims.model import Case, Claim, Context, Defect, Item
from osc_verify.game import Game, Learner
from osc_verify.learners import AlwaysAbstain, MixedLossProd, Vue, VueProd, VueProdRelaxed
from osc_verify.report.figure import Table
from osc_verify.report.results import OUTSIDE, VACUOUS, VIOLATED, Findings, Result
from proofs_checks import lemma_1, theorem_2, theorem_4, theorem_5, theorem_7, theorem_10, theorem_12
from proofs_checks.power import cheats

CHECKS = [
    claim
    for module in (lemma_1, theorem_2, theorem_4, theorem_5, theorem_7, theorem_10, theorem_12)
    for claim in module.CLAIMS
]
_NEVER = 1e-12


def _altered(name: str, kind: type, change: Callable[[Any], Learner]) -> Defect:
    def game_with_it(game: Game) -> Game | None:
        return Game(change(game.learner), game.adversary, game.horizon) if type(game.learner) is kind else None

    return Defect(name, game_with_it)


def _exploring(name: str, kind: type, factor: float) -> Defect:
    def change(learner: Any) -> Learner:
        kept = {"eta": learner.learning_rate} if kind is VueProd else {}
        return dataclasses.replace(learner, p=min(1, factor * learner.p), **kept)

    return _altered(name, kind, change)


def _only_for(kind: type, change: Callable[[Game], Game | None]) -> Callable[[Game], Game | None]:
    return lambda game: change(game) if type(game.learner) is kind else None


def _just_past(limit: float, exact_value: float) -> float:
    return exact_value + math.copysign(1e-6 * exact_value, exact_value - limit)


DEFECTS = [
    _altered("VUE never eliminates", Vue, lambda vue: VueProdRelaxed(vue.p, eps=1, eta=0.99)),
    _altered("VUE-Prod never eliminates", VueProd, lambda prod: VueProdRelaxed(prod.p, eps=1, eta=prod.eta)),
    _exploring("VUE explores at 2p", Vue, 2),
    _exploring("VUE-Prod explores at 2p", VueProd, 2),
    _exploring("Mixed-Loss-Prod explores at 2p", MixedLossProd, 2),
    _exploring("VUE-Prod explores at 1.2p", VueProd, 1.2),
    _exploring("VUE explores at p/100", Vue, 0.01),
    _exploring("VUE-Prod explores at p/2000", VueProd, 0.0005),
    _exploring("Mixed-Loss-Prod explores at p/100", MixedLossProd, 0.01),
    _altered("Mixed-Loss-Prod drops λ", MixedLossProd, lambda prod: dataclasses.replace(prod, lam=_NEVER)),
    _altered("Mixed-Loss-Prod takes λ = 1", MixedLossProd, lambda prod: dataclasses.replace(prod, lam=1)),
    _altered("VUE-Prod never updates its weights", VueProd, lambda prod: dataclasses.replace(prod, eta=_NEVER)),
    _altered(
        "Mixed-Loss-Prod never updates its weights", MixedLossProd, lambda prod: dataclasses.replace(prod, eta=_NEVER)
    ),
    _altered("VUE always abstains", Vue, lambda vue: AlwaysAbstain()),
    Defect("the learner peeks at the label", _only_for(Vue, cheats.with_a_peeker)),
    Defect("the adversary sees the coin", _only_for(Vue, cheats.with_a_coin_seer)),
    Defect("each bound is cut to a millionth past its exact value", limit=_just_past),
]
# The mistake bounds are loose enough to allow these, so they are shown and not judged.
MILD_DEFECTS = [_exploring("VUE explores at p/2", Vue, 0.5), _exploring("VUE-Prod explores at p/2", VueProd, 0.5)]


def checks_against(context: Context, defect: Defect) -> dict[str, list[Result]]:
    """For each claim that the defect touches, its first cases, up to a violation."""
    found = {}
    for claim in CHECKS:
        planted = dataclasses.replace(context.within(claim.id), profile="quick", defect=defect)
        items = (item for case in claim.cases(planted) for item in case.run(planted))
        results = (item for item in items if isinstance(item, Result) and item.verdict not in (OUTSIDE, VACUOUS))
        tried: list[Result] = []
        for result in itertools.islice(results, context.by_profile(2, 10)):
            tried.append(result)
            if result.verdict == VIOLATED:
                break
        if tried:
            found[claim.id] = tried
    return found


def planted(context: Context, name: str) -> Result:
    defect = next(each for each in DEFECTS + MILD_DEFECTS if each.name == name)
    found = checks_against(context, defect)
    flags = {claim: tried[-1].verdict == VIOLATED for claim, tried in found.items()}
    results = [result for tried in found.values() for result in tried]
    needed = len(flags) if defect.limit else int(defect in DEFECTS)
    return judge(
        f"the number of checks that flag: {name}",
        "exact" if defect.limit else "monte-carlo",
        sum(flags.values()),
        needed,
        sense=">=",
        trivial=0,
        tightness=None,
        alpha=sum(result.alpha for result in results),
        rounds=sum(result.rounds for result in results),
        data={"defect": name, "flags": flags},
    )


def table(context: Context, findings: Findings) -> Iterator[Item]:
    flags = {case.data["defect"]: case.data["flags"] for case in findings.cases}
    ids = [claim.id for claim in CHECKS if any(claim.id in row for row in flags.values())]
    rows = [
        [name, *({True: "caught", False: "passes", None: ""}[row.get(claim)] for claim in ids)]
        for name, row in flags.items()
    ]
    header = [
        claim.replace("theorem-", "Thm ").replace("lemma-", "Lemma ").replace("excess-", "").replace("/", " ")
        for claim in ids
    ]
    yield Table(
        "Defects against checks. A blank means that the defect does not touch the check.", ["defect", *header], rows
    )
    survivors = [name for name, row in flags.items() if not any(row.values())]
    yield (
        f"{len(flags) - len(survivors)} of {len(flags)} defects are caught. Survivors: "
        f"{'; '.join(survivors) or 'none'}."
    )
    yield (
        "Exploring at half the rate is planted to show the limits: the paper's mistake bounds are loose enough to "
        "allow it."
    )


CLAIMS = [
    Claim(
        "power/defects",
        "The checks flag planted defects",
        "Each defect makes at least one claim's own check report a violation.",
        "The bounds keep the intended parameters, and the game is played with the defect.",
        lambda context: (Case(planted, name=defect.name) for defect in DEFECTS + MILD_DEFECTS),
        summarise=table,
    )
]
