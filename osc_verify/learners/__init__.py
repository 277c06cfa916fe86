"""The paper's learners and three baselines."""

from osc_verify.learners.adaptive_mixed_loss_prod import AdaptiveMixedLossProd, AdaptiveMixedLossProdAsPrinted
from osc_verify.learners.base import BuiltInLearner
from osc_verify.learners.baselines import AlwaysAbstain, ExploreThenCommit, FollowVersionedLeader
from osc_verify.learners.mixed_loss_prod import MixedLossProd
from osc_verify.learners.vue import Vue
from osc_verify.learners.vue_prod import VueProd
from osc_verify.learners.vue_prod_relaxed import VueProdRelaxed, VueProdRelaxedTimeAdapted

__all__ = [
    "AdaptiveMixedLossProd",
    "AdaptiveMixedLossProdAsPrinted",
    "AlwaysAbstain",
    "BuiltInLearner",
    "ExploreThenCommit",
    "FollowVersionedLeader",
    "MixedLossProd",
    "Vue",
    "VueProd",
    "VueProdRelaxed",
    "VueProdRelaxedTimeAdapted",
]

LEARNERS: dict[str, type[BuiltInLearner]] = {
    learner.name: learner
    for learner in (
        Vue,
        VueProd,
        MixedLossProd,
        AdaptiveMixedLossProd,
        AdaptiveMixedLossProdAsPrinted,
        VueProdRelaxed,
        VueProdRelaxedTimeAdapted,
        AlwaysAbstain,
        FollowVersionedLeader,
        ExploreThenCommit,
    )
}
