"""File formats."""

from cycleplugins.formats.cyc import write_cyc
from cycleplugins.formats.reading import read

__all__ = ["read", "write_cyc"]
