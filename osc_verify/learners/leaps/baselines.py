"""The baselines in leaps. Their chances change only with the leader, or when the opening ends."""

import math

from osc_verify.game.experts import ABSTAIN
from osc_verify.game.protocol import observe
from osc_verify.learners.baselines import NOBODY, LeaderState, elect
from osc_verify.learners.charging import add_to_abstainers
from osc_verify.learners.leaps.protocol import (
    EXPLORED,
    Chances,
    Outlook,
    Repeats,
    Round,
    catches_someone,
    explore_or_play,
    is_leap,
    register_leaps,
)
from osc_verify.learners.weights import changes_ratios


def look_ahead(state: LeaderState, rounds: int, outlook: Outlook) -> None:
    """Finds the leader, and how often it may abstain and surely keep its place."""
    seen, leader = outlook.scalars[0], elect(state.dead, state.abstentions)
    seen["best"], seen["slack"] = leader, math.inf
    for expert in range(len(state.dead)):
        if expert != leader and not state.dead[expert]:
            seen["slack"] = min(seen["slack"], state.abstentions[expert] - state.abstentions[leader])


def chances(state: LeaderState, played: Round, outlook: Outlook) -> Chances:
    now, seen, (advice, label) = state.scalars[0], outlook.scalars[0], played
    action = ABSTAIN if seen["best"] == NOBODY else int(advice.labels[seen["best"]])
    if now["commits"]:
        rate, may_change = 1.0 * (now["opening_left"] > 0), 0 < now["opening_left"] < seen["rounds"]
    else:
        rate = now["exploration_rate"]
        may_change = action == ABSTAIN and changes_ratios(advice) and seen["rounds"] > seen["slack"]
    if may_change:
        return 0.0, 0.0, 0.0, 0.0
    is_loud = is_leap(outlook) and catches_someone(state.dead, advice, label)
    return explore_or_play(0.0 if is_loud else rate, 1 - rate, action, label)


def repeat(state: LeaderState, played: Round, repeats: Repeats) -> None:
    now, (advice, label), (outcome, times) = state.scalars[0], played, repeats
    now["explored"], now["outdated"] = outcome == EXPLORED, True
    now["opening_left"] -= times * now["explored"]
    if changes_ratios(advice) and (now["explored"] or not now["commits"]):
        add_to_abstainers(state.abstentions, advice.labels, times)
    observe(state, advice, label)


register_leaps(LeaderState, look_ahead, chances, repeat)
