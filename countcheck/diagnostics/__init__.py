"""Residuals, Fn-Fn curves, smooth tests, replicates and comparisons: numbers only."""
