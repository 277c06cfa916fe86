"""Tells the scale of a model's scores, and turns them into probabilities."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from osc_verify.game.experts import MOST_CLASSES, row_blocks
from osc_verify.inputs import names
from osc_verify.inputs.limits import require_at_most
from osc_verify.inputs.roles.layout import ColumnLayout
from osc_verify.inputs.table import Column, RawTable, sampled, side_by_side
from osc_verify.inputs.text import is_number

_SLACK = 1e-3  # smoothing or rounding may leave a probability this far outside [0, 1]
_RANGES: dict[str, tuple[float, float]] = {"probabilities": (0, 1), "percentages": (0, 100)}
_RANGES |= {"log-probabilities": (-np.inf, 0), "unnormalised": (0, np.inf), "logits": (-np.inf, np.inf)}


def values_of(table: RawTable, columns: Sequence[Column]) -> np.ndarray:
    """Rows x columns. A cell that is not a finite number is refused, but for the logarithm of 0."""
    for column in (each for each in columns if each.bad_cell or not each.is_numeric):
        words = column.words or ["text"]
        is_word = np.array([not is_number(word) for word in words])
        is_bad = np.isnan(column.values) if column.bad_cell else is_word[column.values % len(words)] | ~is_word.any()
        cell = column.bad_cell[1] if column.bad_cell else words[column.values[is_bad][0] % len(words)]
        cause = f"holds {cell[:40]!r}, which is not a number" if cell else "is empty or not a number"
        cause = f"has {cell}" if column.is_matrix and cell else cause
        raise table.row_error(is_bad.reshape(table.rows, -1).any(axis=1), f"{column.title} {cause}", is_gap=True)
    values = columns[0].values if len(columns) == 1 else side_by_side(columns)
    values = values.reshape(len(values), -1)
    require_at_most(table.source, "classes", values.shape[1], MOST_CLASSES)
    highest = values.max(axis=1)
    if (is_bad := ~np.isfinite(highest) & ((highest != -np.inf) | (values.shape[1] > 1))).any():
        cause = "a score is NaN" if np.isnan(highest[is_bad.argmax()]) else "a score is infinite"
        raise table.row_error(is_bad, cause, is_gap=True)
    return values


def in_range(values: np.ndarray, kind: str = "probabilities") -> np.ndarray:
    low, high = _RANGES[kind]
    slack = _SLACK * (100 if kind == "percentages" else 1)
    return (values >= low - slack) & (values <= high + slack)


def is_distribution(sample: np.ndarray) -> bool:
    """Whether nearly all rows add up to 1, as they stand, as percentages or as logarithms."""
    return any(_adds_up(each).mean() >= 0.8 for each in (sample, sample / 100, np.exp(sample.clip(-700, 1))))


def scale_of(layout: ColumnLayout, first: Column, values: np.ndarray, is_confidence: bool = False) -> str:
    """The kind of scores. A single column is the score of one of two classes, or the confidence in an answer."""
    kind, is_single = layout.options.kind, values.shape[1] == 1
    if kind == "auto" and not is_single:
        return _scale_of_classes(layout.table, values)
    kind = _scale_of_one(layout, first, values[:, 0], is_confidence) if kind == "auto" else kind
    low, high = values.min(axis=1), values.max(axis=1)
    if not (fits := in_range(low, kind) & in_range(high, kind)).all():
        raise layout.table.row_error(~fits, f"it has a score outside {list(_RANGES[kind])}, so it is not {kind}")
    if kind == "unnormalised" and (is_empty := (high <= 0) | is_single).any():
        raise layout.table.row_error(is_empty, "its scores cannot be scaled to add up to 1")
    return kind


def _scale_of_classes(table: RawTable, values: np.ndarray) -> str:
    are_shares = in_range(values.min()) & in_range(values.max())
    for kind, unit in (("probabilities", 1), ("percentages", 100)):
        if (fits := _adds_up(values, unit)).all():
            return kind
        if are_shares or fits.mean() > 0.5:
            row = values[fits.argmin()]
            fault = f"adds up to {row.sum():.6g}" if in_range(row, kind).all() else f"leaves [0, {unit}]"
            likeliest = (kind, "unnormalised") if fits.mean() > 0.5 else ("unnormalised", kind)
            kinds = [{"kind": each} for each in (*likeliest, *["logits"] * (not are_shares))]
            raise table.row_error(~fits, f"the file looks like {kind}, but this row {fault}", kinds)
    is_logarithm = values.max() <= _SLACK and _adds_up(np.exp(sampled(values).astype(float))).all()
    return "log-probabilities" if is_logarithm else "logits"


def _scale_of_one(layout: ColumnLayout, column: Column, values: np.ndarray, is_confidence: bool) -> str:
    """The first kind that its name suggests and its values allow, or else the only one that they allow."""
    name, low, high = column.name, values.min(), values.max()
    suggested = {
        "log-probabilities": names.is_log_probability(name) or (is_confidence and low < -_SLACK),
        "probabilities": True,
        "logits": names.has(name, names.LOGIT) and (low < 0 or not is_confidence),
        "percentages": high > 10 and names.has(name, names.PROBABILITY | names.CONFIDENCE | names.PERCENTAGE),
    }
    allowed = [kind for kind in suggested if in_range(low, kind) and in_range(high, kind)]
    if kind := next(filter(suggested.get, allowed), None):
        return kind
    if (fits := in_range(values)).mean() > 0.8:
        fault = "the file looks like probabilities, but this row has a score outside [0, 1]"
        raise layout.table.row_error(~fits, fault, [{"kind": "logits"}])
    if not is_confidence and (allowed == ["logits"] or high <= -np.log(2)):
        return "logits"
    cause = f"{column.title} runs from {low:.4g} to {high:.4g}, and not from 0 to 1"
    kinds = [{"kind": each} for each in sorted(allowed, key="logits".__eq__)]
    raise layout.doubt(cause, [*kinds, {"ignore_columns": [name]}])


def probabilities(values: np.ndarray, kind: str) -> np.ndarray:
    """Rows x classes. A single column scores the second of two."""
    block = values.astype(float)
    if kind in ("probabilities", "percentages", "unnormalised"):
        block /= block.sum(axis=1, keepdims=True) if kind == "unnormalised" else _RANGES[kind][1]
    elif block.shape[1] > 1:
        block = special.softmax(block, axis=1)
    else:
        block = special.expit(block) if kind == "logits" else np.exp(block)
    return block if block.shape[1] > 1 else np.column_stack([1 - block, block])


def top_of(values: np.ndarray, kind: str) -> np.ndarray:
    """Each row's best class."""
    values = values if values.shape[1] > 1 else probabilities(values, kind)
    return np.concatenate([values[rows].argmax(axis=1) for rows in row_blocks(*values.shape)]).astype(np.int16)


def confidence_in(values: np.ndarray, kind: str, chosen: np.ndarray | None = None) -> np.ndarray:
    """The probability of the chosen class in each row, or else that which the last column states."""
    parts = []
    for rows in row_blocks(*values.shape):
        block = probabilities(values[rows], kind)
        parts.append(block[np.arange(len(block)), -1 if chosen is None else chosen[rows]])
    # So that a stored 0.95 meets the threshold 0.95 at any precision.
    digits = 7 if kind in ("probabilities", "percentages") and values.itemsize < 8 else 12
    return np.concatenate(parts).clip(0, 1).round(digits)


def _adds_up(values: np.ndarray, unit: int = 1) -> np.ndarray:
    """To within what rounding to the digits that the file shows, or smoothing by 1e-5, can do to the sum of a row."""
    sample = values[: np.clip(100_000 // values.shape[1], 1, 2000)].astype(float) / unit
    sample = sample[np.isfinite(sample)].clip(-2, 2)
    digits = next((each for each in range(1, 6) if abs(sample - sample.round(each)).max(initial=0) <= 1e-7), 6)
    rounding = np.clip(values.shape[1] * max(0.5 * 10.0**-digits, 1e-5) + 1e-5, 0.006, 0.5)
    are_shares = in_range(values.min(axis=1) / unit) & in_range(values.max(axis=1) / unit)
    return are_shares & (abs(values.sum(axis=1, dtype=float) / unit - 1) <= rounding)
