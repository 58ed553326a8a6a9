"""Output folders."""

import tempfile
from pathlib import Path

from cycleplugins.errors import InputError


def make_writable_folder(folder: Path) -> None:
    """Create ``folder``, and fail before any solve if it takes no files."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from error
