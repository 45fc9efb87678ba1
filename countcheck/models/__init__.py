"""From a formula to estimates: the solver, splines, group terms, errors, and what a fit can do."""
