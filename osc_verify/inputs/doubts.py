"""What is raised where a file can be read in more ways than one, or only in part."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from osc_verify.support.errors import InputError

Reading = dict[str, Any]  # options to add to the user's, by the names of `Options`
SKIP: Reading = {"skip_bad_rows": True}


class Doubt(InputError):
    """Its words name no option. `readings` are those that might settle it, and none is shown until it has been tried.

    One of `may_win` is taken without asking, if it alone beats chance.
    """

    bad_rows: np.ndarray | None = None  # a mask, if the table may be read without them

    def __init__(self, cause: str, readings: Iterable[Reading] = (), may_win: Iterable[Reading] = ()) -> None:
        super().__init__(cause)
        self.may_win = list(may_win)
        self.readings = [*self.may_win, *readings]
