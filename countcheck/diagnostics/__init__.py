"""Residuals, Fn-Fn curves, smooth tests, the verdict and comparisons: numbers only."""
