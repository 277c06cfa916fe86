"""Reads .npy and .npz files, checking each array's header before any of its data."""

import contextlib
import math
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from osc_verify.inputs import limits
from osc_verify.inputs.limits import require_at_most
from osc_verify.inputs.unpacking import ZIP, first_bytes, is_pickle, members_of, pickle_error, unpacked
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


def read_arrays(path: Path) -> dict[str, np.ndarray]:
    """The arrays by name. That of a .npy file has the name "", and is mapped, not read, unless it is compressed."""
    opening = first_bytes(path)
    if is_pickle(path, opening):
        raise pickle_error(path)
    with _damage_named(path):
        if opening.startswith(npy.MAGIC_PREFIX):
            with path.open("rb") as stream:
                _check_header(path, stream, path.stat().st_size)
            return {"": np.load(path, mmap_mode="r", allow_pickle=False)}
        if not opening.startswith(ZIP):
            with unpacked(path) as packed:
                _check_header(path, packed, None)
                packed.seek(0)
                return {"": npy.read_array(packed, allow_pickle=False)}
        members = members_of(path)
        if not members or not all(member.endswith(".npy") for member in members):
            raise InputError(f"{path} is an archive but not a .npz file")
        require_at_most(path, "arrays", len(members), _MOST_ARRAYS)
        with zipfile.ZipFile(path) as archive:
            for member in members:
                _check_header(path, archive.open(member), archive.getinfo(member).file_size)
            return {member[:-4]: npy.read_array(archive.open(member), allow_pickle=False) for member in members}


@contextlib.contextmanager
def _damage_named(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path} is cut short, or is not a .npy or .npz file ({str(error)[:100]})") from error


def _check_header(path: Path, stream: IO[bytes], stored_bytes: int | None) -> None:
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise pickle_error(path)
    values = math.prod(shape)
    require_at_most(path, "values", values, limits.MOST_SCORES if dtype.kind == "f" else limits.MOST_DECISIONS)
    require_at_most(path, "rows", shape[0] if shape else 1, limits.MOST_ROWS)
    if not values:
        raise InputError(f"{path} holds an empty array, of shape {shape}")
    if stored_bytes is None:
        require_at_most(path, "bytes unpacked", values * dtype.itemsize, limits.MOST_BYTES)
    elif values * dtype.itemsize > stored_bytes - stream.tell():
        raise InputError(f"{path} is cut short: it declares an array of shape {shape} and does not hold it")
