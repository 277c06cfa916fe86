"""Builds the data set that `replay` plays, from files or arrays of scores or decisions."""

import itertools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from osc_verify.game.dataset import Dataset
from osc_verify.game.experts import Experts, row_blocks
from osc_verify.inputs import decisions
from osc_verify.inputs.arrays import holds_arrays, read_arrays
from osc_verify.inputs.decisions import DecisionTable, NotDecisionsError
from osc_verify.inputs.expert_table import ABOUT, ExpertTable
from osc_verify.inputs.labels import LABEL_ARRAYS, MISSING, Labels, class_names, is_whole, read_labels
from osc_verify.inputs.scored import Model, ScoredDataset
from osc_verify.inputs.scores import Note, ScoreTable, read_score_sheet, top_and_confidence
from osc_verify.inputs.text import Sheet, is_number, tidy
from osc_verify.inputs.thresholds import Rule, threshold_rule
from osc_verify.inputs.thresholds import number_range as number_range
from osc_verify.support.errors import InputError, require_choice, require_whole
from osc_verify.support.files import PathLike

KINDS = ("auto", "logits", "probabilities", "decisions")
DEFAULT_THRESHOLDS = "0.2:0.95:20"

Source = PathLike | np.ndarray


def load_scores(
    scores: Source | Sequence[Source],
    labels: PathLike | ArrayLike | None = None,
    *,
    thresholds: str | Sequence[float] = DEFAULT_THRESHOLDS,
    kind: str = "auto",
    label_base: int | None = None,
    order: str = "shuffled",
    on_note: Note = lambda note: None,
) -> Dataset:
    """A data set with one expert per model and threshold, or per column of decisions.

    `scores` holds a file or an array for each model. An expert predicts its model's top class if that has a
    probability of at least the threshold, and abstains otherwise. `on_note` is told how each file was read.
    """
    require_choice("kind", kind, KINDS)
    base = None if label_base is None else require_whole("the label base", label_base, 0, 1)
    cuts = threshold_rule(thresholds)
    sources = [scores] if isinstance(scores, str | os.PathLike | np.ndarray) else list(scores)
    if not sources:
        raise InputError("give at least one file of scores")
    given = None
    if labels is not None:
        given = (
            read_labels(Path(labels))
            if isinstance(labels, str | os.PathLike)
            else Labels.of("labels", np.asarray(labels))
        )
    tables = [table for number, source in enumerate(sources, 1) for table in _read(source, number, kind, on_note)]
    if isinstance(tables[0], ExpertTable) and len(tables) == 1:
        return tables[0].dataset(order)
    if len({type(table) for table in tables}) > 1 or isinstance(tables[0], ExpertTable):
        raise InputError("the files must all hold scores, or all hold decisions; an expert table is replayed alone")
    truth = given or next((table.labels for table in tables if table.labels), None)
    if truth is None:
        raise InputError(f"{tables[0].source} has no `label` column; give the true labels with --labels")
    for table in tables:
        if len(table.lines) != len(truth.codes):
            raise InputError(
                f"{table.source} has {len(table.lines):,} rows but {truth.source} has {len(truth.codes):,} labels"
            )
    if isinstance(tables[0], ScoreTable):
        return _from_scores(tables, truth, cuts, kind, base, on_note).in_order(order)
    return _from_decisions(tables, truth, kind, on_note).in_order(order)


def _read(source: Source, number: int, kind: str, note: Note) -> list[Any]:
    if not isinstance(source, str | os.PathLike):
        return [_of_array(f"array {number}", np.asarray(source), kind, None)]
    path = Path(source)
    if not holds_arrays(path):
        return [_of_sheet(Sheet(path), kind, note)]
    arrays = read_arrays(path)
    if ABOUT in arrays:
        return [ExpertTable.from_arrays(str(path), arrays)]
    label_names = [name for name in arrays if name.lower() in LABEL_ARRAYS]
    if len(label_names) > 1 or len(label_names) == len(arrays):
        raise InputError(f"{path} must hold arrays of scores and at most one of labels, not: {', '.join(arrays)}")
    own = Labels.of(path, arrays.pop(label_names[0])) if label_names else None
    if len(arrays) > 1 and (
        flat := [name for name, array in arrays.items() if array.ndim < 2 and array.dtype.kind != "f"]
    ):
        raise InputError(f"{path}: the array {flat[0]!r} is not scores; name it `labels` if it holds the true labels")
    return [_of_array(f"{path}[{name}]" if name else str(path), array, kind, own) for name, array in arrays.items()]


def _of_array(source: str, values: np.ndarray, kind: str, labels: Labels | None) -> ScoreTable | DecisionTable:
    if values.ndim not in (1, 2) or not values.size or values.dtype.kind not in "iufU":
        raise InputError(f"{source} must be numbers in rows x classes, not {values.dtype} of shape {values.shape}")
    values = values.reshape(len(values), -1)
    blocks = (values[rows] for rows in row_blocks(*values.shape))
    if kind == "decisions" or values.dtype.kind == "U":
        return decisions.decisions_in_array(source, values, labels)
    if kind == "auto" and all((block == block.round()).all() for block in blocks) and not _is_one_hot(values):
        return decisions.decisions_in_array(source, values, labels)
    return ScoreTable(source, values, range(1, len(values) + 1), None, labels)


def _of_sheet(sheet: Sheet, kind: str, note: Note) -> ScoreTable | DecisionTable:
    if any(is_number(name) and not is_whole(name) for name in sheet.header) and "label" not in sheet.header:
        raise InputError(f"{sheet.path} has no header; its first row must name the columns")
    sheet.require_distinct_names()
    if sheet.has_index:
        note(f"{sheet.path}: left out the index column")
    if kind in ("auto", "decisions"):
        try:
            table = decisions.read_decision_sheet(sheet)
            if (
                kind == "decisions"
                or set(table.names) != {"0", "1"}
                or not _is_one_hot(table.codes == table.names.index("1"))
            ):
                return table
        except NotDecisionsError:
            if kind == "decisions" or not _opens_like_scores(sheet):
                raise
    return read_score_sheet(sheet)


def _opens_like_scores(sheet: Sheet) -> bool:
    cells = [tidy(cell) for _, row in itertools.islice(sheet.rows(), 200) for cell in row]
    has_words = any(word in cells for word in decisions.ABSTAIN_WORDS)
    return not has_words and any(is_number(cell) and not is_whole(cell) and cell not in MISSING for cell in cells)


def _is_one_hot(values: np.ndarray) -> bool:
    return bool(values.shape[1] > 1 and values.min() == 0 and (values.sum(axis=1) == 1).all())


def _from_scores(
    tables: list[ScoreTable], truth: Labels, cuts: Rule, kind: str, base: int | None, note: Note
) -> Dataset:
    first = tables[0]
    labels = first.label_columns(truth, base)
    models = []
    for table in tables:
        if table.classes != first.classes:
            raise InputError(f"{table.source} has {table.classes} classes but {first.source} has {first.classes}")
        top, confidence = top_and_confidence(table, kind, note)
        as_first = _class_order(table, first)
        own = as_first[table.label_columns(table.labels or truth, base)] if table.labels or table.header else labels
        _require_same_labels(table, own, labels, truth)
        models.append(Model(table.source, as_first[top], confidence, cuts(confidence)))
    return ScoredDataset.of(models, labels, [str(number) for number in range(first.classes)])


def _class_order(table: ScoreTable, first: ScoreTable) -> np.ndarray:
    """For each of the table's columns, the first table's column for the same class."""
    if table.header and first.header and len(table.header) > 1:
        names, wanted = class_names(table.header), class_names(first.header)
        if sorted(names) == sorted(wanted):
            return np.array([wanted.index(name) for name in names])
    return np.arange(table.classes)


def _require_same_labels(table: ScoreTable | DecisionTable, own: np.ndarray, labels: np.ndarray, truth: Labels) -> None:
    if (differs := own != labels).any():
        line = table.lines[int(differs.argmax())]
        raise InputError(f"{table.source}, row {line}: its label or its order of classes differs from {truth.source}")


def _from_decisions(tables: list[DecisionTable], truth: Labels, kind: str, note: Note) -> Dataset:
    names = set(truth.names)
    for table in tables:
        predicted = table.predicted(truth.names)
        decisions.require_plausible(table, predicted, truth.names)
        unknown = [name for name in predicted if name not in truth.names]
        if unknown and kind == "auto":
            raise table.problem(
                unknown[0],
                f"{unknown[0]!r} is not among the true labels; if these are decisions all the same, "
                "pass --kind decisions, and if they are scores, --kind logits",
            )
        if table.labels:
            _require_same_labels(
                table, np.array(table.labels.names)[table.labels.codes], np.array(truth.names)[truth.codes], truth
            )
        note(f"{table.source}: read as the decisions of {table.codes.shape[1]} experts")
        names.update(predicted)
    classes = decisions.in_label_order(names)
    parts = [table.advice(classes) for table in tables]
    advice = parts[0] if len(parts) == 1 else np.hstack(parts)
    labels = np.array([classes.index(name) for name in truth.names])[truth.codes]
    experts = [f"expert {number}" for number in range(advice.shape[1])]
    return ScoredDataset.of_decisions(Dataset(Experts(advice, max(2, len(classes))), labels), experts, classes)
