"""The tests that a reading is put to: whether one column follows another by more than luck."""

from collections.abc import Sequence

import numpy as np

from osc_verify.inputs.table import Column, sampled

ENOUGH_ROWS = 30  # for the values to overrule a convention


def strength(values: np.ndarray, flags: np.ndarray) -> float:
    """Their correlation, in units of the most that luck is likely to give."""
    values = np.nan_to_num(values.astype(float), nan=0, posinf=1e3, neginf=-1e3).clip(-1e9, 1e9)
    if not len(values) or values.std() == 0 or flags.std() == 0:
        return 0
    return float(np.corrcoef(values, flags)[0, 1] / min(0.8, max(0.1, 3 / np.sqrt(len(values)))))


def depends(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two columns of codes go together, under whatever names: chi-squared is five deviations over its mean."""
    one, other = (np.unique(each, return_inverse=True)[1] for each in (one, other))
    pairs, counts = np.unique(np.column_stack([one, other]), axis=0, return_counts=True)
    statistic = len(one) * ((counts**2 / np.bincount(one)[pairs[:, 0]] / np.bincount(other)[pairs[:, 1]]).sum() - 1)
    freedom = one.max() * other.max()
    return bool(freedom and statistic > freedom + 5 * np.sqrt(2 * freedom))


def reproduces(scores: np.ndarray, saved: Column) -> bool:
    """Whether saved answers are the best column under whatever names, or one column cut at some point."""
    is_known = ~np.isnan(scores).any(axis=1)
    scores, answers = scores[is_known], sampled(saved.categories[1])[is_known]
    if scores.shape[1] == 1:
        sides = [scores[answers == each] for each in np.unique(answers)]
        return len(sides) == 2 and (sides[0].max() <= sides[1].min() or sides[1].max() <= sides[0].min())
    top = scores.argmax(axis=1)
    return len(np.unique(top)) > 1 and mismatches(top, answers).mean() < 0.03


def mismatches(codes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The rows that show that the two columns are not one column under two sets of names."""
    differs = np.zeros(len(codes), bool)
    for one, other in ((codes, others), (others, codes)):
        paired = np.zeros(int(one.max()) + 1, other.dtype)
        paired[one[::-1]] = other[::-1]
        differs |= paired[one] != other
    return differs


def best_order(labels: Sequence[str], codes: np.ndarray, top: np.ndarray, width: int) -> tuple[list[str], bool]:
    """The label that each column most agrees with, and whether most rows of every label then have theirs on top."""
    pairs, counts = np.unique(codes.astype(np.int64) * width + top, return_counts=True)
    order: dict[int, str] = {}
    left, sizes, is_clear = dict(enumerate(labels)), np.bincount(codes), True
    for at in np.argsort(-counts, kind="stable"):
        code, place = divmod(int(pairs[at]), width)
        if code in left and place not in order:
            order[place] = left.pop(code)
            is_clear = is_clear and bool(2 * counts[at] > sizes[code])
    rest = iter(left.values())
    return [order.get(place) or next(rest, f"column {place + 1}") for place in range(width)], is_clear and not left
