"""The usual way to control a risk: label the first rows, and fix one expert by MAPIE's Learn-then-Test."""

import warnings

import numpy as np
from mapie.risk_control import BinaryClassificationController

from osc_verify.game.experts import ABSTAIN


def by_threshold(confidence, wrong, rate, labelled):
    """Which rows are answered. Fixed-sequence testing needs no correction for the 500 thresholds tried."""
    scores = np.where(wrong, confidence, 0)[:labelled]  # at or above a threshold exactly when that makes a mistake
    thresholds = np.unique(np.quantile(confidence[:labelled], np.arange(500) / 500))
    valid = _valid(lambda rows: np.column_stack([1 - rows, rows]), scores, thresholds, rate, "fixed_sequence")
    return (confidence >= valid.min(initial=np.inf)) & (np.arange(len(wrong)) >= labelled)


def by_expert(advice, labels, rate, labelled):
    """The action in each row. These experts have no order, so the test is MAPIE's default, Bonferroni-Holm."""
    predicts = advice[:labelled] != ABSTAIN
    errs = (predicts & (advice[:labelled] != labels[:labelled, None])).astype(int)
    experts = np.column_stack([np.arange(advice.shape[1])] * 2)  # MAPIE takes a single column for thresholds
    valid = _valid(lambda rows, expert, _: rows[:, expert], errs, experts, rate, "bonferroni_holm")
    actions = np.full(len(labels), ABSTAIN)
    if len(valid):
        best = max(valid[:, 0], key=lambda expert: predicts[:, expert].sum())
        actions[labelled:] = advice[labelled:, best]
    return actions


def _valid(function, rows, candidates, rate, method):
    risk = "predicted_positive_fraction"
    controller = BinaryClassificationController(function, risk, rate, 0.95, risk, candidates, method)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns when no candidate passes, which here means never answering
        return np.asarray(controller.calibrate(rows, np.zeros(len(rows), int)).valid_predict_params)
