"""Writing ``.npz`` files piece by piece, and faster than NumPy compresses them."""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np


def new_archive(file: Path | IO[bytes]) -> zipfile.ZipFile:
    return zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1)


def add_arrays(archive: zipfile.ZipFile, arrays: Mapping[str, Any]) -> None:
    for name, value in arrays.items():
        with archive.open(f"{name}.npy", "w") as stream:
            np.lib.format.write_array(stream, np.asarray(value), (1, 0), False)
