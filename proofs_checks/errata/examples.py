"""The tight example of section 3, and the remark after Theorem 5."""

from collections.abc import Iterator

import numpy as np

from adversaries.threshold import threshold
from osc_verify.claims.model import Case, Context
from osc_verify.evidence.results import Result
from proofs_checks import tight_example
from proofs_checks.corollary_6 import least_worst_mistakes
from proofs_checks.errata import FALSE_STATEMENT, MISPRINT, erratum
from proofs_checks.helpers.cases import exactly


def short_blocks(context: Context, constant: float) -> Iterator[Result]:
    n, cut, p = 8, 5, constant / 10
    mistakes, _ = tight_example.closed_form(n, cut, 1, p)
    yield from exactly(
        context, f"c={constant:g}, n={n}, cut={cut}, T={n}, p={p:g}", mistakes, constant * cut / p, sense=">="
    )


def negative_excess(context: Context, n: int, cut: int, block: int, p: float) -> Iterator[Result]:
    _, excess = tight_example.closed_form(n, cut, block, p)
    yield from exactly(context, f"n={n}, cut={cut}, T={n * block}, p={p:g}", excess, 0, sense=">=")


def class_size(context: Context, n: int, extra: int) -> Iterator[Result]:
    distinct = np.unique(threshold(n, 0, n).experts.table, axis=1).shape[1]
    yield from exactly(context, f"the number of distinct thresholds on {n} contexts", distinct, n + extra)


def product_of_regrets(context: Context, abstentions: int, horizon: int, at_least: int) -> Iterator[Result]:
    mistakes = float(least_worst_mistakes(np.array(horizon), np.array(abstentions)))
    # With no abstention the worst case is the whole game, so that is what the printed form is given.
    product = max(abstentions, at_least) * (mistakes if at_least else horizon)
    yield from exactly(context, f"the best learner with φ={abstentions}, T={horizon}", product, horizon / 8, sense=">=")


CLAIMS = [
    *erratum(
        "tight-example-blocks",
        FALSE_STATEMENT,
        "The tight example needs long blocks",
        printed=r"For some $c > 0$, VUE makes at least $c\,t^*/p$ mistakes on thresholds. But a block of $T/N$ "
        r"rounds holds at most that many.",
        refuted_by=[Case(short_blocks, constant=constant) for constant in (0.1, 1e-4)],
        corrected=r"If $T/N \ge 1/p$, it makes at least $(1 - 1/e)(1-p) t^*/p$.",
        supported_by=list(tight_example.cases("mistakes"))[:3],
        effect=r"At $p = \sqrt{N/T}$ the condition holds, so the analysis of VUE is tight where the paper uses it.",
    ),
    *erratum(
        "tight-example-abstentions",
        FALSE_STATEMENT,
        "The tight example's excess abstentions can be negative",
        printed=r"For some $c > 0$, VUE's excess abstentions on thresholds are at least $c\,pT(1 - t^*/N)$, "
        r"and so at least 0. But each mistake is a round in which $f^*$ abstains and VUE does not.",
        refuted_by=[
            Case(negative_excess, n=8, cut=5, block=500, p=0.05),
            Case(negative_excess, n=100, cut=75, block=10**4, p=0.01),
        ],
        corrected=r"If $p^2 T(1 - t^*/N) \ge 2t^*$, they are at least $\frac{1}{2} pT(1 - t^*/N)$.",
        supported_by=list(tight_example.cases("excess-abstentions"))[:3],
        effect=r"At $p = \sqrt{N/T}$ the example is tight for $t^* \le N/3$, and not for every linearly large $t^*$.",
    ),
    *erratum(
        "tight-example-size",
        MISPRINT,
        "The threshold class has N + 1 experts",
        printed=r"The class $\{f_t : t \in [0:N]\}$ has $N$ experts. The text also gives context $t^*$ no label.",
        refuted_by=[Case(class_size, n=8, extra=0)],
        corrected=r"It has $N + 1$. Context $t^*$ has the label 0, which makes $f_{t^*}$ the competitor.",
        supported_by=[Case(class_size, n=8, extra=1)],
        effect="None.",
    ),
    *erratum(
        "product-of-regrets",
        FALSE_STATEMENT,
        "The product of the regrets can be 0",
        printed=r"After Theorem 5: any achievable pair with $\phi < T/(2e^2)$ has $\phi \psi = \Omega(T)$. A "
        r"learner that never abstains has $\phi = 0$ and $\psi \le T$, whatever the constant; $1/8$ is shown.",
        refuted_by=[Case(product_of_regrets, abstentions=0, horizon=10**6, at_least=0)],
        corrected=r"$\max(\phi, 2)\,\psi \ge T/8$.",
        supported_by=[
            Case(product_of_regrets, abstentions=each, horizon=10**6, at_least=2) for each in (0, 2, 100, 67_000)
        ],
        effect=r"The appendix treats $\phi < 2$ apart, and Corollary 6 stands.",
    ),
]
