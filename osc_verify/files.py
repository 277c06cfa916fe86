"""Atomic writes, and JSON files that carry a format version."""

import json
import os
import uuid
from pathlib import Path
from typing import Any

from osc_verify.errors import InputError

PathLike = str | os.PathLike[str]


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace `path` whole, or leave it as it was."""
    target = Path(path)
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as stream:
                stream.write(content.encode() if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from error


def write_json(path: PathLike, document: dict[str, Any]) -> None:
    write_atomically(path, json.dumps(document, indent=1, allow_nan=False, ensure_ascii=False) + "\n")


def read_json(path: PathLike, kind: str, newest_format: int) -> dict[str, Any]:
    """The JSON object in `path`, which must be a stored `kind` in a format that this release knows."""
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a {kind}: it is not valid JSON ({error})") from error
    return require_format(document, str(path), kind, newest_format)


def require_format(document: object, source: str, kind: str, newest_format: int) -> dict[str, Any]:
    if not isinstance(document, dict) or document.get("kind") != kind:
        raise InputError(f"{source} is not an osc-verify {kind}")
    version = document.get("format")
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{source} has no valid format version")
    if version > newest_format:
        raise InputError(
            f"{source} has format {version} and this release reads up to {newest_format}; upgrade osc-verify"
        )
    return document
