"""Fills the HTML and Markdown templates."""

import base64
import collections
from typing import Any

import jinja2

from osc_verify.evidence.results import VERDICTS, VIOLATED, Report
from osc_verify.report import markup
from osc_verify.report.views import ClaimView


def number(value: float | None) -> str:
    if value is None:
        return "–"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"


def percent(share: float | None) -> str:
    if share is None:
        return "–"
    if share >= 10:
        return f"{share:.3g}×"
    return f"{share:.0%}" if abs(share) >= 0.1 and not 0.99 < share < 1.01 else f"{share:.1%}"


def html_page(report: Report, views: list[ClaimView], drawings: dict[str, bytes]) -> str:
    images = {name: "data:image/svg+xml;base64," + base64.b64encode(svg).decode() for name, svg in drawings.items()}
    return _fill("index.html.jinja", report, views, images=images)


def markdown_page(report: Report, views: list[ClaimView], light: bool) -> str:
    return _fill("README.md.jinja", report, views, light=light)


def _fill(template: str, report: Report, views: list[ClaimView], **more: Any) -> str:
    is_html = ".html" in template
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("osc_verify.report"),
        autoescape=is_html,
        finalize=None if is_html else _escape_markdown,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "number": number,
        "percent": percent,
        "typeset": markup.as_html if is_html else lambda text: _Markdown(markup.as_markdown(text)),
        "code": lambda text: _Markdown(markup.markdown_code(text)),
    }
    counts = collections.Counter(claim.verdict for claim in report.claims)
    return environment.get_template(template).render(
        report=report,
        views=views,
        counts={verdict: counts[verdict] for verdict in VERDICTS if counts[verdict]},
        violated_in=collections.Counter(
            claim.id.partition("/")[0] for claim in report.claims if claim.verdict == VIOLATED
        ),
        surprises=[view for view in views if not view.claim.is_as_expected],
        **more,
    )


class _Markdown(str):
    """Text that is escaped already."""


def _escape_markdown(value: object) -> str:
    return value if isinstance(value, _Markdown) else markup.plain_markdown(value)
