"""Works out which class each column of scores, and each spelling of a prediction, stands for."""

import re
from collections.abc import Sequence

import numpy as np

from osc_verify.inputs import names
from osc_verify.inputs.choices import Reading
from osc_verify.inputs.labels import Labels, class_names, first_mismatch, places_in
from osc_verify.inputs.table import Column
from osc_verify.inputs.text import ABSTAIN_WORDS, MISSING, in_label_order, is_whole, listed, tidy
from osc_verify.support.errors import InputError

_TRUTH_VALUES = dict.fromkeys(("false", "no", "n", "neg", "negative"), "0")
_TRUTH_VALUES |= dict.fromkeys(("true", "yes", "y", "pos", "positive"), "1")
_DENIALS = ("not", "non", "no")
NO_ANSWER = (*ABSTAIN_WORDS, *MISSING)


class Spelling:
    """Finds the true label that a name means: True for 1, LABEL_2 for 2, and golden_retriever for golden retriever."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._labels = set(labels)
        self._by_gist: dict[str, str | None] = {}
        for label in labels:
            self._by_gist[_gist(label)] = None if _gist(label) in self._by_gist else label

    def __call__(self, name: str) -> str:
        return name if name in self._labels else self._by_gist.get(_gist(name)) or name

    def knows(self, name: str) -> bool:
        return self(name) in self._labels


def _gist(name: str) -> str:
    if is_whole(name):
        return name
    letters = re.sub(r"[\W_]+", "", name) or name
    if letters.isdigit():  # 1.5 is not 15
        return name
    return _TRUTH_VALUES.get(letters) or re.sub(r"^(label|class|x)(?=\d+$)", "", letters)


def predicted(reading: Reading, column: Column) -> tuple[list[str], np.ndarray]:
    """A column's different answers, spelt as the labels are, and each row's place among them."""
    found, codes = column.categories
    labels = set(reading.label_names)
    if len(labels) == 2 and {frozenset(labels), frozenset(found)} == {frozenset({"-1", "1"}), frozenset({"0", "1"})}:
        return [name if name == "1" else min(labels) for name in found], codes
    if reading.choices.label_base == 1 and "0" in found and all(map(is_whole, [*found, *labels])):
        return [str(int(name) + 1) for name in found], codes
    given = [tidy(name) for name in reading.choices.class_names or _stored_class_names(reading, None)]
    if given and labels <= set(given) and not labels & set(found) and set(found) <= set(map(str, range(len(given)))):
        return [given[int(name)] for name in found], codes
    if given and set(found) <= set(given) and not labels & set(found):
        return [str(given.index(name) + (reading.choices.label_base or 0)) for name in found], codes
    return list(map(Spelling(reading.label_names), found)), codes


def line_up(reading: Reading, header: Sequence[str] | None, width: int, top: np.ndarray) -> list[str]:
    """The label that each of `width` columns scores. `top` is each row's best column."""
    labels, choices = reading.labels, reading.choices
    assert labels is not None
    spell, is_numbered = Spelling(labels.names), all(map(is_whole, labels.names))
    if len(reading.class_order) not in (0, width) and reading.class_source != reading.table.source:
        counts = f"has {width} classes but {reading.class_source} has {len(reading.class_order)}"
        raise InputError(f"{reading.table.source} {counts}")
    if given := [tidy(name) for name in choices.class_names]:
        if len(given) != width or len(set(given)) < width:
            raise reading.question(f"it scores {width} classes, so --class-names must give {width} different names")
        header = given
    headers = [list(header), class_names(header)] if header else []
    for each in [] if choices.label_base is not None and is_numbered else headers:
        spelt = list(map(spell, each))
        if set(labels.names) <= set(spelt) and len(set(spelt)) == width:
            return spelt
    if choices.positive_class is not None and width == 2:
        return two_classes(reading, positive_class(reading))
    stored = [] if is_numbered else _stored_class_names(reading, width)
    order = None if given else _order_shown_by_predictions(reading, width, top)
    if order or set(labels.names) <= set(stored):
        return order or stored
    if is_numbered and not (len(labels.names) == width and _skips_numbers(labels) and not _are_numbers(headers)):
        return _numbered(labels, headers[-1] if headers else [], width, choices.label_base)
    return _unnamed(reading, labels, [list(map(spell, each)) for each in headers], width, top)


def _stored_class_names(reading: Reading, width: int | None) -> list[str]:
    lists = [cells for name, cells in reading.table.extras.items() if names.has(name, names.LABEL) and cells]
    return next(([tidy(cell) for cell in cells] for cells in lists if width in (None, len(cells))), [])


def _skips_numbers(labels: Labels) -> bool:
    numbers = sorted(map(int, labels.names))
    return numbers not in (list(range(len(numbers))), list(range(1, len(numbers) + 1)))


def _are_numbers(headers: list[list[str]]) -> bool:
    """Whether a header gives its classes numbers of their own, and does not merely count its columns."""
    if not headers or not all(map(is_whole, headers[-1])):
        return False
    numbers = sorted(map(int, headers[-1]))
    return numbers != list(range(numbers[0], numbers[0] + len(numbers)))


def _order_shown_by_predictions(reading: Reading, width: int, top: np.ndarray) -> list[str] | None:
    """A column of predictions that repeats the best column tells which class each column is."""
    labels = set(reading.label_names)
    for column in reading.predictions:
        found, codes = predicted(reading, column)
        is_telling = set(found) == labels if all(map(is_whole, labels)) else bool(set(found) & labels)
        if not is_telling or len(labels | set(found)) > width or first_mismatch(codes, top) is not None:
            continue
        if all(map(is_whole, labels)) and len(labels) < width:
            continue
        shown = {int(place): found[codes[row]] for place, row in zip(*np.unique(top, return_index=True), strict=True)}
        rest = iter(in_label_order(labels - set(found)))  # a column that is never the best may be any of these
        return [shown.get(place) or next(rest, f"column {place + 1}") for place in range(width)]
    return None


def _numbered(labels: Labels, header: list[str], width: int, base: int | None) -> list[str]:
    numbers = sorted(map(int, labels.names))
    if base is None and _are_numbers([header] if header else []):
        unknown = next(name for name in labels.names if name not in header)
        raise labels.problem(unknown, f"the label {unknown} is not a class in the header")
    if base is None and (numbers[0] <= 0 or labels.order):
        base = 0
    if base is None and numbers[-1] < width:
        labelled = f"{labels.source} has neither the label 0 nor {width}, so its labels may count from 0 or from 1"
        raise InputError(f"{labelled}; say which with --label-base")
    base = 1 if base is None else base
    for number in numbers:
        if not base <= number < base + width:
            expected = f"{width} classes counted from {base} end at {base + width - 1}"
            raise labels.problem(str(number), f"the label {number} is unknown: {expected}")
    is_counted = len(header) == width and all(map(is_whole, header))  # perhaps out of order, as 1, 10, 2
    places = np.argsort(np.argsort(list(map(int, header)))).tolist() if is_counted else range(width)
    return [str(base + place) for place in places]


def _unnamed(reading: Reading, labels: Labels, headers: list[list[str]], width: int, top: np.ndarray) -> list[str]:
    """The labels are not the numbers of columns, and no header names them all."""
    best = max(headers, key=lambda each: len(set(each) & set(labels.names)), default=[])
    strays = [name for name in labels.names if not is_whole(name)]
    if 0 < len(strays) <= len(labels.names) / 2:
        raise labels.problem(strays[0], f"the label {strays[0]!r} is not a whole number, as the others are")
    if (strays and set(best) & set(labels.names)) or reading.choices.class_names:
        unknown = next(name for name in labels.names if name not in best)
        raise labels.problem(unknown, f"the label {unknown!r} is not a class in the header ({listed(best, 12)})")
    weka = {int(found[1]): name for name in labels.names if (found := re.match(r"(\d+):", name))}
    if len(weka) == len(labels.names) and 1 <= min(weka) <= max(weka) <= width:
        return [weka.get(number, f"column {number}") for number in range(1, width + 1)]
    for order in (reading.class_order, labels.order):
        if len(order) == width and set(labels.names) <= set(order):
            return list(order)
    order = in_label_order(set(labels.names))
    if len(order) == width and (not strays or _is_borne_out(labels.places(order), top, width)):
        reading.remarks.append(f"the columns are taken as the classes in sorted order: {listed(order)}")
        return order
    raise reading.question(
        f"it does not say which of its {width} columns scores which label ({listed(order)}); "
        "give the classes in the order of the columns with --class-names A,B,..."
    )


def _is_borne_out(truth: np.ndarray, top: np.ndarray, width: int) -> bool:
    """Whether each class's rows mostly have their own column as the best one."""
    right = np.bincount(truth[truth == top], minlength=width)
    return bool((2 * right > np.bincount(truth, minlength=width)).all())


def positive_class(reading: Reading) -> str:
    """The class that the user named."""
    name = Spelling(reading.label_names)(tidy(str(reading.choices.positive_class)))
    if name not in reading.label_names and len(reading.label_names) > 1:
        known = listed(in_label_order(set(reading.label_names)))
        raise reading.question(f"--positive-class {name} is not among the true labels ({known})")
    return name


def two_classes(reading: Reading, positive: str) -> list[str]:
    """The other class, and then this one."""
    others = [name for name in reading.label_names if name != positive]
    if len(others) > 1:
        raise reading.question(
            f"one column of scores fits two classes, and the true labels are {listed(reading.label_names)}"
        )
    return [others[0] if others else {"0": "1", "1": "0"}.get(positive, f"not {positive}"), positive]


def class_named_by(reading: Reading, column: Column) -> str | None:
    """The label in a name such as p_spam or prob_0. A bare 0 is only what pandas calls its first column."""
    spell, found = Spelling(reading.label_names), names.words(column.name)
    if not reading.table.has_header or column.key == "0" or not found or column.is_part:
        return None
    if column.key in reading.label_names:
        return column.key
    if column.key.endswith("-1") and "-1" in reading.label_names:
        return "-1"
    found = found[:-1] if len(found) > 1 and found[-1] in names.SCORE and not is_whole(found[-2]) else found
    for start in range(len(found)):
        name, before = " ".join(found[start:]), found[start - 1] if start else ""
        is_count = is_whole(name) and before not in names.SCORE | names.LABEL | names.PREDICTION
        if spell.knows(name) and not is_count and not (name in ("y", "n") and name not in reading.label_names):
            return two_classes(reading, spell(name))[0] if before in _DENIALS else spell(name)
    return None


def usual_positive(reading: Reading, is_high: np.ndarray) -> str:
    """The class that an unnamed column scores: the larger number, the yes, or the later name if the rows agree."""
    labels = reading.labels
    assert labels is not None
    order = in_label_order(set(labels.names))
    if len(order) == 1 and is_whole(order[0]) and order != ["-1"]:
        return _numbered(labels, [], 2, reading.choices.label_base)[1]
    if all(map(is_whole, order)):
        return "1" if order == ["-1"] else order[-1]
    if meanings := [name for name in order if _gist(name) == "1"]:
        return meanings[0]
    for name, other in (order, order[::-1]) if len(order) == 2 else ():
        if _gist(other) in [denial + _gist(name) for denial in _DENIALS]:
            return name
    is_last = places_in(order, labels.names)[labels.codes] == 1
    if len(order) == 2 and association(is_high, is_last) > 0:
        return order[1]
    raise reading.question(f"it does not say which class its score is for; give --positive-class {' or '.join(order)}")


def association(values: np.ndarray, flags: np.ndarray) -> int:
    """1 or -1 if the values clearly rise or fall with the flags, and else 0."""
    values = np.nan_to_num(values.astype(float), nan=0, posinf=1e3, neginf=-1e3).clip(-1e9, 1e9)
    if values.std() == 0 or flags.std() == 0:
        return 0
    correlation = np.corrcoef(values, flags)[0, 1]
    return int(np.sign(correlation)) if abs(correlation) > min(0.8, max(0.1, 3 / np.sqrt(len(values)))) else 0
