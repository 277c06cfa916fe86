"""What the user has said about the columns, and the record of what was made of one table."""

import fnmatch
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from osc_verify.inputs import names
from osc_verify.inputs.doubts import Doubt, Reading
from osc_verify.inputs.roles.labels import Labels
from osc_verify.inputs.table import Column, RawTable
from osc_verify.inputs.text import clean, listed
from osc_verify.support.errors import InputError

KINDS = ("auto", "logits", "probabilities", "log-probabilities", "percentages", "unnormalised", "decisions")


@dataclass(frozen=True)
class Options:
    """Columns are given by name, as a list with commas, or as a pattern with `*`."""

    kind: str = "auto"
    label_base: int | None = None
    label_column: Sequence[str] = ()
    prediction_column: Sequence[str] = ()
    score_columns: Sequence[str] = ()  # one entry for each model
    correct_column: Sequence[str] = ()
    ignore_columns: Sequence[str] = ()
    positive_class: str | None = None
    class_names: Sequence[str] = ()
    model_column: Sequence[str] = ()
    skip_bad_rows: bool = False

    def require_found_in(self, tables: Sequence[RawTable]) -> None:
        for option in (name for name in vars(self) if "_column" in name):
            for entry in getattr(self, option):
                parts = [entry] if any(_matches(table, entry) for table in tables) else entry.split(",")
                if lost := [part for part in parts if not any(_matches(table, part) for table in tables)]:
                    flag, known = option.replace("_", "-"), listed([column.name for column in tables[0].columns], 20)
                    raise InputError(f"--{flag}: {tables[0].source} has no column {lost[0]!r}; it has {known}")


def picked(table: RawTable, entries: Iterable[str]) -> list[Column]:
    parts = [part for entry in entries for part in ([entry] if _matches(table, entry) else entry.split(","))]
    return list(dict.fromkeys(column for part in parts for column in _matches(table, part)))


def _matches(table: RawTable, pattern: str) -> list[Column]:
    exact = [column for column in table.columns if column.name == pattern]
    exact = exact or [column for column in table.columns if column.key == clean(pattern)]
    if exact or "*" not in pattern or "," in pattern:
        return exact
    return [column for column in table.columns if fnmatch.fnmatchcase(column.key, clean(pattern).replace("[", "[[]"))]


@dataclass(frozen=True, eq=False)
class Answers:
    """One model. In row i it answers `classes[codes[i]]`, or abstains if that is -1.

    If only its outcomes are known, `classes` is empty and a code is 1 for right and 0 for wrong.
    """

    name: str
    classes: list[str]
    codes: np.ndarray
    confidence: np.ndarray
    roles: dict[Column, str]
    scores_every_class: bool = False


class ColumnLayout:
    """The roles given out so far. `labels` is None if the table only says whether each answer was right."""

    def __init__(self, table: RawTable, options: Options, labels: Labels | None, last: "ColumnLayout | None") -> None:
        self.table, self.options, self.labels = table, options, labels
        self.label_names = labels.names if labels else []
        self.is_binary = 0 < len(self.label_names) <= 2
        # The source and the classes of the first model that scores them all, in this table or the `last` one.
        self.first_full: tuple[str, list[str]] | None = last.first_full if last else None
        self.roles: dict[Column, str] = {}
        self.predictions: list[Column] = []
        self.outcomes: list[Column] = []
        self.models: list[Answers] = []
        self.experts: list[Column] = []  # columns of ready-made decisions
        self.remarks: list[str] = []
        self.warnings: list[Doubt] = []

    @property
    def unused(self) -> list[Column]:
        taken = {*self.roles, *self.predictions, *self.outcomes}
        return [column for column in self.table.columns if column not in taken]

    @property
    def answered_tags(self) -> set[tuple[str, ...]]:
        """The names of the models whose answers or outcomes the table holds."""
        return {names.model_tag(column.name) for column in (*self.predictions, *self.outcomes)}

    def are_paired(self, columns: Iterable[Column]) -> bool:
        """Whether each column is the confidence of a prediction of its own, as conf_1 is of pred_1."""
        return {names.model_tag(column.name) for column in columns} <= self.answered_tags

    def add(self, answers: Answers) -> None:
        self.models.append(answers)
        self.roles.update(answers.roles)
        if answers.scores_every_class and not self.first_full:
            self.first_full = self.table.source, answers.classes

    def assign(self, columns: Iterable[Column], role: str) -> None:
        self.roles.update(dict.fromkeys(columns, role))

    def doubt(self, cause: str, readings: Iterable[Reading] = (), may_win: Iterable[Reading] = ()) -> Doubt:
        return Doubt(f"{self.table.source}: {cause}", readings, may_win)

    def warn(self, cause: str, *readings: Reading) -> None:
        self.warnings.append(self.doubt(cause, readings))
