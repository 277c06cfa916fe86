"""VUE in leaps. Its chances change only when it catches an expert."""

from osc_verify.game.experts import ABSTAIN
from osc_verify.game.protocol import observe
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
from osc_verify.learners.vue import FIRST, MAJORITY, VueState, advice_range, count_votes, first_prediction


def look_ahead(state: VueState, rounds: int, outlook: Outlook) -> None:
    pass


def chances(state: VueState, played: Round, outlook: Outlook) -> Chances:
    now, (advice, label) = state.scalars[0], played
    lowest, highest = advice_range(state.dead, advice.labels) if now["living"] else (ABSTAIN, ABSTAIN)
    if lowest == highest:
        return explore_or_play(0.0, 1.0, highest, label)
    exploring, playing = now["exploration_rate"], 1 - now["exploration_rate"]
    if is_leap(outlook) and catches_someone(state.dead, advice, label):
        exploring = 0.0
    if now["pick"] == FIRST:
        return explore_or_play(exploring, playing, first_prediction(state.dead, advice.labels), label)
    most, candidates = count_votes(state, advice.labels)
    if now["pick"] == MAJORITY:
        return explore_or_play(exploring, playing, most, label)
    right = (state.votes[label] > 0) / candidates
    return exploring, 0.0, playing * right, playing * (1 - right)


def repeat(state: VueState, played: Round, repeats: Repeats) -> None:
    state.scalars[0]["explored"] = repeats[0] == EXPLORED
    observe(state, played[0], played[1])


register_leaps(VueState, look_ahead, chances, repeat)
