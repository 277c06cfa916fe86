"""Builds the data set that `replay` plays, from files or objects that hold scores, predictions or decisions."""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from osc_verify.inputs.datasets import joining, summary
from osc_verify.inputs.datasets.expert_table import ExpertTable, is_expert_table
from osc_verify.inputs.datasets.questions import settled
from osc_verify.inputs.datasets.scored import ScoredDataset
from osc_verify.inputs.datasets.sources import matched, sources_in, with_headers_settled
from osc_verify.inputs.datasets.thresholds import ThresholdRule, threshold_rule
from osc_verify.inputs.doubts import Doubt
from osc_verify.inputs.formats.containers import read_table
from osc_verify.inputs.roles.label_search import NoLabelsError, labels_alone, read_roles
from osc_verify.inputs.roles.labels import Labels
from osc_verify.inputs.roles.layout import KINDS, ColumnLayout, Options, picked
from osc_verify.inputs.roles.stacks import unstacked
from osc_verify.inputs.table import RawTable
from osc_verify.inputs.text import split_names
from osc_verify.support.errors import InputError, require_choice, require_whole

DEFAULT_THRESHOLDS = "0.2:0.95:20"
_MOST_FAULTS = 30  # kinds of bad row in one file

Names = str | int | Sequence[str | int] | None


def load_scores(
    scores: Any,
    labels: Any = None,
    *,
    thresholds: str | Sequence[float] = DEFAULT_THRESHOLDS,
    kind: str = "auto",
    label_base: int | None = None,
    order: str = "shuffled",
    on_note: Callable[[str], object] | None = None,
    label_column: Names = None,
    prediction_column: Names = None,
    score_columns: Names | Sequence[Sequence[str]] = None,
    correct_column: Names = None,
    ignore_columns: Names = None,
    positive_class: object = None,
    class_names: str | Sequence[object] | None = None,
    model_column: Names = None,
    skip_bad_rows: bool = False,
) -> ScoredDataset:
    """Read your models' predictions into a data set, with one expert for each model and threshold.

    An expert gives its model's answer if the model's probability for it is at least the threshold, and abstains
    otherwise. A column of ready-made decisions is one expert. The readings that the columns allow are tested against
    the values, and a clear winner is taken. Otherwise an `InputError` shows each reading that works, with its options
    and its accuracy; `--label-column` there is `label_column` here.

    Parameters
    ----------
    scores : path, frame, series, array, tensor, dict or list
        The predictions, or a list with one of these for each model. A file may be CSV, TSV, JSON, JSON Lines,
        Parquet, .xlsx, .npy or .npz.
    labels : path, series, array, tensor or list, optional
        The true labels, unless `scores` holds them: numbers, names, booleans or one-hot rows.
    thresholds : str or sequence of float
        Numbers in [0, 1], "low:high:count", or "quantiles:count" for quantiles of each model's confidence.
    kind : {"auto", "logits", "probabilities", "log-probabilities", "percentages", "unnormalised", "decisions"}
        What the scores are. Unnormalised ones are divided by the sum of their row.
    label_base : {0, 1}, optional
        Whether the labels count from 0 or from 1, where the data leave that open.
    order : {"shuffled", "with-replacement", "stored"}
        The order in which each run plays the rows.
    on_note : callable, optional
        Is told what was read; try `print`. Without it, only doubts are reported, as Python warnings.
    label_column, prediction_column, correct_column : str, optional
        The column of true labels, of a model's answers, and of whether each answer was right.
    score_columns : str or list, optional
        One model's scores, as a list of names, as "a,b,c" or as "p_*". For several models, a list of such lists.
    ignore_columns : str or list of str, optional
        Columns to leave out.
    positive_class : optional
        Of two classes, the one that a single column scores.
    class_names : str or list, optional
        The classes in the order of their columns, if neither the header nor the labels give it.
    model_column : str or list of str, optional
        In a table with a row for each item and model, the column that names the model.
    skip_bad_rows : bool
        Leave out the rows that lack a label or a score, or cannot be parsed. `on_note` is told which.

    Returns
    -------
    Dataset
        It also has `class_names`, `accuracy` with a share for each model, and `models`, each with its `name`,
        `answers`, `confidence` and `thresholds`.

    Examples
    --------
    >>> import osc_verify as ov
    >>> log = {
    ...     "truth": ["cat", "dog", "fox", "dog"],
    ...     "prediction": ["cat", "dog", "fox", "cat"],
    ...     "confidence": [0.99, 0.8, 0.95, 0.6],
    ...     "latency_ms": [31.5, 28.1, 40.2, 33.0],
    ... }
    >>> data = ov.load_scores(log, thresholds=[0.5, 0.9], on_note=print)
    scores:
      truth: the true labels
      prediction: the prediction
      confidence: the confidence in prediction, read as probabilities
      latency_ms: left aside
    4 rows, 3 classes (cat, dog, fox), accuracy 75.00%
    >>> data.experts.table[data.contexts].tolist()
    [[0, 0], [1, -1], [2, 2], [0, -1]]
    """
    options = Options(
        kind=require_choice("kind", kind, KINDS),
        label_base=None if label_base is None else require_whole("the label base", label_base, 0, 1),
        label_column=_names(label_column),
        prediction_column=_names(prediction_column),
        score_columns=_score_columns(score_columns),
        correct_column=_names(correct_column),
        ignore_columns=_names(ignore_columns),
        positive_class=None if positive_class is None else str(positive_class),
        class_names=split_names(class_names) if isinstance(class_names, str) else _names(class_names),
        model_column=_names(model_column),
        skip_bad_rows=bool(skip_bad_rows),
    )
    with np.errstate(invalid="ignore", over="ignore"):  # a column that is only looked at may hold anything
        data, notes = _load(scores, labels, options, threshold_rule(thresholds))
    data = data.in_order(order)  # type: ignore[assignment]
    for note in [*notes, *summary.data_read(data)]:
        if on_note is not None:
            on_note(note)
        elif note.startswith(summary.WARNING):
            warnings.warn(note.removeprefix(summary.WARNING), stacklevel=2)
    return data


def _names(value: Any) -> list[str]:
    if value is None:
        return []
    return list(map(str, value)) if isinstance(value, Iterable) and not isinstance(value, str) else [str(value)]


def _score_columns(value: Any) -> list[str]:
    entries = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else _names(value)
    is_nested = any(isinstance(entry, list | tuple) for entry in entries)
    return [",".join(_names(entry)) for entry in (entries if is_nested else [entries]) if _names(entry)]


def _load(scores: Any, labels: Any, options: Options, thresholds: ThresholdRule) -> tuple[ScoredDataset, list[str]]:
    labelled = None if labels is None else read_table("labels", labels)
    sources = sources_in(scores, labelled.rows if labelled else None)
    if any(map(is_expert_table, sources)):
        if len(sources) > 1:
            raise InputError("an expert table is replayed alone")
        plain = ExpertTable.load(sources[0]).dataset()
        experts = [f"expert {number}" for number in range(plain.experts.count)]
        return ScoredDataset.of_decisions(plain, experts, ["", ""]), [f"{sources[0]}: read as an expert table"]
    titles = ["scores"] if len(sources) == 1 else [f"array {number}" for number in range(1, len(sources) + 1)]
    tables = [read_table(title, source) for title, source in zip(titles, sources, strict=True)]
    tables = with_headers_settled([*tables, labelled] if labelled else tables, [*sources, labels])
    options.require_found_in(tables)
    return settled(functools.partial(_read, tables, labelled is not None, thresholds), options)


def _read(
    tables: list[RawTable], has_labels: bool, thresholds: ThresholdRule, options: Options
) -> tuple[ScoredDataset, list[str], list[Doubt]]:
    """One reading of the tables, of which the last may be the labels'."""
    left_out, parts, doubts = list[str](), list[RawTable](), list[Doubt]()
    for table in tables:
        try:
            table.require_undamaged()
        except Doubt as doubt:
            if not options.skip_bad_rows:
                raise
            left_out.append(f"left out: {doubt}")
        found, warned = ([table], []) if has_labels and table is tables[-1] else unstacked(table, options)
        parts, doubts = parts + found, doubts + warned

    def read(by_counters: bool) -> tuple[ScoredDataset, list[str], list[Doubt]]:
        kept, notes = matched(parts, options, by_counters)
        skipped = list(left_out)
        while True:
            try:
                data, said, warned = _joined(kept, has_labels, thresholds, options)
                return data, [*said, *notes, *skipped], doubts + warned
            except Doubt as bad:
                if bad.bad_rows is None or not options.skip_bad_rows or len(skipped) > _MOST_FAULTS:
                    raise
                skipped.append(f"left out: {bad}")
                kept = [table.taken(np.flatnonzero(~bad.bad_rows)) for table in kept]

    def beats_chance(data: ScoredDataset) -> bool:
        return any(summary.beats_chance(data, model) for model in data.models)

    usual = read(by_counters=False)
    if len(parts) > 1 and not beats_chance(usual[0]):
        with contextlib.suppress(InputError):
            if beats_chance((other := read(by_counters=True))[0]):
                return other
    return usual


def _joined(
    tables: list[RawTable], has_labels: bool, thresholds: ThresholdRule, options: Options
) -> tuple[ScoredDataset, list[str], list[Doubt]]:
    given, notes = None, []
    if has_labels:
        *tables, labelled = tables
        given = labels_alone(labelled, picked(labelled, options.label_column))
        if len(labelled.columns) > 1:
            notes.append(f"{labelled.source}: the true labels are in {', '.join(each.name for each in given.columns)}")
    layouts = _layouts(tables, options, given)
    truth = given or next((layout.labels for layout in layouts if layout.labels), None)
    if len({bool(layout.models) for layout in layouts}) > 1:
        raise InputError("the files must all hold scores, or all hold decisions")
    if layouts[0].models or truth is None:
        data = joining.from_models(layouts, truth, thresholds)
    else:
        data = joining.from_decisions(layouts, truth)
    doubts = [note for layout in layouts for note in summary.warnings_about(layout)]
    return data, [*map(summary.columns_read, layouts), *notes], doubts


def _layouts(tables: list[RawTable], options: Options, given: Labels | None) -> list[ColumnLayout]:
    """A table without labels takes those that are given, or else those of another table."""
    layouts: dict[RawTable, ColumnLayout] = {}
    errors = []
    for table in tables * 2:
        if table in layouts:
            continue
        done = list(layouts.values())
        labels = given or next((each.labels for each in done if each.labels), None)
        try:
            layouts[table] = read_roles(table, options, labels, done[-1] if done else None)
        except NoLabelsError as error:
            errors.append(error)
            if len(errors) == len(tables):
                raise errors[0] from None
    if len(layouts) < len(tables):
        raise errors[0]
    return [layouts[table] for table in tables]
