"""Figures and tables as plain data, so that a stored report can be drawn again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from osc_verify.support.errors import require_choice

STYLES = ("line", "points", "dots", "dashed", "reference", "region", "star", "trace", "events")

Numbers = Sequence[float] | np.ndarray


@dataclass(frozen=True)
class Series:
    """`low` and `high` make a band about a line, or bars on points; `x_low` and `x_high` make sideways bars.

    A region fills from `y` up to `high`. Series with the same `colour`, a place in the palette, look alike.
    """

    label: str
    x: Numbers
    y: Numbers
    style: str = "line"
    low: Numbers | None = None
    high: Numbers | None = None
    x_low: Numbers | None = None
    x_high: Numbers | None = None
    colour: int | None = None

    def __post_init__(self) -> None:
        require_choice("style", self.style, STYLES)
        for name in ("x", "y", "low", "high", "x_low", "x_high"):
            if (values := getattr(self, name)) is not None:
                numbers = np.asarray(values, float).reshape(len(self.x))
                object.__setattr__(self, name, [float(f"{value:.7g}") for value in numbers])


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    x_scale: str = "linear"
    y_scale: str = "linear"


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    panels: list[Panel]

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Figure":
        panels = [
            Panel(**{**panel, "series": [Series(**each) for each in panel["series"]]}) for panel in stored["panels"]
        ]
        return cls(stored["name"], stored["caption"], panels)


@dataclass(frozen=True)
class Table:
    caption: str
    header: list[str]
    rows: list[list[str]]
