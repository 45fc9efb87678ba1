"""Many statistics computed together, and calibrated jointly."""
