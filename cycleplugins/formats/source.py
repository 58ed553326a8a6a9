"""Get the bytes of a file or of standard input within the size limit, and report their faults."""

import gzip
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from cycleplugins._common import size_limits
from cycleplugins._common.text import capped, shortened
from cycleplugins.errors import InputError

PathLike = str | os.PathLike[str]
CheckHead = Callable[[bytes], object]
STANDARD_INPUT = "-"
CHUNK_BYTES = 2**22


def read_bytes(path: PathLike, check_head: CheckHead = len) -> bytes:
    """Return the content, decompressed if it is gzipped. ``check_head`` sees its start first."""
    if os.fspath(path) == STANDARD_INPUT:
        content = _read_within_limit(sys.stdin.buffer, check_head)
    else:
        size_limits.check_file_size(os.path.getsize(path))
        with open(path, "rb") as stream:
            content = _read_within_limit(stream, check_head)
    if not content.startswith(b"\x1f\x8b"):
        return content
    # The last four bytes hold the uncompressed size modulo 4 GiB, or noise if cut short.
    stated_size = int.from_bytes(content[-4:], "little")
    with library_errors(), gzip.GzipFile(fileobj=io.BytesIO(content)) as unzipped:
        if size_limits.MAX_FILE_BYTES < stated_size < 1100 * len(content):
            # Measure without keeping anything, so that an oversized file costs no memory.
            size_limits.check_file_size(unzipped.seek(size_limits.MAX_FILE_BYTES + 1))
            unzipped.rewind()
        return _read_within_limit(unzipped, check_head)


def _read_within_limit(stream: IO[bytes] | gzip.GzipFile, check_head: CheckHead) -> bytes:
    content = io.BytesIO()
    check_head(chunk := stream.read(CHUNK_BYTES))
    while content.write(chunk):
        size_limits.check_file_size(content.tell())
        chunk = stream.read(CHUNK_BYTES)
    return content.getvalue()


def split_name(path: PathLike) -> tuple[str | None, str]:
    """Return the file's stem and its lower-case suffix, ``.gz`` aside."""
    if os.fspath(path) == STANDARD_INPUT:
        return None, ""
    name = Path(Path(path).stem if Path(path).suffix.lower() == ".gz" else path)
    return os.fsencode(name.stem).decode(errors="replace"), name.suffix.lower()


@contextmanager
def errors_naming(path: PathLike, caveats: Iterable[str] = ()) -> Iterator[None]:
    """Put the file's name in front of any input error, and the flaws found by then behind it."""
    name = "standard input" if os.fspath(path) == STANDARD_INPUT else os.fspath(path)
    try:
        yield
    except InputError as error:
        raise InputError(
            f"{name}: {capped('; '.join([str(error), *caveats]))}"
        ) from error.__cause__
    except OSError as error:
        raise InputError(f"{name}: cannot read it: {error.strerror or error}") from error


@contextmanager
def library_errors(fault: str = "the file is damaged or cut short") -> Iterator[None]:
    """The libraries report damage through a dozen kinds of exception."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{fault}: {shortened(str(error), 200)}") from error
