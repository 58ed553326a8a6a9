"""Get the bytes or text of a file or of standard input, within the limit, and report faults."""

import gzip
import io
import os
import re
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
# The format of a text shows within this many characters.
SHOWN_WITHIN = 100_000
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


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
        message = capped("; ".join([str(error), *caveats]))
        raise InputError(f"{name}: {message}") from error.__cause__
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


def decode(content: bytes, encoding: str | None) -> str:
    """Return the text with ``\\n`` for every kind of line end.

    Numbers read the same in every code page, so bytes that are not UTF-8 are kept as surrogates,
    and are an error only if `clean_name` meets them.
    """
    chosen = _marked_encoding(content) or encoding or "utf-8"
    try:
        text = content.decode(chosen, "strict" if encoding else "surrogateescape")
    except LookupError:
        raise InputError(f"unknown text encoding {encoding!r}") from None
    except UnicodeError as error:
        raise InputError(f"the text is not valid {chosen}: {error}") from None
    if len(_CONTROL.findall(text[:1000])) > 2 + len(text[:1000]) // 50:
        raise InputError("this is neither text nor a .npy, .npz, .mat, .xlsx, Parquet or HDF5 file")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Joined files have several byte-order marks, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").replace("\u2212", "-").removesuffix("\x1a")


def _marked_encoding(content: bytes) -> str | None:
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8"):
        if content.startswith("\ufeff".encode(encoding)):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of every ASCII character.
    head = content[:400]
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > 0.3 * len(head) and head[low::2].count(0) < 0.02 * len(head):
            return encoding
    return None
