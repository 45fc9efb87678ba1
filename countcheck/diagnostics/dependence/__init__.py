"""Rows that resemble each other: which to pair, how alike they are, and what that does to standard errors."""
