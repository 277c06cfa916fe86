"""Works out which class a spelling of a prediction, or a column of scores, stands for."""

import re
from collections.abc import Sequence

import numpy as np

from osc_verify.inputs import names
from osc_verify.inputs.doubts import Doubt
from osc_verify.inputs.roles import evidence
from osc_verify.inputs.roles.labels import Labels, class_names, places_in
from osc_verify.inputs.roles.layout import ColumnLayout
from osc_verify.inputs.table import Column
from osc_verify.inputs.text import ABSTAIN_WORDS, MISSING, clean, in_label_order, is_whole, listed
from osc_verify.support.errors import InputError

_TRUTH_VALUES = dict.fromkeys(("false", "no", "n", "neg", "negative"), "0")
_TRUTH_VALUES |= dict.fromkeys(("true", "yes", "y", "pos", "positive"), "1")
_NEGATIONS = ("not", "non", "no")
NO_ANSWER = (*ABSTAIN_WORDS, *MISSING)
EITHER_BASE = ({"label_base": 0}, {"label_base": 1})


class Spelling:
    """Finds the true label that a name means: True for 1, LABEL_2 for 2, and golden_retriever for golden retriever."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._labels = set(labels)
        self._by_canonical: dict[str, str | None] = {}
        self._are_flags = all(label in ("-1", "0", "1") or not is_whole(label) for label in labels)
        for label in labels:
            canonical = "0" if self._labels == {"-1", "1"} and label == "-1" else _canonical(label)
            self._by_canonical[canonical] = None if canonical in self._by_canonical else label

    def __call__(self, name: str) -> str:
        if name in self._labels or (name in _TRUTH_VALUES and not self._are_flags):
            return name
        return self._by_canonical.get(_canonical(name)) or name

    def knows(self, name: str) -> bool:
        return self(name) in self._labels

    def mentioned_in(self, name: str) -> str | None:
        """The label that is the longest run of a name's words: up for p_up_dir."""
        found = names.words(name)[:8]
        runs = [" ".join(found[at : at + size]) for size in range(8, 0, -1) for at in range(len(found) - size + 1)]
        return next((self(run) for run in runs if self.knows(run)), None)


def _canonical(name: str) -> str:
    letters = re.sub(r"^__label__|[\W_]+", "", name) or name
    if letters.isdigit():  # 1.5 is not 15
        return name.removeprefix("__label__")
    return _TRUTH_VALUES.get(letters) or re.sub(r"^(label|class|x)(?=\d+$)", "", letters)


def predicted(layout: ColumnLayout, column: Column) -> tuple[list[str], np.ndarray]:
    """A column's different answers, spelt as the labels are, and each row's place among them."""
    found, codes = column.categories
    labels = set(layout.label_names)
    if labels == {"0", "1"} and set(found) == {"-1", "1"}:
        return ["0" if name == "-1" else name for name in found], codes
    if layout.options.label_base == 1 and "0" in found and all(map(is_whole, [*found, *labels])):
        return [str(int(name) + 1) for name in found], codes
    given = [clean(name) for name in layout.options.class_names or _stored_class_names(layout, None)]
    if given and labels <= set(given) and not labels & set(found) and set(found) <= set(map(str, range(len(given)))):
        return [given[int(name)] for name in found], codes
    if given and set(found) <= set(given) and not labels & set(found):
        return [str(given.index(name) + (layout.options.label_base or 0)) for name in found], codes
    return list(map(Spelling(layout.label_names), found)), codes


def predicted_labels(layout: ColumnLayout, column: Column) -> np.ndarray:
    """Each row's answer as its place among the true labels, or -1."""
    found, codes = predicted(layout, column)
    return places_in(layout.label_names, found)[codes]


def unknown_predictions(layout: ColumnLayout, column: Column, answers: list[str]) -> Doubt:
    """One of the two may count the classes that the other names."""
    assert layout.labels is not None
    sides = [(layout.labels.names, layout.labels.codes), column.categories]
    (counts, places), (words, codes) = sorted(sides, key=lambda side: not all(map(str.isdecimal, side[0])))
    cause = f"the predictions in {column.name!r} ({listed(answers)}) are not among the true labels"
    cause += f" ({listed(layout.label_names)})"
    if not all(map(str.isdecimal, counts)) or max(map(int, counts)) >= len(words):
        return layout.doubt(cause)
    order, is_clear = evidence.best_order(words, codes, np.array(list(map(int, counts)))[places], len(words))
    return _order_doubt(layout, cause, order, in_label_order(set(words)), is_clear)


def _order_doubt(layout: ColumnLayout, cause: str, fitted: list[str], usual: list[str], is_clear: bool) -> Doubt:
    readings = [{"class_names": fitted}, {"class_names": usual}]
    return layout.doubt(cause, may_win=readings[:1]) if is_clear else layout.doubt(cause, readings)


def _stored_class_names(layout: ColumnLayout, width: int | None) -> list[str]:
    lists = [cells for name, cells in layout.table.extras.items() if names.has(name, names.LABEL) and cells]
    return next(([clean(cell) for cell in cells] for cells in lists if width in (None, len(cells))), [])


def positive_class(layout: ColumnLayout) -> str:
    """The class that the user named."""
    name = Spelling(layout.label_names)(clean(str(layout.options.positive_class)))
    if name not in layout.label_names and len(layout.label_names) > 1:
        raise layout.doubt(f"--positive-class {name} is not among the true labels ({listed(layout.label_names)})")
    return name


def two_classes(layout: ColumnLayout, positive: str) -> list[str]:
    """The other class, and then this one."""
    others = [name for name in layout.label_names if name != positive]
    return [others[0] if others else {"0": "1", "1": "0"}.get(positive, f"not {positive}"), positive]


def class_named_by(layout: ColumnLayout, column: Column) -> str | None:
    """The label in a name such as p_spam or prob_0. A bare 0 is only what pandas calls its first column."""
    spell, found = Spelling(layout.label_names), names.words(column.name)
    if not layout.table.has_header or column.key == "0" or column.is_part:
        return None
    if (name := "-1" if column.key.endswith("-1") else column.key) in layout.label_names:
        return name
    found = found[:-1] if len(found) > 1 and found[-1] in names.SCORE and not is_whole(found[-2]) else found
    for start in range(len(found)):
        name, before = " ".join(found[start:]), found[start - 1] if start else ""
        is_count = is_whole(name) and before not in names.SCORE | names.LABEL | names.PREDICTION
        if spell.knows(name) and not is_count and not (name in ("y", "n") and name not in layout.label_names):
            return two_classes(layout, spell(name))[0] if before in _NEGATIONS else spell(name)
    return None


def usual_positive(layout: ColumnLayout, shares: np.ndarray) -> str:
    """The class that an unnamed column scores: the one that it rises with, or else the larger number or the yes."""
    assert layout.labels is not None
    order = in_label_order(set(layout.label_names))
    if order in (["0"], ["1"], ["2"]):
        if order == ["1"] and layout.options.label_base is None:
            raise layout.doubt("every label is 1, so labels may count from 0 or from 1", EITHER_BASE)
        return "2" if order == ["2"] or layout.options.label_base == 1 else "1"
    usual = ["1" if order == ["-1"] else order[-1]] * all(map(is_whole, order))
    usual += [name for name in order if _canonical(name) == "1"]
    usual += [name for name in order if any(no + _canonical(name) in map(_canonical, order) for no in _NEGATIONS)]
    direction = int(evidence.strength(shares, layout.labels.places(order) == 1))
    shown = order[direction > 0] if direction and (not usual or len(shares) >= evidence.ENOUGH_ROWS) else None
    if usual and shown not in (None, usual[0]):
        cause = f"a score is taken to be for the class {shown}, since for {usual[0]} it is no better than chance"
        layout.warn(cause, {"positive_class": usual[0]})
    if not (shown or usual):
        raise layout.doubt("it does not say which class its score is for", ({"positive_class": each} for each in order))
    return shown or usual[0]


def column_classes(layout: ColumnLayout, header: Sequence[str] | None, width: int, top: np.ndarray) -> list[str]:
    """The label that each of `width` columns scores. `top` is each row's best column."""
    labels, options = layout.labels, layout.options
    assert labels is not None
    spell, is_numbered = Spelling(labels.names), all(map(is_whole, labels.names))
    source, earlier = layout.first_full or (layout.table.source, [])
    if len(earlier) != width and source != layout.table.source:
        raise InputError(f"{layout.table.source} has {width} classes but {source} has {len(earlier)}")
    if given := [clean(name) for name in options.class_names]:
        if len(given) != width or len(set(given)) < width:
            raise layout.doubt(f"it scores {width} classes, so --class-names must give {width} different names")
        header = given
    headers = [list(header), class_names(header)] if header else []
    mentioned = [[spell.mentioned_in(name) or name for name in header]] if header else []
    for each in [] if options.label_base is not None and is_numbered else headers + mentioned:
        spelt = list(map(spell, each))
        if set(labels.names) <= set(spelt) and len(set(spelt)) == width:
            # Under the header yes,no the label 0 may mean no, or the first column.
            is_open = spelt == ["1", "0"] and set(each) <= set(_TRUTH_VALUES) and not given
            return spelt[::-1] if is_open and np.mean(labels.places(spelt) == top) < 0.5 else spelt
    if options.positive_class is not None and width == 2 and layout.is_binary:
        return two_classes(layout, positive_class(layout))
    numbers = headers[-1] if headers and all(map(is_whole, headers[-1])) else []
    has_gaps = bool(numbers) and max(map(int, numbers)) - min(map(int, numbers)) >= width
    is_listed = bool(given) or (has_gaps and options.label_base is None)  # so no other label is a class
    from_start = any(set(labels.names) == set(map(str, range(base, base + width))) for base in (0, 1))
    is_counted = is_numbered and (from_start or has_gaps or len(labels.names) != width)
    shown = [] if given else _order_shown_by_predictions(layout, width, top)
    for order in (shown, *(() if is_counted else (_stored_class_names(layout, width), earlier, labels.order))):
        if len(order) == width and set(labels.names) <= set(order):
            return list(order)
    if not is_counted or (is_listed and not given):
        _require_no_stray_labels(labels, [list(map(spell, each)) for each in headers], is_listed)
    usual = _numbered(labels, numbers, width, options.label_base) if is_counted else in_label_order(set(labels.names))
    is_open = len(top) >= evidence.ENOUGH_ROWS and len(labels.names) == width
    if is_counted and (given or not headers or numbers or options.label_base is not None or not is_open):
        return usual
    # Nothing says which column is which, so the usual order is tested against the one that fits best.
    fitted, is_clear = evidence.best_order(labels.names, labels.codes, top, width)
    gain = np.mean(labels.places(fitted) == top) - np.mean(labels.places(usual) == top)
    is_beaten = is_open and gain > (0 if is_clear else 2.5 / len(top) ** 0.5)
    if len(usual) == width and (not is_beaten if is_numbered else fitted == usual and is_clear):
        layout.remarks += [f"the columns are taken as the classes in sorted order: {listed(usual)}"] * (not is_counted)
        return usual
    cause = f"it does not say which of its {width} columns scores which label ({listed(usual)})"
    raise _order_doubt(layout, cause, fitted, usual, is_clear)


def _order_shown_by_predictions(layout: ColumnLayout, width: int, top: np.ndarray) -> list[str]:
    """A column of predictions that repeats the best column tells which class each column is."""
    labels = set(layout.label_names)
    for column in layout.predictions:
        found, codes = predicted(layout, column)
        is_informative = len(set(found) & labels) >= (width if all(map(is_whole, labels)) else 1)
        if is_informative and len(labels | set(found)) <= width and not evidence.mismatches(codes, top).any():
            return evidence.best_order([*found, *in_label_order(labels - set(found))], codes, top, width)[0]
    return []


def _numbered(labels: Labels, header: list[str], width: int, base: int | None) -> list[str]:
    numbers = sorted(map(int, labels.names))
    if base is None and numbers[0] > 0 and numbers[-1] < width and not labels.order:
        cause = f"{labels.table.source} has neither the label 0 nor {width}, so its labels may count from 0 or from 1"
        raise Doubt(cause, may_win=EITHER_BASE)
    base = int(numbers[0] > 0 and not labels.order) if base is None else base
    if unknown := [str(number) for number in numbers if not base <= number < base + width]:
        expected = f"{width} classes counted from {base} end at {base + width - 1}"
        raise labels.row_error(unknown, "the label {} is unknown: " + expected)
    places = np.argsort(np.argsort(list(map(int, header)))).tolist() if header else range(width)  # as in 1, 10, 2
    return [str(base + place) for place in places]


def _require_no_stray_labels(labels: Labels, headers: list[list[str]], is_listed: bool) -> None:
    """Where most labels are numbers or in the header, the rest are at fault."""
    best = max(headers, key=lambda each: len(set(each) & set(labels.names)), default=[])
    words = [name for name in labels.names if not is_whole(name)]
    if 0 < len(words) <= len(labels.names) / 2:
        raise labels.row_error(words, "the label {} is not a whole number, as the others are")
    if (words and set(best) & set(labels.names)) or is_listed:
        unknown = [name for name in labels.names if name not in best]
        raise labels.row_error(unknown, f"the label {{}} is not a class in the header ({listed(best, 12)})")
