"""Likelihoods given each stratum's total, which leave no parameter for its level."""
