"""Models with group effects b = L u, where u is standard normal."""
