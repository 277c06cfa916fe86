"""How far a search looked, and how value over bound moved as its games grew."""

import itertools
import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from osc_verify.engine.parameters import Range
from osc_verify.search.state import FEWEST_TO_CLEAR, Search
from osc_verify.search.trial import Trial
from osc_verify.support.wording import counted

_AXES = {"experts": "N", "horizon": "T"}
_LEAST_SLOPE = 0.04  # of log ratio against log size
# By what factor a peak may be short of the largest size. The widest tables have the fewest sets.
_NEAR_THE_END = {"experts": 10, "horizon": 4}
_PLATEAU = 0.9  # of the peak; a larger game that comes this close shows that the ratio has stopped rising
_FARTHEST = 1e12
_SHARE, _MOST_RUNS = 0.12, 2000  # of the search's work, for fresh estimates
_RUNS_NEAR_THE_BOUND = 16
_WIDE_MARGIN = 0.25

Curve = list[tuple[int, float]]


class Point(NamedTuple):
    size: int
    ratio: float
    margin: float = 0.0


@dataclass(frozen=True)
class Reach:
    """The largest of each size played where the bound says something, which need not be in one game.

    `by_experts` and `by_horizon` pair sizes with the value over bound of the closest game near each, estimated on
    fresh seeds. `margins` has, for "experts" and "horizon", how far each may be off, by an ordinary 99% interval.
    `climbing` names the sizes at which that ratio would reach 1, if it kept on rising as it did.
    `assumes_abstainer` says that every table had an expert that always abstains, though the hypotheses ask for none.
    `parameters` has, for each range and tuning, the `count` of values played, the `least` and the `most`, and for a
    range its `low` and `high` ends, `is_whole`, and the `widest_gap` between those values, as a share of it.
    """

    games: int
    experts: int
    horizon: int
    contexts: int
    classes: int
    by_experts: Curve
    by_horizon: Curve
    climbing: dict[str, int]
    margins: dict[str, list[float]] = field(default_factory=dict)
    assumes_abstainer: bool = False
    parameters: dict[str, dict[str, float]] = field(default_factory=dict)

    def __str__(self) -> str:
        sentences = [
            f"The search played {counted(self.games, 'game')}, up to N = {self.experts:,}, T = {self.horizon:,}, "
            f"{counted(self.contexts, 'context')} and {counted(self.classes, 'class', 'classes')}."
        ]
        sentences += [_coverage_in_words(name, **played) for name, played in self.parameters.items()]
        curves = {name: curve for name in _AXES if len(curve := self._points(name)) > 1}
        steps = [
            ", ".join(
                f"{_with_margin(point)} at {_AXES[name]} = {point.size:,}"
                for point in sorted({curve[0], max(curve, key=lambda point: point.ratio), curve[-1]})
            )
            for name, curve in curves.items()
        ] or [_with_margin(point) for point in self._points("experts")]
        sentences += [f"On fresh seeds, its closest value over bound was {'; and '.join(steps)}."] * bool(steps)
        for name, size in self.climbing.items():
            sentences.append(f"That ratio is still climbing toward 1 with {_AXES[name]}: try {_AXES[name]} = {size:,}.")
        return " ".join(sentences)

    def _points(self, name: str) -> list[Point]:
        curve = getattr(self, f"by_{name}")
        margins = self.margins.get(name, [0.0] * len(curve))
        return [Point(size, ratio, margin) for (size, ratio), margin in zip(curve, margins, strict=True)]


def _coverage_in_words(name: str, count: float, least: float, most: float, **span: float) -> str:
    kind = "whole values" if span.get("is_whole") else "values"
    values = f"{count:,} {kind} of {name} from {least:.6g} to {most:.6g}" if count > 1 else f"{name} = {least:.6g}"
    if not span:
        return f"The tuning gave {values}."
    gap = f", with no gap over {math.ceil(100 * span['widest_gap'])}% of the range" * (span["widest_gap"] > 0)
    is_partial = (least, most) != (span["low"], span["high"])
    rest = f"; in the rest of {span['low']:.6g} to {span['high']:.6g} it met no game that the bound speaks of"
    return f"It covered {values}{gap}{rest * is_partial}."


def _coverage(values: set[float], span: Range | None) -> dict[str, float]:
    played = {"count": len(values), "least": min(values), "most": max(values)}
    if span is None:
        return played
    gap = max((high - low - span.is_whole for low, high in itertools.pairwise(sorted(values))), default=0)
    return played | span._asdict() | {"widest_gap": gap / (span.high - span.low)}


def _with_margin(point: Point) -> str:
    digits = min(max(2 * (abs(point.ratio) < 100), 1 - math.floor(math.log10(abs(point.ratio) or 1))), 8)
    if point.margin > max(abs(point.ratio), _WIDE_MARGIN):
        return f"{point.ratio:.{digits}f} (from too few runs to rely on)"
    margin = math.ceil(point.margin * 10**digits) / 10**digits
    return f"{point.ratio:.{digits}f}" + (f" ± {margin:.{digits}f}" if margin else "")


def estimate_afresh(search: Search, axes: Collection[str] = _AXES, share: float = _SHARE) -> dict[str, list[Trial]]:
    """The closest game of each size, played again: its runs in the search are flattered by having been picked."""
    elites = {niche: trial for niche, trial in search.elites.items() if isinstance(niche, tuple) and niche[0] in axes}
    games, each_game, fresh = search.games, share * search.spent / max(1, len(set(elites.values()))), {}
    for trial in dict.fromkeys(elites.values()):
        fresh[trial] = again = trial.afresh("again")
        affordable = each_game / trial.run_cost
        search.play(again, int(min(max(affordable, FEWEST_TO_CLEAR), _MOST_RUNS)))
        while again.limits[0] <= 1 < again.limits[1] and again.runs < min(_RUNS_NEAR_THE_BOUND, 8 * affordable):
            search.play(again, again.runs)
    search.games = games
    return {name: [fresh[trial] for niche, trial in elites.items() if niche[0] == name] for name in axes}


def reach_of(search: Search, fresh: dict[str, list[Trial]], scale: float = 1.0) -> Reach:
    """The trials' limits are `scale` times the bound's."""
    curves = {name: sorted(point_of(each, each.size(name), scale) for each in fresh.get(name, [])) for name in _AXES}
    sizes = {
        name: size_to_try(curve, search.largest[name], _NEAR_THE_END[name])
        for name, curve in curves.items()
        if curve and search.region.constant is None
    }
    setting, ranges = search.best.setting if search.best else (), search.region.family.ranges
    climbing = {name: size for name, size in sizes.items() if size and search.region.allows(name, size, setting)}
    figures: dict[str, Any] = {f"by_{name}": [point[:2] for point in curve] for name, curve in curves.items()}
    margins = {name: [point.margin for point in curve] for name, curve in curves.items()}
    figures |= {**search.largest, "assumes_abstainer": search.region.assumes_abstainer}
    figures["parameters"] = {name: _coverage(values, ranges.get(name)) for name, values in search.values_played.items()}
    return Reach(games=search.games, climbing=climbing, margins=margins, **figures)


def size_to_try(curve: list[Point], largest: int, near_the_end: float = _NEAR_THE_END["experts"]) -> int | None:
    """Where a ratio that is clearly rising, and not levelling off, would reach 1. It is beyond the `largest`."""
    place = max(range(len(curve)), key=lambda each: curve[each].ratio)
    peak, earlier = curve[place], list[Point]()
    for point in reversed(curve[:place]):
        # A dip shows where the search did badly, and the best games of neighbouring sizes may be almost one game.
        is_record = point.ratio > 0 and all(each.ratio <= point.ratio for each in curve if each.size < point.size)
        if is_record and 2 * point.size <= (earlier[-1] if earlier else peak).size:
            earlier.append(point)
    has_plateau = any(each.size >= 2 * peak.size and each.ratio + each.margin > _PLATEAU * peak.ratio for each in curve)
    if len(earlier) < 2 or has_plateau or peak.size * near_the_end < largest or peak.ratio >= 1:
        return None
    first, middle = earlier[1], earlier[0]
    if min(_least_slope(first, middle), _least_slope(middle, peak)) < _LEAST_SLOPE:  # flat, for all that is known
        return None
    before, last = _slope(first, middle), _slope(middle, peak)
    if last < before / 2:  # levelling off
        return None
    slope = min(last, _slope(first, peak))
    log_size = max(math.log(1.5 * peak.size) - math.log(peak.ratio) / slope, math.log(2 * largest))
    return int(float(f"{math.exp(log_size + 1e-9):.1g}")) if log_size < math.log(_FARTHEST) else None


def _slope(small: Point, large: Point) -> float:
    return math.log(max(large.ratio, 1e-300) / small.ratio) / math.log(large.size / small.size)


def _least_slope(small: Point, large: Point) -> float:
    return _slope(small._replace(ratio=small.ratio + small.margin), large._replace(ratio=large.ratio - large.margin))


def point_of(trial: Trial, size: int, scale: float = 1.0) -> Point:
    ratio = trial.ratio()
    margin = max(ratio - trial.limits[0], trial.limits[1] - ratio)
    return Point(size, float(f"{scale * ratio:.3g}"), float(f"{scale * margin:.2g}"))
