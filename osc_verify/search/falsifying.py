"""One call that tries to break a user's bound."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from osc_verify.claims.bound import Bound
from osc_verify.claims.checks import monte_carlo
from osc_verify.claims.exact_checks import exact_worst_case
from osc_verify.claims.model import Case, Claim, Context
from osc_verify.claims.sampling import Budget
from osc_verify.engine.conformance import check_conformance
from osc_verify.engine.game import Adversary, Game, Learner, describe
from osc_verify.engine.specs import as_adversary, as_learner
from osc_verify.evidence.results import HOLDS, VERDICTS, VIOLATED, Result, overall_verdict, worst_of
from osc_verify.exact.graph import TooLargeError
from osc_verify.game.experts import ABSTAIN, Experts, as_experts
from osc_verify.game.machine import LONGEST_HORIZON, Machine
from osc_verify.search.attack import searched, shrunk
from osc_verify.support.errors import InputError, require_choice, require_number, require_seed, require_whole
from osc_verify.support.files import PathLike, write_json
from osc_verify.support.plugins import probes

DEFAULT_HORIZONS = (30, 300)
_SMALLEST_TABLE = Experts([[ABSTAIN, 0]])
_LONGEST_EXACT = 60


@dataclass(frozen=True)
class Verdict:
    """`verdict` is "holds" (on the cases tried), "violated", "inconclusive" or "vacuous"."""

    verdict: str
    worst: Result | None
    cases: list[Result]

    @property
    def witness(self) -> dict[str, Any] | None:
        return self.worst.witness if self.worst else None

    def save_witness(self, path: PathLike) -> None:
        if self.witness is None:
            raise InputError(f"there is no witness, since the verdict is {self.verdict}")
        write_json(path, self.witness)

    def __str__(self) -> str:
        if self.worst is None:
            return f"{self.verdict}: in each of {len(self.cases)} cases the bound is trivial or its hypotheses fail"
        if self.witness:
            return f"violated: {self.witness['words']}"
        opening = "holds on the cases tried" if self.verdict == HOLDS else self.verdict
        found = f"{self.worst.value:.4g} (at most {self.worst.high:.4g}) against the bound {self.worst.bound:.4g}"
        return f"{opening}. The closest of {len(self.cases)} is {self.worst.case}: {found}."


def falsify(
    bound: Bound,
    learner: Learner | str,
    horizons: Sequence[int] = DEFAULT_HORIZONS,
    *,
    experts: Experts | ArrayLike | None = None,
    adversaries: Sequence[Adversary | str] = (),
    effort: float = 1.0,
    seed: int = 0,
) -> Verdict:
    """Try to break the bound with your `adversaries`, the library, the exact solver and a search.

    A violation is shrunk, and confirmed on fresh seeds. With `experts`, only that table is searched, and the
    library is left out. `effort` scales the work.
    """
    context = Context(seed=require_seed(seed), stream="falsify")
    cases = list(attempts(context, bound, learner, horizons, experts, adversaries, effort))
    return Verdict(overall_verdict(cases), worst_of(cases), cases)


def assert_holds(
    bound: Bound, learner: Learner | str, horizons: Sequence[int] = DEFAULT_HORIZONS, **options: Any
) -> Verdict:
    """`falsify` for a test suite: any verdict but "holds" fails, and a violation shows its witness."""
    __tracebackhide__ = True
    verdict = falsify(bound, learner, horizons, **options)
    if verdict.verdict != HOLDS:
        stored = verdict.witness and verdict.witness["adversary"]
        raise AssertionError(str(verdict) + (f"\nadversary = {Machine.from_json(stored)!r}" if stored else ""))
    return verdict


def claim(
    id: str,
    bound: Bound,
    learners: Sequence[Learner | str],
    horizons: Sequence[int] = DEFAULT_HORIZONS,
    *,
    statement: str = "",
    hypotheses: str = "",
    expected: str = HOLDS,
    experts: Experts | ArrayLike | None = None,
    adversaries: Sequence[Adversary | str] = (),
) -> Claim:
    """A claim for `osc-verify run FILE.py`, which reads the file's list CLAIMS. Each learner is one `falsify`."""
    if not (isinstance(id, str) and re.fullmatch(r"\w[\w.-]*(/[\w.-]+)*", id, re.ASCII) and len(id) <= 80):
        raise InputError(f"a claim's id is up to 80 letters, digits, dashes and slashes, not {id!r}")
    listed = list(learners) if isinstance(learners, list | tuple) else [learners]

    def cases(context: Context) -> Iterator[Case]:
        shared = {"bound": bound, "horizons": horizons, "experts": experts, "adversaries": adversaries}
        return (Case(attempts, learner=learner, effort=context.by_profile(1, 5), **shared) for learner in listed)

    expected = require_choice("expected verdict", expected, VERDICTS)
    return Claim(id, id, str(statement), str(hypotheses), cases, expected=expected, takes_learner=True)


def attempts(
    context: Context,
    bound: Bound,
    learner: Learner | str,
    horizons: Sequence[int],
    experts: Experts | ArrayLike | None,
    adversaries: Sequence[Adversary | str],
    effort: float,
) -> Iterator[Result]:
    """Results up to the first violation."""
    if not isinstance(bound, Bound):
        raise InputError(f"the bound must be an osc_verify.Bound, not {type(bound).__name__}")
    effort = require_number("the effort", effort, 0, 1000, "(]")
    listed = [horizons] if isinstance(horizons, int) else list(horizons)
    if not listed:
        raise InputError("give at least one horizon")
    horizons = sorted(require_whole("a horizon", each, 1, LONGEST_HORIZON) for each in listed)
    learner, table = as_learner(learner), None if experts is None else as_experts(experts)
    check_conformance(context.played(learner), table)
    context = context.within(describe(learner))
    budget = Budget(2e5 * effort, 2e8 * effort)
    for horizon in horizons:
        for number, spec in enumerate([*adversaries, *(probes() if table is None else [])]):
            game, part = Game(learner, as_adversary(spec, horizon), horizon), context.within(f"{horizon}/{number}")
            for result in monte_carlo(part, bound, learner, game.adversary, horizon, budget):
                if result.verdict == VIOLATED:
                    yield shrunk(part, bound, game, result, horizons[0], fixed_table=table is not None)
                    return
                yield result
    for horizon in horizons:
        found = list(searched(context.within(f"search/{horizon}"), bound, learner, horizon, table, effort))
        yield from found
        if any(result.verdict == VIOLATED for result in found):
            return
    if horizons[0] <= _LONGEST_EXACT:
        try:
            solved = exact_worst_case(context, bound, learner, table or _SMALLEST_TABLE, horizons[0])
        except TooLargeError:
            return
        # The solver's adversary is stronger than the paper's, so its "inconclusive" says nothing against the bound.
        yield from (each for each in solved if each.verdict in (HOLDS, VIOLATED))
