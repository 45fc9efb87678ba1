"""Residuals, and the numbers behind their charts."""
