"""The largest inputs that are accepted."""

from osc_verify.support.errors import InputError

MOST_ROWS = 20_000_000
MOST_SCORES = 250_000_000  # in one file
MOST_DECISIONS = 2_000_000_000  # rows x experts
MOST_BYTES = 4_000_000_000  # of a text file, or of an unpacked array
MOST_THRESHOLDS = 10_000
LONGEST_LINE = 20_000_000


def require_at_most(source: object, what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{source} has {size:,} {what}, over the limit of {limit:,}")
