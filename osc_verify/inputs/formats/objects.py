"""Reads what Python holds into a table: frames, series, tensors, arrays, and lists and dicts as JSON gives them."""

import dataclasses
import numbers
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from osc_verify.inputs import limits, names
from osc_verify.inputs.formats import llm_records
from osc_verify.inputs.formats.frames import EXACT_INTEGERS, opaque_column, series_columns, text_column
from osc_verify.inputs.formats.llm_records import Record
from osc_verify.inputs.table import Column, RawTable, array_columns
from osc_verify.inputs.text import is_whole
from osc_verify.support.errors import InputError

_TOP = r"(?i)(?<![a-z])top_?(?:k|\d+)?_"
_CLASS_LIST = r"(labels?|classes|(class|label|display)_?names)"
_NEEDS_RECORDS = rf"(?i)'(filtered_resps|logprobs)'|'{_CLASS_LIST}': List\(String|': List\(List\(Float"


def table_of(source: str, value: Any) -> RawTable:
    if isinstance(value, pl.LazyFrame):
        value = value.head(limits.MOST_ROWS + 1).collect()
    if isinstance(value, pl.DataFrame):
        return _frame_table(source, value)
    if hasattr(value, "iloc") and hasattr(value, "columns"):  # pandas
        columns = [each for name, cells in value.items() for each in _columns(source, str(name), cells)]
        return RawTable.of(source, columns)
    if isinstance(value, Mapping):
        return _mapping_table(source, value)
    name = getattr(value, "name", None)
    columns = _columns(source, name if isinstance(name, str) else "", value)
    return RawTable.of(source, columns, has_header=any(column.name for column in columns))


def _frame_table(source: str, frame: pl.DataFrame) -> RawTable:
    columns: list[Column] = []
    nested = str({name: dtype for name, dtype in frame.schema.items() if dtype.is_nested()})
    if re.search(_NEEDS_RECORDS, nested):
        return RawTable.of(source, _record_columns(source, "", frame.to_dicts()))
    for series in frame.get_columns():
        columns += _columns(source, series.name, series)
    return RawTable.of(source, columns)


def _mapping_table(source: str, mapping: Mapping[Any, Any]) -> RawTable:
    """Columns by name, rows by id, or one of these beside some facts about the run."""
    entries = {str(key): value for key, value in mapping.items()}
    if "data" in entries and _is_list(entries.get("columns")) and _is_list(entries["data"]):  # pandas' "split"
        if any(not _is_list(row) or len(row) != len(entries["columns"]) for row in entries["data"]):
            raise InputError(f"{source}: each row of `data` must have a value for each of `columns`")
        return table_of(source, [dict(zip(map(str, entries["columns"]), row, strict=True)) for row in entries["data"]])
    values = list(entries.values())
    if values and all(isinstance(value, Mapping) for value in values):
        inner = [str(key) for key in values[0]]
        if all(map(is_whole, inner)) and not all(map(is_whole, entries)) and len(inner) > len(entries):
            entries = {name: [cells.get(key) for key in values[0]] for name, cells in entries.items()}
    lengths = Counter(len(value) for value in entries.values() if _is_list(value) and len(value))
    is_by_id = not lengths or (len(lengths) == 1 and lengths.total() == len(entries) > max(*lengths, 8))
    if is_by_id:
        nested = [value for value in values if isinstance(value, Mapping)]
        if 0 < len(nested) < len(values) or len(nested) == len(values) == 1:
            return _mapping_table(source, max(nested, key=len))
        return RawTable.of(source, [*_columns(source, "id", list(entries)), *_columns(source, "", values)])
    rows = max(lengths)
    kept = {name: value for name, value in entries.items() if _is_list(value) and len(value) == rows}
    columns = []
    for name, value in kept.items():
        is_wrapper = len(kept) == 1 and isinstance(value, list) and isinstance(value[0], Mapping)
        columns += _columns(source, "" if is_wrapper else name, value)
    extras = {
        name: list(map(str, value)) if _is_list(value) else [] for name, value in entries.items() if name not in kept
    }
    return dataclasses.replace(RawTable.of(source, columns), extras=extras, is_archive=True)


def _columns(source: str, name: str, cells: Any) -> list[Column]:
    if isinstance(cells, pl.Series):
        inner = cells.dtype.inner if isinstance(cells.dtype, pl.List) else None
        if not isinstance(inner, pl.Struct) and not (inner and _is_top_list(name)):
            return series_columns(source, name, cells)
        cells = cells.to_list()
    cells = _plain(cells)
    if isinstance(cells, np.ndarray):
        if cells.dtype.kind in "mM":
            cells = cells.astype(str)
        if cells.dtype.kind not in "OT" or not cells.ndim:
            return array_columns(source, name, cells)
        cells = cells.tolist()
    if not _is_list(cells):
        raise InputError(f"{source} must be a file, an array, a frame or a list, not {type(cells).__name__}")
    limits.require_size(source, len(cells))
    if any(hasattr(kind, "detach") for kind in set(map(type, cells))):
        cells = [_plain(cell).tolist() for cell in cells]
    first = next((cell for cell in cells if cell is not None), None)
    if isinstance(first, Mapping):
        return _record_columns(source, name, cells)
    if _is_list(first):
        return _list_columns(source, name, cells)
    if all(issubclass(kind, numbers.Real | np.bool_) for kind in set(map(type, cells))) and cells:
        array = np.array(cells)
        is_rounded = array.dtype.kind == "f" and np.abs(array).max() >= EXACT_INTEGERS and int in map(type, cells)
        if array.dtype != object and not is_rounded:
            return array_columns(source, name, array)
    spelt = ["" if cell is None or str(cell) == "<NA>" else str(cell) for cell in cells]
    series = pl.Series([cell.encode(errors="replace").decode() for cell in spelt], dtype=pl.String)
    return series_columns(source, name, series)


def _record_columns(source: str, name: str, records: Sequence[Any]) -> list[Column]:
    for row, record in enumerate(records, 1):
        if not (isinstance(record, Mapping) or (name and record is None)):
            raise InputError(f"{source}, row {row}: it is not a record of named values, as the first row is")
    records = [record or {} for record in records] if name else _unbatched(llm_records.flattened(records))
    records = _with_scores_by_class(records)
    keys = dict.fromkeys(key for record in records for key in record)
    limits.require_size(source, len(records), len(records) * len(keys))
    absent = -np.inf if names.is_log_probability(name) else None  # a token that is not among the likeliest
    columns = []
    for key in keys:
        cells = [record.get(key, absent if record else None) for record in records]
        columns += _columns(source, f"{name}.{key}" if name else str(key), cells)
    return columns


def _unbatched(records: Sequence[Record]) -> Sequence[Record]:
    """An evaluation loop may log a batch in each record: a list of labels, and a row of scores for each."""
    lists = {key: value for key, value in (records[0] if records else {}).items() if isinstance(value, list) and value}
    truth = next((key for key in lists if names.label_rank(str(key)) is not None), None)
    keys = [key for key in lists if truth is not None and len(lists[key]) == len(lists[truth])]
    is_batch = any(isinstance(lists[key][0], list) and names.score_hint(str(key)) > 0 for key in keys)
    if not (is_batch and _are_parallel(records, keys)) or all(_is_one_hot(each[truth]) for each in records):
        return records
    rows = ((record, row) for record in records for row in zip(*(record[key] for key in keys), strict=True))
    return [{**record, **dict(zip(keys, row, strict=True))} for record, row in rows]


def _is_one_hot(labels: list[Any]) -> bool:
    return len(labels) > 1 and (labels.count(0), labels.count(1)) == (len(labels) - 1, 1)


def _with_scores_by_class(records: Sequence[Record]) -> Sequence[Record]:
    """Zero-shot pipelines and prediction services list the classes beside their scores, all or only the best."""
    first = next(filter(None, records), {})
    kinds = {key: type(value[0]) for key, value in first.items() if isinstance(value, list) and value}
    kinds = {key: kind for key, kind in kinds.items() if not _is_top_list(str(key))}
    classes = [key for key in kinds if kinds[key] is str and re.fullmatch(_CLASS_LIST, str(key).lower())]
    scores = [key for key in kinds if kinds[key] in (float, int) and names.has(str(key), names.SCORE)]
    filled = [each for each in records if any(each.get(key) is not None for key in (*classes[:1], *scores))]
    scores = [key for key in scores if classes and _are_parallel(filled, [classes[0], key])]
    if not scores:
        return records
    listing = classes[0]

    def by_class(record: Record, key: Any) -> dict[str, Any]:
        return dict(zip(map(str, record.get(listing) or ()), record.get(key) or (), strict=True))

    def best(record: Record) -> Record:
        numeric = {name: score for name, score in by_class(record, scores[0]).items() if isinstance(score, float | int)}
        top = max(numeric, key=numeric.__getitem__, default="")
        rest = {key: value for key, value in record.items() if key != listing}
        return rest | {"predicted_class": top or None, scores[0]: numeric.get(top)}

    if len({frozenset(map(str, each[listing])) for each in filled if each[listing]}) == 1 and len(first[listing]) > 1:
        return [
            {key: by_class(each, key) if key in scores else value for key, value in each.items() if key != listing}
            for each in records
        ]
    # Beside a label that is a place in the list, or an answer of the record's own, the list is not of the best few.
    has_place = any(type(value) is int and names.label_rank(str(key)) is not None for key, value in first.items())
    has_answer = any(isinstance(value, str) and names.is_prediction(str(key)) for key, value in first.items())
    is_counted = has_place and not all(map(is_whole, map(str, first[listing])))
    return records if is_counted or (has_answer and len(first[listing]) == 1) else list(map(best, records))


def _are_parallel(records: Sequence[Record], keys: list[Any]) -> bool:
    """Whether in every record these keys hold lists of one length."""
    lengths = ({len(each[key]) if isinstance(each.get(key), list) else None for key in keys} for each in records)
    return all(len(each) == 1 and None not in each for each in lengths)


def _list_columns(source: str, name: str, rows: Sequence[Any]) -> list[Column]:
    first = next(row for row in rows if row is not None)
    if len(first) and isinstance(first[0], Mapping):
        return _ranked_columns(source, name, rows)
    if len(first) and _is_top_list(name):
        is_score = isinstance(first[0], float)
        best = [None if row is None or not len(row) else max(row) if is_score else row[0] for row in rows]
        return _columns(source, re.sub(_TOP, "top_", name) if is_score else re.sub(_TOP + ".*", "top_pred", name), best)
    limits.require_size(source, len(rows), cells=len(rows) * len(first))
    is_even = [_is_list(row) and len(row) == len(first) for row in rows]
    if all(is_even) and len(first):
        if all(isinstance(cell, numbers.Real | np.bool_) for cell in first):
            try:
                array = np.array(rows)
                if array.dtype.kind in "biuf":
                    return array_columns(source, name, array)
            except ValueError:
                pass
        if not name:
            by_place = enumerate(zip(*rows, strict=True), 1)
            return [each for place, cells in by_place for each in _columns(source, str(place), list(cells))]
    if not name:
        row = is_even.index(False) + 1 if len(first) else 1
        raise InputError(f"{source}, row {row}: each row must have the same number of values, and at least one")
    spelt = [str(np.asarray(row, object).tolist()).replace("None", "nan") for row in rows]
    return [text_column(source, name, pl.Series(spelt, dtype=pl.String))]


def _is_top_list(name: str) -> bool:
    """Whether it names a model's best few answers or their scores, of which the first is all that counts."""
    return bool(re.search(_TOP, name)) and names.has(name, names.LABEL | names.PREDICTION | names.SCORE)


def _ranked_columns(source: str, name: str, rows: Sequence[Any]) -> list[Column]:
    """Each row lists {"label": ..., "score": ...}, as a Hugging Face pipeline does, or the likeliest tokens."""
    try:
        if "token" in next(row for row in rows if row)[0] and "top" in names.words(name):
            best = [max(row or [{"logprob": None}], key=lambda entry: entry["logprob"]) for row in rows]
            return _record_columns(
                source, "", [{"top_pred": e.get("token"), "top_logprob": e["logprob"]} for e in best]
            )
        keys = list(next(row for row in rows if row)[0])
        is_of_classes = not name or names.has(name, names.LABEL | names.PREDICTION)  # and not of entities or documents
        titles = [names.LABEL, frozenset({"name"})] if is_of_classes else [names.LABEL]
        label = next(key for each in titles for key in keys if names.has(str(key), each))
        score = next(key for key in keys if names.has(str(key), names.SCORE))
        scores = [{str(entry[label]): float(entry[score]) for entry in row} for row in rows]
        best = [max(row, key=row.__getitem__) for row in scores]
    except (LookupError, TypeError, ValueError, OverflowError, StopIteration):
        return [opaque_column(name, len(rows))]
    classes = sorted({each for row in scores for each in row})
    if len(classes) > 1 and all(len(row) == len(classes) for row in scores):
        return _record_columns(source, name, [{f"score_{each}": row[each] for each in classes} for row in scores])
    tops = [{"prediction": top, "confidence": row[top]} for top, row in zip(best, scores, strict=True)]
    return _record_columns(source, name, tops)


def _plain(value: Any) -> Any:
    """A tensor or anything else like an array as a NumPy array."""
    if hasattr(value, "detach"):
        tensor = value.detach().cpu()
        return (tensor.float() if "bfloat" in str(tensor.dtype) else tensor).numpy()
    return np.asarray(value) if hasattr(value, "__array__") else value


def _is_list(value: Any) -> bool:
    if hasattr(value, "shape"):
        return len(value.shape) > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)
