"""Keeps finished cases in the output folder, so that a stopped run resumes."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from osc_verify.report.folder import claimed
from osc_verify.runs.tasks import Settings, Task, digest
from osc_verify.support.errors import InputError
from osc_verify.support.files import read_json, write_json


class Store:
    """A case is filed under a digest of all that it depends on, so other code, settings or seeds never find it."""

    def __init__(self, folder: Path | None, settings: Settings) -> None:
        files = [*settings.files, *filter(None, [settings.stand_in.file if settings.stand_in else None])]
        self._run = digest([path for file in files for path in file.dependencies()], repr(settings))
        self._folder = folder / ".progress" / self._run[:16] if folder and not settings.holds_objects else None
        self._used: list[Path] = []

    def get(self, task: Task) -> dict[str, Any] | None:
        if self._folder:
            self._used.append(self._path(task))
            with contextlib.suppress(InputError, KeyError):  # a missing or damaged case is computed again
                return read_json(self._path(task), {"case": 1})["findings"]
        return None

    def put(self, task: Task, findings: dict[str, Any]) -> None:
        if self._folder:
            write_json(self._path(task), {"kind": "case", "format": 1, "findings": findings})

    def clear(self) -> None:
        """Once the report is written, so that the next run computes every verdict afresh."""
        for path in self._used:
            path.unlink(missing_ok=True)
        if self._folder and not any(self._folder.glob("*.json")):
            shutil.rmtree(self._folder, ignore_errors=True)
            with contextlib.suppress(OSError):
                self._folder.parent.rmdir()

    def _path(self, task: Task) -> Path:
        assert self._folder
        return self._folder / f"{digest([], f'{self._run} {task.code} {task.claim_id} {task.index}')[:32]}.json"


@contextlib.contextmanager
def open_store(folder: Path | None, settings: Settings) -> Iterator[Store]:
    with claimed(folder) if folder else contextlib.nullcontext():
        yield Store(folder, settings)
