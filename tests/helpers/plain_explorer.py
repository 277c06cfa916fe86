"""The weighted explorer as an ordinary Numba loop that visits every expert in every round."""

# ruff: noqa: NPY002  (inside Numba these calls use its own generator)

import math

import numba
import numpy as np

import osc_verify as ov


@numba.njit
def _one_run(table, labels, order, p, eta, beta, adapts):
    experts = table.shape[1]
    weights, silent, own = np.ones(experts), np.ones(experts, np.bool_), 0.0
    all_mistakes, all_abstentions = np.zeros(experts, np.int64), np.zeros(experts, np.int64)
    mistakes = abstentions = 0
    for t in range(len(order)):
        row, label = table[order[t]], labels[order[t]]
        if adapts:
            p = eta = 1 / math.sqrt(t + 1)
        total = vouching = 0.0
        for f in range(experts):
            total += weights[f]
            if row[f] == -1:
                all_abstentions[f] += 1
            else:
                vouching += weights[f]
                all_mistakes[f] += row[f] != label
        if not own:
            silent &= row == -1
            own = 0.0 if silent.any() else 1.0
        if np.random.random() * vouching <= p * (total + own):
            abstentions += 1
            for f in range(experts):
                if row[f] != -1:
                    weights[f] *= 1 + eta if row[f] == label else 1 - beta
            continue
        point = np.random.random() * vouching
        for f in range(experts):
            if row[f] != -1:
                point -= weights[f]
                if point < 0:
                    mistakes += row[f] != label
                    break
    fewest = all_mistakes.min()
    return mistakes, abstentions, mistakes - fewest, abstentions - all_abstentions[all_mistakes == fewest].min()


@numba.njit
def _replay(table, labels, horizon, runs, p, eta, beta, adapts):
    np.random.seed(0)
    order, scores = np.arange(len(labels)), np.zeros((runs, 4), np.int64)
    for run in range(runs):
        for t in range(horizon):
            swap = np.random.randint(t, len(order))
            order[t], order[swap] = order[swap], order[t]
        scores[run] = _one_run(table, labels, order[:horizon], p, eta, beta, adapts)
    return scores


def explorer_replayer(data):
    """A function that gives runs x (M, A, M - M*, A - A*) on shuffled rows."""
    table = data.experts.table[data.contexts]

    def replay(learner, horizon, runs):
        adapts = isinstance(learner, ov.WeightedExplorerTimeAdapted)
        p, eta = (1.0, 1.0) if adapts else (learner.p, learner.eta)
        return _replay(table, data.labels, horizon, runs, float(p), float(eta), float(learner.beta), adapts)

    return replay
