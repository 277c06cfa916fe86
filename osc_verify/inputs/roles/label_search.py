"""Finds a table's true labels, and reads the table against them."""

import contextlib
import functools
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from osc_verify.inputs import names
from osc_verify.inputs.doubts import Doubt, Reading
from osc_verify.inputs.roles import evidence
from osc_verify.inputs.roles.assigning import assign_roles
from osc_verify.inputs.roles.labels import Labels, are_alike, are_one_hot
from osc_verify.inputs.roles.layout import ColumnLayout, Options, picked
from osc_verify.inputs.roles.pairing import outcome_columns
from osc_verify.inputs.table import Column, RawTable, is_one_hot, sampled
from osc_verify.inputs.text import is_number, listed
from osc_verify.support.errors import InputError

Read = Callable[..., ColumnLayout]  # the table against the columns of labels that are passed
Ranks = dict[Column, int]  # see `names.label_rank`
_MOST_TRIED = 40  # columns, as the true labels


class NoLabelsError(Doubt):
    """The table needs its true labels from elsewhere."""


def read_roles(table: RawTable, options: Options, given: Labels | None, earlier: ColumnLayout | None) -> ColumnLayout:
    """`given` are labels from elsewhere. A table with labels of its own is read against those."""
    ignored = picked(table, options.ignore_columns)
    claimed = picked(table, [*options.prediction_column, *options.score_columns, *options.correct_column])
    columns = [column for column in table.columns if column not in ignored and column not in claimed]
    counts = Counter(each.key for each in table.columns if each not in ignored and not names.is_other(each.name))
    if twice := [key for key, count in counts.items() if count > 1]:
        raise InputError(f"{table.source}: the header names {twice[0]!r} twice; is the header missing?")
    named = named_as_labels(columns) if table.has_header else {}
    same = [each for each in named if given and are_alike(each, Column("", given.codes))]
    if given:  # only a column that is plainly labels must agree with them
        named = {e: at for e, at in named.items() if (at <= 1 or e.key == "y" or e in same) and not e.has_fractions}
    said = [e for e, rank in named.items() if rank and (given or e.key == "label") and _may_be_answers(table, e)]

    @functools.cache
    def read(*own: Column) -> ColumnLayout:
        layout = ColumnLayout(table, options, Labels(table, own) if own else given, earlier)
        layout.assign(ignored, "ignored")
        layout.assign(own, "the true labels" if len(own) == 1 else "the true labels, one-hot")
        is_guess = len(own) == 1 and own[0] not in named and own[0].is_discrete and table.rows >= 100
        doubted = [each for each in said if is_guess and _with_its_classes(columns, each) != [*own]]
        unrelated = [each for each in doubted if not evidence.depends(each.sample, own[0].sample)]
        layout.predictions = [each for each in said if each not in (*own, *unrelated)]
        repeats = [e for e in named if e in layout.unused and (e.words or e.key == "y" or e in _best_named(named))]
        layout.assign([e for e in repeats if own and are_alike(own[0], e)], "left aside: it repeats the true labels")
        return assign_roles(layout)

    flags = [each for each in columns if names.has(each.name, names.TRUTH | names.LABEL) and each.has_classes]
    flags = [e for e in flags if not names.has(e.name, names.PREDICTION | names.SCORE) and len(e.categories[0]) <= 2]
    are_flags_labels = min(named.values(), default=3) > 1 and are_one_hot(flags)  # as true_cat and true_dog are
    if own := picked(table, options.label_column) or flags * are_flags_labels:
        return read(*own)
    if given and named.keys() <= set(said) and not any(e in same and _with_its_classes(columns, e) for e in said):
        return read()
    if not named and (outcomes := picked(table, options.correct_column) or outcome_columns(columns)):
        is_told = options.correct_column or any(names.is_confidence(each.name) for each in table.columns)
        is_open = not is_told and names.has(outcomes[0].name, names.EVENT)
        return _as_outcome(read, outcomes[0], table.source) if is_open else read()
    return _search(table, read, columns, named, said[0] if said and not given else None)


def _as_outcome(read: Read, event: Column, source: str) -> ColumnLayout:
    """A column such as `is_match` may be what the model predicts. A confidence, unlike its score, is seldom low."""
    cause, as_labels = f"{event.name} may be the true labels, or say if the model was right", _as_labels([event])
    denials = [(e.codes == 0) & (e.confidence > 0.8) for e in read(event).models] if _is_predicted(read, event) else [0]
    if all(np.mean(e) > 0.1 for e in denials) or any(np.mean(e.confidence < 0.2) > 0.25 for e in read().models):
        raise Doubt(f"{source}: {cause}", [*as_labels, {"correct_column": [event.name]}])
    read().warn(f"{event.name} is taken to say if the model was right", *as_labels)
    return read()


def _search(table: RawTable, read: Read, columns: list[Column], named: Ranks, said: Column | None) -> ColumnLayout:
    """`said` is named as labels, but may hold the model's answers."""
    free = [each for each in columns if each not in named and _may_be_labels(each)][:_MOST_TRIED]
    peers = _best_named(named)
    if said:
        others = _with_its_classes(columns, said)
        is_pycaret = said.name == "Label" and any(each.name.startswith("Score") for each in columns)
        is_pycaret &= bool(others) or any(each.words for each in free)  # it may number the classes that they name
        truths = [e for e in named if not named[e] or (e in others and (is_pycaret or names.has(e.name, names.GOLD)))]
        truths = truths or [each for each in others if is_pycaret and are_alike(each, said)]  # always right
        peers = truths or [each for each in peers if each is not said or not is_pycaret]
    elif peers and peers[0].key == "label" and not any(names.is_prediction(e.name) and e.is_discrete for e in columns):
        peers += [e for e in _with_its_classes(list(named), peers[0]) if names.has(e.name, names.GOLD) and named[e] > 1]
    if not peers:
        likely = [each for each in free if not names.score_hint(each.name) or _is_predicted(read, each)]
        tags = {names.model_tag(each.name) for each in columns if names.score_hint(each.name) > 0}  # as in spam_prob
        is_lone = len(likely) == 1 or not table.has_header  # a feature of 0 and 1 may follow the scores as labels do
        sure = [e for e in likely if is_lone or names.model_tag(e.name) in tags or not is_number(e.categories[0][0])]
        cause = f"{table.source}: no name says where the true labels are, and no --labels were given"
        raise NoLabelsError(cause, _as_labels([each for each in (*free, *named) if each not in sure]), _as_labels(sure))
    best = _agreed(table, sorted(peers, key=lambda each: bool(each.words)))
    is_vague = named.get(best, 0) >= 2 and free and not _is_predicted(read, best)  # such as `category`
    rivals = [each for each in free if is_vague and _is_predicted(read, each)]
    if rivals := [each for each in rivals if best.words or not _is_perfect(read(each))]:  # not the model's answers
        raise Doubt(f"{table.source}: {best.name} may only be a feature", _as_labels([*rivals, best]))
    for column in (each for each in named if each.words and each not in (best, said) and are_alike(best, each)):
        with contextlib.suppress(Doubt):  # the labels by name say more than the same ones by number
            return read(column)
    return _unless_answers(read(best), best, best is said) if _is_perfect(read(best)) else read(best)


def _is_predicted(read: Read, column: Column) -> bool:
    with contextlib.suppress(InputError):
        layout = read(column)
        answers = [each.codes for each in layout.models] or [each.categories[1] for each in layout.predictions]
        return not column.is_discrete or any(evidence.depends(sampled(each), column.sample) for each in answers)
    return False


def _may_be_labels(column: Column) -> bool:
    has_role = names.is_prediction(column.name) or names.has(column.name, names.RIGHT | names.PARTITION)
    return not has_role and 1 < len(np.unique(column.sample)) < max(len(column.sample), 3) and column.has_classes


def _with_its_classes(columns: list[Column], column: Column) -> list[Column]:
    """The other columns that hold mostly the same classes."""
    others = [each for each in columns if each is not column and not names.is_other(each.name) and each.is_discrete]
    return [e for e in others if 2 * len(set(column.categories[0]) & set(e.categories[0])) > len(e.categories[0])]


def _may_be_answers(table: RawTable, column: Column) -> bool:
    """Pipelines and submissions call their answers `label`. The scores then reproduce it, or are a confidence in it."""
    rest = [each for each in table.columns if names.label_rank(each.name) is None and not names.is_other(each.name)]
    scores = [each.sample for each in rest if each.has_fractions and names.has(each.name, names.SCORE)]
    scores = scores or [each.sample for each in rest if each.has_fractions]
    if any(names.is_prediction(each.name) and each.is_discrete for each in rest) or not column.has_classes:
        return False
    if not scores or any(names.label_rank(each.name) == 0 and are_alike(each, column) for each in table.columns):
        return not _with_its_classes(rest, column)
    is_confidence = len(scores) == scores[0].ndim == 1 and (scores[0].min() >= 0.5 or len(column.categories[0]) > 2)
    return is_confidence or any(evidence.reproduces(np.column_stack(e), column) for e in (scores, *zip(scores)))


def _is_perfect(layout: ColumnLayout) -> bool:
    return any(layout.labels and np.array_equal(layout.labels.places(e.classes), e.codes) for e in layout.models)


def _unless_answers(layout: ColumnLayout, column: Column, is_said: bool) -> ColumnLayout:
    """Labels that are the top class on every row may be the model's answers, if another column has their classes."""
    cause = f"{column.name} is the top class on every row, so it may be the model's answer"
    others = [e for e in _with_its_classes(layout.unused, column) if column.is_discrete and not are_alike(e, column)]
    if others := [each for each in others if each.words or evidence.depends(each.sample, column.sample)]:
        if is_said or column.words:  # a feature may hold 0 and 1, but not the classes' names
            raise layout.doubt(cause, _as_labels([*others, column]))
        layout.warn(cause, *_as_labels(others))
    return layout


def named_as_labels(columns: Sequence[Column]) -> Ranks:
    """The columns whose names and values fit true labels, with the rank of each name, best first."""
    ranks = {}
    for column in columns:
        rank = names.label_rank(column.name)
        if column.key == "correct" and not column.is_matrix and len(column.categories[0]) > 2:
            rank = 2
        is_score = column.has_fractions and np.mean(column.sample % 1 > 0) > 0.5 and column.key != "label"
        if rank is None or is_score or (column.is_matrix and not is_one_hot(column.values)):
            continue
        if rank < 2 or column.is_matrix or 0 < len(column.categories[0]) <= max(10, len(column.values) // 2):
            ranks[column] = rank
    if any(names.has(column.name, names.TRUTH) and rank <= 2 for column, rank in ranks.items()):
        ranks = {c: rank for c, rank in ranks.items() if rank < 2 or not names.has(c.name, names.REPLY)}  # the model's
    return dict(sorted(ranks.items(), key=lambda entry: (entry[1], not names.has(entry[0].name, names.TRUTH))))


def labels_alone(table: RawTable, chosen: Sequence[Column]) -> Labels:
    """The labels in a table that was given for them."""
    columns = [column for column in table.columns if not names.is_position(column.name)] or table.columns
    if chosen or len(columns) == 1 or are_one_hot(columns):
        return Labels(table, chosen or columns)
    rest = [column for column in columns if not names.is_other(column.name)]
    rest = [each for each in rest if len(rest) == 1 or each.is_matrix or 0 < len(each.categories[0]) < table.rows]
    return Labels(table, [_agreed(table, _best_named(named_as_labels(columns)) or rest or columns)])


def _best_named(ranks: Ranks) -> list[Column]:
    return [column for column, rank in ranks.items() if rank <= max(1, min(ranks.values()))]


def _agreed(table: RawTable, columns: list[Column]) -> Column:
    """The first, if all hold the same labels."""
    if not all(are_alike(columns[0], other) for other in columns[1:]):
        known = listed([column.name for column in columns], 12)
        raise Doubt(f"{table.source}: the true labels may be any of {known}", may_win=_as_labels(columns))
    return columns[0]


def _as_labels(columns: Sequence[Column]) -> list[Reading]:
    return [{"label_column": [column.name]} for column in columns]
