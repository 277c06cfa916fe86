"""Makes a model's answers and confidence out of the columns that hold them."""

import numpy as np

from osc_verify.inputs import names
from osc_verify.inputs.doubts import Doubt
from osc_verify.inputs.roles import classes, scales
from osc_verify.inputs.roles.decisions import open_readings
from osc_verify.inputs.roles.groups import Group
from osc_verify.inputs.roles.labels import places_in
from osc_verify.inputs.roles.layout import Answers, ColumnLayout
from osc_verify.inputs.roles.pairing import paired_column, were_right
from osc_verify.inputs.table import Column
from osc_verify.inputs.text import MISSING, is_whole, listed


def read_model(layout: ColumnLayout, group: Group, is_alone: bool = False) -> Answers:
    """From a score for each class, a score for one of two, or the confidence in an answer."""
    paired, first = paired_column(layout, group, is_alone), group.columns[0]
    values = scales.values_of(layout.table, group.columns)
    if paired and paired in layout.outcomes:
        return _with_outcomes(layout, group, values, paired)
    positive = _positive(layout, group, values, paired) if group.width == 1 and layout.is_binary else None
    if group.width == 1 and positive is None:
        if paired is None:
            raise _without_answers(layout, first)
        return _with_confidence(layout, first, values, paired)
    kind = scales.scale_of(layout, first, values)
    top = scales.top_of(values, kind)
    if positive is None:
        order, subject = classes.column_classes(layout, group.header, group.width, top), f"{group.width} classes"
        if kind == "logits":
            _require_only_logits(layout, group, order, top)
    else:
        order = classes.two_classes(layout, positive)
        subject = f"the class {positive}, against {order[0]}"
    roles = dict.fromkeys(group.columns, f"read as {kind} of {subject}")
    if paired:  # a saved prediction is left aside, unless the user named it
        found, codes = classes.predicted(layout, paired)
        saved = places_in(order, found)[codes]
        if layout.options.prediction_column and saved.min() < 0:
            cause = f"the prediction {found[codes[saved.argmin()]]!r} is not a class that has a score"
            raise layout.table.row_error(saved < 0, cause)
        if layout.options.prediction_column:
            top, roles[paired] = saved.astype(np.int16), "the prediction"
        elif not (differing := np.sum(saved != top)):
            roles[paired] = "left aside: it repeats the top class"
        elif saved.min() >= 0:
            cause = f"the top class of {group.name} is used, though {paired.name} differs on {differing:,} rows"
            layout.warn(cause, {"prediction_column": [paired.name]})
    return Answers(group.name, order, top, scales.confidence_in(values, kind, top), roles, scores_every_class=True)


def _without_answers(layout: ColumnLayout, column: Column) -> Doubt:
    """One score a row, beside more than two labels."""
    assert layout.labels is not None
    counts = np.bincount(layout.labels.codes)
    strays = [layout.label_names[place] for place in np.argsort(-counts)[2:]]
    odd = [name for name in layout.label_names if name in names.UNLABELLED]
    if len(odd) == len(strays) or np.sort(counts)[:-2].sum() <= counts.sum() / 50:
        return layout.labels.row_error(odd or strays, "the label {} is neither of the two that one score can be for")
    cause = f"{column.title} is one score a row, the true labels are {listed(layout.label_names)}, and no column "
    return layout.doubt(cause + "is plainly the model's answers", open_readings(layout))


def _positive(layout: ColumnLayout, group: Group, values: np.ndarray, paired: Column | None) -> str | None:
    """Of two classes, the one that the column scores; None if it is the confidence in the saved prediction."""
    column, labels = group.columns[0], layout.label_names
    is_confidence = names.is_confidence(column.name)
    given = None if layout.options.positive_class is None else classes.positive_class(layout)
    is_same_model = paired is not None and names.model_tag(paired.name) == names.model_tag(column.name) != ()
    named = None if group.is_one_of_several or is_same_model else classes.class_named_by(layout, column)
    if named or (given and paired is None):
        return named or given
    kind = scales.scale_of(layout, column, values, is_confidence=paired is not None and is_confidence)
    shares, either_class = scales.probabilities(values, kind)[:, 1], [{"positive_class": name} for name in labels]
    if paired is None:
        if kind != "logits" and len(labels) == 2 and shares.min() >= 0.5 and (len(shares) >= 10 or is_confidence):
            cause = f"{column.title} is never below one half, like the confidence in a prediction"
            raise layout.doubt(cause, [*open_readings(layout), *either_class])
        return classes.usual_positive(layout, shares)
    found, codes = classes.predicted(layout, paired)
    answers = [name for name in found if name in labels or (len(labels) < 2 and name not in classes.NO_ANSWER)]
    sides = {name: shares[codes == found.index(name)] for name in answers[:3]}
    if len(sides) == 1 and shares.max() <= 0.5 and not is_confidence:
        return classes.two_classes(layout, answers[0])[0]
    if len(sides) == 2:
        (_, lows), (high, highs) = sorted(sides.items(), key=lambda side: side[1].mean())
        is_apart = lows.max() <= highs.min() or ((lows <= 0.5).mean() > 0.9 and (highs >= 0.5).mean() > 0.9)
        is_informative = lows.min() < 0.5 or (min(len(lows), len(highs)) >= 10 and not is_confidence)
        if is_apart and is_informative and lows.mean() < highs.mean():
            return given or high
    if all(side.min() >= 0.499 for side in sides.values()):
        return None
    if given or is_confidence or layout.options.prediction_column:
        return given
    cause = f"{column.title} may be the confidence in {paired.name!r}, or the score of one class"
    raise layout.doubt(cause, [{"prediction_column": [paired.name]}, *either_class])


def _with_confidence(layout: ColumnLayout, column: Column, values: np.ndarray, paired: Column) -> Answers:
    kind = scales.scale_of(layout, column, values, is_confidence=True)
    found, codes = classes.predicted(layout, paired)
    no_answer = (*classes.NO_ANSWER, "-1")
    answers = list(dict.fromkeys(name for name in found if name in layout.label_names or name not in no_answer))
    require_same_names(layout, paired, answers)
    if blank := int(np.isin(codes, [at for at, name in enumerate(found) if name in MISSING]).sum()):
        layout.remarks.append(f"{blank:,} rows of {paired.name} have no answer, and count as abstentions")
    roles = {column: f"the confidence in {paired.name}, read as {kind}", paired: "the prediction"}
    return Answers(paired.name, answers, places_in(answers, found)[codes], scales.confidence_in(values, kind), roles)


def require_same_names(layout: ColumnLayout, column: Column, answers: list[str]) -> None:
    """Refuse predictions that are written in other names than the labels are."""
    labels = set(layout.label_names)
    if not labels & set(answers):
        raise classes.unknown_predictions(layout, column, answers)
    starts_lower = all(map(is_whole, [*labels, *answers])) and "0" in answers and "0" not in labels
    if starts_lower and {str(int(name) + 1) for name in answers} <= labels and layout.options.label_base is None:
        cause = f"the predictions in {column.name!r} count from 0 and the labels from 1"
        raise layout.doubt(cause, may_win=classes.EITHER_BASE)
    if words := [name for name in answers if name not in labels]:
        layout.remarks.append(f"{column.name} also answers {listed(words)}, which no row has as its true label")


def _with_outcomes(layout: ColumnLayout, group: Group, values: np.ndarray, outcomes: Column) -> Answers:
    found, codes = outcomes.categories
    for place, name in enumerate(found):
        if name not in names.FLAGS:
            cause = f"the column {outcomes.name!r} must say yes or no, as 1 or 0 or as true or false, not {name!r}"
            raise layout.table.row_error(codes == place, cause, is_gap=name in MISSING)
    kind, is_right = scales.scale_of(layout, group.columns[0], values, is_confidence=True), were_right(layout, outcomes)
    when_low = is_right[scales.confidence_in(values, kind) < 0.25]  # a low confidence is mostly wrong
    is_one_sided = len(when_low) >= 5 and when_low.mean() > max(0.7, 0.25 + 1.5 / len(when_low) ** 0.5)
    top, role = None, f"the confidence in the answer, read as {kind}"
    if group.width > 1 or (is_one_sided and not names.is_confidence(group.stem)):
        top, role = scales.top_of(values, kind), f"read as {kind} of {max(2, group.width)} classes"
    roles = dict.fromkeys(group.columns, role)
    roles[outcomes] = f"whether the answer was {'wrong' if names.has(outcomes.name, names.WRONG) else 'right'}"
    return Answers(group.name, [], is_right.astype(np.int16), scales.confidence_in(values, kind, top), roles)


def _require_only_logits(layout: ColumnLayout, group: Group, order: list[str], top: np.ndarray) -> None:
    """Among columns that are scores only by default, one that is not a class would change every softmax."""
    is_numbered = layout.table.has_header and all(map(is_whole, group.header or "0"))
    if layout.options.score_columns or group.columns[0].is_matrix or is_numbered:
        return
    sample, wins = group.sample, np.bincount(top, minlength=group.width) / len(top)
    is_narrow, is_signed = scales.in_range(sample).min(axis=0), sample.min(axis=0) < 0
    is_unseen, header = ~np.isin(order, layout.label_names), np.array([column.name for column in group.columns])
    is_odd = (is_unseen & ((wins > 0.2) | (is_signed != is_signed.any()))) | (is_narrow != is_narrow.all())
    for name in header[is_odd & sample.any(axis=0) & (len(sample) >= 20)].tolist():
        cause = f"the column {name!r} does not look like the logit of a class, as its neighbours do"
        raise layout.doubt(cause, [{"score_columns": [group.entry]}], may_win=[{"ignore_columns": [name]}])
    if unseen := header[is_unseen].tolist():
        layout.warn(f"{listed(unseen)} is read as a class, though it is no row's label", {"ignore_columns": unseen})
