"""Modules compiled from ``cython_ext/``, and their type stubs. Private."""
