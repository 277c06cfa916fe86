"""Named columns, which is what every container is read into."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from osc_verify.game.experts import MOST_CLASSES, advice_type, row_blocks
from osc_verify.inputs.doubts import SKIP, Doubt, Reading
from osc_verify.inputs.limits import require_size
from osc_verify.inputs.text import clean, is_number
from osc_verify.support.errors import InputError

_SAMPLED_ROWS = 2000


@dataclass(frozen=True, eq=False)
class Column:
    """Numbers, a row of numbers in each cell, or text.

    Text is held as places in `words`. If it has too many different cells to be labels, `words` is empty, the values
    only tell equal cells from unequal ones, and `cells` has the text. `bad_cell` is the first row and cell that failed
    to be a number.
    """

    name: str
    values: np.ndarray
    words: list[str] | None = None
    bad_cell: tuple[int, str] | None = None
    is_part: bool = False  # of a matrix
    cells: Any = None  # a NumPy array or a Polars series

    @cached_property
    def key(self) -> str:
        return clean(self.name)

    @property
    def title(self) -> str:
        return f"the column {self.name!r}" if self.name else "its column"

    @property
    def is_matrix(self) -> bool:
        return self.values.ndim > 1

    @property
    def is_numeric(self) -> bool:
        return self.words is None

    @cached_property
    def sample(self) -> np.ndarray:
        """Evenly spaced rows, the same ones in each column of a table."""
        return sampled(self.values).astype(float)

    @cached_property
    def has_fractions(self) -> bool:
        if self.values.dtype.kind != "f":
            return False
        blocks = (self.values[rows] for rows in row_blocks(len(self.values), self.values[:1].size))
        return any((np.floor(block) < block).any() for block in blocks)

    @property
    def is_discrete(self) -> bool:
        return not (self.is_matrix or self.has_fractions)

    @property
    def has_classes(self) -> bool:
        return self.is_discrete and bool(self.categories[0])

    @cached_property
    def categories(self) -> tuple[list[str], np.ndarray]:
        """The different cells, cleaned, and each row's place among them. There are none if there are too many."""
        spelt, blocks = self.words, list(row_blocks(len(self.values), self.values[:1].size))
        if spelt is None:
            distinct = np.unique(np.concatenate([np.unique(self.values[rows]) for rows in blocks]))
            gap = self.bad_cell[1] if self.bad_cell else "nan"
            cells = distinct.tolist() if len(distinct) <= MOST_CLASSES else []
            spelt = [gap if cell != cell else str(cell) for cell in cells]
        places: dict[str, int] = {}
        merged = np.array([places.setdefault(clean(cell), len(places)) for cell in spelt])
        codes = np.zeros(self.values.shape, advice_type(len(places)))
        for rows in blocks if places else ():
            codes[rows] = merged[self.values[rows] if self.words else distinct.searchsorted(self.values[rows])]
        return list(places), codes

    def taken(self, rows: np.ndarray) -> "Column":
        """The column as if the file had only these rows."""
        values, words, bad_cell = self.values[rows], self.words, None
        if words:
            used, codes = np.unique(values, return_inverse=True)
            values, words = codes.reshape(values.shape), [words[each] for each in used]
            if len(words) < len(self.words or ()) and all(is_number(each) and len(each) < 16 for each in words):
                values, words = np.array([float(each.replace(",", ".")) for each in words])[values], None
        if self.bad_cell and len(gaps := np.flatnonzero(np.isnan(values).reshape(len(rows), -1).any(axis=1))):
            kept = np.flatnonzero(rows == self.bad_cell[0])
            bad_cell = (int(kept[0]), self.bad_cell[1]) if len(kept) else (int(gaps[0]), "")
        return Column(self.name, values, words, bad_cell, cells=None if self.cells is None else self.cells[rows])

    def split(self) -> list["Column"]:
        """A matrix as plain columns, named by their place from 1."""
        places = [f"{self.name}[{place}]" if self.name else str(place) for place in range(1, self.values.shape[1] + 1)]
        return [Column(name, each, self.words, is_part=True) for name, each in zip(places, self.values.T, strict=True)]


@dataclass(frozen=True, eq=False)
class RawTable:
    """Row i stands on line `lines[i]` of `source`. Without a header, columns are named by their place from 1."""

    source: str
    columns: list[Column]
    lines: Sequence[int] | np.ndarray
    has_header: bool = True
    is_header_in_doubt: bool = False  # the first row could be read either way
    is_archive: bool = False  # its arrays were saved one by one, so each may be a model whatever its name
    extras: dict[str, list[str]] = field(default_factory=dict)  # entries without a value for each row
    damaged: dict[int, str] = field(default_factory=dict)  # lines that could not be made rows, and why
    id_name: str | None = None  # of the column that its values have shown to hold ids

    @classmethod
    def of(cls, source: str, columns: list[Column], has_header: bool = True) -> "RawTable":
        if not columns or not len(columns[0].values):
            raise InputError(f"{source} has no rows")
        return cls(source, columns, range(1, len(columns[0].values) + 1), has_header)

    @property
    def rows(self) -> int:
        return len(self.lines)

    def row_error(self, mask: np.ndarray, cause: str, readings: Iterable[Reading] = (), is_gap: bool = False) -> Doubt:
        """`cause` is that of the first row in `mask`. Gaps aside, a fault of many rows is one of the reading."""
        text = about_rows(self.source, np.asarray(self.lines)[mask], cause)
        if mask.all() or not (is_gap or mask.sum() <= max(2, self.rows / 10)):
            return Doubt(text, readings)
        error = Doubt(text, [SKIP, *readings])
        error.bad_rows = mask
        return error

    def require_undamaged(self) -> None:
        if self.damaged:
            raise Doubt(about_rows(self.source, list(self.damaged), next(iter(self.damaged.values()))), [SKIP])

    def require_within_limits(self) -> None:
        floats = [column for column in self.columns if column.values.dtype.kind == "f"]
        require_size(self.source, self.rows, cells=sum(column.values.size for column in self.columns))
        require_size(self.source, self.rows, sum(column.values.size for column in floats if column.has_fractions))

    def taken(self, rows: np.ndarray) -> "RawTable":
        columns = [column.taken(rows) for column in self.columns]
        return dataclasses.replace(self, columns=columns, lines=np.asarray(self.lines)[rows])


def about_rows(source: str, lines: Sequence[int] | np.ndarray, cause: str) -> str:
    more = f" and {len(lines) - 6:,} more" if len(lines) > 6 else ""
    others = f" (also row{'s' * (len(lines) > 2)} {', '.join(map(str, lines[1:6]))}{more})" if len(lines) > 1 else ""
    return f"{source}, row {lines[0]}: {cause}{others}"


def side_by_side(columns: Sequence[Column]) -> np.ndarray:
    return np.vstack([column.values.T for column in columns]).T  # by columns, which is faster to fill and to reduce


def sampled(values: np.ndarray) -> np.ndarray:
    return values[np.linspace(0, len(values) - 1, min(len(values), _SAMPLED_ROWS)).round().astype(int)]


def array_columns(source: str, name: str, array: np.ndarray) -> list[Column]:
    """One column, or one for each field of a structured array."""
    if array.dtype.names and array.ndim == 1:
        return [column for each in array.dtype.names for column in array_columns(source, each, array[each])]
    if array.ndim not in (1, 2) or not array.size or array.dtype.kind not in "biufSU":
        raise InputError(f"{source} must be numbers in rows x classes, not {array.dtype} of shape {array.shape}")
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.dtype.kind not in "SU":
        return [Column(name, array.astype(np.int8) if array.dtype == bool else array)]
    if array.dtype.kind == "S":
        try:
            array = np.char.decode(array, "utf-8")
        except UnicodeDecodeError:
            array = np.char.decode(array, "latin-1")
    distinct, codes = np.unique(array, return_inverse=True)
    if len(distinct) > MOST_CLASSES:
        return [Column(name, codes.reshape(array.shape), [], cells=array)]
    return [Column(name, codes.reshape(array.shape), distinct.tolist())]


def is_one_hot(values: np.ndarray) -> bool:
    if values.ndim != 2 or values.shape[1] < 2:
        return False
    blocks = (values[rows] for rows in row_blocks(*values.shape))
    return all(((block == 0) | (block == 1)).all() and (block.sum(axis=1) == 1).all() for block in blocks)
