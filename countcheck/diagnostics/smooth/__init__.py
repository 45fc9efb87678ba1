"""Smooth tests of the distribution."""
