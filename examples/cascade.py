"""A live cascade: a small model answers when it is sure enough, and a large one otherwise.

The learner finds the threshold from the large model's answers alone. Both models here are synthetic.
"""

import numpy as np

import osc_verify as ov

THRESHOLDS = np.linspace(0.5, 1, 21)
REQUESTS = 5000
rng = np.random.default_rng(0)


def large_model(features: np.ndarray) -> int:
    return int(features.sum() > 0)


def small_model(features: np.ndarray) -> tuple[int, float]:
    """Its label and confidence, from all but the last feature."""
    margin = features[:-1].sum()
    return int(margin > 0), 1 / (1 + np.exp(-1.7 * abs(margin)))


learner = ov.LiveLearner("vue-prod-relaxed-time-adapted:eps=0.01", experts=len(THRESHOLDS), classes=2)
large_calls = disagreements = 0
for request, features in enumerate(rng.normal(size=(REQUESTS, 8))):
    label, confidence = small_model(features)
    answer = learner.decide(np.where(confidence >= THRESHOLDS, label, ov.ABSTAIN))
    if answer == ov.ABSTAIN:
        answer = large_model(features)
        learner.observe(answer)
        large_calls += 1
    disagreements += answer != large_model(features)  # only a demonstration can afford to look
    if request == REQUESTS // 2:  # a restart loses nothing
        learner.save("cascade-state.json")
        learner = ov.LiveLearner.load("cascade-state.json")

print(f"large model called on {large_calls / REQUESTS:.1%}, disagreed with on {disagreements / REQUESTS:.1%}")
