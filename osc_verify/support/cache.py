"""Finds a private, writable folder for compiled code."""

import contextlib
import functools
import getpass
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import platformdirs


@functools.cache
def cache_folder() -> Path | None:
    """The first usable of $OSC_VERIFY_CACHE, the user's cache and a temporary folder; or None."""
    for folder, shared_parent in _candidates():
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if shared_parent and not _is_private(folder):
                continue
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _candidates() -> Iterator[tuple[Path, bool]]:
    if chosen := os.environ.get("OSC_VERIFY_CACHE"):
        yield Path(chosen).absolute(), False
    with contextlib.suppress(OSError, RuntimeError):  # no home folder
        yield platformdirs.user_cache_path("osc-verify"), False
    try:
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        yield Path(tempfile.gettempdir()) / f"osc-verify-{user}", True
    except OSError:  # no temporary folder
        return


def _is_private(folder: Path) -> bool:
    # Numba runs what it finds in its cache, so nobody else may have made the folder or be able to write to it.
    if not hasattr(os, "getuid"):
        return True
    status = folder.lstat()
    return not folder.is_symlink() and status.st_uid == os.getuid() and not status.st_mode & 0o022
