"""What the adversaries that are data have in common."""

from osc_verify.game.experts import Experts


class Scripted:
    """An adversary that is data and not code. One compiled loop plays them all, and they need no conformance check."""

    experts: Experts
    name: str

    @property
    def is_oblivious(self) -> bool:
        """Whether what it plays is independent of the learner."""
        return True

    @property
    def sees_coins(self) -> bool:
        """Whether it reacts to past coins, which is outside the paper's rules."""
        return False
