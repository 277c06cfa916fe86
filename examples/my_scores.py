"""What would online selection do on my model's scores? The scores here are synthetic.

osc-verify replay scores.csv
osc-verify sweep scores.csv --max-mistakes 3%
"""

from pathlib import Path

import numpy as np

import osc_verify as ov

rng = np.random.default_rng(0)
names = ["cat", "dog", "fox"]
labels = rng.integers(3, size=4000)
logits = 2 * (2 * np.eye(3)[labels] + rng.normal(size=(4000, 3)))
rows = [f"{names[label]},{row[0]:.3f},{row[1]:.3f},{row[2]:.3f}" for label, row in zip(labels, logits, strict=True)]
Path("scores.csv").write_text("\n".join(["label,cat,dog,fox", *rows]))

data = ov.load_scores("scores.csv", thresholds="quantiles:50", on_note=print)
print(ov.replay(data, "vue-prod-relaxed:p=0.05,eps=0.02", horizon=2000))

found = ov.sweep(data, max_mistake_rate=0.03)
print("picked:  ", found.chosen)
print("settles: ", found.settled)
print("held out:", found.held_out)
