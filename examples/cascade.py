"""A live cascade: a small model answers when it safely can, and a large one otherwise.

At most 5% of all requests get an answer that the large model would not have given, although the small model
breaks for a while. Both models here are synthetic.
"""

import numpy as np

import osc_verify as ov

REQUESTS, BROKEN = 30_000, range(10_000, 15_000)


def large_model(features: np.ndarray) -> str:
    return "approve" if features.sum() > 0 else "reject"


def small_model(features: np.ndarray, is_broken: bool) -> tuple[str, float]:
    """Its answer and confidence, from all but the last feature."""
    margin = -features[:-1].sum() if is_broken else features[:-1].sum()
    return "approve" if margin > 0 else "reject", abs(margin)


cascade = ov.Cascade(rate=0.05, seed=0)  # a service leaves the seed out
mistakes = answered_before = 0
for request, features in enumerate(np.random.default_rng(1).normal(size=(REQUESTS, 8))):
    answer, confidence = small_model(features, request in BROKEN)
    decision = cascade.decide(answer, confidence)
    if decision.deferred:
        answer = large_model(features)
        cascade.observe(decision.ticket, answer)

    mistakes += answer != large_model(features)  # only a demonstration can afford to look
    if (request + 1) % 5000 == 0:
        status = cascade.status()
        print(
            f"{status.requests:6,} requests: answered {(status.answered - answered_before) / 5000:.0%} of the last "
            f"5,000; {mistakes} mistakes, certified at most {status.certified_limit}"
        )
        answered_before = status.answered
        cascade.save("cascade-state.json")  # a restart loses nothing
        cascade = ov.Cascade.load("cascade-state.json")
