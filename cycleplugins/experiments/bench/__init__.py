"""Solver-performance studies, behind ``cycleplugins bench``.

Data runs one way: configurations and instances -> runs -> tasks -> outcomes -> records -> report.
"""
