"""Why a class is not compiled, and why compiled code gives up a run."""

import json
import re
from dataclasses import dataclass
from typing import Any

from numba.core.errors import TypingError


class NeedsPythonError(Exception):
    """Raised by compiled code, with the cause and the line."""


@dataclass(eq=False)
class NotCompilableError(Exception):
    cause: str
    remedy: str
    place: tuple[str, int] | str | None = None  # a file and line, or else the attribute that the cause calls "it"
    is_inexact: bool = False  # Numba takes the statement, and only its result might differ

    def for_numba(self, place: Any = None) -> TypingError:
        """Numba passes on only the text of an error, within pages of its own."""
        return TypingError(f"<<{json.dumps([self.cause, self.remedy, None, self.is_inexact])}>>", loc=place)

    @classmethod
    def within(cls, text: str) -> "NotCompilableError | None":
        found = re.search(r"<<(\[.*?\])>>", text)
        return cls(*json.loads(found[1])) if found else None
