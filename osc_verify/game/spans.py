"""A table's rows as spans of neighbouring experts that advise alike. Thresholds on one model make one or two."""

import weakref

import numpy as np

from osc_verify.game.experts import Experts, row_blocks

_SPAN = np.dtype([("first_expert", "u2"), ("advised", "i2")])
_SHORTEST_MEAN_SPAN = 24  # with shorter ones, a pass over the row in vectors is as quick
_MOST_EXPERTS = 2**16
_MOST_CELLS = 50_000_000  # in a larger table few rows are met twice, so listing their spans would not pay

NO_SPANS = np.zeros((0, 0), _SPAN)
_KNOWN: weakref.WeakKeyDictionary[Experts, np.ndarray] = weakref.WeakKeyDictionary()


def spans_of(experts: Experts) -> np.ndarray:
    """Contexts x spans, or `NO_SPANS` where they would save nothing.

    A row with fewer spans than the most has some cut in two, since a loop of one length is never mispredicted.
    """
    if experts not in _KNOWN:
        fits = experts.table.size <= _MOST_CELLS and experts.count <= _MOST_EXPERTS
        _KNOWN[experts] = _listed(experts.table) if fits else NO_SPANS
    return _KNOWN[experts]


def _listed(table: np.ndarray) -> np.ndarray:
    blocks = list(row_blocks(*table.shape))
    width = max(int(_starts(table[rows]).sum(axis=1).max()) for rows in blocks)
    if width * _SHORTEST_MEAN_SPAN > table.shape[1]:
        return NO_SPANS
    spans = np.empty((len(table), width), _SPAN)
    for rows in blocks:
        starts = _starts(table[rows])
        spare, missing = ~starts[:, :width], width - starts.sum(axis=1, keepdims=True)
        starts[:, :width] |= spare & (spare.cumsum(axis=1) <= missing)
        firsts = np.nonzero(starts)[1].reshape(-1, width)
        spans["first_expert"][rows], spans["advised"][rows] = firsts, np.take_along_axis(table[rows], firsts, axis=1)
    return spans


def _starts(rows: np.ndarray) -> np.ndarray:
    starts = np.ones(rows.shape, bool)
    starts[:, 1:] = rows[:, 1:] != rows[:, :-1]
    return starts
