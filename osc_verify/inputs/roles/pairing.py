"""Finds the columns that hold a model's answers, or say whether they were right, and pairs them with its scores."""

import numpy as np

from osc_verify.inputs import names
from osc_verify.inputs.roles import classes, decisions, evidence
from osc_verify.inputs.roles.groups import Group
from osc_verify.inputs.roles.labels import are_one_hot
from osc_verify.inputs.roles.layout import ColumnLayout
from osc_verify.inputs.table import Column


def prediction_columns(layout: ColumnLayout) -> list[Column]:
    """Columns named as answers, with those first that are written as the labels are."""
    named = [each for each in layout.unused if names.is_prediction(each.name) or names.has(each.name, names.REPLY)]
    found = [each for each in named if each.has_classes and not names.is_other(each.name)]
    found = [each for each in found if not names.has(each.name, names.SCORE | names.RIGHT | names.WRONG | names.TRUTH)]
    if len(found) == len(layout.label_names) and layout.options.kind == "auto" and are_one_hot(found):
        return []
    return sorted(found, key=lambda column: -round(decisions.share_of_labels(layout, column), 1))


def unnamed_prediction(layout: ColumnLayout, scores: Column) -> list[Column]:
    """A confidence needs answers. If no name says where they are, take the only column that follows the labels."""
    likely = [] if layout.answered_tags else [e for e in layout.unused if decisions.is_likely_expert(layout, e)]
    is_free = not layout.is_binary or scores.sample.min() >= 0.5
    return likely if len(likely) == 1 and (is_free or evidence.reproduces(scores.sample[:, None], likely[0])) else []


def outcome_columns(columns: list[Column]) -> list[Column]:
    """Those that say whether an answer was right, with the most plainly named first."""
    named = [e for e in columns if names.has(e.name, names.RIGHT | names.WRONG) and not names.has(e.name, names.LABEL)]
    flags = [e for e in named if e.is_discrete and set() < set(e.categories[0]) - {"", "nan"} <= set(names.FLAGS)]
    return sorted(flags, key=lambda each: ("correct" not in names.words(each.name), len(names.words(each.name))))


def were_right(layout: ColumnLayout, column: Column) -> np.ndarray:
    """By a column of answers or of outcomes."""
    if layout.labels and column not in layout.outcomes:
        return classes.predicted_labels(layout, column) == layout.labels.codes
    found, codes = column.categories
    return np.array([names.FLAGS.get(name, False) for name in found])[codes] != names.has(column.name, names.WRONG)


def paired_column(layout: ColumnLayout, scores: Group, is_alone: bool) -> Column | None:
    """The column with this model's answers, or else the one that says whether they were right.

    A model that `is_alone` takes the only such column, whatever its name.
    """
    options = layout.options
    if scores.width > 1:
        is_alone = bool(options.prediction_column) or layout.labels is None
    elif is_alone:
        layout.predictions += unnamed_prediction(layout, scores.columns[0])
    prediction, outcomes = (_among(layout, each, scores, is_alone) for each in (layout.predictions, layout.outcomes))
    if layout.labels is None and outcomes is None:
        raise layout.doubt(f"nothing says if {scores.name or 'the model'} was right", decisions.open_readings(layout))
    if layout.labels is None or (outcomes and options.correct_column):
        return outcomes
    if scores.width > 1 or outcomes is None or (prediction and options.prediction_column):
        return prediction
    if prediction is None:
        return outcomes if not layout.is_binary or names.has(scores.stem, names.CONFIDENCE) else None
    differing = np.sum(were_right(layout, prediction) != were_right(layout, outcomes))
    if not (differing and "correct" in names.words(outcomes.name) and set(outcomes.categories[0]) <= set(names.FLAGS)):
        return prediction
    cause = f"{outcomes.name} is used, though on {differing:,} rows it does not say whether {prediction.name} is right"
    layout.warn(cause, {"prediction_column": [prediction.name]})
    return outcomes


def _among(layout: ColumnLayout, columns: list[Column], scores: Group, is_alone: bool) -> Column | None:
    tags = [names.model_tag(column.name) for column in columns]
    if scores.tag in tags:
        return columns[tags.index(scores.tag)]
    is_clear = len(set(tags)) == 1 or sum(decisions.share_of_labels(layout, each) > 0 for each in columns) == 1
    return columns[0] if is_alone and is_clear else None
