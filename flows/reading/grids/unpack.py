"""From a delivered file to the plain files inside it, within limits."""

import gzip
import hashlib
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from flows.workspace.errors import UnreadableFile

MOST_BYTES = 20 * 2**30
MOST_UNPACKED_BYTES = 40 * 2**30
MOST_WORKBOOK_BYTES = 500 * 2**20
MOST_EXPANSION = 200
MOST_COLUMNS = 50_000
_SMALL = 64 * 2**20
_NOT_DATA = (".md", ".pdf", ".doc", ".docx", ".htm", ".html", ".xml")
_UNFINISHED = (".part", ".partial", ".crdownload", ".tmp", ".swp", "~")


def is_clutter(name: str) -> bool:
    """What operating systems, editors and downloads in progress leave beside data."""
    path = PurePosixPath(name.lower())
    return (
        any(part.startswith((".", "~$", "__macosx")) for part in path.parts)
        or path.name in ("thumbs.db", "desktop.ini")
        or path.stem == "readme"
        or path.name.endswith(_UNFINISHED)
    )


def magic(path: Path) -> bytes:
    with path.open("rb") as handle:
        return handle.read(16)


def digest(path: Path) -> str:
    with path.open("rb") as handle:
        return hashlib.file_digest(handle, "sha256").hexdigest()


def check_size(path: Path) -> None:
    if path.stat().st_size > MOST_BYTES:
        raise UnreadableFile(f"it is larger than the limit of {MOST_BYTES // 2**30} GB; split it")


def unpacked(path: Path, name: str, scratch: Path, depth: int = 0) -> Iterator[tuple[str, Path]]:
    """Names and paths. The format is told from the content, never from the name. A workbook stays as it is."""
    check_size(path)
    # Market data shrinks some tenfold. Far more than that is a fault, and is refused before it fills the disk.
    allowed = min(MOST_UNPACKED_BYTES, max(_SMALL, MOST_EXPANSION * path.stat().st_size))
    inner, start = scratch / f"unpacked-{depth}", magic(path)
    if not start.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")):
        yield name, path
        return
    if depth > 1:
        raise UnreadableFile("it holds archives within archives; unpack it")
    try:
        if start.startswith(b"\x1f\x8b"):
            with gzip.open(path) as source:
                _copy(source, inner, allowed)
            yield from unpacked(inner, name.removesuffix(".gz"), scratch, depth + 1)
            return
        with zipfile.ZipFile(path) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            is_workbook = "[Content_Types].xml" in archive.namelist() or "content.xml" in archive.namelist()
            _check_unpacked(
                sum(e.file_size for e in entries), min(allowed, MOST_WORKBOOK_BYTES) if is_workbook else allowed
            )
            if is_workbook:
                yield name, path
                return
            entries = [e for e in entries if not is_clutter(e.filename) and not e.filename.lower().endswith(_NOT_DATA)]
            # Beside other data, JSON describes that data.
            entries = [e for e in entries if not e.filename.lower().endswith(".json")] or entries
            if not entries:
                raise UnreadableFile("the archive holds no data file")
            for entry in entries:
                with archive.open(entry) as member:
                    _copy(member, inner, allowed)
                yield from unpacked(inner, PurePosixPath(entry.filename).name, scratch, depth + 1)
    except (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise UnreadableFile(f"the archive is truncated, damaged or locked ({error})") from None


def _copy(source: IO[bytes] | gzip.GzipFile, target: Path, allowed: int) -> None:
    with target.open("wb") as output:
        while block := source.read(2**22):
            _check_unpacked(output.tell() + len(block), allowed)
            output.write(block)


def _check_unpacked(size: int, allowed: int) -> None:
    if size > allowed:
        raise UnreadableFile(f"it unpacks to more than the limit of {allowed // 2**20:,} MB for a file of its size")
