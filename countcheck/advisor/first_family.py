"""A first family for a response."""

import numpy as np

from ..support.arrays import Array

_WIDEST_SCALE = 10  # ratings run at most from 0 or 1 to 10 or 11
# Zeros are a pile if there are so many, and this many times as many as of any other value.
_FEWEST_IN_A_PILE, _TALLER = 3, 2
_SMALLEST_WHOLE_AMOUNT = 20  # counts that are often zero also have small values above it
_SKEWED = 1.0  # as a gamma of shape 4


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
    if not np.isfinite(numbers).all():
        return "gaussian", "It is a measurement, so gaussian is proposed."
    if name := family_for_ends(numbers):
        what = "an amount with exact zeros" if name == "tweedie" else "a proportion that reaches 0 or 1"
        return name, f"It looks like {what}, so {name} is proposed."
    if (numbers != np.rint(numbers)).any():
        return _for_a_measurement(numbers)
    if numbers.min() != 0 and np.ptp(numbers) <= _WIDEST_SCALE and numbers.max() <= _WIDEST_SCALE + 1:
        return ("cumulative", "It looks like a rating, so cumulative is proposed. If it is a count, choose poisson.")
    if numbers.min() < 0:
        return "gaussian", "It has negative values, so gaussian is proposed."
    return "poisson", "It holds counts, so poisson is proposed as a start."


def _for_a_measurement(numbers: Array) -> tuple[str, str]:
    if numbers.min() > 0 and numbers.max() < 1:
        return "beta", "It lies between 0 and 1, so beta is proposed. If it is no proportion, choose gamma or gaussian."
    if numbers.min() > 0 and np.mean((numbers - numbers.mean()) ** 3) > _SKEWED * numbers.std() ** 3:
        return "gamma", "It is positive and skewed, so gamma is proposed."
    return "gaussian", "It is a measurement, so gaussian is proposed."


def family_for_ends(numbers: Array) -> str | None:
    """The family for a measurement that sits exactly on an end of its range, if it does."""
    values, sizes = np.unique(numbers, return_counts=True)
    if values[0] < 0 or len(values) <= _WIDEST_SCALE:
        return None
    if values[-1] <= 1:
        return "ordbeta" if values[0] == 0 or values[-1] == 1 else None
    is_a_pile = values[0] == 0 and sizes[0] >= max(_FEWEST_IN_A_PILE, _TALLER * sizes[1:].max())
    is_a_count = (values == np.rint(values)).all() and np.quantile(numbers[numbers > 0], 0.05) < _SMALLEST_WHOLE_AMOUNT
    return "tweedie" if is_a_pile and not is_a_count else None
