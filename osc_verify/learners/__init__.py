"""The paper's learners and three baselines, as tuned kernels. `plain` has their definitions."""

import importlib
import pkgutil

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


def _named_learners() -> dict[str, type[BuiltInLearner]]:
    modules = (importlib.import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__))
    classes = (value for module in modules for value in vars(module).values() if isinstance(value, type))
    return {each.name: each for each in classes if issubclass(each, BuiltInLearner) and "name" in vars(each)}


LEARNERS = dict(sorted(_named_learners().items()))
