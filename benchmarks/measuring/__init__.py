"""The sections of `measure.py`. They use the commands and the public API alone."""
