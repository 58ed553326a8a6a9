"""Running a solve: its stages, limits and interrupts."""

from cycleplugins.solving.stages import solve

__all__ = ["solve"]
