"""Claims of your own: one that holds, and one that is plausible and false.

osc-verify run my_claims.py
"""

import math

import osc_verify as ov


def has_abstainer(game: ov.Game) -> bool:
    return game.experts.has_abstainer


LINEAR = ov.Bound("mistakes", lambda game: game.experts.count / game.learner.p, has_abstainer)
# Halving errs log2 N times, so a majority vote that sees a share p of the labels should err log2 N / p times.
HALVING = ov.Bound("mistakes", lambda game: math.log2(game.experts.count) / game.learner.p, has_abstainer)
MAJORITY = ov.Vue(p=0.2, pick="majority")

CLAIMS = [
    ov.claim("mine/linear", LINEAR, [MAJORITY], statement=r"$E[M_T] \le N/p$"),
    ov.claim("mine/halving", HALVING, [MAJORITY], statement=r"$E[M_T] \le \log_2 N / p$", expected="violated"),
]

if __name__ == "__main__":
    verdict = ov.falsify(HALVING, MAJORITY)
    print(verdict)
    verdict.save_witness("halving-witness.json")
