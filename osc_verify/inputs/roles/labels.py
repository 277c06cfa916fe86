"""The true labels, and whether two columns hold the same ones."""

import os
import re
from collections.abc import Sequence

import numpy as np

from osc_verify.game.experts import MOST_CLASSES
from osc_verify.inputs import names
from osc_verify.inputs.doubts import Doubt
from osc_verify.inputs.roles.evidence import mismatches
from osc_verify.inputs.table import Column, RawTable, is_one_hot, side_by_side
from osc_verify.inputs.text import MISSING, clean, is_fraction
from osc_verify.support.errors import InputError


class Labels:
    """Row i has the label `names[codes[i]]`. They come from one column, or from one-hot columns in `order`."""

    def __init__(self, table: RawTable, columns: Sequence[Column]) -> None:
        first, order = columns[0], []
        if len(columns) == 1 and not first.is_matrix:
            found, codes = first.categories
            if not found:
                raise InputError(f"{table.source} has more than {MOST_CLASSES:,} different labels, which is the limit")
        else:
            values = first.values if first.is_matrix else side_by_side(columns)
            if not (all(column.is_numeric for column in columns) and is_one_hot(values)):
                raise InputError(f"{table.source} must hold one label a row, or one-hot rows, not shape {values.shape}")
            is_named = len(columns) > 1 and table.has_header
            order = class_names([each.key for each in columns]) if is_named else list(map(str, range(values.shape[1])))
            places, codes = np.unique(values.argmax(axis=1), return_inverse=True)
            found = [order[place] for place in places]
        self.table, self.columns, self.names, self.codes, self.order = table, columns, found, codes, order
        if gaps := [name for name in found if name in MISSING]:
            raise self.row_error(gaps, "the label is missing", is_gap=True)
        last = found[codes[-1]]
        is_summary = names.has(last, names.SUMMARY) or (is_fraction(last) and sum(map(is_fraction, found)) == 1)
        if is_summary and (codes == codes[-1]).sum() == 1 and table.rows > 5 * len(found):
            raise self.row_error([last], "{} looks like a footer, and not a label")

    def row_error(self, wrong: Sequence[str], cause: str, is_gap: bool = False) -> Doubt:
        """About the rows with these labels. The first one's takes the place of {} in `cause`."""
        mask = (places_in(wrong, self.names) >= 0)[self.codes]
        name = self.names[self.codes[mask.argmax()]]
        cause = cause.replace("{}", name if name.isdecimal() else repr(name), 1)
        return self.table.row_error(mask, cause, is_gap=is_gap or set(wrong) <= names.UNLABELLED)

    def places(self, classes: Sequence[str]) -> np.ndarray:
        """Each row's label as its place in `classes`."""
        return places_in(classes, self.names)[self.codes]


def places_in(classes: Sequence[str], wanted: Sequence[str]) -> np.ndarray:
    """-1 for a name that is not there."""
    place = {name: number for number, name in enumerate(classes)}
    return np.array([place.get(name, -1) for name in wanted], np.int32)


def class_names(header: Sequence[str]) -> list[str]:
    """The header less what its names share: p_cat and p_dog give cat and dog, and logit1 and logit2 give 1 and 2."""
    prefix = os.path.commonprefix(list(header)).rstrip("0123456789")
    if not all(name[len(prefix) :].isdigit() for name in header):
        prefix = re.sub(r"[^\W_]*$", "", prefix)
    suffix = re.sub(r"^[^\W_]*", "", os.path.commonprefix([name[len(prefix) :][::-1] for name in header])[::-1])
    return [clean(name.removeprefix(prefix).removesuffix(suffix)) for name in header]


def are_alike(*pair: Column) -> bool:
    """Whether two columns hold the same labels, under other names or one-hot."""
    codes = [each.values.argmax(axis=1) if each.is_matrix else each.categories[1] for each in pair]
    return all(each.is_matrix or each.categories[0] for each in pair) and not mismatches(*codes).any()


def are_one_hot(columns: Sequence[Column]) -> bool:
    are_flags = all(each.is_numeric and not each.is_matrix and np.isin(each.sample, (0, 1)).all() for each in columns)
    return len(columns) > 1 and are_flags and is_one_hot(side_by_side(columns))
