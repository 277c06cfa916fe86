"""Gives each column of a table its role, once the true labels are known.

Scores for each class come first, then one score or confidence a row, and failing both, ready-made decisions.
"""

import dataclasses

import numpy as np

from osc_verify.inputs import advice, names
from osc_verify.inputs.choices import Reading, picked
from osc_verify.inputs.classes import Spelling
from osc_verify.inputs.groups import Group, find_groups, is_a_model_each
from osc_verify.inputs.lone_scores import (
    NAMED,
    add_lone_scores,
    adopt_unnamed_prediction,
    certainty,
    is_lone_score,
    unnamed_score,
)
from osc_verify.inputs.models import from_class_scores, from_one_column
from osc_verify.inputs.partners import outcome_columns, partner_of, prediction_columns
from osc_verify.inputs.scores import in_unit_range, is_distribution
from osc_verify.inputs.table import Column, is_one_hot, sampled


def assign_roles(reading: Reading) -> Reading:
    """Fills in `models`, or else `experts`."""
    table, choices = reading.table, reading.choices
    chosen = [columns for entry in choices.score_columns if (columns := picked(table, [entry]))]
    answers = picked(table, choices.prediction_column)
    chosen += [[column] for column in answers if column.has_fractions and not chosen]
    answers = [column for column in answers if not column.has_fractions]
    for column in (*answers, *picked(table, choices.correct_column)):
        if column.is_matrix:
            raise reading.question(f"{column.name!r} holds several values a row; name scores with --score-columns")
    rest = [column for column in reading.free if not names.is_position(column.name)]
    if choices.kind == "auto" and not (chosen or answers or choices.correct_column) and _are_one_hot(reading, rest):
        _add_group(reading, Group.of(reading, rest))
        return reading
    reading.predictions = answers or [*reading.predictions, *prediction_columns(reading)]
    reading.outcomes = picked(table, choices.correct_column) or outcome_columns(reading.free)
    if choices.kind != "decisions" and chosen:
        _add_chosen(reading, chosen)
    elif choices.kind != "decisions":
        _find_models(reading)
    if not reading.models:
        advice.find_experts(reading)
    return reading


def _are_one_hot(reading: Reading, columns: list[Column]) -> bool:
    """Such columns score the classes, whatever they are called."""
    are_whole = all(each.is_numeric and not (each.is_matrix or each.has_fractions) for each in columns)
    if reading.labels is None or len(columns) < 2 or not are_whole or not is_one_hot(Group.of(reading, columns).sample):
        return False
    return is_one_hot(np.column_stack([column.values for column in columns]))


def _add_chosen(reading: Reading, chosen: list[list[Column]]) -> None:
    """Each entry is meant as one model, but a list of models and an entry for each class are understood too."""
    every = [column for columns in chosen for column in columns]
    reading.give(every, "scores")
    if len(every) == len(chosen) > 1 and not any(column.is_matrix for column in every):
        is_unpaired = not (reading.is_binary or reading.answered_tags)
        chosen = [every] if is_unpaired or is_distribution(Group.of(reading, every).sample) else chosen
    adopt_unnamed_prediction(reading, every)
    for columns in chosen:
        group = Group.of(reading, columns)
        if any(column.is_matrix for column in columns):
            for column in columns:
                _add_group(reading, Group.of(reading, [column]))
        elif len(columns) > 1 and not (is_a_model_each(reading, group) or reading.has_partners(columns)):
            _add_group(reading, group)
        else:
            for column in columns:
                partner = partner_of(reading, column.name, is_alone=len(every) == 1)
                reading.add(*from_one_column(reading, column, partner, is_named=len(columns) == 1))


def _find_models(reading: Reading) -> None:
    groups, separate = find_groups(reading)
    ranked = [group for group in groups if _is_ranked(reading, group)]
    grouped = {column for group in groups for column in group.columns if group.is_certain or group in ranked}
    lone = [column for column in reading.free if column not in grouped and is_lone_score(reading, column)]
    for group in ranked:
        first = group.columns[0]
        lone.insert(0, first.split()[0] if first.is_matrix else first)
        reading.give([column for column in group.columns if column is not lone[0]], "the best scores, in falling order")
    groups = [group for group in groups if group not in ranked and not _is_overruled(reading, group, lone)]
    for group in _usable(reading, groups, has_rivals=bool(separate) or (reading.is_binary and bool(lone))):
        _add_group(reading, group)
    if lone or reading.models:
        separate = [each for each in separate if each in lone or names.has(each.name, names.SCORE | names.MODEL)]
    lone = [column for column in dict.fromkeys([*separate, *lone]) if column not in reading.roles]
    place = {column: number for number, column in enumerate(reading.table.columns)}
    lone.sort(key=lambda column: place.get(column, 0))
    add_lone_scores(reading, lone if lone or reading.models else unnamed_score(reading), separate)


def _is_ranked(reading: Reading, group: Group) -> bool:
    """Whether it holds the best few scores in falling order, and not one for each class."""
    sample = group.sample
    varies = any(len(column.categories[0]) > 1 for column in reading.predictions)
    return varies and len(sample) >= 10 and bool((sample[:, :-1] >= sample[:, 1:]).all())


def _is_overruled(reading: Reading, group: Group, lone: list[Column]) -> bool:
    """Whether it only happens to add up to 1, beside a column that is named as the score and says something else."""
    rivals = [column.sample for column in lone if certainty(column) >= NAMED]
    if not rivals or not (reading.is_binary or reading.predictions) or not group.is_certain or not group.header:
        return False
    if names.has(group.stem, names.SCORE | names.PREDICTION) or _gives_a_prediction(reading, group):
        return False
    spell, sample = Spelling(reading.label_names), group.sample
    if all(spell.knows(name) for name in group.header) or not in_unit_range(sample).all():
        return False
    return not any(
        np.allclose(rival, own, atol=0.01) for rival in rivals for own in (sample.max(axis=1), sample[:, -1])
    )


def _usable(reading: Reading, groups: list[Group], has_rivals: bool) -> list[Group]:
    """The certain groups, with each model's probabilities first; failing those, the guesses that nothing opposes."""
    widths = {group.width for group in groups if group.is_certain}
    is_archive = reading.table.is_archive
    usable = [group for group in groups if group.is_certain or (is_archive and group.width in widths)]
    if not usable:
        if reading.predictions:
            return [group for group in groups if _gives_a_prediction(reading, group)][:1]
        if has_rivals or reading.labels is None:
            return []
        usable = [group for group in groups if not (group.stem and names.is_other(group.stem))] or groups[:1]
        if len({group.width for group in usable}) > 1:
            known = " or ".join(group.name for group in usable)
            raise reading.question(f"the scores may be {known}; name them with --score-columns")
    widths = {group.width for group in usable if names.has(group.stem, names.SCORE | names.PREDICTION)}
    place = {column: number for number, column in enumerate(reading.table.columns)}
    usable = sorted((g for g in usable if g.width in widths or not widths), key=lambda group: place[group.columns[0]])
    tags = [names.model_tag(group.stem) for group in usable]
    return sorted(usable, key=lambda g: (tags.index(names.model_tag(g.stem)), not in_unit_range(g.sample).all()))


def _gives_a_prediction(reading: Reading, group: Group) -> bool:
    """Whether a column of predictions follows the group's best column, under whatever names."""
    top = np.nan_to_num(group.sample).argmax(axis=1)
    for column in reading.predictions:
        codes = sampled(column.categories[1])
        usual = {place: np.bincount(codes[top == place]).argmax() for place in np.unique(top)}
        if len(set(usual.values())) == len(usual) > 1 and np.mean([usual[place] for place in top] == codes) > 0.97:
            return True
    return False


def _add_group(reading: Reading, group: Group) -> None:
    is_alone = bool(reading.choices.prediction_column) or reading.labels is None
    partner = partner_of(reading, group.stem, is_alone, scores_every_class=True)
    answers, roles = from_class_scores(reading, group, partner)
    tag = names.model_tag(group.stem)
    for model in [] if reading.choices.score_columns else reading.models:
        if model.tag == tag and np.mean(model.codes == answers.codes) > 0.98:
            reading.give(group.columns, f"left aside: it repeats {model.name}")
            return
    reading.add(dataclasses.replace(answers, tag=tag), roles)
