"""A class in ordinary NumPy is compiled unasked and plays the same runs, or else plays as Python and says why."""

import inspect
import linecache
import math
import warnings
from collections import Counter, defaultdict, deque
from types import SimpleNamespace

import numpy as np
import pytest
from numba.core import event
from numpy_learners import Grid, Leader, LogWeights, Ranks, Tables, Voter, noisy_law

import osc_verify as ov
from osc_verify.engine.batches import runs_compiled, simulate, stays_compiled
from osc_verify.engine.jitted.source.parsing import definition_of
from osc_verify.support.errors import SlowPlayWarning

LAW = noisy_law(5)
ROWS = [0, 1]

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning", "error::osc_verify.support.errors.SlowPlayWarning")


@pytest.fixture
def both_forms(monkeypatch):
    def scores(game, runs=3):
        def play():
            outcomes = simulate(game, runs)
            return outcomes.mistakes.tolist(), outcomes.abstentions.tolist()

        assert runs_compiled(game)
        with monkeypatch.context() as patch:
            patch.setenv("OSC_VERIFY_COMPILE", "0")
            written = play()
        return play(), written

    return scores


@pytest.mark.parametrize(
    "learner",
    [Voter(pick="label"), Leader(), LogWeights(), Grid(), Tables(), Ranks()],
    ids=lambda each: type(each).__name__,
)
def test_it_plays_the_runs_of_the_class_as_written(learner, both_forms):
    for law in (noisy_law(2), noisy_law(16, 3), noisy_law(150)):
        game = ov.Game(learner, law, 300)
        compiled, written = both_forms(game)
        assert stays_compiled(game) and compiled == written and sum(written[1]) > 0


def test_one_compilation_serves_all_parameters_and_sizes(both_forms):
    both_forms(ov.Game(Leader(0.1, 2.5), LAW, 20))
    with event.install_recorder("numba:compile") as compilations:
        for learner, experts, horizon in [(Leader(1, 3), 3, 7), (Leader(0.5, 3.0), 40, 90), (Leader(0, 1), 5, 20)]:
            compiled, written = both_forms(ov.Game(learner, noisy_law(experts), horizon))
            assert compiled == written
    assert not compilations.buffer


class Stateless:
    def start(self, experts, classes, horizon):
        self.round, self.weights, self.alive = 0, np.ones(experts), set(range(experts))

    def observe(self, advice, label):
        pass


class OverASet(Stateless):
    def decide(self, advice, rng):
        return next(advice[i] for i in self.alive)


class Single(Stateless):
    def decide(self, advice, rng):
        return int(self.weights.astype(np.float32).sum() * 0.1 > 0.5)


class HalfPrecision(Stateless):
    def decide(self, advice, rng):
        return int(np.exp(advice).sum() > 5)


class Exotic(Stateless):
    def decide(self, advice, rng):
        return int(rng.vonmises(0, 1) > 0)


class Nested(Stateless):
    def __init__(self):
        self.inner = Exotic()

    def decide(self, advice, rng):
        return self.inner.decide(advice, rng)


class Queued(Stateless):
    def start(self, experts, classes, horizon):
        self.recent = deque(maxlen=1000)

    def decide(self, advice, rng):
        recent = self.recent
        recent.append(1)
        return 0


class Growing(Queued):
    def decide(self, advice, rng):
        self.recent += [1]
        return 0


class Optimist(Stateless):
    def decide(self, advice, rng):
        votes = defaultdict(lambda: 1.0)
        return int(votes[0])


class Postponed(Stateless):
    def decide(self, advice, rng):
        votes = (each for each in advice)
        return int(sum(votes) > sum(votes))


class Skipping(Stateless):
    def decide(self, advice, rng):
        return super(Stateless, self).__sizeof__() % 2


class ByGlobalList(Stateless):
    def decide(self, advice, rng):
        return int(np.eye(2)[ROWS].sum() > 1)


class Probing(Stateless):
    def decide(self, advice, rng):
        return int(hasattr(self, "round"))


class ByText(Stateless):
    def decide(self, advice, rng):
        return len(str(advice)) % 2


class Talkative(Stateless):
    def decide(self, advice, rng):
        if self.round < 0:
            print(advice)
        return 0


class Clipped(Stateless):
    def __setattr__(self, name, value):
        vars(self)[name] = min(value, 1000) if name == "round" else value

    def decide(self, advice, rng):
        self.round += 1
        return 0


class Inheriting(Stateless):
    def start(self, experts, classes, horizon):
        self.weights, self.by_row = np.ones(experts), defaultdict(lambda: self.weights.copy())

    def decide(self, advice, rng):
        return int(self.by_row[advice[1]][0] > self.weights[0])


class Positional(Stateless):
    def decide(self, advice, rng):
        return int(np.unique(advice, False, False, True)[1][0] > 1)


class Identical(Stateless):
    def decide(self, advice, rng):
        return int((advice[1] > 0) is True)


class Unpacking(Stateless):
    def decide(self, advice, rng):
        first, _ = {len(advice), 8}
        return first % 2


class Stacking(Stateless):
    def decide(self, advice, rng):
        return len(np.multiply.outer(2.0, advice)) % 2


class Matching(Stateless):
    def decide(self, advice, rng):
        return np.equal.outer(advice[:, None], advice).ndim % 2


class Derived(ov.Vue):
    def __init__(self):
        super().__init__(0.1)

    def decide(self, advice, rng):
        return super().decide(advice, rng)


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (OverASet, r"for i in self.alive\)\), the order of a set.*; loop over sorted"),
        (Single, "float32.*; use float64"),
        (HalfPrecision, r"np.exp\(advice\).*; (use float64|convert the operand)"),
        (Derived, "a built-in learner's method; copy"),
        (Queued, "a deque gets a second name; write self.recent"),
        (Growing, "on a deque is not compiled; call extend"),
        (Optimist, "a local defaultdict must be of int or float; use a dict"),
        (Postponed, "a generator is kept for later; make it a list"),
        (Skipping, "is given another class; call that method"),
        (ByGlobalList, "a global list or tuple is an index; make it an array"),
        (Probing, "attributes are fixed when compiled; test for a None"),
        (ByText, r"str\(advice\).*, making text is not compiled; .*advice.tobytes"),
        (Talkative, r"print\(advice\)\), printing is not compiled; remove it"),
        (Clipped, "self.round is set through __setattr__; remove"),
        (Inheriting, "self.by_row takes its default from what changes in play; use .setdefault"),
        (Positional, "an option is given by its position; give it by its name"),
        (Identical, "NumPy's booleans are not True or False themselves; leave out"),
        (Unpacking, "the order of a set"),
        (Stacking, "`outer` is compiled only for two vectors; broadcast"),
        (Matching, "`outer` is compiled only for two vectors; broadcast"),
        (Exotic, "rng.vonmises is not compiled; build the draw"),
        (Nested, "self.inner holds an object of the class Exotic; keep numbers and arrays"),
    ],
)
def test_what_cannot_be_compiled_is_named_once_and_played_as_python(kind, words):
    with pytest.warns(SlowPlayWarning, match=rf"{kind.__name__} .*test_compiling.py, line \d+ .*{words}") as said:
        assert not any(runs_compiled(ov.Game(kind(), LAW, horizon)) for horizon in (10, 1000))
        assert ov.play(kind(), LAW, 10, 2).runs == 2
    assert len(said) == 1 and "\n" not in str(said[0].message)


def test_jitted_refuses_a_class_unless_only_a_result_might_differ():
    with pytest.warns(SlowPlayWarning, match="making text"):
        ov.play(ov.jitted(type("Slowed", (ByText,), {}))(), LAW, 10, 1)
    with pytest.raises(ov.BrokenPlayerError, match="holds an object of the class float32_pool"):
        learner = ov.jitted(type("Refused", (Nested,), {}))()
        learner.inner = type("float32_pool", (Exotic,), {})()
        ov.play(learner, LAW, 10, 1)


class Window:
    """It keeps what it computes, so that the trial games compare all of it in both forms."""

    def __init__(self):
        self.settings = SimpleNamespace(p=0.5, pick="first")

    def start(self, experts, classes, horizon):
        self.recent, self.rows, self.tally = deque(maxlen=3), [np.zeros(experts)], Counter()
        self.pairs, self.found = np.zeros((experts, experts)), np.zeros(7)
        self.ends, self.is_set = np.full(experts, 2**62 + 1), np.ones(experts, bool)

    def decide(self, advice, rng):
        return ov.ABSTAIN if rng.random() < self.settings.p and self.settings.pick == "first" else 0

    def observe(self, advice, label):
        wrong = advice != label
        self.recent.append(wrong / 10)
        self.rows.append(wrong / 3)
        del self.rows[0]
        self.rows.append(self.rows.pop(0) + 1)
        self.pairs[np.ix_(wrong, ~wrong)] += 1
        self.ends[advice > 5] = 0.0
        self.is_set[:] = True
        self.is_set[self.is_set[::-1]] = False
        self.tally.update(self.tally if self.tally[0] < 99 else Counter(advice))
        self.tally[0] += 1
        ranked = [(each, place) for place, each in zip(range(len(advice)), wrong, strict=True)]
        ranked.sort(key=lambda pair: pair[0], reverse=True)
        levels = np.array(self.recent)[0] + 0.2
        self.found[0] = np.average(self.pairs, axis=0, weights=levels)[-1]
        self.found[1] = np.bincount(wrong[:2], minlength=2)[1]
        self.found[2] = np.sum(levels >= np.quantile(levels, 0.9), dtype=float)
        self.found[3] = levels.std(ddof=1)
        self.found[4] = ranked[1][1] + self.recent.maxlen
        self.found[5] = 2.0 ** (label - 1060) > 0
        self.found[::1].ravel()[6] += 1  # a store through a view that a call returns, beside a comprehension


def test_lists_of_arrays_settings_and_numpys_corners_are_played_as_written(both_forms):
    for experts in (2, 40):
        compiled, written = both_forms(game := ov.Game(Window(), noisy_law(experts), 300))
        assert stays_compiled(game) and compiled == written


def test_a_difference_in_a_trial_leaves_the_class_to_python(monkeypatch):
    """The compiler is made to misread a constant."""

    class Misread(Stateless):
        def decide(self, advice, rng):
            return int(math.tau > 6)

    monkeypatch.setattr("osc_verify.engine.jitted.source.rebuilding.rewritten", lambda *_: always_zero.__code__)
    monkeypatch.setattr("osc_verify.engine.jitted.program.cache_for", lambda *_, **__: None)
    with pytest.warns(SlowPlayWarning, match="predicts 1 in Python and predicts 0 when compiled"):
        assert not runs_compiled(ov.Game(Misread(), LAW, 10))
    assert ov.play(Misread(), ov.law([[0, 1]], {(0, 1): 1}), 10, 1).mistakes[0] == 0


def always_zero(self, advice, rng=None):
    return 0


class LateFault(Stateless):
    def __init__(self, case):
        self.case, self.table = case, {}

    def decide(self, advice, rng):
        self.round += 1
        if self.round == 1:
            self.table = {}
            self.table[advice[1:].tobytes()] = 0
        if self.round == 600:
            assert self.case != 0, "too late"
            if self.case == 1:
                return rng.choice(len(advice), p=self.weights) % 2
            if self.case == 2:
                return advice[advice > 5].max()
            if self.case == 3:
                return self.table[advice.tobytes()]
            return int(sum([advice[0] for _ in range(200)]) > 0)  # int8 wraps
        return 0


def test_a_late_fault_gives_what_python_gives(both_forms):
    errors = "AssertionError .*too late", "ValueError .*sum to 1", "ValueError .*zero-size", "KeyError"
    for case, words in enumerate(errors):
        game = ov.Game(LateFault(case), LAW, 700)
        assert runs_compiled(game)
        with pytest.raises(ov.BrokenPlayerError, match=words):
            simulate(game, 1)
    with pytest.warns(SlowPlayWarning, match="does not fit int8"):
        compiled, written = both_forms(ov.Game(LateFault(4), LAW, 700))
    assert compiled == written


class RareBranch(Stateless):
    """One late round decides how many rounds it abstains in."""

    def __init__(self, case):
        self.case = case

    def start(self, experts, classes, horizon):
        self.round, self.left, self.calls, self.order = 0, 0, 0, np.array([1, 2, 3, 0])
        self.recent, self.table = deque([1], maxlen=3), defaultdict(int, {1: 1})

    def counted(self, value):
        self.calls += 1
        return value

    def rare(self, advice):
        if self.case == 0:
            self.recent = deque(maxlen=9)
            self.recent.extend([1, 2, 3, 4, 5])
            return len(self.recent)
        if self.case == 1:
            self.table = defaultdict(lambda: 7)
            return self.table[4]
        if self.case == 2:
            return 100 + int((np.clip(advice, 100, 120) * 2)[0])  # int8 wraps
        self.recent, self.table = deque(maxlen=3), defaultdict(int)
        found = any(self.counted(each > 1) for each in range(9)) + all(self.counted(each < 4) for each in range(9))
        self.order[self.order] = np.arange(4)
        picked = np.select([self.order == 0, self.order < 2], [5, self.order], default=-9)
        return found + self.calls + 10 * self.order[1] + np.isin(self.order, [1], True).sum() + abs(picked).sum()

    def decide(self, advice, rng):
        self.round += 1
        self.left = self.rare(advice) if self.round == 450 else self.left - 1
        return ov.ABSTAIN if self.left > 0 else 0


@pytest.mark.parametrize("case", range(4))
def test_a_branch_that_no_trial_reaches_is_played_as_written(case, both_forms):
    with warnings.catch_warnings(action="ignore"):
        compiled, written = both_forms(game := ov.Game(RareBranch(case), LAW, 600), 1)
    assert compiled == written and written[1][0] > 0 and stays_compiled(game) == (case == 3)


def test_a_class_without_source_still_reaches_the_library(both_forms):
    scope = {"__name__": "typed", "np": np, "Stateless": Stateless}
    exec(inspect.getsource(Unsaved), scope)
    compiled, written = both_forms(ov.Game(scope["Unsaved"](), LAW, 50))
    assert compiled == written and definition_of(scope["Unsaved"].decide) is None


class Unsaved(Stateless):
    pick = "sum"

    def decide(self, advice, rng):
        return int(np.clip(np.sum(advice == 1) * rng.random(), 0, 1)) if self.pick == "sum" else 0


def test_source_that_was_indented_anew_is_not_taken_for_the_code(monkeypatch):
    text, scope = "def f(a):\n    if a:\n        a.x()\n    a.y()\n    return a\n", {}
    exec(compile(text, "<cell>", "exec"), scope)
    for shown in (text, text.replace("    a.y", "        a.y")):
        monkeypatch.setitem(linecache.cache, "<cell>", (len(shown), None, shown.splitlines(True), "<cell>"))
        assert (definition_of(scope["f"]) is not None) == (shown == text)


def test_a_short_job_compiles_nothing():
    class Brief(Stateless):
        def decide(self, advice, rng):
            return int(repr(advice) == "")

    with warnings.catch_warnings(action="error"):
        assert ov.play(Brief(), LAW, 100, 10).runs == 10
