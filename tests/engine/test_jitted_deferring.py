"""Late in a run, a `@jitted` class raises what its plain form raises, and otherwise gives the same scores."""

# ruff: noqa: E701 - a case a line

import math
import warnings

import numpy as np
import pytest

import osc_verify as ov
from osc_verify.engine.batches import simulate_grid
from osc_verify.engine.game import Game

LAW = ov.law([[ov.ABSTAIN, 0, 1]], {(0, 0): 0.7, (0, 1): 0.3})
LATE = 450  # beyond the trial games

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:.*as plain Python")


def both_forms(step):
    """Learners that call `step` in one late round of some runs, and then predict by its answer."""

    class Late:
        def __init__(self, case):
            self.case = case

        def start(self, experts, classes, horizon):
            self.round, self.answer = 0, False
            self.small, self.weights = np.full(2, 100, np.int8), np.zeros(2)

        def decide(self, advice, rng):
            self.round += 1
            if self.round == LATE and rng.random() < 0.6:
                self.answer = step(self, self.case, self.round, 0.0 * self.round) > 0
            return int(self.answer)

        def observe(self, advice, label):
            pass

    return Late, ov.jitted(type("Late", (Late,), {}))


def outcome(learner):
    try:
        return ov.play(learner, LAW, LATE + 20, 6, jobs=1).mistakes.tolist()
    except ov.BrokenPlayerError as error:
        return str(error)


def put(cells, value):
    cells[0] = value


# fmt: off
def raising(self, case, t, zero):
    small = self.small
    if case == 0: self.small[0] = t
    if case == 1: small[:] = t
    if case == 2: small[1] += t
    if case == 3: small += t
    if case == 4: small.fill(t)
    if case == 5: put(np.zeros(1, np.uint16), -t)
    if case == 6: small[0] = math.inf + zero
    if case == 7: small[:] = (1, t)
    if case == 8: return np.array([1, t], np.int8)[1]
    if case == 9: return np.int8(t)
    if case == 10: return small[0] * 0 * t
    if case == 11: return (small * 0 + t)[0]
    if case == 12: return math.exp(2 * t)
    if case == 13: return math.pow(10, t)
    if case == 14: return 10.0**t
    if case == 15: return math.log(zero)
    if case == 16: return math.sqrt(zero - 1)
    if case == 17: return 1 / zero
    if case == 18: return t % (t - LATE)
    if case == 19: return int(math.nan + zero)
    if case == 20: return round(math.inf + zero)
    if case == 21: return math.floor(math.inf + zero)
    if case == 22: return zero**-1.0
    if case == 23: return (zero - 1) ** 0.5
    if case == 24: return t >> -t
    if case == 25: return (small[0] > 0) - (small[1] > 0)
    if case == 26: return 1 / float(self.weights[0])
    if case == 27: return math.gamma(t + zero)
    if case == 28: small[small > 0] = t
    if case == 29: return int(np.exp(2.0 * t))
    if case == 30: self.weights += np.ones(3)
    if case == 31: np.add(self.weights, np.ones(3), self.weights)
    if case == 32: return (np.arange(1, 3) ** -t)[0]
    if case == 33: return np.power(t, -t)
    if case == 34: return np.arange(t, t + 2, 1, np.int8)[0]
    if case == 35: return self.weights.flat[t]
    if case == 36: return sum(self.weights[:0]) / len(self.weights[:0])
    if t < 0: found = 1
    return found


def differing(self, case, t, zero):
    small = self.small
    if case == 0: return small[0] + small[1]
    if case == 1: return (small[0] + 1) * 2
    if case == 2: return (small * 2)[0]
    if case == 3: return sum(small)
    if case == 4: return ((small[0] > 0) + (small[1] > 0)) == 1
    if case == 5: return int(np.uint8(1)) - int(np.uint8(2)) < 0
    if case == 6: return self.weights[0] % zero != 0
    if case == 7: return int(1e30 + zero) > t
    if case == 8: return math.isnan(max(math.nan + zero, 1.0))
    if case == 9: small[0] += 100
    if case == 10: return np.where(small > 0, small, 0)[0] + 100
    if case == 11: return (math.inf + zero) // 2
    if case == 12: return ((self.weights + math.inf) // 2)[0]
    if case == 13: return zero + 0.5 not in {0, 1}
    if case == 14: return np.outer(small + 0, small + 0)[0, 0] - 100
    if case == 15: return np.multiply.outer(small + 0, small + 0)[0, 0] - 100
    try:
        return math.exp(2 * t + self.weights[0]) < 0
    except Exception:
        return 1


def harmless(self, case, t, zero):
    small, weights = self.small, self.weights
    if case == 0: return np.exp(2.0 * t)
    if case == 1: return 1 / weights[0]
    if case == 2: return -np.log(zero)
    if case == 3: return (weights[0] + 10) ** t
    if case == 4: return int(small[0]) * t
    if case == 5: return math.exp(-2 * t) + math.exp(math.inf + zero)
    if case == 6: return 1e308 * t
    if case == 7: return small[0] < t
    if case == 8: return (int(t) > 0) + (len(small) > 1)
    if case == 9: return (weights.sum() + 1) / weights.sum()
    if case == 10: weights += np.ones(1)
    if case == 12: return pow(2.0 + zero, -600 - t)
    if case == 13: return math.pow(2.0 + zero, -600 - t)
    if t > 0: found = 2.9
    small[0] = found
    return small[0]
# fmt: on


RAISING, DIFFERING, HARMLESS = map(both_forms, (raising, differing, harmless))


@pytest.mark.parametrize("case", range(38))
def test_what_the_plain_class_raises_is_raised(case):
    plain, compiled = (outcome(form(case)) for form in RAISING)
    assert "Error at " in plain and compiled == plain


@pytest.mark.parametrize("case", range(17))
def test_a_run_that_compiled_code_would_change_is_played_in_python(case):
    with pytest.warns(UserWarning, match="plays some runs as plain Python"):
        plain, compiled = (outcome(form(case)) for form in DIFFERING)
    assert isinstance(plain, list) and compiled == plain


@pytest.mark.parametrize("case", range(14))
def test_what_python_allows_stays_compiled(case):
    with warnings.catch_warnings(action="error", category=UserWarning):
        plain, compiled = (outcome(form(case)) for form in HARMLESS)
    assert isinstance(plain, list) and compiled == plain


def test_an_adversary_is_played_in_python_against_each_learner_of_a_grid():
    class Wrapping:
        experts = LAW.experts

        def start(self, horizon):
            self.counts = np.zeros(1, np.int8)

        def play(self, rng):
            self.counts[0] += rng.random() < 0.5
            return 0, int(self.counts[0] + 1 > 0)

        def observe(self, action):
            pass

    def scores(adversary):
        learners = [ov.Vue(0.01), ov.Vue(0.5)]
        return [each.abstentions.tolist() for each in simulate_grid(Game(learners[0], adversary, 254), learners, 8)]

    with pytest.warns(UserWarning, match="does not fit int8, at .*test_jitted_deferring.py, line"):
        assert scores(ov.jitted(type("Fast", (Wrapping,), {}))()) == scores(Wrapping())


def test_nan_that_only_an_earlier_run_leaves_is_reported():
    def spoil(self, case, t, zero):
        self.weights[0] = math.nan
        return 0

    plain, compiled = (form(0) for form in both_forms(spoil))
    assert "has NaN in self.weights" in outcome(plain) == outcome(compiled)


def test_a_small_integer_is_followed_through_an_attribute():
    @ov.jitted
    class Drifting:
        def start(self, experts, classes, horizon):
            self.round, self.last = 0, 0

        def decide(self, advice, rng):
            self.round += 1
            return 0 if self.round > LATE and self.last * self.round < 0 else ov.ABSTAIN

        def observe(self, advice, label):
            if self.round > LATE:
                self.last = advice[2]  # an int8 in Python, though the attribute holds 64 bits

    with pytest.raises(ov.BrokenPlayerError, match=r"raised OverflowError at .*line"):
        ov.play(Drifting(), LAW, LATE + 20, 1)


def test_a_failure_inside_numba_is_not_blamed_on_the_class():
    def add_floats(self, case, t, zero):
        self.small += self.weights
        return 0

    assert "cannot be compiled" in outcome(both_forms(add_floats)[1](0))
