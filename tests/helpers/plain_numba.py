"""The baseline of the benchmarks: each learner as an ordinary Numba loop that visits every expert in every round."""

import math

import numba
import numpy as np

import osc_verify as ov
from osc_verify.game.streams import uniform

VUE, VUE_PROD, MIXED, ADAPTIVE, RELAXED, TIME_ADAPTED, LEADER, COMMIT = range(8)


def arguments_for(learner, horizon):
    """The kind of learner, p, eta, and one more parameter."""
    match learner:
        case ov.Vue():
            return VUE, learner.p, 0.0, 0.0
        case ov.VueProd():
            return VUE_PROD, learner.p, learner.learning_rate, 0.0
        case ov.MixedLossProd():
            return MIXED, learner.p, learner.eta, learner.lam
        case ov.AdaptiveMixedLossProdAsPrinted():
            return MIXED, horizon ** -min(0.5, learner.mu), learner.eta, horizon ** -min(0.5, learner.mu)
        case ov.AdaptiveMixedLossProd():
            return ADAPTIVE, 0.0, learner.eta, learner.mu
        case ov.VueProdRelaxed():
            return RELAXED, learner.p, learner.p, learner.eps
        case ov.VueProdRelaxedTimeAdapted():
            return TIME_ADAPTED, 0.0, 0.0, learner.eps
        case ov.FollowVersionedLeader():
            return LEADER, learner.p, 0.0, 0.0
    return COMMIT, 0.0, 0.0, float(getattr(learner, "rounds", horizon))


@numba.njit
def sample(row, weights, alive):
    total = 0.0
    for f in range(len(row)):
        if alive[f]:
            total += weights[f]
    point = np.random.random() * total
    for f in range(len(row)):
        if alive[f]:
            point -= weights[f]
            if point < 0:
                return row[f]
    return -1


@numba.njit
def leader_advice(row, counts, alive):
    best = -1
    for f in range(len(row)):
        if alive[f] and (best < 0 or counts[f] < counts[best]):
            best = f
    return -1 if best < 0 else row[best]


@numba.njit
def first_advice(row, alive):
    """The first predicted label, and whether the version space disagrees."""
    first, lowest, highest = -1, 1 << 30, -1
    for f in range(len(row)):
        if alive[f]:
            lowest, highest = min(lowest, row[f]), max(highest, row[f])
            if first < 0:
                first = row[f]
    return first, lowest < highest


@numba.njit
def one_run(table, labels, order, kind, p, eta, other):
    experts, horizon = table.shape[1], len(order)
    weights, alive, caught = np.ones(experts), np.ones(experts, np.bool_), np.zeros(experts, np.bool_)
    counts, errors = np.zeros(experts, np.int64), np.zeros(experts, np.int64)
    all_mistakes, all_abstentions = np.zeros(experts, np.int64), np.zeros(experts, np.int64)
    mistakes = abstentions = seen = phase = phase_rounds = 0
    lam, theta = other, 2 * math.log(2) / math.log(horizon)
    for t in range(horizon):
        row, label = table[order[t]], labels[order[t]]
        for f in range(experts):
            if row[f] == -1:
                all_abstentions[f] += 1
            elif row[f] != label:
                all_mistakes[f] += 1
        if kind == TIME_ADAPTED:
            p = eta = min(0.1, 1 / math.sqrt(t + 1))
        elif kind == ADAPTIVE:
            p = horizon ** -max(0, min(1 - phase * theta, 2 * other) / 2)
            lam = p * horizon ** -(phase * theta)
        heads = t < other if kind == COMMIT else np.random.random() < p
        if kind == VUE:
            action, disagree = first_advice(row, alive)
            heads = heads and disagree
        else:
            action = leader_advice(row, counts, alive) if kind >= LEADER else sample(row, weights, alive)
        action = -1 if heads else action
        abstentions += action == -1
        mistakes += action != -1 and action != label

        if kind in (MIXED, ADAPTIVE):
            best = phase_rounds = phase_rounds + 1
            for f in range(experts):
                if row[f] == -1:
                    weights[f] *= 1 - eta * lam
                    counts[f] += 1
                elif heads and row[f] != label:
                    weights[f] *= 1 - eta
                    caught[f] = True
                if kind == ADAPTIVE and not caught[f]:
                    best = min(best, counts[f])
            if kind == ADAPTIVE and best > horizon ** (other + phase * theta):
                phase, phase_rounds, weights[:], counts[:], caught[:] = phase + 1, 0, 1.0, 0, False
            continue
        if kind in (RELAXED, TIME_ADAPTED):
            if action == -1:
                tolerance, survivors = other * (seen + 1) + math.sqrt(2 * other * (seen + 1)), 0
                for f in range(experts):
                    if alive[f] and errors[f] + (row[f] != -1 and row[f] != label) <= tolerance:
                        survivors += 1
                if survivors == 0:
                    continue
                seen += 1
                for f in range(experts):
                    errors[f] += row[f] != -1 and row[f] != label
                    alive[f] = alive[f] and errors[f] <= tolerance
        elif heads:
            for f in range(experts):
                if row[f] != -1 and row[f] != label:
                    alive[f] = False
        if kind != VUE and (kind != COMMIT or heads):
            for f in range(experts):
                if alive[f] and row[f] == -1:
                    if kind >= LEADER:
                        counts[f] += 1
                    else:
                        weights[f] *= 1 - eta
    fewest = all_mistakes.min()
    return mistakes, abstentions, mistakes - fewest, abstentions - all_abstentions[all_mistakes == fewest].min()


@numba.njit
def _replay(table, labels, horizon, runs, kind, p, eta, other):
    np.random.seed(0)
    order, scores = np.arange(len(labels)), np.zeros((runs, 4), np.int64)
    for run in range(runs):
        for t in range(horizon):
            swap = np.random.randint(t, len(order))
            order[t], order[swap] = order[swap], order[t]
        scores[run] = one_run(table, labels, order[:horizon], kind, p, eta, other)
    return scores


def replayer(data):
    """A function that gives runs x (M, A, M - M*, A - A*) on shuffled rows."""
    table = data.experts.table[data.contexts]
    return lambda learner, horizon, runs: _replay(table, data.labels, horizon, runs, *arguments_for(learner, horizon))


@numba.njit
def only_draws(coins, dice, rounds):
    """The floor: the adversary's draw, the coin, and the draw of an expert."""
    total = 0.0
    for _ in range(rounds):
        total += uniform(dice) + uniform(coins) + uniform(coins)
    return total
