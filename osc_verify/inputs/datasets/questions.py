"""Tries the readings of a file that is in doubt, and takes the clear winner or asks. All advice is worded here."""

import dataclasses
import shlex
import zlib
from collections.abc import Callable, Sequence

import numpy as np

from osc_verify.inputs.datasets.scored import ScoredDataset
from osc_verify.inputs.datasets.summary import WARNING, beats_chance
from osc_verify.inputs.doubts import Doubt, Reading
from osc_verify.inputs.roles.evidence import ENOUGH_ROWS
from osc_verify.inputs.roles.label_search import NoLabelsError
from osc_verify.inputs.roles.layout import Options
from osc_verify.inputs.text import is_number, joined_names, listed
from osc_verify.support.errors import InputError

Reader = Callable[[Options], tuple[ScoredDataset, list[str], list[Doubt]]]  # the data, notes and warnings

_MOST_TRIALS = 120
_MOST_SHOWN = 8
_SINGLE = ("kind", "label_base", "positive_class", "skip_bad_rows")  # options that are not lists
_ONCE = ("kind", "label_base", "positive_class", "label_column", "class_names")  # the user's own is not overruled


class _Trial:
    """The readings that were added one after another, and what the file then gave."""

    def __init__(self, steps: tuple[Reading, ...], data: ScoredDataset, is_fitted: bool) -> None:
        self.steps, self.is_perfect, self.digest = steps, set(data.accuracy) == {1}, 0
        self.is_fitted = is_fitted  # its order of classes was picked to agree with the labels, which flatters it
        self.lift = max(share or 0 for share in data.accuracy) * data.experts.classes  # over a blind guess
        self.beats_chance = any(beats_chance(data, model) for model in data.models)
        confidences = [model.confidence for model in data.models if model.confidence is not None]
        for values in (*(model.answers == data.labels for model in data.models), *(e.round(6) for e in confidences)):
            self.digest = zlib.crc32(values.tobytes(), self.digest)
        shares = ["none" if each is None else f"{each:.2%}" for each in data.accuracy]
        self.outcome = f"{data.rows:,} rows, accuracy {listed(shares)}"
        self.outcome += f", mean confidence {np.mean(confidences):.1%}" if confidences else ""
        self.outcome += "" if self.beats_chance else ", no better than chance"


def settled(read: Reader, options: Options) -> tuple[ScoredDataset, list[str]]:
    """The data and the notes on it, or else an error that shows the readings which work."""
    taken: tuple[Reading, ...] = ()
    said = []
    while True:
        try:
            data, notes, warnings = read(_with(options, taken))
            break
        except Doubt as doubt:
            trials = _tried(read, options, taken, doubt, [_MOST_TRIALS])
            winner = _winner(doubt, trials, len(taken))
            if winner is None:
                raise InputError(f"{doubt}{_shown(trials)}") from None
            taken += (winner,)
            said.append(f"{doubt}. It is read with `{_flags([winner])}`, which fits the values best")
    # Numbers may follow the scores and yet be no labels, and few rows may agree by luck.
    is_guess = any({"label_column", "class_names"} & {*e} for e in taken) and all(map(is_number, data.class_names))
    said = [WARNING * (is_guess or data.rows < ENOUGH_ROWS) + each for each in said]
    for each in {str(warning): warning for warning in warnings}.values():
        said.append(f"{WARNING}{each}{_shown(_tried(read, options, taken, each, [_MOST_TRIALS]), 'otherwise ')}")
    return data, notes + said


def _tried(read: Reader, options: Options, steps: tuple[Reading, ...], doubt: Doubt, left: list[int]) -> list[_Trial]:
    """A reading that only leads to another doubt is followed up. `left` holds the number of trials still allowed."""
    trials, current = [], _with(options, steps)
    for reading in doubt.readings:
        is_set = any(getattr(current, name) not in (None, "auto", (), []) for name in reading if name in _ONCE)
        is_set |= "correct_column" in reading and any("label_column" in step for step in steps)  # it would go unused
        if is_set or any(name in step for step in steps for name in reading) or len(steps) > 2 or left[0] <= 0:
            continue
        left[0] -= 1
        try:
            data = read(_with(current, [reading]))[0]
            trials.append(_Trial((*steps, reading), data, is_fitted="class_names" in reading and not doubt.may_win))
        except Doubt as further:
            trials += _tried(read, options, (*steps, reading), further, left)
        except InputError:
            continue
    return trials


def _with(options: Options, readings: Sequence[Reading]) -> Options:
    """As if their flags were added to the command."""
    for name, value in (entry for reading in readings for entry in reading.items()):
        change: Reading = {name: value if name in _SINGLE else [*getattr(options, name), *value]}
        options = dataclasses.replace(options, **change)
    return options


def _winner(doubt: Doubt, trials: list[_Trial], place: int) -> Reading | None:
    """Labels that a model matches on every row are its own answers."""
    good = [each for each in trials if each.beats_chance and not each.is_fitted]
    if not good and isinstance(doubt, NoLabelsError):  # a weak model, or few rows
        good = [each for each in trials if each.lift > 1 and len(each.steps) == place + 1]
    good = [each for each in good if not (each.is_perfect and "label_column" in each.steps[place])]
    is_alone = all(each.steps[place] == good[0].steps[place] or each.digest == good[0].digest for each in good)
    return good[0].steps[place] if good and is_alone and good[0].steps[place] in doubt.may_win else None


def _shown(trials: list[_Trial], lead: str = "") -> str:
    """The best first, and never a hopeless one. Few at chance, and only the shortest of those that give the same."""
    distinct: dict[int, _Trial] = {}
    for trial in sorted(trials, key=lambda each: (not each.beats_chance, each.is_perfect, len(each.steps))):
        is_hopeless = not trial.beats_chance and (trial.is_fitted or trial.lift < 1.25)
        if is_hopeless and len(trial.steps) > 1 and "label_column" in trial.steps[0]:
            continue  # one guess on top of another
        if len(distinct) < (_MOST_SHOWN if trial.beats_chance else 2) and (distinct or trial.lift > 0.5 or lead):
            distinct.setdefault(trial.digest, trial)
    choices = [f"`{_flags(each.steps)}` ({each.outcome})" for each in distinct.values()]
    return f"; {lead}pass {', or '.join(choices)}" if choices else ""


def _flags(readings: Sequence[Reading]) -> str:
    words = []
    for name, value in (entry for reading in readings for entry in reading.items()):
        flag = "--" + name.replace("_", "-")
        values = [joined_names(value)] if name == "class_names" else [value] if name in _SINGLE else value
        words += [flag] if value is True else [word for each in values for word in (flag, str(each))]
    return shlex.join(words)
