"""Finds a table in long form, which has a row for each item and model, or for each item and class."""

import dataclasses
import functools
import itertools
from collections.abc import Sequence

import numpy as np

from osc_verify.inputs import names
from osc_verify.inputs.doubts import Doubt
from osc_verify.inputs.roles.evidence import ENOUGH_ROWS
from osc_verify.inputs.roles.label_search import named_as_labels
from osc_verify.inputs.roles.layout import Options, picked
from osc_verify.inputs.roles.scales import is_distribution
from osc_verify.inputs.table import Column, RawTable
from osc_verify.inputs.text import MISSING, listed

_MOST_STACKED = 200


def unstacked(table: RawTable, options: Options) -> tuple[list[RawTable], list[Doubt]]:
    """A table for each model, and warnings. The evidence is that ids repeat, each time with the same label."""
    ignored, told = picked(table, options.ignore_columns), picked(table, options.model_column)
    if any(each.is_matrix or not 0 < len(each.categories[0]) <= _MOST_STACKED for each in told):
        raise Doubt(f"{table.source}: --model-column must name one of at most {_MOST_STACKED} models in each row")
    free = [each for each in table.columns if not each.is_matrix and each not in ignored]
    free = [each for each in free if each.is_discrete or len(np.unique(each.sample)) <= 20]  # a setting may be 0.5
    truth = next(iter(picked(table, options.label_column) or named_as_labels(free)), None)
    free = [each for each in free if each is not truth and not names.has(each.name, names.PREDICTION | names.RIGHT)]
    count = functools.cache(lambda column: 1 + np.count_nonzero(np.diff(np.sort(column.values))))
    few = [each for each in free if 1 < count(each) <= min(_MOST_STACKED, table.rows / 4)]
    few = [each for each in few if len(set(each.categories[0]) - set(MISSING)) > 1]
    keys = [each for each in few if not names.has(each.name, names.PARTITION)]
    named = [each for each in keys if names.has(each.name, names.STACK) and not names.has(each.name, names.LABEL)]
    for key in [told] if told else [*([each] for each in (*named, *keys)), *itertools.combinations(named, 2)]:
        groups = _joint(key)
        sizes = np.bincount(groups)
        if not told and sizes.min() < sizes.max() / 2:
            continue
        ids = [each for each in free if each not in key and max(5, sizes.max()) <= count(each) <= 1.25 * sizes.max()]
        ids = [each for each in ids if _joint([each, *key]).max() + 1 == table.rows]
        ids = [e for e in ids if truth is None or truth.is_matrix or _joint([e, truth]).max() + 1 == count(e)]
        rows = sorted((np.flatnonzero(groups == group) for group in range(len(sizes))), key=lambda each: each[0])
        is_named = set(key) <= set(named)
        is_repeated = truth and all(np.array_equal(truth.values[each], truth.values[rows[0]]) for each in rows)
        if ids and (wide := _by_class(table, key[0], ids[0], rows)):
            return [wide], []
        if told or (is_named and (ids or is_repeated)) or (ids and truth and sizes.min() >= ENOUGH_ROWS):
            return [_part(table, key, ids[:1], each) for each in rows], []
    pooled = [each for each in few if set() < set(names.words(each.name)) - {"name"} <= names.STACK | {"split"}]
    causes = [f"the rows of every {each.name} ({listed(each.categories[0])})" for each in pooled]
    ids = [e for e in free if set() < set(names.words(e.name)) <= names.IDENTITY and 5 <= count(e) <= 0.6 * table.rows]
    causes += [f"{each.name} has {count(each):,} values in {table.rows:,} rows, which" for each in ids]
    readings = [{"model_column": [each.name]} for each in keys]
    return [table], [Doubt(f"{table.source}: {cause} are read as one data set", readings) for cause in causes[:1]]


def _joint(columns: Sequence[Column]) -> np.ndarray:
    """Each row's place among the different combinations of these columns' cells."""
    codes = np.zeros(len(columns[0].values), np.int64)
    for column in columns:
        own = np.unique(column.values, return_inverse=True)[1]
        codes = np.unique(codes * len(own) + own, return_inverse=True)[1]
    return codes


def _cell(column: Column, row: int) -> str:
    return column.words[column.values[row]] if column.words else f"{column.values[row]:g}"


def _part(table: RawTable, key: Sequence[Column], ids: list[Column], rows: np.ndarray) -> RawTable:
    source = table.source + "".join(f"[{each.name}={_cell(each, rows[0])}]" for each in key)
    kept = dataclasses.replace(table, columns=[each for each in table.columns if each not in key]).taken(rows)
    filled = [each for each in kept.columns if not (each.bad_cell and np.isnan(each.values).all())]
    return dataclasses.replace(kept, source=source, columns=filled, id_name=ids[0].name if ids else None)


def _by_class(table: RawTable, key: Column, ids: Column, rows: list[np.ndarray]) -> RawTable | None:
    """A row for each id, if its scores add up to 1."""
    rows = [each[np.argsort(ids.values[each])] for each in rows]
    for column in table.columns if len(set(map(len, rows))) == 1 else []:
        if column.has_fractions and not column.is_matrix and is_distribution(column.values[np.column_stack(rows)]):
            rest = [each.taken(rows[0]) for each in table.columns if each not in (key, column)]
            scores = [Column(f"prob_{_cell(key, each[0])}", column.values[each]) for each in rows]
            return dataclasses.replace(table, columns=rest + scores, lines=np.asarray(table.lines)[rows[0]])
    return None
