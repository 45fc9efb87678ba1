"""A response that is a power, or the logarithm, of a positive column: Box and Cox's transformations."""

from typing import NamedTuple

import numpy as np

from ..data.expressions import quote_name
from ..families.base import Distribution
from ..families.special import normal_rule
from ..support.arrays import Array

# The powers that a reader can picture, and how a formula writes each.
PLAIN_POWERS = {
    -1.0: ("reciprocal", "I(1/{})"),
    -0.5: ("reciprocal square root", "I(1/sqrt({}))"),
    0.0: ("logarithm", "log({})"),
    0.5: ("square root", "sqrt({})"),
    1.0: ("untransformed values", "{}"),
}
_HIGHEST_POWER = 4.0
_NODES = 32
# Under a negative power, a prediction next to zero comes back as large as one likes. It counts as this many times the
# largest observed value.
_FURTHEST = 3.0


def box_cox(values: Array, exponent: float) -> Array:
    return np.log(values) if exponent == 0 else values**exponent


def written_power(column: str, exponent: float) -> str:
    return PLAIN_POWERS[exponent][1].format(quote_name(column))


class Power(NamedTuple):
    """The response is ``shift + factor * box_cox(values, exponent)``."""

    column: str
    values: Array
    exponent: float
    factor: float
    shift: float

    @property
    def log_slopes(self) -> Array:
        """What each row's log-density gains on the column's own scale: the log of the Jacobian."""
        return np.log(abs(self.factor * (self.exponent or 1))) + (self.exponent - 1) * np.log(self.values)

    def undone(self, response: Array) -> Array:
        plain = (response - self.shift) / self.factor
        if self.exponent == 0:
            return np.exp(plain)
        lowest = (_FURTHEST * self.values.max()) ** self.exponent if self.exponent < 0 else 0.0
        return np.maximum(plain, lowest) ** (1 / self.exponent)

    @property
    def has_a_mean(self) -> bool:
        """One over a normal variable has none."""
        return self.exponent >= 0

    def centre_of(self, normal: Distribution) -> Array:
        """The column's mean given the response's normal distribution, or else its median."""
        if not self.has_a_mean:
            return self.undone(normal.mean)
        deviation = np.sqrt(normal.variance)
        return np.sum(
            [weight * self.undone(normal.mean + node * deviation) for node, weight in zip(*normal_rule(_NODES))], axis=0
        )


def power_behind(response: Array, column: str, values: Array) -> Power | None:
    """From the values themselves, so that it does not matter how the formula spells it."""
    from scipy.optimize import brentq

    distinct, rows = np.unique(values, return_index=True)
    if len(distinct) < 4 or not distinct[0] > 0 or not np.isfinite(distinct[-1]):
        return None
    rows = rows[[0, len(rows) // 2, -1]]
    (low, middle, high), logs = response[rows], np.log(values[rows] / values[rows[0]])

    def gap(exponent: float) -> float:
        return float(np.expm1(exponent * logs[1]) / np.expm1(exponent * logs[2]) - (middle - low) / (high - low))

    with np.errstate(all="ignore"):
        # The ends are uneven, so that the search never lands on exactly zero.
        ends = -_HIGHEST_POWER - 0.1, _HIGHEST_POWER + 0.2
        if not gap(ends[0]) * gap(ends[1]) < 0:
            return None
        exponent = round(brentq(gap, *ends), 6) + 0.0
        plain = box_cox(values, exponent)
        factor = (high - low) / (plain[rows[2]] - plain[rows[0]])
        shift = low - factor * plain[rows[0]]
    is_exact = np.abs(shift + factor * plain - response).max() <= 1e-5 * np.ptp(response)
    return Power(column, values, exponent, float(factor), float(shift)) if is_exact and exponent != 1 else None
