"""The mistake cap's certificate, for kernels. `plain.mistake_certificate` is the definition."""

import math
from typing import NamedTuple

import numpy as np

from osc_verify.learners.mistake_cap_constants import LOG_SHARES, NEWTON_STEPS, STAKES
from osc_verify.support.jit import inline, scalars

_ODDS = tuple(math.expm1(stake) for stake in STAKES)


class Certificate(NamedTuple):
    needed: np.ndarray  # B_k + log(1 / (share_k delta))
    scalars: np.ndarray


def new_certificate() -> Certificate:
    return Certificate(np.zeros(len(STAKES)), scalars(limit="f8", first="i8", first_stake="f8"))


@inline
def reset(certificate: Certificate, delta: float) -> None:
    now = certificate.scalars[0]
    now["first"], now["first_stake"] = 0, STAKES[0]
    for place in range(len(STAKES)):
        certificate.needed[place] = -LOG_SHARES[place] - math.log(delta)
    _solve(certificate)


@inline
def allow(certificate: Certificate, chance: float) -> None:
    now = certificate.scalars[0]
    while now["first_stake"] > chance:
        now["first"] += 1
        now["first_stake"] = STAKES[now["first"]]
        _solve(certificate)


@inline
def charge(certificate: Certificate, chance: float) -> None:
    for place in range(certificate.scalars[0]["first"], len(STAKES)):
        certificate.needed[place] -= math.log1p(-_ODDS[place] * (1 - chance) / chance)
    _solve(certificate)


@inline
def _solve(certificate: Certificate) -> None:
    now, needed, limit = certificate.scalars[0], certificate.needed, math.inf
    for place in range(now["first"], len(STAKES)):
        limit = min(limit, needed[place] / STAKES[place])
    for _ in range(NEWTON_STEPS):
        total = slope = 0.0
        for place in range(now["first"], len(STAKES)):
            wealth = math.exp(STAKES[place] * limit - needed[place])
            total += wealth
            slope += STAKES[place] * wealth
        limit -= math.log(total) * total / slope
    now["limit"] = limit
