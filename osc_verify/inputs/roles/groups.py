"""Lists the sets of columns that may hold one model's score for each class. They may overlap."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from osc_verify.inputs import names
from osc_verify.inputs.roles.classes import Spelling, class_named_by
from osc_verify.inputs.roles.evidence import strength
from osc_verify.inputs.roles.labels import are_one_hot
from osc_verify.inputs.roles.layout import ColumnLayout
from osc_verify.inputs.roles.scales import in_range, is_distribution
from osc_verify.inputs.table import Column, is_one_hot, sampled
from osc_verify.inputs.text import clean, is_whole, listed

_MOST_SEARCHED = 120  # columns, among which a run that adds up to 1 is looked for


class Group:
    """A matrix, or plain columns. `header` holds what each name says of its class, and `stem` the rest."""

    def __init__(self, columns: Sequence[Column], header: list[str] | None, stem: str, is_part: bool = False) -> None:
        self.columns, self.header, self.stem = list(columns), header, stem
        self.is_one_of_several = is_part  # so that a number in its name counts models, and is no class
        self.tag, self.hint = names.model_tag(stem), names.score_hint(stem)
        self.name = listed([column.name for column in columns], 4)
        self.entry = ",".join(column.name for column in columns)  # as --score-columns takes it
        self.sample = _stack(columns)
        self.width = self.sample.shape[1]

    @classmethod
    def of(cls, layout: ColumnLayout, columns: Sequence[Column]) -> "Group":
        first, spell = columns[0], Spelling(layout.label_names)
        shared = [word for word in names.words(first.name) if all(word in names.words(c.name) for c in columns)]
        if len(columns) == 1 and layout.is_binary and not layout.are_paired(columns) and class_named_by(layout, first):
            shared = [word for word in shared if not spell.knows(word) or word in names.SCORE] or ["score"]
        is_array = layout.table.is_archive and first.values.shape[1:] == (len(layout.label_names),) and first.key != "x"
        header = [each.key for each in columns] if layout.table.has_header and len(columns) > 1 else None
        return cls(columns, header, " ".join(shared + ["score"] * (is_array or not first.name)))

    def parts(self) -> list["Group"]:
        """Each column as a model of its own."""
        columns = self.columns[0].split() if self.columns[0].is_matrix else self.columns
        return [Group([each], None, each.name, is_part=True) for each in columns]


def list_groups(layout: ColumnLayout) -> list[Group]:
    numeric = [column for column in layout.unused if column.is_numeric and not names.is_position(column.name or "-")]
    matrices = [each for each in numeric if each.is_matrix and names.label_rank(each.name) is None]
    found = [Group.of(layout, [e]) for e in matrices if _is_scores(layout, [e], e.name) or is_one_hot(e.values)]
    plain = [column for column in numeric if not column.is_matrix]
    families = list(_by_names(layout, plain)) if layout.table.has_header else []
    named = [each for each in families if names_classes(layout, each) or all(map(is_whole, each.header or ()))]
    full = [each for each in named if each.width == len(layout.label_names) > 2]
    taken = {column for each in families if each in full or is_distribution(each.sample) for column in each.columns}
    found += [*families, *_by_values(layout, [column for column in plain if column not in taken])]
    sets = [set(group.columns) for group in found]
    return [group for place, group in enumerate(found) if sets[place] not in sets[:place]]


def _stack(columns: Sequence[Column]) -> np.ndarray:
    return np.column_stack([column.sample for column in columns])


def _is_scores(layout: ColumnLayout, columns: Sequence[Column], stem: str) -> bool:
    """Whole numbers are decisions, unless something says otherwise."""
    if any(column.has_fractions for column in columns) or layout.options.kind != "auto":
        return True
    sample = _stack(columns)
    if is_one_hot(sample):
        return names.score_hint(stem) > 0 or len(columns) == sum(not names.is_other(e.name) for e in layout.unused)
    are_labels = set(map(str, np.unique(np.nan_to_num(sample)).astype(int))) <= {"-1", *layout.label_names}
    return not are_labels and (names.has(stem, names.SCORE) or (sample.min() >= 0 and is_distribution(sample)))


def _by_names(layout: ColumnLayout, columns: list[Column]) -> Iterator[Group]:
    """Columns whose names differ only in a class or a number, such as p_cat and p_dog, or logit1 and logit2."""
    spell, patterns = Spelling(layout.label_names), defaultdict[tuple[str, str], dict[Column, str]](dict)
    for column, key in ((each, names.spaced(each.name)) for each in columns):
        cuts = [found.start() for found in re.finditer(r"[^\W\d_]+|\d+|.|$", key)][:24]
        for start, end in itertools.combinations(cuts, 2):
            patterns[key[:start], key[end:]][column] = key[start:end]

    def is_class(slot: str) -> bool:
        is_clean = slot in layout.label_names or (slot[-1].isalnum() and (slot[0].isalnum() or is_whole(slot)))
        return slot.isdecimal() or (is_clean and spell.knows(clean(slot)) and not re.fullmatch(r"x\d+", slot))

    for (prefix, suffix), slots in sorted(patterns.items(), key=lambda entry: bool(entry[0][1])):
        known = [column for column, slot in slots.items() if len(slots) > 1 and is_class(slot)]
        if len(known) < 2 or layout.are_paired(known) or re.search(r"\btop\W?$|\d\.$", prefix):
            continue
        # A further column of the pattern, on the same scale, may name a class which no row has.
        are_shares, stem = in_range(_stack(known)).mean() > 0.9, f"{prefix} {suffix}".strip()
        more = [e for e, s in slots.items() if names.model_tag(s) and not (names.score_hint(s) or s in names.SUMMARY)]
        more = [e for e in more if (in_range(e.sample).mean() > 0.9) == are_shares and (e.has_fractions or prefix)]
        wider = known if all(is_whole(slots[e]) for e in known) else [e for e in slots if e in known or e in more]
        for family in (each for each in (wider, known) if _is_scores(layout, each, stem)):
            yield Group(family, [clean(slots[each]) for each in family], stem)


def _runs(columns: list[Column]) -> Iterator[list[Column]]:
    """The longest sets of neighbours that add up to 1, each perhaps but for one column among them."""
    count = len(columns)
    if count < 2:
        return
    sample, spans = _stack(columns)[:: max(1, len(columns[0].sample) // 40)], [list(range(count))]
    if 2 < count <= _MOST_SEARCHED:
        spans += [[place for place in range(count) if place != skipped] for skipped in range(count)]
        spans += [list(range(at, at + size)) for size in range(count - 2, 1, -1) for at in range(count - size + 1)]
    forms = np.nan_to_num([sample, sample / 100, np.exp(sample)], posinf=9).clip(-9, 9)
    for span in spans:
        run = [columns[place] for place in span]
        is_near = abs(forms[:, :, span].sum(axis=2) - 1) < 0.01 + 0.05 * len(span) ** 0.5  # a quick first look
        if is_near.mean(axis=1).max() > 0.6 and is_distribution(_stack(run)):
            yield run
            yield from _runs([column for column in columns if column not in run])
            return


def _by_values(layout: ColumnLayout, columns: list[Column]) -> list[Group]:
    """Groups whose names follow no pattern: those that add up to 1, and then those that are named alike."""
    classes, spell = len(layout.label_names), Spelling(layout.label_names)
    plain = [column for column in columns if not names.is_other(column.name)]
    if layout.table.rows >= 10 and any(column.has_fractions for column in plain):
        plain = [column for column in plain if column.has_fractions or not column.sample.any()]
    elif len(plain) < 2 or not _is_scores(layout, plain, ""):
        plain = []
    runs = list(_runs(plain))
    alike: dict[object, list[Column]] = defaultdict(list)
    for column in (each for each in plain if each.sample.any() and not any(each in run for run in runs)):
        role = (names.SCORE | names.PREDICTION) & set(names.words(column.name))
        if not role or (names.model_tag(column.name) and not layout.are_paired([column])):
            alike[role, bool(role) and in_range(column.sample).mean() > 0.9].append(column)
    for run in runs:  # a column of zeros before the rest is a class only if one is lacking
        del run[: max(0, min(int(_stack(run).any(axis=0).argmax()), len(run) - max(2, classes)))]
    every = [column for column in columns if column.has_fractions]  # a class may be called loss or time
    mentions = [[each for each in members if spell.mentioned_in(each.name)] for members in (every, *alike.values())]
    full = [each for each in (*_runs(every if every != plain else []), mentions[0]) if len(each) == classes > 2]
    full += [every] * (len(every) == classes > len(plain) > 1) + [columns] * are_one_hot(columns)
    return [Group.of(layout, each) for each in (*runs, *full, *alike.values(), *mentions[1:]) if len(each) > 1]


def names_classes(layout: ColumnLayout, group: Group) -> bool:
    mentioned = map(Spelling(layout.label_names).mentioned_in, group.header or ())
    return layout.labels is not None and set(layout.label_names) <= {*mentioned, *(group.header or ())}


def is_a_model_each(layout: ColumnLayout, group: Group) -> bool:
    """With two classes, the scores of two models rise together, and those of two classes go opposite ways."""
    if not layout.labels or len(layout.label_names) != 2 or is_distribution(sample := group.sample):
        return False
    directions = {np.sign(int(strength(column, sampled(layout.labels.codes)))) for column in sample.T}
    are_probabilities = bool(in_range(sample).mean(axis=0).min() > 0.9)
    is_by_class = group.width == 2 and names_classes(layout, group)
    if directions == {1, -1} and group.width == 2:
        return False
    if names.has(group.stem, names.MODEL) and not names.has(group.stem, names.SCORE | names.LABEL):
        return True
    if directions in ({1}, {-1}) and (are_probabilities or len(sample) >= 20):
        return are_probabilities or not is_by_class
    is_named = group.hint > 0 and group.header and not all(map(is_whole, group.header))
    is_open = not is_by_class and (layout.options.kind == "auto" or group.width > 2)
    return are_probabilities and is_open and bool(is_named or layout.options.positive_class is not None)
