"""Plants defects, and shows which of the claims' own checks flag each."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from osc_verify.claims.checks import monte_carlo
from osc_verify.claims.model import Case, Claim, Context, Item
from osc_verify.claims.sampling import Budget
from osc_verify.engine.game import Game, Learner
from osc_verify.engine.specs import make_game
from osc_verify.evidence.figure import Table
from osc_verify.evidence.judging import judge
from osc_verify.evidence.results import OUTSIDE, VACUOUS, VIOLATED, Findings, Result
from osc_verify.learners import AlwaysAbstain, MixedLossProd, Vue, VueProd, VueProdRelaxed
from proofs_checks import theorem_2, theorem_4, theorem_5, theorem_7, theorem_10
from proofs_checks.helpers import cheats

CHECKS = [claim for module in (theorem_2, theorem_4, theorem_5, theorem_7, theorem_10) for claim in module.CLAIMS]
_NEVER = 1e-12


class Defect(NamedTuple):
    """Other players in place of a game's own; None for a game that the fault has nothing to do with."""

    name: str
    game: Callable[[Game], Game | None]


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
]
# The mistake bounds are loose enough to allow these, so they are shown and not judged.
MILD_DEFECTS = [_exploring("VUE explores at p/2", Vue, 0.5), _exploring("VUE-Prod explores at p/2", VueProd, 0.5)]


def _with_defect(context: Context, case: Case, defect: Defect) -> Iterator[Result]:
    """The case's own check, given the defect's players and the bound of the intended ones."""
    given = case.arguments
    if case.function is theorem_5.one_learner:
        honest, noisy = (defect.game(make_game(given["learner"], law, theorem_5.HORIZON)) for law in theorem_5.LAWS)
        if honest and noisy:
            yield from theorem_5.both_laws(context, honest, noisy)
    elif case.function is monte_carlo:
        intended = make_game(given["learner"], given["adversary"], given["horizon"])
        if game := defect.game(intended):
            bound = given["bound"].as_if(intended.learner)
            yield from monte_carlo(context, bound, game.learner, game.adversary, game.horizon, Budget(1e4, 4e6))


def checks_against(context: Context, defect: Defect) -> dict[str, list[Result]]:
    """For each claim that the defect touches, its first cases, up to a violation."""
    found = {}
    for claim in CHECKS:
        quick = dataclasses.replace(context.within(claim.id), profile="quick")
        items = (item for case in claim.cases(quick) for item in _with_defect(quick.within(case.name), case, defect))
        results = (item for item in items if item.verdict not in (OUTSIDE, VACUOUS))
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
    needed = int(defect in DEFECTS)
    return judge(
        f"the number of checks that flag: {name}",
        "monte-carlo",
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
