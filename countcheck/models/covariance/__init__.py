"""How the effects of a factor's levels are related: one covariance structure a file."""
