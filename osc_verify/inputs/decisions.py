"""Tables whose cells are decisions: a label or `abstain`. They hold experts, laws or rows to replay."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from osc_verify.game.experts import ABSTAIN, MOST_CLASSES, Experts, advice_type, row_blocks
from osc_verify.game.machine import Machine, Move, State
from osc_verify.inputs.arrays import holds_arrays
from osc_verify.inputs.labels import MISSING, Labels, is_whole
from osc_verify.inputs.limits import MOST_DECISIONS, require_at_most
from osc_verify.inputs.text import Sheet, is_number, tidy
from osc_verify.support.errors import InputError
from osc_verify.support.files import PathLike

ABSTAIN_WORDS = ("abstain", "⊥")


class NotDecisionsError(InputError):
    """A cell is a fraction, so the file may hold scores."""


@dataclass(frozen=True)
class DecisionTable:
    """Cell (i, j) is the decision `names[codes[i, j]]`. Row i stands on line `lines[i]` of `source`."""

    source: str
    names: list[str]
    codes: np.ndarray
    lines: Sequence[int]
    labels: Labels | None = None

    def problem(self, name: str, cause: str) -> InputError:
        row = int((self.codes == self.names.index(name)).any(axis=1).argmax())
        return InputError(f"{self.source}, row {self.lines[row]}: {cause}")

    def predicted(self, true_labels: Sequence[str] = ()) -> list[str]:
        """The names that are labels. -1 means abstain, unless it is a true label or the word is used too."""
        has_word = any(word in self.names for word in ABSTAIN_WORDS)
        abstentions = ABSTAIN_WORDS if has_word or "-1" in true_labels else ("-1",)
        return [name for name in self.names if name not in abstentions]

    def advice(self, classes: list[str]) -> np.ndarray:
        """The table with each label as its place in `classes`. It takes over the memory of `codes`."""
        place = {name: number for number, name in enumerate(classes)}
        lookup = np.array([place.get(name, ABSTAIN) for name in self.names], advice_type(len(classes) + 1))
        advice = self.codes if self.codes.dtype == lookup.dtype else np.empty(self.codes.shape, lookup.dtype)
        for rows in row_blocks(*advice.shape):
            advice[rows] = lookup[self.codes[rows]]
        advice.flags.writeable = False
        return advice


def in_label_order(names: set[str]) -> list[str]:
    return sorted(names, key=lambda name: (0, int(name), "") if is_whole(name) else (1, 0, name))


def read_decision_sheet(sheet: Sheet, set_aside: Sequence[str] = ("label",)) -> DecisionTable:
    sheet.require_distinct_names()
    aside = sorted((sheet.header.index(name) for name in set_aside if name in sheet.header), reverse=True)
    width = len(sheet.header) - len(aside)
    if not width:
        raise InputError(f"{sheet.path} has no column besides `label`")
    names: dict[str, int] = {}
    code_of: dict[str, int] = {}
    blocks, labels, lines = [], [], []
    for block in sheet.blocks():
        lines += [line for line, _ in block]
        require_at_most(sheet.path, "or more decisions", len(lines) * width, MOST_DECISIONS)
        for column in aside:
            removed = [cells.pop(column) for _, cells in block]
            labels += removed if sheet.header[column] == "label" else []
        cells = list(itertools.chain.from_iterable(row for _, row in block))
        for cell in dict.fromkeys(cells):
            if cell not in code_of:
                name = tidy(cell)
                if _is_missing_or_fraction(name):
                    raise _bad_cell(sheet, block[cells.index(cell) // width][0], name)
                code_of[cell] = names.setdefault(name, len(names))
                require_at_most(sheet.path, "or more different labels", len(names), MOST_CLASSES - 1)
        blocks.append(np.fromiter(map(code_of.__getitem__, cells), advice_type(len(names))).reshape(-1, width))
    true_labels = Labels.of(sheet.path, labels, lines) if labels else None
    return DecisionTable(str(sheet.path), list(names), np.concatenate(blocks), lines, true_labels)


def decisions_in_array(source: str, values: np.ndarray, labels: Labels | None) -> DecisionTable:
    blocks = list(row_blocks(*values.shape))
    distinct = np.unique(np.concatenate([np.unique(values[rows]) for rows in blocks]))
    require_at_most(source, "different decisions", len(distinct), MOST_CLASSES - 1)
    codes = np.empty(values.shape, advice_type(len(distinct)))
    for rows in blocks:
        codes[rows] = np.searchsorted(distinct, values[rows])
    table = DecisionTable(source, [tidy(str(each)) for each in distinct], codes, range(1, len(codes) + 1), labels)
    for name in table.names:
        if _is_missing_or_fraction(name):
            raise table.problem(name, f"{name!r} is not a decision; use a label, or -1 to abstain")
    return table


def read_experts(path: PathLike) -> Experts:
    """An experts file: a header of expert names, a row per context, and in each cell a label or `abstain`."""
    table = read_decision_sheet(_experts_sheet(path), set_aside=())
    classes = _classes(table, [])
    return Experts(table.advice(classes), max(2, len(classes) + 1))


def read_law(path: PathLike) -> Machine:
    """An experts file in which each row also has a `label` and a `probability`."""
    sheet = _experts_sheet(path)
    table = read_decision_sheet(sheet, set_aside=("label", "probability"))
    if table.labels is None or "probability" not in sheet.header:
        raise InputError(f"{path} needs the columns `label` and `probability` beside those of the experts")
    classes = _classes(table, table.labels.names)
    moves = []
    for context, (line, cells) in enumerate(sheet.rows()):
        share = cells[sheet.header.index("probability")]
        if not is_number(share) or not 0 <= (probability := float(share.replace(",", "."))) <= 1:
            raise sheet.problem(line, f"the probability {share!r} is not a number from 0 to 1")
        moves.append(Move(context, classes.index(table.labels.names[table.labels.codes[context]]), probability))
    if abs((total := sum(move.probability for move in moves)) - 1) > 1e-9:
        raise InputError(f"{path}: the probabilities add up to {total:.10g}, not 1")
    return Machine(Experts(table.advice(classes), max(2, len(classes))), [State(moves)], str(path))


def _is_missing_or_fraction(name: str) -> bool:
    return name in MISSING or (is_number(name) and not is_whole(name))


def _experts_sheet(path: PathLike) -> Sheet:
    if holds_arrays(Path(path)):
        raise InputError(f"{path} is not an experts file, which is a CSV with a label or `abstain` in each cell")
    sheet = Sheet(Path(path))
    below = {tidy(cell) for _, cells in itertools.islice(sheet.rows(), 100) for cell in cells}
    is_pandas_default = sheet.header == [str(column) for column in range(len(sheet.header))] and sheet.has_index
    unseen = set(sheet.header) - below - set(ABSTAIN_WORDS)
    has_abstention = bool(set(sheet.header) & set(ABSTAIN_WORDS))
    if (not unseen or (has_abstention and all(map(is_whole, unseen)))) and not is_pandas_default:
        raise InputError(f"{path}: its first row looks like decisions; it needs a header of expert names")
    return sheet


def _classes(table: DecisionTable, true_labels: list[str]) -> list[str]:
    predicted = table.predicted(true_labels)
    require_plausible(table, predicted, true_labels)
    return in_label_order({*predicted, *true_labels})


def require_plausible(table: DecisionTable, predicted: list[str], true_labels: list[str]) -> None:
    """Refuse a word that is more likely a slip, or another way to abstain, than a class."""
    are_numbers = all(map(is_whole, true_labels)) if true_labels else any(map(is_whole, predicted))
    for name in predicted:
        is_stray = not is_whole(name) if are_numbers else name[:4] == "abst" or bool(true_labels and is_whole(name))
        if is_stray and name not in true_labels:
            raise table.problem(name, f"{name!r} is neither a known label nor `abstain`")


def _bad_cell(sheet: Sheet, line: int, name: str) -> InputError:
    cause = f"{name!r} is not a label" if name else "a cell is empty"
    return NotDecisionsError(str(sheet.problem(line, f"{cause}; each cell must be a label or `abstain`")))
