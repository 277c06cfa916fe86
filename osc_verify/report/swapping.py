"""Moves a finished report into its folder by renames: all of it, or none of it."""

import contextlib
import os
import shutil
import signal
import threading
from collections.abc import Iterator
from pathlib import Path

from osc_verify.support.errors import InputError

DRAFT, READY = ".draft", ".ready"
# Pages arrive last and leave first, so that not even a kill leaves a page beside another report's figures.
_ARRIVING = ("witnesses", "figures", "README.md", "index.html")


def swap_in(folder: Path, *, is_resumed: bool = False) -> None:
    """Replace the report with the one in READY. If a kill falls among the renames, the next call does the rest."""
    ready = folder / READY
    if not ready.exists():
        return
    with _uninterrupted():
        moves = _moves(folder)
        for done, (source, target) in enumerate(moves):
            try:
                source.replace(target)
            except OSError as error:
                blocked = source if source.parent == folder else target
                is_whole = _undo(moves[:done]) and not is_resumed
                if is_whole:
                    _discard(folder)
                outcome = "the folder is as it was" if is_whole else f"the new report waits in {ready}"
                raise InputError(
                    f"cannot replace {blocked}: {error.strerror or error}; {outcome}. "
                    "Close any program that has it open, and give the same command again"
                ) from error
        shutil.rmtree(ready, ignore_errors=True)


def _moves(folder: Path) -> list[tuple[Path, Path]]:
    """The renames that remain. The last, of report.json, overwrites its target, and so is never undone."""
    ready = folder / READY
    arriving = [name for name in _ARRIVING if (ready / name).exists()]
    has_results = (ready / "report.json").exists()
    leaving = set(arriving)
    if has_results and "README.md" in arriving:
        leaving.add("index.html")  # a light report brings none, and the earlier one must not stay
    present = [name for name in reversed(_ARRIVING) if name in leaving and os.path.lexists(folder / name)]
    moves = [(folder / name, ready / f"earlier-{name}") for name in present]
    moves += [(ready / name, folder / name) for name in arriving]
    if has_results:
        moves.append((ready / "report.json", folder / "report.json"))
    return moves


def _undo(moves: list[tuple[Path, Path]]) -> bool:
    try:
        for source, target in reversed(moves):
            shutil.move(target, source)  # copies, if renames still fail
    except OSError:
        return False
    return True


def _discard(folder: Path) -> None:
    """Renamed first, since the next run would move a half-deleted READY into place."""
    with contextlib.suppress(OSError):
        (folder / READY).rename(folder / DRAFT)
        shutil.rmtree(folder / DRAFT)


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and a polite kill until the block has ended."""
    caught: list[int] = []
    stops = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {stop: signal.signal(stop, lambda number, frame: caught.append(number)) for stop in stops}
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
        for number in caught:
            signal.raise_signal(number)
