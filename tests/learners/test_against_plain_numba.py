import numpy as np
import pytest
from plain_numba import replayer
from scipy import stats
from twins import ONE_OF_EACH

import osc_verify as ov
from adversaries.datasets import cifar10


@pytest.mark.parametrize("learner", ONE_OF_EACH, ids=str)
def test_scores_on_real_experts_have_the_plain_loops_law(learner):
    plain, fast = replayer(cifar10())(learner, 400, 800), ov.replay(cifar10(), learner, 400, 8000)
    for theirs, ours in zip(
        plain.T, (fast.mistakes, fast.abstentions, fast.excess_mistakes, fast.excess_abstentions), strict=True
    ):
        assert abs(theirs.mean() - ours.mean()) <= 5 * np.hypot(stats.sem(theirs), stats.sem(ours))
        assert stats.ks_2samp(theirs, ours, method="asymp").pvalue > 1e-6
