"""The Prod learners in leaps. Abstentions move their weights slowly, so a leap's chances lie in a narrow band."""

import math

from osc_verify.game.experts import ABSTAIN, Advice
from osc_verify.game.protocol import observe
from osc_verify.learners.adaptive_mixed_loss_prod import AdaptiveState
from osc_verify.learners.charging import add_to_abstainers, add_to_wrong
from osc_verify.learners.leaps.protocol import (
    CORRECT,
    EXPLORED,
    Chances,
    Outlook,
    Repeats,
    Round,
    catches_someone,
    is_leap,
    register_leaps,
)
from osc_verify.learners.mixed_loss_prod import MixedLossState
from osc_verify.learners.vue_prod import VueProdState
from osc_verify.learners.vue_prod_relaxed import RelaxedState
from osc_verify.learners.weights import Weights, changes_ratios, is_wrong, loss_of
from osc_verify.support.jit import inline

_LN2 = math.log(2)
_MOST_HALVINGS = 900  # keeps a weight finite; beside one this large, any other's share is 0 to a float
_SELDOM = 1 / 8  # times in a leap that an expert is followed
_ALWAYS_ABSTAINING = -1


@inline
def _bound_weights(weights: Weights, rounds: int, outlook: Outlook) -> None:
    """Each weight stays between its low and its high, however the leap's abstentions fall. The largest low is 1.

    An expert that is seldom followed gets 0 as its low. Nothing then rests on it, so a penalty on it is quiet.
    """
    least, drift = math.inf, weights.scalars[0]["abstention_cost"] * rounds
    for expert in range(len(weights.dead)):
        if not weights.dead[expert]:
            least = min(least, loss_of(weights, expert) + drift * outlook.may_lag[expert])
    for expert in range(len(weights.dead)):
        low = high = 0.0
        if not weights.dead[expert]:
            lead = least - loss_of(weights, expert)
            high = math.exp(min(lead, _MOST_HALVINGS) * _LN2)
            low = math.exp((lead - drift) * _LN2) if rounds and outlook.may_lag[expert] else high
        outlook.low[expert], outlook.high[expert] = low * (rounds == 0 or low * rounds > _SELDOM), high


@inline
def _explore_or_follow(rate: float, is_quiet: bool, played: Round, outlook: Outlook) -> Chances:
    """`is_quiet` says whether exploring is."""
    advice, label = played
    silent = right = wrong = silent_high = right_high = wrong_high = 0.0
    for expert in range(len(advice.labels)):
        advised, low, high = advice.labels[expert], outlook.low[expert], outlook.high[expert]
        if advised == ABSTAIN:
            silent, silent_high = silent + low, silent_high + high
        elif advised == label:
            right, right_high = right + low, right_high + high
        else:
            wrong, wrong_high = wrong + low, wrong_high + high
    exploring = rate if is_quiet or not is_leap(outlook) else 0.0
    if right_high + wrong_high == 0:  # also when nobody lives
        return exploring, 1 - rate, 0.0, 0.0
    return (
        exploring,
        (1 - rate) * silent / (silent + right_high + wrong_high),
        (1 - rate) * right / (right + silent_high + wrong_high),
        (1 - rate) * wrong / (wrong + silent_high + right_high),
    )


@inline
def _penalises_a_followed_expert(played: Round, outlook: Outlook) -> bool:
    advice, label = played
    penalises = False
    for expert in range(len(advice.labels)):
        penalises |= is_wrong(advice.labels[expert], label) & (outlook.low[expert] > 0)
    return penalises


@inline
def _charge_abstainers(weights: Weights, advice: Advice, rounds: int) -> None:
    if changes_ratios(advice):
        add_to_abstainers(weights.abstentions, advice.labels, rounds)


def _look_ahead(state: VueProdState | MixedLossState | RelaxedState, rounds: int, outlook: Outlook) -> None:
    _bound_weights(state.weights, rounds, outlook)


def _vue_prod_chances(state: VueProdState, played: Round, outlook: Outlook) -> Chances:
    is_quiet = not catches_someone(state.weights.dead, played[0], played[1])
    return _explore_or_follow(state.scalars[0]["exploration_rate"], is_quiet, played, outlook)


def _vue_prod_repeat(state: VueProdState, played: Round, repeats: Repeats) -> None:
    (advice, label), (outcome, times) = played, repeats
    _charge_abstainers(state.weights, advice, times)
    state.scalars[0]["explored"] = outcome == EXPLORED
    observe(state, advice, label)


def _relaxed_chances(state: RelaxedState, played: Round, outlook: Outlook) -> Chances:
    now, is_quiet = state.scalars[0], not catches_someone(state.weights.dead, played[0], played[1])
    explored, abstained, correct, mistaken = _explore_or_follow(now["exploration_rate"], is_quiet, played, outlook)
    return explored, abstained * (is_quiet or now["coin_only"] or not is_leap(outlook)), correct, mistaken


def _relaxed_repeat(state: RelaxedState, played: Round, repeats: Repeats) -> None:
    now, (advice, label), (outcome, times) = state.scalars[0], played, repeats
    _charge_abstainers(state.weights, advice, times - (outcome < CORRECT))
    if outcome < CORRECT:
        now["explored"] = outcome == EXPLORED
        now["labels_seen"] += (times - 1) * (now["explored"] or not now["coin_only"])
        observe(state, advice, label)  # the last of them


def _mixed_loss_chances(state: MixedLossState, played: Round, outlook: Outlook) -> Chances:
    is_quiet = not _penalises_a_followed_expert(played, outlook)
    return _explore_or_follow(state.scalars[0]["exploration_rate"], is_quiet, played, outlook)


def _mixed_loss_repeat(state: MixedLossState, played: Round, repeats: Repeats) -> None:
    _charge_mixed_loss(state, played, repeats)


@inline
def _charge_mixed_loss(state: MixedLossState | AdaptiveState, played: Round, repeats: Repeats) -> None:
    (advice, label), (outcome, times) = played, repeats
    _charge_abstainers(state.weights, advice, times)
    state.scalars[0]["explored"] = outcome == EXPLORED
    if outcome == EXPLORED:
        add_to_wrong(state.weights.penalties, advice.labels, times - 1, label)
    observe(state, advice, label)  # the last of them


def _adaptive_look_ahead(state: AdaptiveState, rounds: int, outlook: Outlook) -> None:
    """Also finds the expert that holds B* down, and how often it may abstain before the phase ends."""
    now, weights, seen = state.scalars[0], state.weights, outlook.scalars[0]
    _bound_weights(weights, rounds, outlook)
    seen["best"], fewest = _ALWAYS_ABSTAINING, float(now["phase_rounds"] - now["silent_rounds"])
    for expert in range(len(weights.dead)):
        abstentions = weights.abstentions[expert] + weights.recent[expert]
        if not weights.penalties[expert] and abstentions < fewest:
            seen["best"], fewest = expert, abstentions
    seen["slack"] = now["threshold"] - now["silent_rounds"] - fewest


def _adaptive_chances(state: AdaptiveState, played: Round, outlook: Outlook) -> Chances:
    seen, (advice, label) = outlook.scalars[0], played
    advised = ABSTAIN if seen["best"] == _ALWAYS_ABSTAINING else advice.labels[seen["best"]]
    if is_leap(outlook) and advised == ABSTAIN and seen["rounds"] > seen["slack"]:
        return 0.0, 0.0, 0.0, 0.0
    is_quiet = not (is_wrong(advised, label) or _penalises_a_followed_expert(played, outlook))
    return _explore_or_follow(state.scalars[0]["exploration_rate"], is_quiet, played, outlook)


def _adaptive_repeat(state: AdaptiveState, played: Round, repeats: Repeats) -> None:
    now, times = state.scalars[0], repeats[1]
    now["phase_rounds"] += times
    now["silent_rounds"] += times * (played[0].consensus == ABSTAIN)
    _charge_mixed_loss(state, played, repeats)


register_leaps(VueProdState, _look_ahead, _vue_prod_chances, _vue_prod_repeat)
register_leaps(RelaxedState, _look_ahead, _relaxed_chances, _relaxed_repeat)
register_leaps(MixedLossState, _look_ahead, _mixed_loss_chances, _mixed_loss_repeat)
register_leaps(AdaptiveState, _adaptive_look_ahead, _adaptive_chances, _adaptive_repeat)
