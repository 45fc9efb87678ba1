"""The solver, splines, the immutable Model, and adapters for models fitted elsewhere."""
