"""Columns whose cells are decisions: a label or `abstain`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from osc_verify.game.experts import ABSTAIN, MOST_CLASSES, advice_type, row_blocks
from osc_verify.inputs import names
from osc_verify.inputs.doubts import Doubt, Reading
from osc_verify.inputs.limits import require_at_most
from osc_verify.inputs.roles.classes import predicted, predicted_labels, unknown_predictions
from osc_verify.inputs.roles.layout import ColumnLayout
from osc_verify.inputs.table import Column, RawTable, sampled
from osc_verify.inputs.text import ABSTAIN_WORDS, MISSING, is_number, is_whole, listed
from osc_verify.support.errors import InputError

KINDS_OF_WHOLE_NUMBERS = ({"kind": "decisions"}, {"kind": "logits"}, {"kind": "unnormalised"})


class DecisionTable:
    """Cell (i, j) is the decision `names[codes[i, j]]` of the expert `experts[j]`."""

    def __init__(self, table: RawTable, columns: Sequence[Column], layout: ColumnLayout | None = None) -> None:
        """With a `layout`, decisions are spelt as its labels are."""
        places, parts = dict[str, int](), list[np.ndarray]()
        for column in columns:
            found, codes = replace(column).categories  # afresh, since `advice` overwrites the codes
            if not found:
                raise InputError(f"{table.source}: {column.name!r} has too many different cells to hold decisions")
            if layout and not column.is_matrix and not ("-1" in found and "-1" not in layout.label_names):
                found = predicted(layout, column)[0]
            renumbered = np.array([places.setdefault(name, len(places)) for name in found])
            require_at_most(table.source, "or more different labels", len(places), MOST_CLASSES - 1)
            is_same = column.is_matrix and not parts
            parts.append(codes if is_same else renumbered.astype(advice_type(len(places)))[codes])
        self.table, self.names = table, list(places)
        self.codes = np.column_stack(parts) if len(parts) > 1 else parts[0].reshape(table.rows, -1)
        self.experts = [each.name for column in columns for each in (column.split() if column.is_matrix else [column])]
        for name in places:
            if name in MISSING or (is_number(name) and not is_whole(name)):
                cause = f"{name!r} is not a label" if name else "a cell is empty"
                raise self.row_error(name, f"{cause}; each cell must be a label or `abstain`", is_gap=True)

    def row_error(self, name: str, cause: str, readings: Sequence[Reading] = (), is_gap: bool = False) -> Doubt:
        return self.table.row_error((self.codes == self.names.index(name)).any(axis=1), cause, readings, is_gap)

    def predicted(self, true_labels: Sequence[str] = ()) -> list[str]:
        """The names that are labels. -1 means abstain, unless it is a true label or the word is used too.

        A word that is more likely a slip, or another way to abstain, than a class is refused.
        """
        has_word = any(word in self.names for word in ABSTAIN_WORDS)
        abstentions = ABSTAIN_WORDS if has_word or "-1" in true_labels else ("-1",)
        found = [name for name in self.names if name not in abstentions]
        are_numbers = all(map(is_whole, true_labels)) if true_labels else any(map(is_whole, found))
        for name in found:
            is_odd = not is_whole(name) if are_numbers else name[:4] == "abst" or bool(true_labels and is_whole(name))
            if is_odd and name not in true_labels:
                raise self.row_error(name, f"{name!r} is neither a known label nor `abstain`")
        return found

    def advice(self, classes: list[str]) -> np.ndarray:
        """The table with each label as its place in `classes`. It takes over the memory of `codes`."""
        place = {name: number for number, name in enumerate(classes)}
        lookup = np.array([place.get(name, ABSTAIN) for name in self.names], advice_type(len(classes) + 1))
        advice = self.codes if self.codes.dtype == lookup.dtype else np.empty(self.codes.shape, lookup.dtype)
        for rows in row_blocks(*advice.shape):
            advice[rows] = lookup[self.codes[rows]]
        advice.flags.writeable = False
        return advice


def share_of_labels(layout: ColumnLayout, column: Column) -> float:
    """The share of a column's cells that are true labels or abstentions."""
    if column.is_matrix or not column.categories[0]:
        return 0
    found, codes = predicted(layout, column)
    known = {*layout.label_names, *ABSTAIN_WORDS, "-1"}
    return float(np.array([name in known for name in found])[sampled(codes)].mean())


def has_abstentions(column: Column) -> bool:
    return bool(column.words) and not column.is_matrix and any(word in column.categories[0] for word in ABSTAIN_WORDS)


def is_likely_expert(layout: ColumnLayout, column: Column) -> bool:
    """Whether its cells are labels, and agree with the true ones far more often than chance."""
    if layout.labels is None or column.has_fractions or share_of_labels(layout, column) < 1:
        return False
    answers, truth = sampled(predicted_labels(layout, column)), sampled(layout.labels.codes)
    answers, truth, count = answers[answers >= 0], truth[answers >= 0], len(layout.label_names)
    rows = max(1, len(truth))
    chance = np.bincount(answers, minlength=count) @ np.bincount(truth, minlength=count) / rows**2  # in a random order
    return bool(np.sum(answers == truth) / rows > chance + max(0.1, 4 * np.sqrt(chance * (1 - chance) / rows)))


def open_readings(layout: ColumnLayout) -> list[Reading]:
    """Each column that is left, as the answers or the outcomes if its cells allow."""
    free = [each for each in layout.table.columns if each not in layout.roles and each.has_classes]
    answers = [{"prediction_column": [each.name]} for each in free if share_of_labels(layout, each) > 0]
    return answers + [{"correct_column": [e.name]} for e in free if set(e.categories[0]) <= set(names.FLAGS)]


def find_experts(layout: ColumnLayout) -> None:
    """Fills in `experts`, for a table without scores."""
    free = [each for each in layout.table.columns if each not in layout.roles]
    scores = [{"score_columns": [each.name]} for each in free if each.has_fractions]
    if layout.labels is None:
        raise layout.doubt("it says which answers were right, but no column is named as a confidence", scores)
    if not free:
        raise layout.doubt("it has only labels; if these are predictions, give the true ones with --labels")
    layout.experts = layout.predictions if layout.options.prediction_column else _expert_columns(layout)
    if not (count := sum(column.values[:1].size for column in layout.experts)):
        cause = f"none of {listed([each.name for each in free], 12)} is plainly scores, or answers among the labels"
        raise layout.doubt(cause, [*KINDS_OF_WHOLE_NUMBERS, *scores, *open_readings(layout)])
    layout.assign(layout.experts, f"read as the decisions of {count} expert{'s' * (count > 1)}")


def _expert_columns(layout: ColumnLayout) -> list[Column]:
    """Those whose cells are labels. Among a data set's own columns, a name or the values must bear them out too."""
    free = [each for each in layout.unused if not names.is_position(each.name) or len(layout.table.columns) == 1]
    named = [column for column in layout.predictions if share_of_labels(layout, column) > 0]
    likely = [each for each in (*free, *layout.outcomes * (not named)) if is_likely_expert(layout, each)]
    if layout.predictions and not named and not likely:
        raise unknown_predictions(layout, layout.predictions[0], layout.predictions[0].categories[0])
    is_told, plain = layout.options.kind == "decisions", [each for each in free if names.score_hint(each.name) >= 0]

    def fits(column: Column) -> bool:
        if column not in plain:  # `fold` is no expert, but `threshold_3` may be
            return share_of_labels(layout, column) == 1 and "-1" in column.categories[0]
        if not column.is_discrete:
            return np.mean(column.sample % 1 == 0) > 0.5 or (is_told and len(free) + len(named) == 1)
        is_few = 0 < len(column.categories[0]) < max(layout.table.rows, 10)
        return share_of_labels(layout, column) >= 0.5 or (is_told and is_few)

    fitting = [*likely, *(each for each in free if fits(each) or has_abstentions(each))]
    odd = [each.name for each in plain if each.is_numeric and each not in fitting]
    if odd and named:
        fitting = [column for column in fitting if has_abstentions(column) or names.has(column.name, names.MODEL)]
    elif odd and not is_told and not all(has_abstentions(e) or e.is_matrix or e in likely for e in fitting):
        cause = f"{listed(odd)} holds numbers that are not among the true labels"
        raise layout.doubt(cause, [*KINDS_OF_WHOLE_NUMBERS, {"ignore_columns": odd}])
    kept = {*named, *fitting}
    return [column for column in layout.table.columns if column in kept]
