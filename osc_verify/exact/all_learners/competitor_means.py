"""E[M*] and E[A*] against an oblivious machine, by carrying the law of the experts' standings forward."""

import math

import numpy as np
from scipy import stats

from osc_verify.exact.all_learners.positions import START, Position, Positions
from osc_verify.exact.all_learners.worlds import OverBudgetError, spans
from osc_verify.exact.solving.goals import Scoring
from osc_verify.game.competitors import in_hindsight
from osc_verify.game.experts import ABSTAIN
from osc_verify.game.machine import Machine
from osc_verify.game.quantities import Linear
from osc_verify.game.rules import Rules

_NEGLIGIBLE = 1e-17  # the chance of standings that are dropped
_FINEST_PRICE = 10**12  # costs are whole numbers of a unit, so that equal sums are equal
_MOST_STEPS, _STEPS_PER_PASS = 30_000_000, 1500  # two or three seconds


def competitors_share(machine: Machine, quantity: Linear, horizon: int, rules: Rules) -> tuple[float, float]:
    """The mean of the quantity's terms in M* and A*, and the chance that was dropped on the way."""
    if not (quantity.competitor_mistakes or quantity.competitor_abstentions):
        return 0.0, 0.0
    standings = _Standings(machine, horizon, rules, bool(quantity.competitor_mistakes))
    while standings.played < horizon:
        standings.advance()
    mistakes, abstentions = standings.means()
    share = quantity.competitor_mistakes * mistakes + quantity.competitor_abstentions * abstentions
    return share, standings.dropped


class _Standings:
    """A row for each way that the experts can stand, with its chance and the place of the machine's position.

    Costs are counted from the least, whose mean is kept apart. An expert that has erred too often is blanked.
    """

    def __init__(self, machine: Machine, horizon: int, rules: Rules, reads_mistakes: bool) -> None:
        self._machine, self._horizon, self._competitor = machine, horizon, rules.competitor_at(horizon)
        scoring, positions = Scoring(machine.experts, horizon, rules), Positions(machine, horizon)
        self._moves_from, self._of_move = positions.moves_from, positions.chances
        self._unit = min(math.lcm(*(price.denominator for price in scoring.prices)), _FINEST_PRICE)
        errs, pays = _charges(machine, rules, np.array([round(price * self._unit) for price in scoring.prices]))
        self._most = scoring.most_mistakes if errs.any(axis=0).all() else self._competitor.allowed_mistakes
        least_rates = np.add.reduceat(errs * self._of_move[:, None], machine.move_table.first_moves).min(axis=0)
        hopes = stats.binom.cdf(self._most, horizon, least_rates.clip(max=1))
        self._errs, self._pays = errs[:, hopes > _NEGLIGIBLE], pays[:, hopes > _NEGLIGIBLE]
        self._hopeless = float(hopes[hopes <= _NEGLIGIBLE].sum())
        # Once an expert can err no more, it matters only whether it is within the allowance.
        may_err = _may_still_err(np.logical_or.reduceat(self._errs, machine.move_table.first_moves), positions.sources)
        self._is_counted = may_err | reads_mistakes | (not rules.may_always_abstain)
        self._positions, self._places, self._chances = [START], np.zeros(1, int), np.ones(1)
        self._mistakes, self._costs = np.zeros((2, 1, self._errs.shape[1]), np.int64)
        self.played, self._least, self._steps, self._goes_singly = 0, 0.0, 0, False

    @property
    def dropped(self) -> float:
        return self._hopeless + abs(1 - float(self._chances.sum()))

    def means(self) -> tuple[float, float]:
        rows = zip(self._mistakes.tolist(), self._costs.tolist(), strict=True)
        own, rest = self._chances @ np.array([in_hindsight(self._competitor, *row, 2.0**63, 0)[:2] for row in rows])
        return float(own), float(self._least + rest) / self._unit

    def advance(self) -> None:
        """By one round, or by all that are left of a state that no move leaves."""
        listed = [self._moves_from(position) for position in self._positions]
        table, (first, ((state, counts), *_)) = self._machine.move_table, listed[0][0]
        moves = table.moves_of(state)
        stays = len(listed) == 1 and first in moves and all(table.targets[move][0] == state for move in moves)
        if self._goes_singly or not stays:
            self._play_one(listed)
            return
        rounds, limit, played = self._horizon - self.played, table.limits[state], dict(counts)
        if limit and state in played:  # which counts the coming round already
            rounds, played[state] = min(rounds, limit[0] - played[state] + 1), limit[0]
        before = vars(self).copy()
        try:
            self._play_many(state, np.array(moves), rounds)
            self._positions = [(state, tuple(played.items()))]
        except OverBudgetError:  # with several kinds of move, single rounds can be far cheaper
            if rounds * _STEPS_PER_PASS > _MOST_STEPS:
                raise
            vars(self).update(before, _goes_singly=True)

    def _play_one(self, listed: list[list[tuple[int, list[Position]]]]) -> None:
        numbers: dict[Position, int] = {}
        options = [(move, numbers.setdefault(to[0], len(numbers)), to[0][0]) for each in listed for move, to in each]
        counts = np.array([len(each) for each in listed])
        self._steps += 50 * len(options)
        picked, owners = self._spans((counts.cumsum() - counts)[self._places], counts.cumsum()[self._places], 0)
        moves, places, states = np.array(options)[picked].T
        self._charge(owners, self._of_move[moves], self._errs[moves], self._pays[moves], places, states)
        used, self._places = np.unique(self._places, return_inverse=True)
        positions = list(numbers)
        self._positions = [positions[each] for each in used.tolist()]
        self.played += 1

    def _play_many(self, state: int, moves: np.ndarray, rounds: int) -> None:
        """Each kind of move takes a binomial share of the rounds not yet given out, which `_places` holds meanwhile."""
        kinds, of_move = np.unique(np.hstack([self._errs[moves], self._pays[moves]]), axis=0, return_inverse=True)
        kinds, chances = kinds[::-1], np.bincount(of_move.ravel(), self._of_move[moves])[::-1]  # errors go first
        self._places = np.full(len(self._places), rounds)
        for kind, rate in zip(kinds, chances / chances[::-1].cumsum()[::-1], strict=True):
            left = self._places
            reach = (9 * np.sqrt(left * rate * (1 - rate)) + 27) * (rate < 1)  # Bernstein leaves out under 1e-17
            low, high = (np.rint(left * rate + side * reach).astype(int).clip(0, left) for side in (-1, 1))
            counts, owners = self._spans(low, high + 1, rounds // 4)
            errs, pays = np.hsplit(counts[:, None] * kind, 2)
            odds = stats.binom.pmf(counts, left[owners], rate)
            self._charge(owners, odds, errs, pays, left[owners] - counts, state)
        self.played += rounds

    def _spans(self, starts: np.ndarray, stops: np.ndarray, more: int) -> tuple[np.ndarray, np.ndarray]:
        """If they are too many, `more` further rounds are worth a try."""
        rows = int((stops - starts).sum())
        self._steps += _STEPS_PER_PASS + rows * (3 + self._errs.shape[1])
        if self._steps > _MOST_STEPS:
            raise OverBudgetError("its experts can stand in too many ways", self.played + more, is_sure=False)
        return spans(starts, stops)

    def _charge(
        self,
        owners: np.ndarray,
        odds: np.ndarray,
        errs: np.ndarray,
        pays: np.ndarray,
        places: np.ndarray,
        states: np.ndarray | int,
    ) -> None:
        chances = self._chances[owners] * odds
        mistakes, costs = self._mistakes[owners] + errs, self._costs[owners] + pays
        is_out = mistakes > self._most
        least = np.where(is_out, np.iinfo(np.int64).max, costs).min(axis=1, keepdims=True)
        self._least += float(chances @ least[:, 0])
        mistakes = np.where(is_out, self._most + 1, mistakes * self._is_counted[states])
        costs = np.where(is_out, 0, costs - least)
        _, firsts, merged = np.unique(_keys(np.vstack([places, mistakes.T, costs.T])), True, True)
        masses: np.ndarray = np.bincount(merged, chances)
        kept, self._chances = firsts[masses > _NEGLIGIBLE], masses[masses > _NEGLIGIBLE]
        self._places, self._mistakes, self._costs = places[kept], mistakes[kept], costs[kept]


def _keys(columns: np.ndarray) -> np.ndarray:
    """One for each distinct column: a number if that fits, since numbers sort far quicker than bytes."""
    sizes = columns.max(axis=1) + 1
    if np.log2(sizes).sum() < 62:
        return np.asarray((sizes.cumprod() // sizes) @ columns)
    return np.ascontiguousarray(columns.T).view(f"V{columns[:, 0].nbytes}").ravel()


def _charges(machine: Machine, rules: Rules, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Moves x experts: who errs, and what each pays. One is left out if an error-free one never pays more."""
    contexts, labels = np.array(machine.move_table.plays).T
    advice = machine.experts.table[contexts]
    if rules.may_always_abstain:
        advice = np.column_stack([advice, np.full(len(advice), ABSTAIN)])
    errs, pays = (advice != ABSTAIN) & (advice != labels[:, None]), (advice == ABSTAIN) * prices[contexts, None]
    is_kept = np.zeros(advice.shape[1], bool)
    is_kept[np.unique(np.vstack([errs, pays]), axis=1, return_index=True)[1]] = True
    for expert in np.flatnonzero(~errs.any(axis=0)):
        if is_kept[expert]:
            is_kept &= (pays < pays[:, [expert]]).any(axis=0)
            is_kept[expert] = True
    return errs[:, is_kept], pays[:, is_kept]


def _may_still_err(may_err: np.ndarray, sources: list[set[int]]) -> np.ndarray:
    """States x experts: from whether it can err in that state, to whether it can there or later."""
    pending = list(range(len(sources)))
    while pending:
        for source in sources[state := pending.pop()]:
            if (may_err[state] > may_err[source]).any():
                may_err[source] |= may_err[state]
                pending.append(source)
    return may_err
