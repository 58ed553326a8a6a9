"""Read the small text files that describe a study, and make output folders."""

import tempfile
from pathlib import Path

from cycleplugins.errors import InputError


def read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text") from error


def numbered_lines(path: Path) -> list[tuple[int, str]]:
    """Return the stripped lines that are neither blank nor comments, with their numbers."""
    lines = enumerate(map(str.strip, read_text(path).splitlines()), start=1)
    return [(number, line) for number, line in lines if line and not line.startswith("#")]


def make_writable_folder(folder: Path) -> None:
    """Create ``folder``, and fail before any solve if it takes no files."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from error
