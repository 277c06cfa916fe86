"""Requests for a Cascade."""

import numpy as np


def traffic(requests, seed=0):
    """Confidences, and whether the small model is wrong, which is likelier the less sure it is."""
    confidences, draws = np.random.default_rng([seed, 1]).random((2, requests))
    return confidences, draws < 0.6 * (1 - confidences)


def serve(cascade, confidences, wrong):
    """Whether each request was answered, with each label given at once."""
    answered = []
    for confidence, errs in zip(confidences.tolist(), wrong.tolist(), strict=True):
        decision = cascade.decide("right", confidence)
        if decision.deferred:
            cascade.observe(decision.ticket, "wrong" if errs else "right")
        answered.append(not decision.deferred)
    return answered
