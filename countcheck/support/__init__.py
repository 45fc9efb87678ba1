"""Errors, limits, wording, files and parallel work: what every layer needs."""
