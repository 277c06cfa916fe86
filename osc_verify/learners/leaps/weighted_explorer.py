"""The weighted explorer in leaps. Only an abstention moves its weights, and a small reward moves them little."""

import math

from osc_verify.game.experts import ABSTAIN
from osc_verify.learners.leaps.protocol import (
    EXPLORED,
    Chances,
    Outlook,
    Repeats,
    Round,
    is_leap,
    register_leaps,
)
from osc_verify.learners.scaled_weights import abstainer_value, multiply, predicting_value
from osc_verify.learners.weighted_explorer import ExplorerState, keep_silent

_MOST_DRIFT = 0.4  # of a weight's logarithm; beyond it, ending the leap at each reward leaves less in doubt


def look_ahead(state: ExplorerState, rounds: int, outlook: Outlook) -> None:
    """`growth` bounds what the leap's rewards come to. It is 1 where they are too large to count as quiet."""
    drift = rounds * math.log1p(state.scalars[0]["learning_rate"])
    outlook.scalars[0]["growth"] = math.exp(drift) if drift < _MOST_DRIFT else 1.0


def chances(state: ExplorerState, played: Round, outlook: Outlook) -> Chances:
    now, (advice, label), growth = state.scalars[0], played, outlook.scalars[0]["growth"]
    if advice.consensus == ABSTAIN:
        return 0.0, 1.0, 0.0, 0.0
    idle = right = wrong = 0.0
    speaks_up = stays_silent = False
    for expert in range(len(advice.labels)):
        advised, value = advice.labels[expert], state.scaled.values[expert]
        if advised == ABSTAIN:
            idle, stays_silent = idle + value, stays_silent or state.silent[expert] != 0
        else:
            right, wrong = right + value * (advised == label), wrong + value * (advised != label)
            speaks_up = speaks_up or state.silent[expert] != 0
    if speaks_up and is_leap(outlook):
        return 0.0, 0.0, 0.0, 0.0
    if right + wrong == 0:
        return 1.0, 0.0, 0.0, 0.0
    odds = (idle + (0.0 if stays_silent else abstainer_value(state.scaled))) / (right + wrong)
    exploring = min(1.0, now["exploration_rate"] * (1 + odds / growth))
    playing = max(0.0, 1 - now["exploration_rate"] * (1 + odds * growth))
    if is_leap(outlook) and (wrong > 0 or growth == 1):
        exploring = 0.0
    return exploring, 0.0, playing * right / (right + wrong * growth), playing * wrong / (wrong + right * growth)


def repeat(state: ExplorerState, played: Round, repeats: Repeats) -> None:
    now, (advice, label), (outcome, times) = state.scalars[0], played, repeats
    if now["someone_is_silent"]:
        now["someone_is_silent"] = keep_silent(state.silent, advice.labels)
    if outcome == EXPLORED and predicting_value(state.scaled, advice) > 0:
        reward = 1 + now["learning_rate"] if times == 1 else math.exp(times * math.log1p(now["learning_rate"]))
        multiply(state.scaled, advice, label, reward, 1 - now["penalty"])


register_leaps(ExplorerState, look_ahead, chances, repeat)
