"""Section B: the proofs of Theorems 2 and 10."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
from hypothesis import strategies as st
from mpmath import iv

from osc_verify.claims.model import Context
from osc_verify.engine.game import Game
from osc_verify.engine.tracing import Round
from osc_verify.evidence.results import Result
from osc_verify.game.experts import ABSTAIN, EXPLORE
from osc_verify.learners import Vue
from osc_verify.learners.vue import PICKS
from proofs_checks.helpers.steps import inequality, on_interval, on_paths, steps_claim

VUES = st.builds(Vue, st.sampled_from([0.4, 0.1]), st.sampled_from(PICKS))


def wrong(each: Round) -> np.ndarray:
    return (each.advice != ABSTAIN) & (each.advice != each.label)


def dead(each: Round) -> np.ndarray:
    return getattr(each.state, "weights", each.state).dead != 0


def version_space_is_the_uncaught(game: Game, rounds: Iterable[Round]) -> bool:
    """So an expert that never errs, as f* does not, is never dropped."""
    caught = np.zeros(game.experts.count, bool)
    for each in rounds:
        caught |= wrong(each) & (each.action == EXPLORE)
        if (caught != dead(each)).any():
            return False
    return True


def excess_is_at_most_heads(game: Game, rounds: Iterable[Round]) -> bool:
    path = list(rounds)
    error_free = ~np.any([wrong(each) for each in path], axis=0)
    competitor = np.sum([each.advice == ABSTAIN for each in path], axis=0)[error_free].min()
    return bool(sum(each.action < 0 for each in path) - competitor <= sum(each.action == EXPLORE for each in path))


def a_mistake_is_a_living_experts(game: Game, rounds: Iterable[Round]) -> bool:
    return all((wrong(each) & ~dead(each)).any() for each in rounds if 0 <= each.action != each.label)


def two_catches_silence_a_context(game: Game, rounds: Iterable[Round]) -> bool:
    """A catch is an exploration on which a living expert was wrong."""
    catches: Counter[int] = Counter()
    living = np.ones(game.experts.count, bool)
    for each in rounds:
        if catches[each.context] >= 2 and each.action != ABSTAIN:
            return False
        catches[each.context] += each.action == EXPLORE and bool((wrong(each) & living).any())
        living = ~dead(each)
    return True


def by_experts(context: Context) -> Iterator[Result]:
    yield on_paths(
        context, "f* stays in the version space, which holds just the uncaught", VUES, version_space_is_the_uncaught
    )
    yield on_paths(context, "excess abstentions are at most the coins' heads", VUES, excess_is_at_most_heads)
    yield on_paths(
        context, "each mistake is that of an expert in the version space", VUES, a_mistake_is_a_living_experts
    )
    yield on_interval("δ/2N ≤ 1/4 ≤ 1/√e for N ≥ 2", lambda delta: (delta / 4, 1 / iv.sqrt(iv.e)), 0, 1)
    yield inequality(
        context,
        "8L/p + 1 ≤ 9L/p for L = log(2N/δ)",
        lambda size, delta, p: (8 * iv.log(2 * size / delta) / p + 1, 9 * iv.log(2 * size / delta) / p),
        size=(2, 1e6),
        delta=(1e-9, 1),
        p=(1e-4, 0.5),
    )
    yield inequality(
        context,
        "Bernstein's exponent at the stated deviation is at least L = log(2/δ)",
        lambda v, level: (
            level,
            (iv.sqrt(2 * v * level) + 2 * level) ** 2 / (2 * v + 2 * (iv.sqrt(2 * v * level) + 2 * level) / 3),
        ),
        v=(1e-4, 1e9),
        level=(0.69, 100),
    )


def by_contexts(context: Context) -> Iterator[Result]:
    yield on_paths(context, "two observed mistakes silence a context", VUES, two_catches_silence_a_context)
    yield on_interval("δ/2|X| ≤ 1/√e even for one context", lambda delta: (delta / 2, 1 / iv.sqrt(iv.e)), 0, 1)
    yield on_interval("1 ≤ L/p even for one context, as p ≤ 1/2", lambda delta: (1, 2 * iv.log(2 / delta)), 1e-9, 1)


CLAIMS = [
    steps_claim("theorem-2", "VUE's invariants on every path, and the constants of the union bound.", by_experts),
    steps_claim("theorem-10", "What happens on one context, and the constants of the union bound.", by_contexts),
]
