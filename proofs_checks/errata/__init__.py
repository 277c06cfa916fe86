"""Where the paper is wrong as printed. Each erratum is computed to be violated, beside a correction that holds."""

from collections.abc import Sequence

from osc_verify.claims.model import Case, Claim
from osc_verify.evidence.results import VIOLATED

FALSE_STATEMENT, GAP, MISPRINT = "a false statement", "a gap in a proof", "a misprint"


def erratum(
    name: str,
    kind: str,
    title: str,
    *,
    printed: str,
    refuted_by: Sequence[Case],
    corrected: str,
    supported_by: Sequence[Case],
    effect: str,
) -> list[Claim]:
    return [
        Claim(
            f"errata/{name}",
            title,
            printed,
            "",
            lambda context: refuted_by,
            expected=VIOLATED,
            erratum=kind,
            summarise=lambda *_: [effect],
        ),
        Claim(f"corrected/{name}", f"{title}, corrected", corrected, "", lambda context: supported_by),
    ]
