"""The fields of report.json. Format 2 adds `bears_on`, `is_major`, the evidence "smt" and the verdict "no-verdict"."""

from typing import Any

from osc_verify.evidence.figure import STYLES
from osc_verify.evidence.shapes import EachValue, Nullable, damaged, require_shape

_VERDICTS = {"holds", "violated", "inconclusive", "vacuous", "no-verdict"}
_NUMBER, _NUMBERS, _SCALES = Nullable(float), Nullable([float]), {"linear", "log", "symlog", "logit"}

_SIZES = {"experts": int, "contexts": int, "classes": int, "horizon": int, "parameters": dict}
_CASE = {
    "case": str,
    "verdict": {*_VERDICTS, "outside-hypotheses"},
    "evidence": str,
    **dict.fromkeys(("value", "low", "high", "bound", "tightness", "constant"), _NUMBER),
    "sense": {"<=", ">="},
    "alpha": float,
    "runs": int,
    "rounds": int,
    "note": str,
    "witness": Nullable(
        {"kind": {"witness"}, "format": int, "type": {"game", "computation"}, "words": str, "case": str, "runs": int}
        | {"evidence": str, "value": _NUMBER, "bound": _NUMBER, "margin": _NUMBER}
    ),
    "data": {"game?": _SIZES},
}
_SERIES = {"label": str, "x": [float], "y": [float], "style": set(STYLES), "colour": Nullable(int)}
_BANDS = dict.fromkeys(("low", "high", "x_low", "x_high"), _NUMBERS)
_PANEL = {"title": str, "x_label": str, "y_label": str, "x_scale": _SCALES, "y_scale": _SCALES}
_CLAIM = {
    **dict.fromkeys(("id", "title", "statement", "hypotheses", "command"), str),
    "verdict": _VERDICTS,
    "expected": _VERDICTS,
    "evidence": [str],
    "tightness": _NUMBER,
    "sharp_constant": _NUMBER,
    "paper_constant": Nullable((str, float)),
    "erratum": Nullable(str),
    "bears_on?": str,
    "is_major?": bool,
    "cases": [_CASE],
    "figures": [{"name": str, "caption": str, "panels": [_PANEL | {"series": [_SERIES | _BANDS]}]}],
    "tables": [{"caption": str, "header": [str], "rows": [[str]]}],
    "notes": [str],
}
_REPORT = {
    "settings": {"profile": str, "seed": int, "error_budget": float, "learner": Nullable(str)},
    "versions": EachValue(str),
    "rounds": int,
    "error_spent": float,
    "claims": [_CLAIM],
}

# By a witness's type.
WITNESS_FIELDS: dict[str, dict[str, Any]] = {
    "computation": {
        "claim": str,
        "case": str,
        "function": Nullable(str),
        "arguments": Nullable(dict),
        "profile": {"quick", "full"},
        "seed": int,
        "stand_in": Nullable(str),
    },
    "game": {
        **dict.fromkeys(("value", "bound", "margin"), float),
        "learner": str,
        "learner_is_built_in": bool,
        "learner_parameters": dict,
        "horizon": int,
        "mix": dict.fromkeys(("mistakes", "abstentions", "competitor_abstentions"), float),
        "delta": _NUMBER,
        "adversary_name": str,
        "adversary": Nullable({"experts?": {"table?": [[int]]}}),
        "rule?": Nullable(str),
        "preview?": Nullable({"table": [[int]], "contexts": int, "experts": int}),
        "course?": Nullable({"rounds": [float], "values": [float], "bounds?": Nullable([_NUMBER])}),
    },
}


def require_report(stored: dict[str, Any], source: str) -> None:
    require_shape(stored, _REPORT, source)
    for number, claim in enumerate(stored["claims"]):
        for index, case in enumerate(claim["cases"]):
            _require_case(case, source, f"claims[{number}].cases[{index}]")
        for index, figure in enumerate(claim["figures"]):
            _require_figure(figure, source, f"claims[{number}].figures[{index}]")


def _require_case(case: dict[str, Any], source: str, place: str) -> None:
    nulls = [name for name in ("value", "low", "high") if case[name] is None]
    if 0 < len(nulls) < 3:
        raise damaged(source, f"{place}.{nulls[0]}", "is null, but value, low and high go together")
    if case["witness"] is not None:
        require_shape(case["witness"], WITNESS_FIELDS[case["witness"]["type"]], source, f"{place}.witness")


def _require_figure(figure: dict[str, Any], source: str, place: str) -> None:
    if not figure["panels"]:
        raise damaged(source, f"{place}.panels", "is empty")
    for number, panel in enumerate(figure["panels"]):
        for index, series in enumerate(panel["series"]):
            for name in ("y", *_BANDS):
                if series[name] is not None and len(series[name]) != len(series["x"]):
                    raise damaged(source, f"{place}.panels[{number}].series[{index}].{name}", "is not as long as x")
