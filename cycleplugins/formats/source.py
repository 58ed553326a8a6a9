"""Get the bytes of a file or of standard input, within the size limit."""

import gzip
import io
import os
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from cycleplugins._common import size_limits
from cycleplugins._common.text import capped
from cycleplugins.errors import InputError

PathLike = str | os.PathLike[str]
CheckHead = Callable[[bytes], object]
STANDARD_INPUT = "-"
CHUNK_BYTES = 2**22


def is_regular(path: PathLike) -> bool:
    """Whether this is a readable file, and not a pipe that can be read only once."""
    return os.fspath(path) != STANDARD_INPUT and os.path.isfile(path) and os.access(path, os.R_OK)


def read_bytes(path: PathLike, check_head: CheckHead = len) -> bytes:
    """Return the content, decompressed if it is gzipped. ``check_head`` sees its start first."""
    try:
        if os.fspath(path) == STANDARD_INPUT:
            content = _read_within_limit(sys.stdin.buffer, check_head)
        else:
            with open(path, "rb") as stream:
                size_limits.check_file_size(os.fstat(stream.fileno()).st_size)
                content = _read_within_limit(stream, check_head)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}") from error
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        # The last four bytes hold the uncompressed size modulo 4 GiB, or noise if cut short.
        stated_size = int.from_bytes(content[-4:], "little")
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as unzipped:
            if size_limits.MAX_FILE_BYTES < stated_size < 1100 * len(content):
                # Measure without keeping anything, so that an oversized file costs no memory.
                while unzipped.read(CHUNK_BYTES):
                    size_limits.check_file_size(unzipped.tell())
                unzipped.rewind()
            return _read_within_limit(unzipped, check_head)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged or cut short: {error}") from error


def split_name(path: PathLike) -> tuple[str | None, str]:
    """Return the file's stem and its lower-case suffix, ``.gz`` aside."""
    if os.fspath(path) == STANDARD_INPUT:
        return None, ""
    name = Path(Path(path).stem if Path(path).suffix.lower() == ".gz" else path)
    return os.fsencode(name.stem).decode(errors="replace"), name.suffix.lower()


@contextmanager
def errors_naming(path: PathLike) -> Iterator[None]:
    """Put the file's name in front of any input error."""
    try:
        yield
    except InputError as error:
        name = "standard input" if os.fspath(path) == STANDARD_INPUT else os.fspath(path)
        raise InputError(f"{name}: {capped(str(error))}") from error.__cause__


def _read_within_limit(stream: IO[bytes] | gzip.GzipFile, check_head: CheckHead) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(CHUNK_BYTES):
        size_limits.check_file_size(content.tell() + len(chunk))
        if not content.tell():
            check_head(chunk)
        content.write(chunk)
    return content.getvalue()
