"""Running a solve: its stages, limits and interrupts."""

from cycleplugins.solving.entry import solve

__all__ = ["solve"]
