"""Reads CSV and TSV files as people save them, a row at a time."""

import codecs
import csv
import itertools
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from osc_verify.inputs.limits import LONGEST_LINE, MOST_BYTES, MOST_ROWS, require_at_most
from osc_verify.support.errors import InputError

Row = tuple[int, list[str]]  # the line of the file, counted from 1, and its cells

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = "\t;,"  # a comma comes last, since it may be a decimal mark
_INDEX_NAME = re.compile(r"|index|id|idx|row|unnamed: ?0(\.\d+)?")
_OPENING_ROWS = 60


def tidy(cell: str) -> str:
    """The form in which names are compared: no case, no outer spaces, and 3.0 as 3."""
    text = " ".join(unicodedata.normalize("NFKC", cell).casefold().split())
    whole = re.fullmatch(r"([+-]?\d{1,15})(?:[.,]0*)?|(-?\d\.\d*e\+\d\d)", text)
    if whole and float(whole[1] or whole[2]).is_integer():
        return str(int(float(whole[1] or whole[2])))
    return text


def is_number(cell: str) -> bool:
    try:
        float(cell.replace(",", "."))
    except ValueError:
        return False
    return True


class Sheet:
    """A table in a text file. `header` is tidied, and has no index column; nor have the rows."""

    def __init__(self, path: Path, delimiters: str = _DELIMITERS) -> None:
        self.path = path
        self._encoding = _encoding(path)
        openings = {mark: list(itertools.islice(self._read(mark, strict=False), _OPENING_ROWS)) for mark in delimiters}
        self.delimiter = max(delimiters, key=lambda mark: _fit(openings[mark]))
        opening = openings[self.delimiter]
        if not opening:
            raise InputError(f"{path} is empty")
        self._header_line, names = _find_header(opening)
        names = [tidy(name) for name in names]
        while len(names) > 1 and not names[-1]:  # a delimiter at the end of each line
            names.pop()
        self._width = len(names)
        self._first = 0
        while self._first < len(names) - 1 and _INDEX_NAME.fullmatch(names[self._first]):
            self._first += 1
        self.header = names[self._first :]
        self.has_index = self._first > 0

    def problem(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, row {line}: {cause}")

    def require_distinct_names(self) -> None:
        if len(set(self.header)) < len(self.header):
            repeated = next(name for name in self.header if self.header.count(name) > 1)
            raise self.problem(self._header_line, f"the header names {repeated!r} twice; is the header missing?")

    def rows(self) -> Iterator[Row]:
        count = 0
        for line, cells in self._read(self.delimiter, strict=True):
            if line <= self._header_line:
                continue
            if len(cells) < self._width or any(map(str.strip, cells[self._width :])):
                raise self.problem(line, f"it has {len(cells)} cells where the header has {self._width}")
            count += 1
            require_at_most(self.path, "or more rows", count, MOST_ROWS)
            yield line, cells[self._first : self._width]
        if not count:
            raise InputError(f"{self.path} has a header but no rows")

    def blocks(self) -> Iterator[list[Row]]:
        rows = self.rows()
        while block := list(itertools.islice(rows, max(1, 100_000 // self._width))):
            yield block

    def _read(self, delimiter: str, strict: bool) -> Iterator[Row]:
        with self.path.open(encoding=self._encoding, newline="") as stream:
            lines = iter(lambda: stream.readline(LONGEST_LINE), "")
            reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            try:
                for cells in reader:
                    is_hint = reader.line_num == 1 and cells and cells[0].lower().startswith("sep=")  # Excel's
                    if any(map(str.strip, cells)) and not is_hint:
                        yield reader.line_num, cells
            except csv.Error as error:
                if strict:
                    raise self.problem(reader.line_num, f"it is not valid CSV ({error})") from None
            except UnicodeError:
                raise InputError(f"{self.path} is not valid {self._encoding} text; it may be cut short") from None


def _usual_width(rows: list[Row]) -> int:
    widths = [len(cells) for _, cells in rows]
    return max(reversed(widths), key=widths.count, default=0)


def _fit(rows: list[Row]) -> bool:
    return _usual_width(rows) > 1


def _find_header(rows: list[Row]) -> Row:
    """The first row with a `label` cell; failing that, the first that is not a title."""
    width = _usual_width(rows)
    for row in rows:
        if "label" in map(tidy, row[1]):
            return row
    for row in rows:
        # A spreadsheet pads a title with empty cells; pandas leaves only the first cell of a header empty.
        is_title = width > 1 and (len(row[1]) == 1 or not any(map(str.strip, row[1][1:])))
        if not is_title:
            return row
    return rows[0]


def _encoding(path: Path) -> str:
    try:
        require_at_most(path, "bytes", path.stat().st_size, MOST_BYTES)
        with path.open("rb") as stream:
            opening = stream.read(4096)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    for mark, encoding in _MARKS.items():
        if opening.startswith(mark):
            return encoding
    even, odd = opening[::2].count(0), opening[1::2].count(0)
    if max(even, odd) > len(opening) / 4 and min(even, odd) < len(opening) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    if even or odd:
        raise InputError(f"{path} is not a text file, a .npy file or a .npz file; save it as one of these")
    # Names are only compared with each other, so any single-byte reading of a legacy code page will do.
    return next(encoding for encoding in ("utf-8", "cp1252", "latin-1") if _decodes(path, encoding))


def _decodes(path: Path, encoding: str) -> bool:
    try:
        with path.open(encoding=encoding) as stream:
            while stream.read(1 << 22):
                pass
    except UnicodeError:
        return False
    return True
