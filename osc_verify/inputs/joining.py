"""Lines up the rows and classes of several tables, and makes one data set of them."""

from collections.abc import Sequence

import numpy as np

from osc_verify.game.dataset import Dataset
from osc_verify.game.experts import ABSTAIN, MOST_CLASSES, Experts
from osc_verify.inputs.advice import DecisionTable
from osc_verify.inputs.choices import Answers, Reading
from osc_verify.inputs.labels import Labels, first_mismatch, places_in
from osc_verify.inputs.limits import require_at_most
from osc_verify.inputs.models import require_same_names
from osc_verify.inputs.scored import Model, ScoredDataset, coin_flips
from osc_verify.inputs.text import in_label_order
from osc_verify.inputs.thresholds import Rule
from osc_verify.support.errors import InputError


def from_models(readings: Sequence[Reading], truth: Labels | None, thresholds: Rule) -> ScoredDataset:
    found = [(reading, model) for reading in readings for model in reading.models]
    titles = [_title(readings, reading, model.name) for reading, model in found]
    if truth is None or any(not model.classes for _, model in found):
        labels, classes = coin_flips(readings[0].table.rows), ["", ""]
        answers = [_as_coin(reading, model, labels) for reading, model in found]
    else:
        spelt = [_spelt_as(truth, reading, model.classes) for reading, model in found]
        complete = [
            (title, each) for title, each, (_, m) in zip(titles, spelt, found, strict=True) if m.scores_every_class
        ]
        for title, each in complete:
            if len(each) != len(complete[0][1]):
                raise InputError(f"{title} has {len(each)} classes but {complete[0][0]} has {len(complete[0][1])}")
        classes = complete[0][1] if complete else []
        classes = classes + in_label_order({*truth.names, *(name for each in spelt for name in each)} - set(classes))
        classes += ["another class"] * (len(classes) < 2)
        require_at_most(readings[0].table.source, "classes", len(classes), MOST_CLASSES)
        labels = truth.places(classes)
        answers = [
            np.append(places_in(classes, each), ABSTAIN)[m.codes] for each, (_, m) in zip(spelt, found, strict=True)
        ]
    models = [
        Model(title, codes.astype(np.int16), model.confidence, thresholds(model.confidence))
        for title, codes, (_, model) in zip(titles, answers, found, strict=True)
    ]
    return ScoredDataset.of(models, labels, classes)


def from_decisions(readings: Sequence[Reading], truth: Labels) -> ScoredDataset:
    tables = [DecisionTable.of(reading.table, reading.experts, reading) for reading in readings]
    found = set(truth.names)
    for reading, table in zip(readings, tables, strict=True):
        own = reading.label_names
        predicted = table.predicted(own)
        unknown = [name for name in predicted if name not in own]
        is_named = set(reading.experts) <= set(reading.predictions) and len(reading.experts) == 1
        if unknown and is_named:
            require_same_names(reading, reading.experts[0], predicted)
        elif unknown and reading.choices.kind == "auto":
            advice = "if these are decisions all the same, pass --kind decisions, and if they are scores, --kind logits"
            raise table.problem(unknown[0], f"{unknown[0]!r} is not among the true labels; {advice}")
        spelling = dict(zip(predicted, _spelt_as(truth, reading, predicted), strict=True))
        table.names[:] = [spelling.get(name, "") for name in table.names]
        found.update(spelling.values())
    classes = in_label_order(found)
    parts = [table.advice(classes) for table in tables]
    experts = Experts(parts[0] if len(parts) == 1 else np.hstack(parts), max(2, len(classes)))
    titles = [
        _title(readings, each, name) for each, table in zip(readings, tables, strict=True) for name in table.experts
    ]
    return ScoredDataset.of_decisions(Dataset(experts, truth.places(classes)), titles, classes)


def _title(readings: Sequence[Reading], reading: Reading, name: str) -> str:
    if not name or len(reading.models) == 1:
        return reading.table.source
    return name if len(readings) == 1 else f"{reading.table.source}[{name}]"


def _as_coin(reading: Reading, model: Answers, coins: np.ndarray) -> np.ndarray:
    """The model's answers in a game whose labels are `coins`, right and wrong where the model is."""
    if not model.classes:
        return coins ^ (model.codes == 0)
    assert reading.labels is not None
    return np.where(model.codes < 0, ABSTAIN, coins ^ (reading.labels.places(model.classes) != model.codes))


def _spelt_as(truth: Labels, reading: Reading, classes: list[str]) -> list[str]:
    """A table's classes as `truth` names them. The table's own labels must be those, if under other names."""
    own = reading.labels
    if own is None or own is truth:
        return classes
    if set(own.names) == set(truth.names):
        differs = own.places(truth.names) != truth.codes
        row = int(differs.argmax()) if differs.any() else None
    else:
        row = first_mismatch(own.codes, truth.codes)
    if row is not None:
        raise reading.table.problem(row, f"its label differs from that in {truth.source}")
    codes, rows = np.unique(own.codes, return_index=True)
    spelling = {own.names[code]: truth.names[truth.codes[row]] for code, row in zip(codes, rows, strict=True)}
    return [spelling.get(name, f"{name} of {own.source}" if name in truth.names else name) for name in classes]
