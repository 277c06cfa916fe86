"""Reads .npy and .npz files, checking each array's header before any of its data."""

import math
import tokenize
import zipfile
import zlib
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from osc_verify.inputs.limits import MOST_BYTES, MOST_DECISIONS, MOST_ROWS, MOST_SCORES, require_at_most
from osc_verify.support.errors import InputError

_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    SyntaxError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
)
_MOST_ARRAYS = 64


def holds_arrays(path: Path) -> bool:
    """Whether the file is .npy or .npz, by its first bytes. A pickle is refused."""
    opening = _opening(path)
    if (opening[:1] == b"\x80" and opening[1:2] in b"\x02\x03\x04\x05") or path.suffix in (".pkl", ".pickle"):
        raise _pickle_error(path)
    return opening.startswith((npy.MAGIC_PREFIX, b"PK\x03\x04")) or path.suffix in (".npy", ".npz")


def read_arrays(path: Path) -> dict[str, np.ndarray]:
    """The arrays by name. That of a .npy file has the name "", and is mapped, not read."""
    try:
        if _opening(path).startswith(npy.MAGIC_PREFIX):
            with path.open("rb") as stream:
                _check_header(path, stream, path.stat().st_size)
            return {"": np.load(path, mmap_mode="r", allow_pickle=False)}
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if any(member.filename.endswith(".pkl") for member in members):
                raise _pickle_error(path)
            if not members or not all(member.filename.endswith(".npy") for member in members):
                raise InputError(f"{path} is an archive but not a .npz file; save a spreadsheet as CSV")
            require_at_most(path, "arrays", len(members), _MOST_ARRAYS)
            require_at_most(path, "bytes unpacked", sum(member.file_size for member in members), MOST_BYTES)
            for member in members:
                _check_header(path, archive.open(member), member.file_size)
            return {each.filename[:-4]: npy.read_array(archive.open(each), allow_pickle=False) for each in members}
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path} is cut short, or is not a .npy or .npz file ({str(error)[:100]})") from error


def _check_header(path: Path, stream: IO[bytes], stored_bytes: int) -> None:
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise _pickle_error(path)
    require_at_most(path, "values", math.prod(shape), MOST_SCORES if dtype.kind == "f" else MOST_DECISIONS)
    require_at_most(path, "rows", shape[0] if shape else 1, MOST_ROWS)
    if not math.prod(shape):
        raise InputError(f"{path} holds an empty array, of shape {shape}")
    if math.prod(shape) * dtype.itemsize > stored_bytes - stream.tell():
        raise InputError(f"{path} is cut short: it declares an array of shape {shape} and does not hold it")


def _opening(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(8)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def _pickle_error(path: Path) -> InputError:
    return InputError(f"{path} holds a pickle, which could run code and is never loaded; save a plain array or a CSV")
