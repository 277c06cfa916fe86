"""The baseline of the benchmarks: each learner as an ordinary Numba loop that visits every expert in every round.

It is written as a careful user would: one branch-free pass for each job, which the compiler turns into vector
instructions, narrow counters, and no draw of an expert on an exploring round.
"""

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
def sample(row, weights, running):
    """A dropped expert has weight 0."""
    total = 0.0
    for f in range(len(row)):
        total += weights[f]
        running[f] = total
    return row[np.searchsorted(running[:-1], np.random.random() * total, "right")] if total > 0 else -1


@numba.njit(fastmath=True)
def sample_with_fastmath(row, weights):
    """Free to add in any order, the compiler sums in vectors."""
    total = 0.0
    for f in range(len(row)):
        total += weights[f]
    point = np.random.random() * total
    for f in range(len(row)):
        point -= weights[f]
        if point < 0:
            return row[f]
    return -1


@numba.njit
def leader_advice(row, counts, alive):
    best, fewest = -1, 1 << 30
    for f in range(len(row)):
        if alive[f] and counts[f] < fewest:
            best, fewest = f, counts[f]
    return -1 if best < 0 else row[best]


@numba.njit
def first_advice(row, alive):
    """The first predicted label, and whether the version space disagrees."""
    lowest, highest = 1 << 30, -1
    for f in range(len(row)):
        lowest, highest = min(lowest, row[f] if alive[f] else 1 << 30), max(highest, row[f] if alive[f] else -1)
    for f in range(len(row)):
        if alive[f] and row[f] != -1:
            return row[f], lowest < highest
    return -1, False


@numba.njit
def shrink(weights, row, eta):
    for f in range(len(row)):
        weights[f] *= 1 - eta if row[f] == -1 else 1.0


@numba.njit
def count_abstainers(counts, row):
    for f in range(len(row)):
        counts[f] += row[f] == -1


@numba.njit
def count_wrong(counts, row, label, step):
    for f in range(len(row)):
        counts[f] += step * ((row[f] != -1) & (row[f] != label))


@numba.njit
def drop(weights, alive, errors, tolerance):
    for f in range(len(alive)):
        alive[f] &= errors[f] <= tolerance
        weights[f] *= alive[f]


@numba.njit
def one_run(table, labels, order, fastmath, kind, p, eta, other):
    experts, horizon = table.shape[1], len(order)
    weights, running, alive = np.ones(experts), np.empty(experts), np.ones(experts, np.bool_)
    counts, errors = np.zeros(experts, np.int32), np.zeros(experts, np.int32)
    all_mistakes, all_abstentions = np.zeros(experts, np.int32), np.zeros(experts, np.int32)
    mistakes = abstentions = seen = phase = 0
    lam, theta = other, 2 * math.log(2) / math.log(horizon)
    for t in range(horizon):
        row, label = table[order[t]], labels[order[t]]
        count_abstainers(all_abstentions, row)
        count_wrong(all_mistakes, row, label, 1)
        if kind == TIME_ADAPTED:
            p = eta = min(0.1, 1 / math.sqrt(t + 1))
        elif kind == ADAPTIVE:
            p = horizon ** -max(0, min(1 - phase * theta, 2 * other) / 2)
            lam = p * horizon ** -(phase * theta)
        heads = t < other if kind == COMMIT else np.random.random() < p
        if kind == VUE:
            action, disagree = first_advice(row, alive)
            heads = heads and disagree
            action = -1 if heads else action
        elif heads:
            action = -1
        elif kind >= LEADER:
            action = leader_advice(row, counts, alive)
        else:
            action = sample_with_fastmath(row, weights) if fastmath else sample(row, weights, running)
        abstentions += action == -1
        mistakes += action != -1 and action != label

        if kind in (MIXED, ADAPTIVE):
            shrink(weights, row, eta * lam)
            if heads:
                count_wrong(errors, row, label, 1)
                for f in range(experts):
                    weights[f] *= 1 - eta if (row[f] != -1) & (row[f] != label) else 1.0
            if kind == ADAPTIVE:
                count_abstainers(counts, row)
                best = seen = seen + 1
                for f in range(experts):
                    best = min(best, seen if errors[f] else counts[f])
                if best > horizon ** (other + phase * theta):
                    phase, seen, weights[:], counts[:], errors[:] = phase + 1, 0, 1.0, 0, 0
            continue
        if kind in (RELAXED, TIME_ADAPTED):
            if action == -1:
                tolerance, survivors = other * (seen + 1) + math.sqrt(2 * other * (seen + 1)), 0
                count_wrong(errors, row, label, 1)
                for f in range(experts):
                    survivors += alive[f] & (errors[f] <= tolerance)
                if survivors == 0:
                    count_wrong(errors, row, label, -1)
                    continue
                seen += 1
                drop(weights, alive, errors, tolerance)
        elif heads:
            count_wrong(errors, row, label, 1)
            drop(weights, alive, errors, 0.0)
        if kind == LEADER or (kind == COMMIT and heads):
            count_abstainers(counts, row)
        elif kind not in (VUE, COMMIT):
            shrink(weights, row, eta)
    fewest = all_mistakes.min()
    return mistakes, abstentions, mistakes - fewest, abstentions - all_abstentions[all_mistakes == fewest].min()


@numba.njit
def _replay(table, labels, horizon, runs, fastmath, kind, p, eta, other):
    np.random.seed(0)
    order, scores = np.arange(len(labels)), np.zeros((runs, 4), np.int64)
    for run in range(runs):
        for t in range(horizon):
            swap = np.random.randint(t, len(order))
            order[t], order[swap] = order[swap], order[t]
        scores[run] = one_run(table, labels, order[:horizon], fastmath, kind, p, eta, other)
    return scores


def replayer(data, fastmath=False):
    """A function that gives runs x (M, A, M - M*, A - A*) on shuffled rows."""
    table = data.experts.table[data.contexts]
    return lambda learner, horizon, runs: _replay(
        table, data.labels, horizon, runs, fastmath, *arguments_for(learner, horizon)
    )


@numba.njit
def only_draws(coins, dice, rounds):
    """The floor: the adversary's draw, the coin, and the draw of an expert."""
    total = 0.0
    for _ in range(rounds):
        total += uniform(dice) + uniform(coins) + uniform(coins)
    return total
