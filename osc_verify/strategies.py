"""Hypothesis strategies for expert tables, laws and adversaries. Each shrinks towards a small game."""

from hypothesis import strategies as st

from osc_verify.game.experts import ABSTAIN, Experts
from osc_verify.game.machine import Machine, Move, State
from osc_verify.support.errors import require_whole

__all__ = ["adversaries", "expert_tables", "laws"]

Tables = Experts | st.SearchStrategy[Experts] | None


@st.composite
def expert_tables(
    draw: st.DrawFn, max_experts: int = 5, max_contexts: int = 4, max_classes: int = 3, abstainer: bool = True
) -> Experts:
    """Tables of two or more experts. With `abstainer`, the first always abstains, as the paper assumes.

    Parameters
    ----------
    max_experts, max_contexts, max_classes : the largest sizes
    abstainer : whether the first expert always abstains

    Returns
    -------
    A strategy.

    Examples
    --------
    >>> from hypothesis import find
    >>> from osc_verify import strategies
    >>> find(strategies.expert_tables(), lambda experts: experts.count > 2).count
    3
    """
    classes = draw(st.integers(2, require_whole("max_classes", max_classes, 2, 1000)))
    free = draw(st.integers(2, require_whole("max_experts", max_experts, 2, 10_000))) - abstainer
    row = st.lists(st.integers(ABSTAIN, classes - 1), min_size=free, max_size=free)
    rows = draw(st.lists(row, min_size=1, max_size=require_whole("max_contexts", max_contexts, 1, 10_000)))
    return Experts([[ABSTAIN] * abstainer + row for row in rows], classes)


def laws(experts: Tables = None, max_moves: int = 5) -> st.SearchStrategy[Machine]:
    """Stochastic adversaries on a table, or on tables from a strategy.

    Parameters
    ----------
    experts : an `Experts`, or a strategy for them; by default `expert_tables()`
    max_moves : the most pairs of context and label

    Returns
    -------
    A strategy.

    Examples
    --------
    >>> from hypothesis import find
    >>> from osc_verify import strategies
    >>> find(strategies.laws(), lambda adversary: True).is_stochastic
    True
    """
    return adversaries(experts, max_states=1, max_moves=max_moves)


@st.composite
def adversaries(draw: st.DrawFn, experts: Tables = None, max_states: int = 4, max_moves: int = 3) -> Machine:
    """Finite-state adversaries that keep to the paper's rules.

    Parameters
    ----------
    experts : an `Experts`, or a strategy for them; by default `expert_tables()`
    max_states, max_moves : the most states, and the most moves of each

    Returns
    -------
    A strategy.

    Examples
    --------
    >>> from hypothesis import find
    >>> from osc_verify import strategies
    >>> len(find(strategies.adversaries(), lambda adversary: not adversary.is_stochastic).states)
    2
    """
    table = experts if isinstance(experts, Experts) else draw(expert_tables() if experts is None else experts)
    count = draw(st.integers(1, require_whole("max_states", max_states, 1, 1000)))
    turn = st.none() if count == 1 else st.none() | st.integers(0, count - 1)
    play = st.tuples(
        st.integers(0, table.contexts - 1), st.integers(0, table.classes - 1), st.integers(1, 50), turn, turn, turn
    )
    states = []
    for number in range(count):
        plays = draw(st.lists(play, min_size=1, max_size=require_whole("max_moves", max_moves, 1, 1000)))
        total = sum(each[2] for each in plays)
        moves = [
            Move(context, label, weight / total, after_abstention=abstained, after_correct=correct, after_mistake=erred)
            for context, label, weight, abstained, correct, erred in plays
        ]
        rounds = draw(st.none() | st.integers(0, 50)) if number + 1 < count else None
        states.append(State(moves, rounds, None if rounds is None else number + 1))
    return Machine(table, states)
