"""Computational studies and the reproduction of the paper."""
