"""Plain twins of the learners, written from the pseudocode.

`law(advice)` gives each action's probability, and `update` takes the action that was played.
Weights are logarithms in floats, updated round by round.
"""

import math
from collections import Counter

import osc_verify as ov
from osc_verify.experts import ABSTAIN, EXPLORE


def wrong(advised, label):
    return advised not in (ABSTAIN, label)


class Twin:
    def __init__(self, learner, experts, horizon):
        self.learner, self.experts, self.horizon = learner, range(experts), horizon
        self.restart()

    def restart(self):
        self.version_space = set(self.experts)
        self.log_weights = [0.0 for _ in self.experts]

    def pi(self):
        top = max((self.log_weights[f] for f in self.version_space), default=0)
        weights = {f: math.exp(self.log_weights[f] - top) for f in self.version_space}
        total = sum(weights.values())
        return {f: weight / total for f, weight in weights.items()}

    def explore_or_follow(self, p, advice):
        law = Counter({EXPLORE: p})
        for f, share in self.pi().items():
            law[advice[f]] += (1 - p) * share
        if not self.version_space:
            law[ABSTAIN] += 1 - p
        return law

    def eliminate(self, advice, label):
        self.version_space = {f for f in self.version_space if not wrong(advice[f], label)}

    def penalise_abstainers(self, eta, advice):
        for f in self.version_space:
            self.log_weights[f] += math.log1p(-eta * (advice[f] == ABSTAIN))


class Vue(Twin):
    def law(self, advice):
        offered = [advice[f] for f in sorted(self.version_space)]
        if len(set(offered)) <= 1:
            return Counter({offered[0] if offered else ABSTAIN: 1})
        labels = [each for each in offered if each != ABSTAIN]
        picks = {
            "first": [labels[0]],
            "majority": [max(sorted(set(labels)), key=labels.count)],
            "uniform": sorted(set(labels)),
        }[self.learner.pick]
        return Counter({EXPLORE: self.learner.p} | {pick: (1 - self.learner.p) / len(picks) for pick in picks})

    def update(self, advice, action, label):
        if action == EXPLORE:
            self.eliminate(advice, label)


class VueProd(Twin):
    def law(self, advice):
        return self.explore_or_follow(self.learner.p, advice)

    def update(self, advice, action, label):
        if action == EXPLORE:
            self.eliminate(advice, label)
        self.penalise_abstainers(self.learner.eta or self.learner.p, advice)


class MixedLossProd(Twin):
    def rates(self):
        return self.learner.p, self.learner.lam

    def law(self, advice):
        return self.explore_or_follow(self.rates()[0], advice)

    def update(self, advice, action, label):
        lam = self.rates()[1]
        for f in self.experts:
            loss = (action == EXPLORE and wrong(advice[f], label)) + lam * (advice[f] == ABSTAIN)
            self.log_weights[f] += math.log1p(-self.learner.eta * loss)


class Adaptive(MixedLossProd):
    phase = 0

    def restart(self):
        super().restart()
        self.abstentions, self.caught, self.rounds = [0 for _ in self.experts], set(), 0
        self.theta = self.learner.theta or 2 * math.log(2) / math.log(max(self.horizon, 2))

    def rates(self):
        v = self.phase * self.theta
        u = max(0, min(1 - v, 2 * self.learner.mu) / 2)
        return self.horizon**-u, self.horizon ** -(u + v)

    def best_abstentions(self):
        return min([self.rounds, *(self.abstentions[f] for f in self.experts if f not in self.caught)])

    def update(self, advice, action, label):
        super().update(advice, action, label)
        self.rounds += 1
        for f in self.experts:
            self.abstentions[f] += advice[f] == ABSTAIN
            if action == EXPLORE and wrong(advice[f], label):
                self.caught.add(f)
        if self.best_abstentions() > round(self.horizon ** (self.learner.mu + self.phase * self.theta), 9):
            self.phase += 1
            self.restart()


class AdaptiveAsPrinted(Adaptive):
    def best_abstentions(self):
        return 0  # the sum over T < s <= t


class Relaxed(Twin):
    def restart(self):
        super().restart()
        self.errors, self.counter, self.round = [0 for _ in self.experts], 0, 1

    def rates(self):
        return self.learner.p, self.learner.eta or self.learner.p

    def law(self, advice):
        return self.explore_or_follow(self.rates()[0], advice)

    def update(self, advice, action, label):
        eta = self.rates()[1]
        self.round += 1
        if action == EXPLORE or (action == ABSTAIN and self.learner.versioning == "abstentions"):
            errors = [self.errors[f] + wrong(advice[f], label) for f in self.experts]
            expected = self.learner.eps * (self.counter + 1)
            tolerance = round(expected + math.sqrt(2 * expected), 9)
            kept = {f for f in self.version_space if errors[f] <= tolerance}
            if not kept:
                return
            self.version_space, self.errors, self.counter = kept, errors, self.counter + 1
        self.penalise_abstainers(eta, advice)


class TimeAdapted(Relaxed):
    def rates(self):
        return (min(0.1, 1 / math.sqrt(self.round)),) * 2


class Leader(Twin):
    def restart(self):
        super().restart()
        self.abstentions, self.round = [0 for _ in self.experts], 1

    def exploration_rate(self):
        return self.learner.p

    def law(self, advice):
        leader = min(sorted(self.version_space), key=self.abstentions.__getitem__, default=None)
        p = self.exploration_rate()
        return Counter({EXPLORE: p, ABSTAIN if leader is None else advice[leader]: 1 - p})

    def update(self, advice, action, label):
        self.round += 1
        if action == EXPLORE:
            self.eliminate(advice, label)
        for f in self.experts:
            self.abstentions[f] += advice[f] == ABSTAIN


class ExploreThenCommit(Leader):
    def exploration_rate(self):
        return float(self.round <= self.learner.rounds)

    def update(self, advice, action, label):
        if action == EXPLORE:
            super().update(advice, action, label)


class AlwaysAbstain(ExploreThenCommit):
    def exploration_rate(self):
        return 1.0


TWINS = {
    ov.Vue: Vue,
    ov.VueProd: VueProd,
    ov.MixedLossProd: MixedLossProd,
    ov.AdaptiveMixedLossProd: Adaptive,
    ov.AdaptiveMixedLossProdAsPrinted: AdaptiveAsPrinted,
    ov.VueProdRelaxed: Relaxed,
    ov.VueProdRelaxedTimeAdapted: TimeAdapted,
    ov.FollowVersionedLeader: Leader,
    ov.ExploreThenCommit: ExploreThenCommit,
    ov.AlwaysAbstain: AlwaysAbstain,
}
ONE_OF_EACH = [
    ov.Vue(0.1),
    ov.VueProd(0.1),
    ov.MixedLossProd(0.1, 0.05),
    ov.AdaptiveMixedLossProd(0.3),
    ov.AdaptiveMixedLossProdAsPrinted(0.3),
    ov.VueProdRelaxed(0.1, 0.01),
    ov.VueProdRelaxedTimeAdapted(0.01),
    ov.FollowVersionedLeader(0.1),
    ov.ExploreThenCommit(20),
    ov.AlwaysAbstain(),
]


def twin_of(learner, experts, horizon):
    return TWINS[type(learner)](learner, experts, horizon)


def play_twin(twin, advice, label, rng):
    """One round on the twin's own draws."""
    law = twin.law(advice)
    action = rng.choices(list(law), list(law.values()))[0]
    twin.update(advice, action, label)
    return action


def hindsight(rounds, mistakes, error_free):
    """M*, A* and the abstentions of MMEA's competitor, from (advice, label) for each round."""
    experts = range(len(rounds[0][0]))
    scores = [
        (sum(wrong(advice[f], label) for advice, label in rounds), sum(advice[f] == ABSTAIN for advice, _ in rounds))
        for f in experts
    ]
    scores += [(0, len(rounds))] if error_free else []
    fewest, best = min(scores)
    return fewest, best, min((abstained for erred, abstained in scores if erred <= mistakes), default=best)
