"""A learner in a live loop: one round at a time, with no adversary."""

import hashlib
import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from osc_verify.engine.conformance import check_conformance
from osc_verify.engine.game import Learner, describe
from osc_verify.engine.specs import as_learner, built_in_learner
from osc_verify.engine.steppers import learner_stepper
from osc_verify.game.experts import ABSTAIN, MOST_CLASSES, MOST_EXPERTS, Advice, Experts, advice_type, summarise
from osc_verify.game.machine import LONGEST_HORIZON
from osc_verify.game.streams import LEARNER, new_stream, open_stream, stream_key
from osc_verify.learners import AdaptiveMixedLossProd, BuiltInLearner
from osc_verify.serving import saved_state
from osc_verify.support.errors import InputError, require_seed, require_whole
from osc_verify.support.files import PathLike, expecting_fields, read_json, write_json
from osc_verify.support.user_code import blamed_on


class LiveLearner:
    """Call `decide` in each round, and `observe` after each abstention.

    On the same rounds it acts exactly as in the first run of `play` with the same seed. Only a learner that
    is tuned to the horizon needs one.
    """

    def __init__(
        self, learner: Learner | str, experts: int, classes: int, *, horizon: int | None = None, seed: int = 0
    ) -> None:
        self._learner = as_learner(learner)
        if horizon is None and isinstance(self._learner, AdaptiveMixedLossProd):
            raise InputError(f"{self._learner.name} sets its rates from the horizon, so pass horizon=...")
        self._experts = require_whole("the number of experts", experts, 1, MOST_EXPERTS)
        self._classes = require_whole("the number of classes", classes, 2, MOST_CLASSES)
        self._horizon = require_whole(
            "the horizon", LONGEST_HORIZON if horizon is None else horizon, 1, LONGEST_HORIZON
        )
        self._rounds = 0
        self._pending: Advice | None = None
        trial_table = np.random.default_rng(0).integers(ABSTAIN, self._classes, (8, self._experts))
        check_conformance(self._learner, Experts(trial_table, self._classes), self._horizon)
        stream = new_stream()
        open_stream(stream, stream_key(require_seed(seed), "play"), 0, LEARNER)
        with blamed_on(describe(self._learner)):
            self._stepper = learner_stepper(self._learner, self._experts, self._classes, self._advice(trial_table[0]))
            self._stepper.start(self._horizon, stream)

    @property
    def rounds(self) -> int:
        """How many times it has decided."""
        return self._rounds

    @property
    def awaits_label(self) -> bool:
        return self._pending is not None

    def decide(self, advice: ArrayLike) -> int:
        """A label or ABSTAIN, given each expert's label or ABSTAIN for this round."""
        if self._pending is not None:
            raise InputError("the learner abstained in the last round; give it the label with observe() first")
        if self._rounds >= self._horizon:
            raise InputError(f"the learner has played all {self._horizon:,} rounds of its horizon")
        row = self._advice(advice)
        with blamed_on(describe(self._learner)):
            action = self._stepper.decide(row)
        self._rounds += 1
        self._pending = row if action < 0 else None
        return max(action, ABSTAIN)

    def observe(self, label: int) -> None:
        """Give the true label of the round in which it has just abstained."""
        if self._pending is None:
            raise InputError("observe() is only for the round in which decide() has just returned ABSTAIN")
        label = require_whole("the label", label, 0, self._classes - 1)
        with blamed_on(describe(self._learner)):
            self._stepper.observe(self._pending, label)
        self._pending = None

    def save(self, path: PathLike) -> None:
        """Write its whole state as JSON, also between `decide` and `observe`."""
        content = {
            "learner": describe(self._learner),
            "built_in": isinstance(self._learner, BuiltInLearner),
            "experts": self._experts,
            "classes": self._classes,
            "horizon": self._horizon,
            "rounds": self._rounds,
            "pending": None if self._pending is None else self._pending.labels.tolist(),
            "state": saved_state.capture(self._stepper),
        }
        write_json(path, {"kind": "live learner", "format": 1, "sha256": _digest(content), "content": content})

    @classmethod
    def load(cls, path: PathLike, learner: Learner | None = None) -> "LiveLearner":
        """Continue exactly where `save` left off. A file never makes code run, so pass your own learner again."""
        stored = read_json(path, {"live learner": 1})
        with expecting_fields(path):
            content = stored["content"]
            if _digest(content) != stored["sha256"]:
                raise InputError(f"{path} is damaged or was edited: its checksum does not match")
            if learner is None and not content["built_in"]:
                raise InputError(f"{path} holds the state of {content['learner']}; pass that learner to load()")
            learner = built_in_learner(content["learner"]) if learner is None else as_learner(learner)
            if describe(learner) != content["learner"]:
                raise InputError(f"{path} holds the state of {content['learner']}, not of {describe(learner)}")
            live = cls(learner, content["experts"], content["classes"], horizon=content["horizon"])
            saved_state.restore(live._stepper, content["state"])
            live._rounds = int(content["rounds"])
            live._pending = None if content["pending"] is None else live._advice(content["pending"])
        return live

    def _advice(self, advice: ArrayLike) -> Advice:
        row = np.asarray(advice)
        if row.shape != (self._experts,) or row.dtype.kind not in "iu":
            raise InputError(f"the advice must be {self._experts} whole numbers, not {row.dtype} of shape {row.shape}")
        if row.min() < ABSTAIN or row.max() >= self._classes:
            raise InputError(
                f"each expert's advice must be ABSTAIN ({ABSTAIN}) or a label from 0 to {self._classes - 1}"
            )
        labels = row.astype(advice_type(self._classes))
        labels.flags.writeable = False
        abstainers, consensus = summarise(labels[None])
        return Advice(labels, abstainers.item(), consensus.item())


def _digest(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
