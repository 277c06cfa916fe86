"""What the pages show of a claim, besides its stored findings: its plot against the bound, and its witnesses."""

from dataclasses import dataclass
from typing import Any

from osc_verify.evidence.figure import Figure, Panel, Series
from osc_verify.evidence.results import OUTSIDE, VACUOUS, VIOLATED, ClaimReport, Report, Result, slug

_MOST_WITNESSES = 3  # saved as files, for each claim
_EVIDENCE = ("exact", "monte-carlo", "search", "rate-fit", "interval", "property", "real-data", "symbolic")


@dataclass(frozen=True)
class ClaimView:
    claim: ClaimReport
    anchor: str
    figures: dict[str, Figure]  # by file name, without its ending
    witnesses: dict[str, dict[str, Any]]


def views_of(report: Report) -> list[ClaimView]:
    views: list[ClaimView] = []
    for number, claim in enumerate(report.claims):
        anchor = claim.slug if all(view.anchor != claim.slug for view in views) else f"{claim.slug}-{number}"
        figures = [*claim.figures, *filter(None, [_against_bound(claim)])]
        violations = sorted((case for case in claim.cases if case.witness), key=lambda case: case is not claim.worst)
        witnesses = {
            f"{anchor}-{place}": case.witness or {} for place, case in enumerate(violations[:_MOST_WITNESSES], 1)
        }
        views.append(ClaimView(claim, anchor, {f"{anchor}--{slug(each.name)}": each for each in figures}, witnesses))
    return views


def _against_bound(claim: ClaimReport) -> Figure | None:
    cases = [
        case
        for case in claim.cases
        if case.value is not None and case.bound is not None and case.verdict not in (VACUOUS, OUTSIDE)
    ]
    if not cases:
        return None
    bounds, values = _column(cases, "bound"), _column(cases, "value")
    positive = [each for each in bounds + values if each > 0]
    is_log = min(bounds) > 0 and max(values) > 0 and max(positive) > 30 * min(positive)
    floor = max(min(positive), min(bounds) / 1000) / 2 if is_log else -float("inf")
    ends = [min(bounds) / 1.5, max(bounds) * 1.5] if is_log else [min(bounds + values), max(bounds + values)]
    series = [Series("value = bound", ends, ends, "dashed")]
    groups = {
        kind: [case for case in cases if case.evidence == kind and case.verdict != VIOLATED] for kind in _EVIDENCE
    }
    for place, (label, group) in enumerate(
        [*groups.items(), ("violated", [c for c in cases if c.verdict == VIOLATED])]
    ):
        if group:
            y, low, high = ([max(each, floor) for each in _column(group, name)] for name in ("value", "low", "high"))
            colour = 1 if label == "violated" else (0, 2, 3, 4, 5, 6, 7, 7)[place]
            series.append(Series(label, _column(group, "bound"), y, "points", low, high, colour=colour))
    scale = "log" if is_log else "linear"
    side = {"<=": "on or below the line", ">=": "on or above the line"}
    senses = {case.sense for case in cases}
    caption = "Measured value against bound, with each case's interval."
    caption += f" A case holds {side[senses.pop()]}." if len(senses) == 1 else ""
    caption += f" Values under {floor:.2g} are drawn at that level." if min(values) < floor else ""
    return Figure("value-against-bound", caption, [Panel(claim.id, "bound", "measured value", series, scale, scale)])


def _column(cases: list[Result], name: str) -> list[float]:
    return [getattr(case, name) for case in cases]
