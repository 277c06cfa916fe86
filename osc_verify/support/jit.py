"""The decorators behind all compiled code, and a cache that no edit can leave stale."""

import functools
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from osc_verify.support.code_cache import code_folder, keep_between_starts
from osc_verify.support.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they need no reference counts, which would cost more than a small game's round.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "nogil": True}
# The files whose compiled code or constants other files use. Numba notices an edit to a kernel's own file by itself.
_SHARED_SOURCES = (
    "support/jit.py",
    "game/competitors.py",
    "game/experts.py",
    "game/protocol.py",
    "game/spans.py",
    "game/streams.py",
    "learners/**/*.py",
    "engine/leaping/*.py",
    "engine/loops/hindsight.py",
    "engine/jitted/calls.py",
    "engine/loops/kernel.py",
    "engine/loops/prefetching.py",
    "engine/loops/script.py",
)
_PACKAGE = Path(__file__).parents[1]


def inline(function: Function) -> Function:
    """Compile `function` into each kernel that calls it."""
    return cast(Function, numba.njit(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(function))  # type: ignore[call-overload]


def inner(function: Function) -> Function:
    """Compile `function` for kernels alone, which spares the code that would take its arguments from Python."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))  # type: ignore[call-overload]


def kernel(function: Function) -> Function:
    """Compile `function` for calls from Python, and keep the result between starts."""
    return cast(Function, keep_between_starts(numba.njit(**_OPTIONS)(function), _kernel_cache()))


def require_compiler() -> None:
    if getattr(numba.config, "DISABLE_JIT", False):
        raise InputError("games are played by compiled code, which NUMBA_DISABLE_JIT turns off; unset that variable")


def scalars(**fields: str) -> np.ndarray:
    """Named numbers that a kernel can change in place: read them as `array[0]["name"]`."""
    return np.zeros(1, _record_type(*fields.items()))


@functools.cache
def _record_type(*fields: tuple[str, str]) -> np.dtype[Any]:
    return np.dtype(list(fields), align=True)


def kernel_sources() -> list[Path]:
    return [path for pattern in _SHARED_SOURCES for path in sorted(_PACKAGE.glob(pattern))]


def compiler_sources() -> list[Path]:
    return [*kernel_sources(), *sorted(_PACKAGE.glob("engine/jitted/**/*.py"))]


def players_cache(digest: str, create: bool = True) -> Path | None:
    """The folder for one version of a user's class, as this version of the engine compiles it."""
    return code_folder("players", f"{_compiler_digest()}-{digest}", create)


@functools.cache
def _compiler_digest() -> str:
    return _digest(compiler_sources())


@functools.cache
def _kernel_cache() -> Path | None:
    # Numba notices edits only in a kernel's own file, so each version of the sources gets its own folder.
    return code_folder("kernels", _digest(kernel_sources()))


def _digest(sources: list[Path]) -> str:
    digest = hashlib.sha256(f"{numba.__version__} {np.__version__} {os.environ.get('NUMBA_BOUNDSCHECK')}".encode())
    for path in sources:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
