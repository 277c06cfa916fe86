"""Gives each column of a table its role, once the true labels are known.

The weightiest candidate is a model. Another is one too if it stands on its own, and a close rival makes a question.
Failing any, the table holds ready-made decisions.
"""

import numpy as np

from osc_verify.inputs.doubts import Doubt
from osc_verify.inputs.roles import decisions
from osc_verify.inputs.roles.candidates import Candidate, list_candidates
from osc_verify.inputs.roles.evidence import ENOUGH_ROWS
from osc_verify.inputs.roles.groups import Group, is_a_model_each
from osc_verify.inputs.roles.layout import Answers, ColumnLayout, picked
from osc_verify.inputs.roles.models import read_model
from osc_verify.inputs.roles.pairing import outcome_columns, prediction_columns
from osc_verify.inputs.roles.scales import is_distribution
from osc_verify.inputs.table import Column, sampled
from osc_verify.inputs.text import listed

_CLEAR_LEAD = 2  # in weight


def assign_roles(layout: ColumnLayout) -> ColumnLayout:
    """Fills in `models`, or else `experts`."""
    table, options = layout.table, layout.options
    chosen = [columns for entry in options.score_columns if (columns := picked(table, [entry]))]
    answers = picked(table, options.prediction_column)
    chosen += [[column] for column in answers if column.has_fractions and not chosen]
    answers = [column for column in answers if not column.has_fractions]
    outcomes = picked(table, options.correct_column)
    if odd := [each for each in (*answers, *outcomes) if not each.has_classes]:
        fault = "several values a row" if odd[0].is_matrix else "fractions or too many different values"
        raise layout.doubt(f"{odd[0].name!r} holds {fault}, so it is not an answer")
    layout.predictions = answers or [*layout.predictions, *prediction_columns(layout)]
    layout.outcomes = outcomes or outcome_columns(layout.unused)
    if options.kind != "decisions" and chosen:
        _add_chosen(layout, chosen)
    elif options.kind != "decisions":
        _find_models(layout)
    if not layout.models:
        decisions.find_experts(layout)
    return layout


def _add_chosen(layout: ColumnLayout, chosen: list[list[Column]]) -> None:
    """Each entry is meant as one model, but a list of models and an entry for each class are understood too."""
    every = [column for columns in chosen for column in columns]
    layout.assign(every, "scores")
    if len(every) == len(chosen) > 1 and not any(column.is_matrix for column in every):
        is_unpaired = not (layout.is_binary or layout.answered_tags)
        chosen = [every] if is_unpaired or is_distribution(Group.of(layout, every).sample) else chosen
    for columns in chosen:
        groups = [group := Group.of(layout, columns)]
        if any(column.is_matrix for column in columns):
            groups = [Group.of(layout, [column]) for column in columns]
        elif len(columns) > 1 and (is_a_model_each(layout, group) or layout.are_paired(columns)):
            groups = group.parts()
        for each in groups:
            layout.add(read_model(layout, each, is_alone=len(every) == 1))


def _find_models(layout: ColumnLayout) -> None:
    candidates, taken = list_candidates(layout), list[Candidate]()
    for each in candidates:
        is_free = not any(set(each.scores.columns) & set(other.scores.columns) for other in taken)
        if is_free and each.is_plausible and (not taken or _stands_alone(layout, each, taken)):
            taken.append(each)
    place = {column: number for number, column in enumerate(layout.table.columns)}
    # In the order of the file, but with a model's weightiest form first, so that its others are the repeats.
    taken.sort(key=lambda each: place.get(each.scores.columns[0], 0))
    tags = [each.scores.tag for each in taken]
    taken.sort(key=lambda each: (each.scores.width == 1, tags.index(each.scores.tag), -each.weight))
    added: dict[Candidate, Answers] = {}
    for each in taken:
        try:
            if same := [m for old, m in added.items() if _is_repeat(layout, each.scores, old.scores, m)]:
                layout.assign(each.scores.columns, f"left aside: it repeats {same[0].name}")
            else:
                layout.add(added.setdefault(each, read_model(layout, each.scores, is_alone=len(taken) == 1)))
        except Doubt as doubt:  # scores that hardly beat chance may be none
            weak = [e for e in taken if e.strength < 1.5 and sum(other.is_plausible for other in candidates) > 1]
            doubt.readings += [{"ignore_columns": [other.scores.entry]} for other in weak if not other.is_sure]
            parts = [column.name for column in each.scores.columns]
            if len(parts) == len(layout.label_names) == 2 and not (doubt.may_win or each.is_sure):
                doubt.readings += [{"score_columns": entries} for entries in (parts, parts[:1], parts[1:])]
            raise
    if added:
        _require_clear_choice(layout, list(added), candidates)


def _stands_alone(layout: ColumnLayout, candidate: Candidate, taken: list[Candidate]) -> bool:
    """Whether it is a further model, and not a feature or another form of a model that is taken."""
    own, leader, is_on_scale = candidate.scores, taken[0].scores, candidate.is_on_scale
    if own.width == 1 and any(each.scores.tag == own.tag for each in taken):
        return False
    fits_classes = len({own.width, leader.width} - {1}) == 1 if own.width > 1 else layout.is_binary
    if candidate.is_sure and (fits_classes if own.width > 1 else own.tag):
        return True
    if not fits_classes or not (is_on_scale or own.width > 1 or np.nanmin(own.sample) < 0):  # as logits are
        return False
    are_tagged = bool(own.tag and leader.tag)
    if own.hint > 0 and (own.hint >= leader.hint or layout.table.is_archive or (are_tagged and is_on_scale)):
        is_sibling = are_tagged and own.hint == leader.hint and (is_on_scale or own.width > 1)
        return candidate.strength >= 1 or is_sibling or (taken[0].strength < 1 and not (taken[0].is_sure and own.tag))
    if own.width > 1:
        is_shown = own.width > 2 or candidate.strength >= taken[0].strength
        return is_shown and is_on_scale and own.hint >= 0 and leader.width > 1
    return candidate.strength >= 1 and (own.hint, is_on_scale, 1) == (leader.hint, taken[0].is_on_scale, leader.width)


def _is_repeat(layout: ColumnLayout, new: Group, old: Group, model: Answers) -> bool:
    """A group repeats a model if it gives its answers, and a column if it gives its confidence."""
    if new.width > 1:
        return old.tag == new.tag and np.mean(model.codes == read_model(layout, new).codes) > 0.98
    if old.tag and new.tag and old.width == 1:
        return False
    is_copy = np.allclose(new.sample[:, 0], sampled(model.confidence), atol=1e-3)
    return is_copy or np.allclose(read_model(layout, new).confidence, model.confidence, atol=1e-3)


def _require_clear_choice(layout: ColumnLayout, taken: list[Candidate], candidates: list[Candidate]) -> None:
    """Warns of a model that may be noise, and asks if a candidate that was left is about as good as the best."""
    leader, entries = max(taken, key=lambda each: each.weight), [each.scores.entry for each in taken]
    noise = [each.scores.entry for each in taken if each.strength < 1 and not each.is_sure]
    if 0 < len(noise) < len(taken) and layout.table.rows >= ENOUGH_ROWS and not leader.scores.columns[0].is_part:
        layout.warn(f"{listed(noise)} hardly follows the labels, so it may be no model", {"ignore_columns": noise})
    best = max(each.strength for each in taken)
    for other in (each for each in candidates if layout.roles.keys().isdisjoint(each.scores.columns)):
        is_rival = other.scores.tag != leader.scores.tag and other.scores.hint == leader.scores.hint
        is_rival = len(taken) == 1 and (is_rival or other.strength >= 1 > leader.strength)
        # A name such as rain_prob is no match for a column that follows the labels by far more than luck.
        is_open = leader.scores.tag and (best < 1.5 or (other.is_on_scale and layout.is_binary))
        is_outdone = is_open and other.strength > max(1.5, best + 0.5)
        both = {"score_columns": [*entries, other.scores.entry]}
        if other.is_plausible and (is_outdone or (is_rival and leader.weight - other.weight < _CLEAR_LEAD)):
            cause = f"the scores may be {leader.scores.name}, or {other.scores.name}"
            raise layout.doubt(cause, [{"score_columns": entries}, {"score_columns": [other.scores.entry]}, both])
        if is_rival and other.is_on_scale and layout.is_binary:
            layout.warn(f"{other.scores.name} is left aside, though it could be a model", both)
