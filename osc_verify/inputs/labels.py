"""Columns of true labels, and how they line up with columns of scores."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from osc_verify.inputs.arrays import holds_arrays, read_arrays
from osc_verify.inputs.text import Sheet, is_number, tidy
from osc_verify.support.errors import InputError

LABEL_ARRAYS = ("labels", "label", "y", "y_true", "targets", "target")
MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "inf", "-inf")


def is_whole(name: str) -> bool:
    return re.fullmatch(r"-?\d+", name) is not None


@dataclass(frozen=True)
class Labels:
    """Row i has the label `names[codes[i]]`, and stands on line `lines[i]` of `source`."""

    source: str
    names: list[str]
    codes: np.ndarray
    lines: Sequence[int]

    @classmethod
    def of(cls, source: object, cells: np.ndarray | list[str], lines: Sequence[int] | None = None) -> "Labels":
        column = np.asarray(cells)
        if column.ndim == 2 and column.shape[1] == 1:
            column = column[:, 0]
        if column.ndim != 1 or column.dtype.kind not in "biufSU":
            raise InputError(f"{source} must hold one label a row, not {column.dtype} of shape {column.shape}")
        distinct, codes = np.unique(column.astype(int) if column.dtype == bool else column, return_inverse=True)
        spelt = [tidy(each.decode("latin-1") if isinstance(each, bytes) else str(each)) for each in distinct.tolist()]
        names, merged = np.unique(spelt, return_inverse=True)
        labels = cls(str(source), names.tolist(), merged[codes], lines or range(1, len(column) + 1))
        for name in labels.names:
            if name in MISSING:
                raise labels.problem(name, f"the label is missing ({name or 'an empty cell'})")
        return labels

    def problem(self, name: str, cause: str) -> InputError:
        row = int(np.argmax(self.codes == self.names.index(name)))
        return InputError(f"{self.source}, row {self.lines[row]}: {cause}")

    def as_columns(self, header: list[str] | None, classes: int, base: int | None) -> np.ndarray:
        """Each row's label as the number of its score column."""
        candidates = [header, class_names(header)] if header else []
        is_numbered = all(map(is_whole, self.names))
        for names in [] if base is not None and is_numbered else candidates:
            if set(self.names) <= set(names):
                return np.array([names.index(name) for name in self.names])[self.codes]
        if not is_numbered:
            best = max(candidates, key=lambda names: len(set(names) & set(self.names)), default=[])
            named = set(best) & set(self.names)
            unknown = next(name for name in self.names if name not in best and (named or not is_whole(name)))
            known = f"a class in the header ({', '.join(best[:12])})" if best else "a whole number"
            raise self.problem(unknown, f"the label {unknown!r} is not {known}")
        numbers = [int(name) for name in self.names]
        in_header = [int(name) for name in candidates[-1] if is_whole(name)] if candidates else []
        if (
            base is None
            and len(in_header) == classes
            and in_header != list(range(in_header[0], in_header[0] + classes))
        ):
            unknown = next(name for name in self.names if int(name) not in in_header)
            raise self.problem(unknown, f"the label {unknown} is not a class in the header")
        base = self._infer_base(numbers, classes) if base is None else base
        for number in numbers:
            if not base <= number < base + classes:
                expected = f"{classes} classes counted from {base} end at {base + classes - 1}"
                raise self.problem(str(number), f"the label {number} is unknown: {expected}")
        return np.array(numbers)[self.codes] - base

    def _infer_base(self, numbers: list[int], classes: int) -> int:
        if 0 in numbers or min(numbers) < 0:
            return 0
        if max(numbers) >= classes:
            return 1
        raise InputError(
            f"{self.source} has neither the label 0 nor {classes}, so its labels may count from 0 or from 1; "
            "say which with --label-base"
        )


def class_names(header: list[str]) -> list[str]:
    """The header less what its names share: p_cat and p_dog give cat and dog, and logit1 and logit2 give 1 and 2."""
    prefix = os.path.commonprefix(header).rstrip("0123456789")
    if not all(name[len(prefix) :].isdigit() for name in header):
        prefix = re.sub(r"[^\W_]*$", "", prefix)
    suffix = re.sub(r"^[^\W_]*", "", os.path.commonprefix([name[len(prefix) :][::-1] for name in header])[::-1])
    return [tidy(name.removeprefix(prefix).removesuffix(suffix)) for name in header]


def read_labels(path: Path) -> Labels:
    if holds_arrays(path):
        arrays = read_arrays(path)
        chosen = [array for name, array in arrays.items() if name.lower() in LABEL_ARRAYS] or list(arrays.values())
        if len(chosen) > 1:
            raise InputError(f"{path} holds several arrays ({', '.join(arrays)}); name one of them `labels`")
        return Labels.of(path, chosen[0])
    sheet = Sheet(path)
    named = [column for column, name in enumerate(sheet.header) if name in LABEL_ARRAYS]
    if len(named) != 1 and len(sheet.header) > 1:
        raise InputError(f"{path} has several columns, and needs exactly one named `label`")
    rows = [(line, cells[named[0] if named else 0]) for line, cells in sheet.rows()]
    first = sheet.header[0]
    if not named and not sheet.has_index and (is_number(first) or any(tidy(cell) == first for _, cell in rows)):
        rows.insert(0, (rows[0][0] - 1, first))  # a bare list, with no header
    return Labels.of(path, [cell for _, cell in rows], [line for line, _ in rows])
