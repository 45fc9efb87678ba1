"""Files and formulas in, a checked design out."""
