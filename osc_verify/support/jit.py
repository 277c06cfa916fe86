"""The decorators behind all compiled code, and a cache that no edit can leave stale."""

import contextlib
import functools
import hashlib
import os
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from osc_verify.support.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they need no reference counts, which would cost more than a small game's round.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "nogil": True}
# The files whose compiled code or constants other files use. Numba notices an edit to a kernel's own file by itself.
_SHARED_SOURCES = (
    "support/jit.py",
    "game/experts.py",
    "game/protocol.py",
    "game/streams.py",
    "learners/*.py",
    "engine/hindsight.py",
    "engine/loop.py",
    "engine/script.py",
)
_UNUSED_FOR = 14 * 24 * 3600


def inline(function: Function) -> Function:
    """Compile `function` into each kernel that calls it."""
    return cast(Function, numba.njit(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(function))  # type: ignore[call-overload]


def inline_allocating(function: Function) -> Function:
    """As `inline`, for code that calls a user's methods, which may allocate."""
    return cast(Function, numba.njit(forceinline=True, _nrt=True)(function))  # type: ignore[call-overload]


def borrowing(function: Function) -> Function:
    """As `inline`, with no entry from Python, so that it can be lent a user's compiled instance."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))  # type: ignore[call-overload]


def kernel(function: Function) -> Function:
    """Compile `function` for calls from Python, and keep the result between starts."""
    folder = _kernel_cache()
    if folder is None:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    # Numba reads this setting when it decorates; other users of Numba keep their own.
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = previous


def scalars(**fields: str) -> np.ndarray:
    """Named numbers that a kernel can change in place: read them as `array[0]["name"]`."""
    return np.zeros(1, np.dtype(list(fields.items()), align=True))


def kernel_sources() -> list[Path]:
    package = Path(__file__).parents[1]
    return [path for pattern in _SHARED_SOURCES for path in sorted(package.glob(pattern))]


@functools.cache
def _kernel_cache() -> Path | None:
    # Numba notices edits only in a kernel's own file, so each version of the sources gets its own folder.
    root = cache_folder()
    if root is None:
        return None
    digest = hashlib.sha256(f"{numba.__version__} {np.__version__}".encode())
    for path in kernel_sources():
        digest.update(path.read_bytes())
    folder = root / "kernels" / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        os.utime(folder)
    except OSError:
        return None
    with contextlib.suppress(OSError):
        for other in folder.parent.iterdir():
            if time.time() - other.stat().st_mtime > _UNUSED_FOR:
                shutil.rmtree(other)
    return folder
