"""A first family for a response."""

import numpy as np

from ..support.arrays import Array

_WIDEST_SCALE = 10  # ratings run at most from 0 or 1 to 10 or 11


def propose_family(distinct: int, numbers: Array | None, ordered: bool) -> tuple[str, str]:
    """A first family for a response with that many distinct values, and why. `numbers` is None for labels."""
    if distinct < 2:
        return "", "It has fewer than two values, so there is nothing to model."
    if distinct == 2 and (numbers is None or set(numbers) == {0, 1}):
        return "binomial", "It has two outcomes, so binomial is proposed."
    if numbers is None:
        if ordered:
            return "cumulative", "It has ordered levels, so cumulative is proposed."
        return ("", "Its labels have no order. To model them as a rating, put them in order.")
    if not np.isfinite(numbers).all() or (numbers != np.rint(numbers)).any():
        return "gaussian", "It is a measurement, so gaussian is proposed."
    if numbers.min() != 0 and np.ptp(numbers) <= _WIDEST_SCALE and numbers.max() <= _WIDEST_SCALE + 1:
        return ("cumulative", "It looks like a rating, so cumulative is proposed. If it is a count, choose poisson.")
    if numbers.min() < 0:
        return "gaussian", "It has negative values, so gaussian is proposed."
    return "poisson", "It holds counts, so poisson is proposed as a start."
