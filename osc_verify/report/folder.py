"""Writes a report into its folder, without harm to what is there."""

import contextlib
import functools
import os
import shutil
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import filelock

from osc_verify.evidence.results import REPORT_FORMAT, Report, load_report
from osc_verify.report.views import views_of
from osc_verify.support.errors import InputError
from osc_verify.support.files import PathLike, expecting_fields, read_json, write_atomically, write_json

_FILES = ("report.json", "index.html", "README.md")
_FOLDERS = ("figures", "witnesses")


def render_report(report: Report | PathLike, out: PathLike, *, light: bool = False) -> None:
    """Draw the pages and figures again from stored results. With `light`, leave out the HTML page and the PDFs."""
    results = report if isinstance(report, Report) else load_report(report)
    with claimed(Path(out)), expecting_fields("the report"):
        write_report(results, Path(out), lambda function, items: enumerate(map(function, items)), light)


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold the folder against other runs. One that holds someone else's README or page is refused."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(folder / ".lock").acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(f"another run is writing to {folder}; wait for it, or choose another folder") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from error
    with lock:
        _swap_in(folder)
        if present := [name for name in _FILES if (folder / name).exists()]:
            try:
                read_json(folder / "report.json", {"report": REPORT_FORMAT})
            except InputError as error:
                raise InputError(
                    f"will not overwrite {folder / present[0]}, since {error}; choose another folder"
                ) from None
        yield


def write_report(
    report: Report,
    folder: Path,
    mapper: Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[tuple[int, Any]]],
    light: bool = False,
) -> None:
    """All is written aside first, so a failure or a full disk leaves the earlier report whole."""
    from osc_verify.report import pages, plots  # Matplotlib is slow to import, and a worker may never draw

    draft, views = folder / ".draft", views_of(report)
    figures = {name: figure for view in views for name, figure in view.figures.items()}
    shutil.rmtree(draft, ignore_errors=True)
    try:
        drawings, names = {}, list(figures)
        formats = ("svg", "csv") if light else ("svg", "pdf", "csv")
        for place, files in mapper(functools.partial(plots.draw, formats=formats), list(figures.values())):
            drawings[names[place]] = files["svg"]
            for ending, content in files.items():
                write_atomically(draft / "figures" / f"{names[place]}.{ending}", content)
        for view in views:
            for name, witness in view.witnesses.items():
                write_json(draft / "witnesses" / f"{name}.json", witness)
        write_json(draft / "report.json", report.as_json())
        write_atomically(draft / "README.md", pages.markdown_page(report, views, light))
        if not light:
            write_atomically(draft / "index.html", pages.html_page(report, views, drawings))
        _keep_foreign_files(folder, draft)
        draft.rename(folder / ".ready")
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    _swap_in(folder)


def _keep_foreign_files(folder: Path, draft: Path) -> None:
    """Carry over whatever the user has put among the earlier report's figures and witnesses."""
    earlier: set[str] = set()
    with contextlib.suppress(InputError):
        earlier = {name for view in views_of(load_report(folder)) for name in [*view.figures, *view.witnesses]}
    for name in _FOLDERS:
        (draft / name).mkdir(exist_ok=True)
        for path in (folder / name).glob("*"):
            is_ours = path.stem in earlier and path.suffix in (".svg", ".pdf", ".csv", ".json")
            if not is_ours and not (target := draft / name / path.name).exists():
                (shutil.copytree if path.is_dir() else shutil.copy2)(path, target)


def _swap_in(folder: Path) -> None:
    """Move a finished report into place by a few renames. If a kill falls among them, the next run does the rest."""
    ready = folder / ".ready"
    if not ready.exists():
        return
    with _uninterrupted():
        if (ready / "report.json").exists() and not (ready / "index.html").exists():
            (folder / "index.html").unlink(missing_ok=True)
        for name in [*_FILES, *_FOLDERS]:
            if (ready / name).exists():
                if name in _FOLDERS and os.path.lexists(folder / name):
                    (folder / name).rename(ready / f"earlier-{name}")
                (ready / name).replace(folder / name)
        shutil.rmtree(ready)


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
