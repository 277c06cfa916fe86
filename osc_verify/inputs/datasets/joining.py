"""Lines up the rows and classes of several tables, and makes one data set of them."""

from collections.abc import Sequence

import numpy as np

from osc_verify.game.dataset import Dataset
from osc_verify.game.experts import ABSTAIN, MOST_CLASSES, Experts
from osc_verify.inputs.datasets.scored import ScoredDataset, ScoredModel, random_labels
from osc_verify.inputs.datasets.thresholds import ThresholdRule
from osc_verify.inputs.limits import require_at_most
from osc_verify.inputs.roles.decisions import KINDS_OF_WHOLE_NUMBERS, DecisionTable
from osc_verify.inputs.roles.evidence import mismatches
from osc_verify.inputs.roles.labels import Labels, places_in
from osc_verify.inputs.roles.layout import Answers, ColumnLayout
from osc_verify.inputs.roles.models import require_same_names
from osc_verify.inputs.text import in_label_order
from osc_verify.support.errors import InputError


def from_models(layouts: Sequence[ColumnLayout], truth: Labels | None, thresholds: ThresholdRule) -> ScoredDataset:
    found = [(layout, model) for layout in layouts for model in layout.models]
    titles = [_title(layouts, layout, model.name) for layout, model in found]
    if truth is None or any(not model.classes for _, model in found):
        labels, classes = random_labels(layouts[0].table.rows), ["", ""]
        answers = [_on_random_labels(layout, model, labels) for layout, model in found]
    else:
        spelt = [_spelt_as(truth, layout, model.classes) for layout, model in found]
        complete = [
            (title, each) for title, each, (_, m) in zip(titles, spelt, found, strict=True) if m.scores_every_class
        ]
        for title, each in complete:
            if len(each) != len(complete[0][1]):
                raise InputError(f"{title} has {len(each)} classes but {complete[0][0]} has {len(complete[0][1])}")
        classes = complete[0][1] if complete else []
        classes = classes + in_label_order({*truth.names, *(name for each in spelt for name in each)} - set(classes))
        classes += ["another class"] * (len(classes) < 2)
        require_at_most(layouts[0].table.source, "classes", len(classes), MOST_CLASSES)
        labels = truth.places(classes)
        answers = [
            np.append(places_in(classes, each), ABSTAIN)[m.codes] for each, (_, m) in zip(spelt, found, strict=True)
        ]
    models = [
        ScoredModel(title, codes.astype(np.int16), model.confidence, thresholds(model.confidence))
        for title, codes, (_, model) in zip(titles, answers, found, strict=True)
    ]
    return ScoredDataset.of(models, labels, classes)


def from_decisions(layouts: Sequence[ColumnLayout], truth: Labels) -> ScoredDataset:
    tables = [DecisionTable(layout.table, layout.experts, layout) for layout in layouts]
    found = set(truth.names)
    for layout, table in zip(layouts, tables, strict=True):
        own = layout.label_names
        predicted = table.predicted(own)
        unknown = [name for name in predicted if name not in own]
        is_named = set(layout.experts) <= set(layout.predictions) and len(layout.experts) == 1
        if unknown and is_named:
            require_same_names(layout, layout.experts[0], predicted)
        elif unknown and layout.options.kind == "auto":
            raise table.row_error(unknown[0], f"{unknown[0]!r} is not among the true labels", KINDS_OF_WHOLE_NUMBERS)
        spelling = dict(zip(predicted, _spelt_as(truth, layout, predicted), strict=True))
        table.names[:] = [spelling.get(name, "") for name in table.names]
        found.update(spelling.values())
    classes = in_label_order(found)
    parts = [table.advice(classes) for table in tables]
    experts = Experts(parts[0] if len(parts) == 1 else np.hstack(parts), max(2, len(classes)))
    titles = [
        _title(layouts, each, name) for each, table in zip(layouts, tables, strict=True) for name in table.experts
    ]
    return ScoredDataset.of_decisions(Dataset(experts, truth.places(classes)), titles, classes)


def _title(layouts: Sequence[ColumnLayout], layout: ColumnLayout, name: str) -> str:
    if not name or len(layout.models) == 1:
        return layout.table.source
    return name if len(layouts) == 1 else f"{layout.table.source}[{name}]"


def _on_random_labels(layout: ColumnLayout, model: Answers, labels: np.ndarray) -> np.ndarray:
    """The model's answers in a game whose labels are `labels`, right and wrong where the model is."""
    if not model.classes:
        return labels ^ (model.codes == 0)
    assert layout.labels is not None
    return np.where(model.codes < 0, ABSTAIN, labels ^ (layout.labels.places(model.classes) != model.codes))


def _spelt_as(truth: Labels, layout: ColumnLayout, classes: list[str]) -> list[str]:
    """A table's classes as `truth` names them. The table's own labels must be those, if under other names."""
    own = layout.labels
    if own is None or own is truth:
        return classes
    if set(own.names) == set(truth.names):
        differs = own.places(truth.names) != truth.codes
    else:
        differs = mismatches(own.codes, truth.codes)
    if differs.any():
        raise layout.table.row_error(differs, f"its label differs from that in {truth.table.source}")
    codes, rows = np.unique(own.codes, return_index=True)
    spelling = {own.names[code]: truth.names[truth.codes[row]] for code, row in zip(codes, rows, strict=True)}
    return [spelling.get(name, f"{name} of {own.table.source}" if name in truth.names else name) for name in classes]
