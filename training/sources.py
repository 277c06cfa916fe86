"""Finds a data set's files in a folder, in an archive or at its official source."""

import contextlib
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import pooch
import requests

from osc_verify.support.cache import cache_folder
from osc_verify.support.errors import InputError

LARGEST_FILE = 100_000_000  # three times the largest published file
_DAMAGE = (OSError, EOFError, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, zlib.error)
_ARCHIVE_ENDINGS = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.xz")


@dataclass(frozen=True)
class Source:
    """Where a data set is published, and the files that it consists of."""

    name: str
    url: str
    archive_name: str
    checksum: str | None
    file_names: tuple[str, ...]

    def problem(self, what: str) -> InputError:
        return InputError(f"{what}; get {self.name} from {self.url}")


@contextlib.contextmanager
def files_of(source: Source, location: Path | None) -> Iterator[dict[str, bytes]]:
    """The unpacked bytes of each of the data set's files. With no location, they are downloaded.

    A download that proves bad, here or in the caller's block, is deleted, since not every source has a checksum.
    """
    if location is not None:
        yield _read_files(source, location)
        return
    archive = download(source)
    try:
        yield _read_files(source, archive)
    except InputError as error:
        with contextlib.suppress(OSError):
            archive.unlink()
        raise InputError(f"the download was bad, and will be fetched again next time: {error}") from error


def _read_files(source: Source, location: Path) -> dict[str, bytes]:
    if not location.exists():
        raise source.problem(f"{location} does not exist")
    found = _read_folder(source, location) if location.is_dir() else _read_archive(source, location)
    for name in source.file_names:
        if name not in found:
            raise source.problem(f"{name} is missing from {location}")
    return found


def download(source: Source) -> Path:
    """The official archive, fetched into the cache folder unless it is there already."""
    if (cache := cache_folder()) is None:
        raise source.problem("there is no folder to download into, so set OSC_VERIFY_CACHE or pass a copy with --data")
    try:
        return Path(pooch.retrieve(source.url, source.checksum, fname=source.archive_name, path=cache))
    except (requests.RequestException, OSError) as error:
        raise source.problem(f"the download failed ({type(error).__name__}), so pass a copy with --data") from error
    except ValueError as error:
        raise source.problem(f"the downloaded {source.archive_name} has the wrong checksum") from error


def _read_folder(source: Source, folder: Path) -> dict[str, bytes]:
    paths = sorted(path for pattern in ("*", "*/*", "*/*/*") for path in folder.glob(pattern) if path.is_file())
    found: dict[str, bytes] = {}
    for path in sorted(paths, key=lambda path: len(path.parts)):
        name = path.name.removesuffix(".xz")
        if name in source.file_names and name not in found:
            try:
                with lzma.open(path) if path.suffix == ".xz" else path.open("rb") as stream:
                    found[name] = stream.read(LARGEST_FILE)
            except _DAMAGE as error:
                raise source.problem(f"{path} is cut short or corrupt ({error})") from error
    for path in paths:
        if not found and path.name.endswith(_ARCHIVE_ENDINGS):
            found = _read_archive(source, path)
    return found


def _read_archive(source: Source, archive: Path) -> dict[str, bytes]:
    try:
        return {
            name.removesuffix(".xz"): lzma.LZMADecompressor().decompress(content, LARGEST_FILE)
            if name.endswith(".xz")
            else content
            for name, content in _members(archive, source.file_names)
        }
    except _DAMAGE as error:
        cause = str(error).splitlines()[0].rstrip(":")
        raise source.problem(f"{archive} is cut short, corrupt or not an archive ({cause})") from error


def _members(archive: Path, wanted: tuple[str, ...]) -> Iterator[tuple[str, bytes]]:
    # Members are read into memory and never extracted, so their paths cannot reach the disk.
    if archive.suffix == ".zip":
        with zipfile.ZipFile(archive) as zipped:
            for path in zipped.namelist():
                if (name := PurePosixPath(path).name).removesuffix(".xz") in wanted:
                    yield name, zipped.open(path).read(LARGEST_FILE)
        return
    with tarfile.open(archive) as tarred:
        for member in tarred:
            name = PurePosixPath(member.name).name
            if name.removesuffix(".xz") in wanted and member.isfile() and (stream := tarred.extractfile(member)):
                yield name, stream.read(LARGEST_FILE)
