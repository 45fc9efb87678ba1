"""Each row's orthonormal polynomials, built from standardised central moments."""

from typing import Any

import numpy as np

from ...families.base import Distribution, Polynomials, RowMatrix
from ...families.special import chebyshev_values, shifted_moments
from ...support.arrays import Array

_STEP = 3e-5
_FEWEST_ROWS = 300


def information_and_polynomials(distribution: Distribution, order: int) -> tuple[RowMatrix, Polynomials]:
    """The family's closed form if it has one, and otherwise the construction from moments."""
    polynomials = distribution.polynomials(order)
    if polynomials is None:
        return _interpolated(distribution, order) or _direct(distribution, order)
    deviation = polynomials.norms[0]
    if distribution.support.countable and deviation.min() < max(1e-4, 1e-11 ** (1 / max(order - 2, 1))):
        # A row that is all but certain loses the digits of its higher polynomials.
        polynomials = polynomials._replace(
            carried=[deviation > max(1e-4, 1e-11 ** (1 / max(j - 1, 1))) for j in range(order)]
        )
    return distribution.information(), polynomials


def bare_polynomials(distribution: Distribution, order: int) -> Polynomials:
    """Without the loadings, which cost most of the time."""
    return distribution.polynomials(order) or from_moments(distribution, order, None)


def _direct(distribution: Distribution, order: int) -> tuple[RowMatrix, Polynomials]:
    information = distribution.information()
    return information, from_moments(distribution, order, information)


def _interpolated(distribution: Distribution, order: int) -> tuple[RowMatrix, Polynomials] | None:
    """Where rows differ only in their first predictor, everything is a smooth function of it."""
    first, *others = distribution.eta
    trials = distribution.trials
    if first.shape[-1] < _FEWEST_ROWS or any(each.shape != (len(first), 1) for each in others):
        return None
    if trials is not None and np.ptp(trials) > 0:
        return None
    layout: list[tuple[RowMatrix, Polynomials]] = []

    def stacked(nodes: Array) -> Array:
        there = distribution.family.at([nodes, *others], None if trials is None else trials[:1])
        layout[:] = [_direct(there, order)]
        information, (centres, norms, loadings, carried) = layout[0]
        return np.array(
            np.broadcast_arrays(*centres, *norms, *(carried or ()), *loadings.values(), *information.values())
        )

    values = chebyshev_values(stacked, first, 1e-9)
    if values is None:
        return None
    information, polynomials = layout[0]
    carried: list[Any] = [each.all(axis=-1, keepdims=True) for each in polynomials.carried or ()]
    rest = iter(values[3 * order :])
    loadings = {pair: next(rest) for pair in polynomials.loadings}
    result = Polynomials(
        list(values[:order]), list(values[order : 2 * order]), loadings, None if np.all(carried) else carried
    )
    return {pair: next(rest) for pair in information}, result


def from_moments(distribution: Distribution, order: int, information: RowMatrix | None) -> Polynomials:
    """Chebyshev's algorithm on the moments of Z = (Y - mean) / sd."""
    mean, central = distribution.mean, distribution.central_moments(2 * order)
    deviation = np.sqrt(np.maximum(central[2], 1e-16 if distribution.support.countable else 0))
    moments = _scaled(central, 1 / deviation)
    # current[k] = E[Z**k h_j(Z)], for the latest polynomial h_j.
    previous: list[Any] = [0.0] * len(moments)
    current = moments
    norm: Any = 0.0
    centres, norms, carried = [], [], []
    alive = (central[2] > 1e-8) | (not distribution.support.countable)
    for j in range(order):
        centre = (current[j + 1] - norm * previous[j]) / current[j]
        following = _advance(current, previous, centre, norm, first=j + 1)
        square = following[j + 1] / current[j]
        alive = alive & (distribution.support_size > j + 1) & (square * current[j] ** 2 > 1e-11 * moments[2 * j + 2])
        norm = np.sqrt(np.where(alive, square, 1.0))
        centres.append(np.where(alive, centre, 0.0))
        norms.append(norm)
        carried.append(alive)
        previous, current = (
            current,
            [np.where(alive, value / norm, 1.0) if k > j else 0.0 for k, value in enumerate(following)],
        )
    loadings = {}
    for a in range(len(distribution.eta)) if information is not None else ():
        assert information is not None
        # Cov(g(Y), score) is the derivative of E g(Y), and g is a polynomial in Z.
        previous, current, norm = (
            [0.0] * (order + 1),
            _moment_slopes(distribution, a, order, deviation, information),
            0.0,
        )
        for j in range(order):
            previous, current = current, [value / norms[j] for value in _advance(current, previous, centres[j], norm)]
            norm = norms[j]
            loadings[j, a] = current[0]
    return Polynomials(
        [mean + deviation * each for each in centres], [deviation * each for each in norms], loadings, carried
    )


def _advance(current: list[Any], previous: list[Any], centre: Any, norm: Any, first: int = 0) -> list[Any]:
    """Apply the three-term recurrence to a list of E[Z**k h]. Entries before `first` are known zeros."""
    return [
        current[k + 1] - centre * current[k] - norm * previous[k] if k >= first else 0.0
        for k in range(len(current) - 1)
    ]


def _scaled(moments: list[Any], factor: Array) -> list[Any]:
    scaled, power = [moments[0]], factor
    for moment in moments[1:]:
        scaled.append(moment * power)
        power = power * factor
    return scaled


def _moment_slopes(
    distribution: Distribution, a: int, order: int, deviation: Array, information: RowMatrix
) -> list[Any]:
    """d E[Z**k] / d eta_a, with Z's centre and scale held still."""
    eta = distribution.eta[a]
    own = information[a, a] if eta.shape[-1] > 1 else information[a, a].max(axis=-1, keepdims=True)
    step = _STEP / np.sqrt(np.maximum(own, 1.0 if distribution.family.is_unitless else 0.0))
    sides = []
    for moved in (eta + step, eta - step):
        other = distribution.family.at([*distribution.eta[:a], moved, *distribution.eta[a + 1 :]], distribution.trials)
        sides.append(shifted_moments(other.central_moments(order), other.mean - distribution.mean))
    width = (eta + step) - (eta - step)
    return _scaled([(high - low) / width for high, low in zip(*sides)], 1 / deviation)


def polynomial_values(polynomials: Polynomials, y: Array) -> list[Array]:
    """h_1(y), h_2(y), ..., with zero where a row cannot carry the degree."""
    values: list[Array] = []
    for j, (centre, norm) in enumerate(zip(polynomials.centres, polynomials.norms)):
        value = y - centre
        if j:
            value *= values[-1]
            value -= polynomials.norms[j - 1] * values[-2] if j > 1 else polynomials.norms[0]
        value /= norm
        values.append(value if polynomials.carried is None else np.where(polynomials.carried[j], value, 0.0))
    return values
