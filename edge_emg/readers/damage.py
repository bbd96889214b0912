"""Turning whatever a format's library raises on a damaged file into one clear error."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from edge_emg.errors import EdgeEmgError

MAX_UNPACKED_BYTES = 4 * 2**30
_ANY_FILE_BYTES = 2**28
_MOST_PACKING = 200


def damaged(path: str, kind: str, cause: str) -> EdgeEmgError:
    return EdgeEmgError(f"{path} is a damaged or cut-off {kind} file: {cause}. Copy or export it again.")


def check_length(path: str, kind: str, announced: int, length: int | None = None) -> None:
    """Refuse a file, or a part of this `length`, that is shorter than its header says."""
    length = Path(path).stat().st_size if length is None else length
    if announced > length:
        raise damaged(path, kind, f"its header announces {announced} bytes, and it has {length}")


@contextmanager
def library(path: str, kind: str) -> Iterator[None]:
    """Around a library's calls: they raise anything from IndexError to zlib.error, and warn on stderr."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (EdgeEmgError, ImportError, MemoryError):
        raise
    except Exception as error:
        cause = str(error).removeprefix(f"{path}: ").strip().rstrip(".")[:200]
        raise damaged(path, kind, cause or type(error).__name__) from error


def check_unpacked(path: str, size: float, *, packed: bool = True) -> None:
    """Refuse `size` bytes of content. Recorded signals pack to a tenth at best, so a small file cannot hold much."""
    limit = MAX_UNPACKED_BYTES
    if packed and size > _ANY_FILE_BYTES:
        limit = min(limit, _ANY_FILE_BYTES + _MOST_PACKING * Path(path).stat().st_size)
    if size > limit:
        raise EdgeEmgError(
            f"{path} claims to hold {size / 2**20:,.0f} MB or more; the limit for a file of its size is "
            f"{limit / 2**20:,.0f} MB. If it is not damaged, export a shorter part, or save it uncompressed."
        )


def zip_members(path: str, start: bytes) -> list[str]:
    """The names in a zip archive of a believable size; none when the file is something else."""
    if not start.startswith(b"PK\x03\x04"):
        return []
    with library(path, "xlsx, npz or zip"), zipfile.ZipFile(path) as archive:
        check_unpacked(path, sum(member.file_size for member in archive.infolist()))
        return archive.namelist()
