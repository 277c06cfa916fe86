"""Lists what may be a model's scores, and weighs the evidence for each."""

from typing import NamedTuple

import numpy as np

from osc_verify.inputs import names
from osc_verify.inputs.roles import classes, evidence
from osc_verify.inputs.roles.decisions import has_abstentions, is_likely_expert, share_of_labels
from osc_verify.inputs.roles.groups import Group, is_a_model_each, list_groups, names_classes
from osc_verify.inputs.roles.layout import ColumnLayout
from osc_verify.inputs.roles.pairing import unnamed_prediction, were_right
from osc_verify.inputs.roles.scales import is_distribution
from osc_verify.inputs.table import Column, sampled


class Candidate(NamedTuple):
    scores: Group
    weight: int  # of its names and its values together
    strength: float  # with which it follows the labels. From 1 it beats chance; see `evidence.strength`
    is_on_scale: bool  # of a probability, a percentage or a logarithm of one
    is_plausible: bool  # as the only model
    is_sure: bool  # to be a model however weak, since it names the classes, has its own answers or is a baseline


def list_candidates(layout: ColumnLayout) -> list[Candidate]:
    """The weightiest first."""
    found, grouped = [], set[Column]()
    singles = {column: Group.of(layout, [column]) for column in layout.unused if _may_be_score(layout, column)}
    answers_vary = layout.table.rows >= 5 and any(len(column.categories[0]) > 1 for column in layout.predictions)
    for group in list_groups(layout):
        is_one_list = group.columns[0].is_matrix or group.hint > 0
        if is_one_list and answers_vary and (group.sample[:, :-1] >= group.sample[:, 1:]).all():
            best = group.parts()[0].columns[0]  # of the best few, in falling order
            singles = {column: each for column, each in singles.items() if column not in group.columns}
            singles[best] = Group([best], None, group.stem)
        elif is_a_model_each(layout, group):
            singles |= {e.columns[0]: e for e in group.parts() if e.columns[0].is_part or e.columns[0] in singles}
        else:
            found.append(each := _weigh_group(layout, group))
            is_named = names_classes(layout, group) or (group.hint > 0 and group.width >= len(layout.label_names))
            is_counted = all(name[-1:].isdecimal() for name in group.header or "-") and group.sample.min() >= 0
            is_one_model = each.is_plausible and (each.is_on_scale or is_named or (is_counted and each.strength >= 1))
            grouped.update(group.columns if is_one_model else ())
    left = [each for column, each in singles.items() if column not in grouped and not np.isnan(column.sample).all()]
    left = [each for each in left if np.ptp(each.sample) != 0] or ([] if found else left)
    found += [_weigh_column(layout, each, is_only=sum(other.hint >= 0 for other in left) <= 1) for each in left]
    return sorted(found, key=lambda each: (-each.weight, not names.has(each.scores.stem, names.CONFIDENCE)))


def _may_be_score(layout: ColumnLayout, column: Column) -> bool:
    name = column.name
    if not column.is_numeric or column.is_matrix:
        return False
    is_yes = layout.is_binary and (names.words(name)[-1:] == ("true",) or classes.class_named_by(layout, column))
    if names.has(name, names.GOLD) and layout.labels is not None and not is_yes:
        return False  # the probability of the true class gives the label away
    is_paired = bool(layout.answered_tags) and names.has(name, names.CONFIDENCE)
    if column.has_fractions or is_paired or (layout.options.kind != "auto" and len(layout.table.columns) <= 2):
        return True
    return names.has(name, names.SCORE) and share_of_labels(layout, column) < 0.9


def _weigh_group(layout: ColumnLayout, group: Group) -> Candidate:
    sample, count, hint, width = group.sample, len(layout.label_names), group.hint, group.width
    adds_up = is_distribution(sample)
    reproduces = any(evidence.reproduces(sample, each) for each in layout.predictions)
    top = np.nan_to_num(sample, nan=-np.inf).argmax(axis=1)
    beats_chance = layout.labels is not None and evidence.depends(top, sampled(layout.labels.codes))
    is_worded = names_classes(layout, group) and not any(name[-1:].isdecimal() for name in group.header or ())
    is_shown = reproduces or (adds_up and width >= count and (hint >= 0 or beats_chance))
    is_unopposed = bool(count) and not layout.predictions and (hint >= 0 or layout.options.kind != "auto")
    is_named = (hint > 0 or (is_worded and hint == 0)) and not (layout.answered_tags and width < count)
    weight = 2 * hint + 2 * is_worded + 4 * adds_up + 3 * reproduces + 4 * beats_chance
    is_whole_set = width == count or (is_worded and hint > 0 and sample.min() < 0)  # logits have no sum to tell by
    weight += is_whole_set - 8 * (width < count)
    is_sure = hint >= 0 and (is_worded or reproduces or (adds_up and hint > 0))
    return Candidate(group, weight, 2 * beats_chance, adds_up, is_shown or is_named or is_unopposed, is_sure)


def _weigh_column(layout: ColumnLayout, group: Group, is_only: bool) -> Candidate:
    column, sample, hint, labels = group.columns[0], group.sample[:, 0], group.hint, layout.labels
    low, high = np.nan_to_num(np.nanquantile(sample, [0.1, 0.9]))
    is_share, is_percentage = low >= 0 and high <= 1.001, hint == 2 and low >= 0 and 10 < high <= 100
    is_on_scale = bool(is_share or is_percentage or (hint > 0 and high <= 0))
    saved = [*layout.predictions, *unnamed_prediction(layout, column)]
    reproduces = layout.is_binary and any(evidence.reproduces(sample[:, None], each) for each in saved)
    # As a confidence, it is at least one over the classes, about the accuracy, and higher where the answer is right.
    shares = sample / 100 if is_percentage else np.exp(sample) if high <= 0 else sample
    could_be_top = is_on_scale and np.nanmin(shares) >= 0.999 / max(2, len(layout.label_names))
    rights = [sampled(were_right(layout, each)) for each in (*layout.outcomes, *(saved if labels else ()))]
    is_calibrated = bool(could_be_top) and any(abs(np.nanmean(shares) - right.mean()) < 0.15 for right in rights)
    strength = max((evidence.strength(sample, right) for right in rights), default=0)
    is_confidence = is_calibrated or strength >= 1
    if labels and layout.is_binary:
        strength = max(strength, abs(evidence.strength(sample, sampled(labels.codes))))
    if hint > 0:
        is_plainly_named = not group.tag or names.is_confidence(group.stem) or (column.has_fractions and not saved)
        is_plausible = is_on_scale or strength >= 1 or is_plainly_named
    elif hint < 0 and not (is_only and layout.is_binary and "margin" in group.tag):  # of a support vector machine
        is_plausible = False
    elif layout.predictions or (layout.outcomes and not layout.is_binary):
        is_plausible = reproduces or (is_confidence and is_share and (could_be_top or not layout.is_binary))
    else:
        is_alone = is_only and not any(is_likely_expert(layout, each) for each in layout.unused)
        is_plausible = (strength >= 1 or is_confidence or is_alone) and not any(map(has_abstentions, layout.unused))
    is_paired = hint > 0 and group.tag in layout.answered_tags
    weight = 2 * hint + 3 * is_paired + 2 * is_on_scale + 3 * reproduces + 4 * (strength >= 1)
    weight += is_calibrated - 8 * (not (layout.is_binary or rights))
    is_baseline = layout.is_binary and hint == 2 and is_on_scale and names.has(group.stem, names.BASELINE)
    return Candidate(group, weight, strength, is_on_scale, is_plausible, is_paired or is_baseline)
