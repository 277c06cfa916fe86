"""Turns a model's logits or probabilities into its top class and its confidence in that class."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from osc_verify.game.experts import MOST_CLASSES, row_blocks
from osc_verify.inputs.labels import Labels
from osc_verify.inputs.limits import MOST_SCORES, require_at_most
from osc_verify.inputs.text import Row, Sheet, is_number
from osc_verify.support.errors import InputError

Note = Callable[[str], object]


@dataclass(frozen=True)
class ScoreTable:
    """Rows x classes, or one column for two classes. Row i stands on line `lines[i]` of `source`."""

    source: str
    values: np.ndarray
    lines: Sequence[int]
    header: list[str] | None = None
    labels: Labels | None = None

    @property
    def classes(self) -> int:
        return max(2, self.values.shape[1])

    def problem(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.source}, row {self.lines[row]}: {cause}")

    def label_columns(self, labels: Labels, base: int | None) -> np.ndarray:
        header = self.header
        if header and len(header) == 1:  # the column scores the class that it names, or else the second class
            words = [header[0], *re.findall(r"\d+|[^\W\d_]+", header[0])[-1:]]
            named = [name for name in labels.names if name in words]
            others = [name for name in labels.names if name not in named]
            header = [others[0], named[0]] if named and others else None
        return labels.as_columns(header, self.classes, base)


def read_score_sheet(sheet: Sheet) -> ScoreTable:
    label_column = sheet.header.index("label") if "label" in sheet.header else None
    header = [name for name in sheet.header if name != "label"]
    blocks, labels, lines = [], [], []
    for block in sheet.blocks():
        lines += [line for line, _ in block]
        require_at_most(sheet.path, "or more scores", len(lines) * len(header), MOST_SCORES)
        if label_column is not None:
            labels += [cells.pop(label_column) for _, cells in block]
        blocks.append(_numbers(sheet, header, block))
    values = np.concatenate(blocks)
    _require_no_stray_column(sheet, header, values)
    return ScoreTable(str(sheet.path), values, lines, header, Labels.of(sheet.path, labels, lines) if labels else None)


def top_and_confidence(table: ScoreTable, kind: str, note: Note) -> tuple[np.ndarray, np.ndarray]:
    """`kind` is "logits", "probabilities" or "auto"."""
    require_at_most(table.source, "classes", table.classes, MOST_CLASSES)
    _require_finite(table)
    are_probabilities = _are_probabilities(table, kind)
    if kind == "auto":
        note(f"{table.source}: read as {'probabilities' if are_probabilities else 'logits'} of {table.classes} classes")
    tops, confidences = [], []
    for rows in row_blocks(*table.values.shape):
        block = table.values[rows].astype(float)
        if block.shape[1] == 1:
            block = np.column_stack([1 - block if are_probabilities else np.zeros_like(block), block])
        tops.append(block.argmax(axis=1))
        confidences.append((block if are_probabilities else special.softmax(block, axis=1)).max(axis=1))
    # So that a stored 0.95 meets the threshold 0.95 at any precision.
    digits = 7 if are_probabilities and table.values.itemsize < 8 else 12
    return np.concatenate(tops), np.concatenate(confidences).round(digits)


def _numbers(sheet: Sheet, header: list[str], block: list[Row]) -> np.ndarray:
    cells = itertools.chain.from_iterable(cells for _, cells in block)
    try:
        numbers = np.fromiter((float(cell.replace(",", ".")) for cell in cells), float)
    except ValueError:
        bad = ((line, pair) for line, row in block for pair in zip(header, row, strict=True) if not is_number(pair[1]))
        line, (name, cell) = next(bad)
        cause = f"holds {cell.strip()[:40]!r}, which is not a number" if cell.strip() else "is empty"
        raise sheet.problem(line, f"the column {name!r} {cause}") from None
    return numbers.reshape(len(block), len(header))


def _require_no_stray_column(sheet: Sheet, header: list[str], values: np.ndarray) -> None:
    whole = [bool((column == column.round()).all()) for column in values.T]
    for name, column, is_whole in zip(header, values.T, whole, strict=True):
        if is_whole and not all(whole) and len(column) >= 10 and np.ptp(column) > 1:
            raise InputError(
                f"{sheet.path}: the column {name!r} holds whole numbers, so it is not a score; "
                "remove it, or name it `label` if it holds the true labels"
            )


def _require_finite(table: ScoreTable) -> None:
    for rows in row_blocks(*table.values.shape):
        block = table.values[rows]
        bad = ~np.isfinite(block.max(axis=1))  # minus infinity beside a finite score is the logarithm of 0
        if bad.any():
            row = int(bad.argmax())
            raise table.problem(
                rows.start + row, "a score is NaN" if np.isnan(block[row]).any() else "a score is infinite"
            )


def _are_probabilities(table: ScoreTable, kind: str) -> bool:
    if kind == "logits":
        return False
    values, columns = table.values, table.values.shape[1]
    in_range = (values.min(axis=1) >= 0) & (values.max(axis=1) <= 1 + 1e-6)
    totals = values.sum(axis=1, dtype=float)
    fits = in_range if columns == 1 or kind == "probabilities" else in_range & (abs(totals - 1) <= _rounding(values))
    if fits.all():
        return True
    row = int(fits.argmin())
    fault = f"adds up to {totals[row]:.6g}" if in_range[row] else "has a score outside [0, 1]"
    if kind == "probabilities":
        raise table.problem(row, f"it {fault}, so it is not probabilities")
    if in_range.all() or fits.mean() > (0.5 if columns > 1 else 0.8):
        raise table.problem(row, f"the file looks like probabilities, but this row {fault}; mend it, or pass --kind")
    if values.min() >= 0 and (abs(totals - 100).max() < 2 if columns > 1 else values.max() <= 100):
        raise InputError(f"{table.source} may hold percentages; divide them by 100, or pass --kind logits")
    return False


def _rounding(values: np.ndarray) -> float:
    """How far rounding to the digits that the file shows can move the sum of a row."""
    sample = values[: max(1, 100_000 // values.shape[1])].astype(float)
    sample = sample[np.isfinite(sample)]
    digits = next((each for each in range(1, 6) if np.allclose(sample, sample.round(each), rtol=0, atol=1e-7)), 6)
    return min(0.5, max(0.006, values.shape[1] * 0.5 * 10.0**-digits + 1e-6))
