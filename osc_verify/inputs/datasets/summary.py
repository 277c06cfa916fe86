"""Says what was read: the role of each column, and how often each model is right."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from osc_verify.inputs import names
from osc_verify.inputs.datasets.scored import ScoredDataset, ScoredModel
from osc_verify.inputs.doubts import Doubt
from osc_verify.inputs.roles.evidence import strength
from osc_verify.inputs.roles.layout import ColumnLayout
from osc_verify.inputs.roles.scales import in_range, is_distribution
from osc_verify.inputs.text import listed

WARNING = "WARNING: "
_MOST_LISTED = 12  # models


def columns_read(layout: ColumnLayout) -> str:
    table = layout.table
    by_role = defaultdict(list)
    parts = [column for column in layout.roles if column.is_part]  # of a matrix that was split
    for column in [*table.columns, *parts]:
        if column in layout.roles or not (column.is_matrix and parts):
            by_role[layout.roles.get(column, "left aside")].append(column.name or "(no name)")
    if table.extras:
        by_role["left aside"] += table.extras
    if len(table.columns) == 1 and len(by_role) == 1 and not table.columns[0].name:
        lines = [f"{table.source}: {next(iter(by_role))}"]
    else:
        lines = [f"{table.source}:" if table.has_header else f"{table.source}: no header, so columns count from 1"]
        for role in sorted(by_role, key=lambda role: role.startswith(("left aside", "ignored"))):
            lines.append(f"  {listed(by_role[role], 40 if role == 'left aside' else 6)}: {role}")
    return "\n".join([*lines, *(f"  {remark}" for remark in dict.fromkeys(layout.remarks))])


def warnings_about(layout: ColumnLayout) -> Iterator[Doubt]:
    yield from layout.warnings
    yield from _logits_left_aside(layout)
    for column in layout.unused if layout.experts else ():
        is_share = column.has_fractions and not column.is_matrix and in_range(column.sample).all()
        if names.score_hint(column.name) >= (0 if is_share else 2) and not names.has(column.name, names.MODEL):
            yield layout.doubt(
                f"{column.name} is left aside, so there are no thresholds", [{"score_columns": [column.name]}]
            )


def _logits_left_aside(layout: ColumnLayout) -> Iterator[Doubt]:
    """Beside logits under the bare names of their classes, a feature and a class that no row has look the same."""
    signed = [each for each in layout.table.columns if each.has_fractions and each.sample.min() < 0]
    spare = [each for each in signed if each in layout.unused and not (each.is_matrix or names.score_hint(each.name))]
    for model in layout.models if spare and not layout.options.score_columns else ():
        logits = [each for each in signed if each in model.roles and each.key in model.classes]
        if len(logits) > 1 and not is_distribution(np.column_stack([each.sample for each in logits])):
            cause = f"{listed([each.name for each in spare])} is left aside, though it could be the logit of a class"
            yield layout.doubt(cause, [{"score_columns": [",".join(each.name for each in (*logits, *spare))]}])


def data_read(data: ScoredDataset) -> Iterator[str]:
    accuracy, has_classes = data.accuracy, any(data.class_names)
    classes = f"{data.experts.classes} classes ({listed(data.class_names)})" if has_classes else "each right or wrong"
    known = [share for share in accuracy if share is not None]
    if len(accuracy) == 1 and known:
        yield f"{data.rows:,} rows, {classes}, accuracy {known[0]:.2%}"
    elif len(accuracy) <= _MOST_LISTED or not known:
        lines = [
            f"  {model.name}: {'never answers' if share is None else f'accuracy {share:.2%}'}"
            for model, share in zip(data.models[:_MOST_LISTED], accuracy, strict=False)
        ]
        yield "\n".join([f"{data.rows:,} rows, {classes}", *lines])
    else:
        span = f"{min(known):.2%} to {max(known):.2%}"
        yield f"{data.rows:,} rows, {classes}, {len(accuracy):,} models with accuracy from {span} where they answer"
    checked = [(model, share) for model, share in zip(data.models, accuracy, strict=True) if share is not None]
    if len(checked) > _MOST_LISTED and data.models[0].confidence is None:  # a class of experts may hold poor ones
        checked = [max(checked, key=lambda entry: entry[1])]
    for model, share in checked:
        if has_classes and (chance := _chance_if_not_beaten(data, model, share)) is not None:
            yield (
                f"{WARNING}{model.name} is right on {share:.2%} of its answers, which is no better than chance "
                f"({chance:.2%}). Check the reading above, and the order of the rows"
            )
        elif share == 1 and data.rows >= 100 and has_classes and model.answers.min() >= 0 and len(accuracy) == 1:
            yield f"{WARNING}{model.name} is right on every row. Are its labels its own answers?"
        elif model.confidence is not None and strength(model.confidence, model.answers == data.labels) <= -1:
            yield f"{WARNING}{model.name} is right less often when it is more confident. Is its score an uncertainty?"


def beats_chance(data: ScoredDataset, model: ScoredModel) -> bool:
    """By its answers, or by a confidence that is higher where they are right, as with a rare class or no labels."""
    is_answered = model.answers >= 0
    answers, labels = model.answers[is_answered], data.labels[is_answered]
    if not len(answers):
        return False
    if any(data.class_names) and _chance_if_not_beaten(data, model, float(np.mean(answers == labels))) is None:
        return True
    is_possible = model.confidence is not None and (not any(data.class_names) or np.mean(answers == labels) > 0.7)
    return is_possible and strength(np.asarray(model.confidence)[is_answered], answers == labels) >= 1


def _chance_if_not_beaten(data: ScoredDataset, model: ScoredModel, accuracy: float) -> float | None:
    """Chance is what the same answers would score in a random order, and at least one over the classes."""
    answers, classes = model.answers[model.answers >= 0], data.experts.classes
    shares = np.bincount(data.labels, minlength=classes) / data.rows
    chance = max(float(shares[answers].mean()), 1 / classes)
    margin = 2.5 * np.sqrt(chance * (1 - chance) / len(answers))
    return chance if accuracy <= chance + min(margin, (1 - chance) / 2) else None
