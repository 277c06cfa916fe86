"""The largest inputs that are accepted."""

from osc_verify.support.errors import InputError

MOST_ROWS = 20_000_000
MOST_SCORES = 250_000_000  # in one file
MOST_DECISIONS = 2_000_000_000  # rows x experts
MOST_BYTES = 4_000_000_000  # of a file, once unpacked
MOST_BYTES_AT_ANY_RATIO = 250_000_000
MOST_RATIO = 200  # of compression, for text that unpacks to more than that
MOST_THRESHOLDS = 10_000
MOST_COLUMNS = 1_000_100  # the most experts, and a few more
MOST_LINES = 100_000_000  # with blank ones, and those inside quoted cells
LONGEST_LINE = 20_000_000
MOST_JSON_BYTES = 500_000_000  # of one JSON document, which is parsed whole
MOST_JSON_VALUES = 30_000_000
MOST_WORKBOOK_CELLS = 50_000_000  # up to the last row and column in use


def require_at_most(source: object, what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{source} has {size:,} {what}, over the limit of {limit:,}")


def require_size(source: object, rows: int, scores: int = 0, cells: int = 0) -> None:
    require_at_most(source, "or more rows", rows, MOST_ROWS)
    require_at_most(source, "or more scores", scores, MOST_SCORES)
    require_at_most(source, "or more cells", cells, MOST_DECISIONS)
