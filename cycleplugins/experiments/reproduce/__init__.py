"""Reproduce the results table and the figures of Beckenbach et al., ZIB-Report 16-39."""
