"""Turns Numba's pages of errors into a place, a cause, and what to write instead."""

import contextlib
import linecache
import os
import re
import traceback
from collections.abc import Iterator

from osc_verify.engine.jitted.errors import NotCompilableError
from osc_verify.engine.jitted.source.reading import Reading
from osc_verify.engine.jitted.state.inference import WITHIN
from osc_verify.support.user_code import is_library_file

_LOOP = "write it with a loop, or with simpler NumPy"
_NOT_FOR_THESE = "`{}` is not compiled for these arguments; " + _LOOP
SAVE_IT = "save the class in a file, since more compiles when its source can be read"
FIXED_ATTRIBUTES = "attributes are fixed when compiled", "test for a None that start() sets"
_CAUSES = {
    r"Unknown attribute '(\w+)' of type Draws": "rng.{} is not compiled; build the draw from rng.random()",
    r"Unknown attribute '(\w+)' of type none": "a value is None where .{} is used; have start() give it a value",
    r"'(\w+)' of type Module\(<module 'scipy": "SciPy's {} is not compiled; use math, or a table from start()",
    r"Unknown attribute '(\w+)'": f".{{}} is not compiled; {_LOOP}",
    r"'numpy.(einsum|tensordot|inner)'": "np.{} is not compiled; write it with @, or with * and .sum(axis=...)",
    r"Use of unsupported NumPy function '([\w.]+)'": f"{{}} is not compiled; {_LOOP}",
    r"Untyped global name '(\w+)'": "{} is not compiled; use numbers, arrays, tuples and plain functions",
    r"NameError: (name '\w+' is not defined)": "{}; define it",
    r"(?:Cannot|Can't) unify (.*?) and (.*?) for '(\w+)": "{2} is {0} on one path and {1} on another; give it one type",
    r"Can't unify return type": "it returns values of different kinds; return one kind",
    r"Cannot infer the type of variable '(\w+)": "the type of {} is unknown; start it with an item in it",
    r"No implementation of function .*\s+>>> (?:<.*? )?(\w+)(?: .*?)?>?\(": _NOT_FOR_THESE,
}


@contextlib.contextmanager
def explained(reading: Reading) -> Iterator[None]:
    try:
        yield
    except NotCompilableError:
        raise
    except Exception as error:  # besides its own errors, Numba fails assertions on what it does not expect
        text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
        refusal = _refusal_in(text)
        refusal.remedy = SAVE_IT if reading.lacks_source else refusal.remedy
        places = re.findall(r'File "(.+?)", line (\d+)', text) + re.findall(r"During: .* at (.+) \((\d+)\)", text)
        places += _places_in_compiler(error)
        places = [(os.path.abspath(file) if os.path.exists(file) else file, int(line)) for file, line in places]
        refusal.place = next((each for each in places if not is_library_file(os.path.abspath(each[0]))), None)
        raise refusal from error


def _refusal_in(text: str) -> NotCompilableError:
    if re.search(r">>> (?:has|get)attr\(", text):
        return NotCompilableError(*FIXED_ATTRIBUTES, is_inexact=True)
    if ours := NotCompilableError.within(text):
        return ours
    found = ((re.search(pattern, text), words) for pattern, words in _CAUSES.items())
    said = next((words.format(*match.groups()) for match, words in found if match), f"Numba refuses it; {_LOOP}")
    cause, _, remedy = said.rpartition("; ")
    return NotCompilableError(cause, remedy)


def _places_in_compiler(error: Exception) -> list[tuple[str, int]]:
    """The lines that Numba's passes were at, the innermost first."""
    owners = (frame.f_locals.get("self") for frame, _ in traceback.walk_tb(error.__traceback__))
    places = (vars(each).get("loc") for each in owners if type(each).__name__.endswith(("Constraint", "Lowering")))
    return [(each.filename, each.line) for each in places if each][::-1]


def in_one_line(error: NotCompilableError, reading: Reading) -> str:
    cause, place = f"{error.cause}; {error.remedy}", error.place
    if isinstance(place, str):
        cause, place = (
            f"self.{place.replace(WITHIN, '.').partition('__d')[0]}{cause.removeprefix('it')}",
            reading.place_of(place),
        )
    if place is None:
        return cause
    line = linecache.getline(*place).strip()[:100]
    return f"at {place[0]}, line {place[1]}{f' ({line})' if line else ''}, {cause}"
