"""Simulated data. The generators use NumPy alone, so they are independent of the code under test."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, gammaln, softmax


def negbin(rng, mean, size):
    return rng.negative_binomial(size, size / (size + mean))


def inflate(rng, y, share):
    return y * (rng.random(len(y)) >= share)


def adjacent(rng, thresholds, xb):
    steps = -np.cumsum(np.array(thresholds) + xb[:, None], axis=1)
    probabilities = softmax(np.column_stack([np.zeros(len(xb)), steps]), axis=1)
    return (rng.random((len(xb), 1)) > probabilities.cumsum(axis=1)[:, :-1]).sum(axis=1)


def positive(draw, mean):
    y = draw(mean)
    while (zero := y == 0).any():
        y[zero] = draw(mean[zero])
    return y


def com_poisson(rng, mean, nu):
    """By inversion, with the rate for each mean interpolated."""
    counts, rates = np.arange(60), np.linspace(-3, 5, 400)

    def probabilities(log_rates):
        return softmax(log_rates[:, None] * counts - nu * gammaln(counts + 1), axis=1)

    chosen = probabilities(np.interp(mean, probabilities(rates) @ counts, rates))
    return (rng.random((len(mean), 1)) > chosen.cumsum(axis=1)).sum(axis=1)


def tweedie(rng, mean, phi, power):
    claims = rng.poisson(mean ** (2 - power) / phi / (2 - power))
    return rng.gamma(claims * (2 - power) / (power - 1), phi * (power - 1) * mean ** (power - 1))


def ordered_beta(rng, xb):
    place = xb + rng.logistic(size=len(xb))
    return np.select([place < -1.5, place > 2], [0, 1], rng.beta(6 * expit(xb), 6 * expit(-xb)))


def true_model(rng, family, n):
    """Data for which ``y ~ x + g`` is right."""
    x, g = rng.uniform(-1, 1, n), rng.choice(["a", "b"], n)
    xb = 0.7 * x + 0.3 * (g == "b")
    mean = np.exp(0.7 + xb)
    trials = np.full(n, 12)
    y = {
        "poisson": lambda: rng.poisson(mean),
        "quasipoisson": lambda: negbin(rng, mean, mean),
        "negbin": lambda: negbin(rng, mean, 2),
        "negbin1": lambda: negbin(rng, mean, mean),
        "compoisson": lambda: com_poisson(rng, mean, 1.6),
        "zip": lambda: inflate(rng, rng.poisson(1.6 * mean), 0.25),
        "zinb": lambda: inflate(rng, negbin(rng, 3 * mean, 3), 0.25),
        "hurdle_poisson": lambda: inflate(rng, positive(rng.poisson, mean), 0.3),
        "hurdle_negbin": lambda: inflate(rng, positive(lambda m: negbin(rng, m, 2), 2 * mean), 0.3),
        "truncated_poisson": lambda: positive(rng.poisson, mean),
        "truncated_negbin": lambda: positive(lambda m: negbin(rng, m, 2), 2 * mean),
        "binomial": lambda: rng.binomial(1, expit(1.5 * xb - 0.3)),
        "betabinomial": lambda: rng.binomial(trials, rng.beta(6 * expit(xb), 6 * expit(-xb))),
        "cumulative": lambda: np.digitize(1.5 * xb + rng.logistic(size=n), [-1, 0.2, 1.3]),
        "adjacent": lambda: adjacent(rng, (-0.5, 0, 0.5), xb),
        "gaussian": lambda: xb + rng.normal(size=n),
        "gamma": lambda: rng.gamma(2, mean / 2),
        "tweedie": lambda: tweedie(rng, mean, 2.5, 1.5),
        "beta": lambda: rng.beta(6 * expit(xb), 6 * expit(-xb)),
        "ordbeta": lambda: ordered_beta(rng, xb),
    }[family]()
    return pd.DataFrame({"y": y, "x": x, "g": g, **({"trials": trials} if family == "betabinomial" else {})})


MISFITS = {
    "Poisson(m), the true model": lambda rng, x, m: rng.poisson(m),
    "negative binomial, size 6": lambda rng, x, m: negbin(rng, m, 6),
    "Poisson(1.6m), 8% extra zeros": lambda rng, x, m: inflate(rng, rng.poisson(1.6 * m), 0.08),
    "Poisson(m exp(0.7(x² - 1/3)))": lambda rng, x, m: rng.poisson(m * np.exp(0.7 * (x**2 - 1 / 3))),
    "binomial, ceil(m/0.35) trials": lambda rng, x, m: rng.binomial(
        np.ceil(m / 0.35).astype(int), m / np.ceil(m / 0.35)
    ),
}


def misfit(rng, name, n=100):
    """Data for the working model Poisson ``y ~ x``, with m = exp(0.7 + 0.7x)."""
    x = rng.uniform(-1, 1, n)
    return pd.DataFrame({"y": MISFITS[name](rng, x, np.exp(0.7 + 0.7 * x)), "x": x})


def one_curve_among_twenty(rng, n=300):
    x = rng.uniform(-1, 1, (n, 20))
    y = rng.poisson(np.exp(0.7 + 0.1 * x.sum(axis=1) + x[:, 7] ** 2))
    return pd.DataFrame(x, columns=[f"x{j}" for j in range(20)]).assign(y=y)


@dataclass(frozen=True)
class Scenario:
    """A misfit: how to draw it, the wrong and the right model, and the remedy that leads there."""

    draw: Callable
    wrong: tuple[str, str]
    right: tuple[str, str]
    kind: str
    variables: tuple[str, ...] = ()


def _normal(response, **columns):
    """A generator whose covariates are normal with the given (mean, standard deviation)."""

    def draw(rng, n):
        values = {name: rng.normal(*moments, n) for name, moments in columns.items()}
        return pd.DataFrame({"y": response(rng, **values), **values})

    return draw


def _uniform(response, low, high):
    def draw(rng, n):
        x = rng.uniform(low, high, n)
        return pd.DataFrame({"y": response(rng, x), "x": x})

    return draw


def rayner_grid(rng, n, zeta=0.5):
    x1 = np.resize(np.repeat([-1, -0.5, 0, 0.5, 1], 5), n)
    x2 = np.resize([-1.2, -0.7, -0.2, 0.3, 0.8], n)
    return pd.DataFrame({"y": rng.poisson(np.exp(1 + 3 * x1 + zeta * x2)), "x1": x1, "x2": x2})


def _curve(draw, family, terms, added):
    return Scenario(draw, (f"y ~ {terms}", family), (f"y ~ {terms} + {added}", family), "nonlinear", ("x",))


def _covariate(draw, family):
    return Scenario(draw, ("y ~ x1", family), ("y ~ x1 + x2", family), "covariate", ("x2",))


def _interaction(draw, family):
    return Scenario(draw, ("y ~ x1 + x2", family), ("y ~ x1 * x2", family), "interaction", ("x1", "x2"))


def _family(draw, right, kind):
    return Scenario(draw, ("y ~ x", "poisson"), ("y ~ x", right), kind)


_STEPS = (-1, -2, 0.5, 2)
SCENARIOS = {
    "Lin-Liu 2, square": _curve(
        _normal(lambda rng, x: adjacent(rng, (1.5, 1.5, -1, 1), 1.5 * x - x**2), x=(0, 1)), "adjacent", "x", "I(x^2)"
    ),
    "Lin-Liu 2, cube": _curve(
        _normal(lambda rng, x: adjacent(rng, (-1, 1.5, 2, 3), 2 * x - x**2 - 1.5 * x**3), x=(0, 1)),
        "adjacent",
        "x + I(x^2)",
        "I(x^3)",
    ),
    "Lin-Liu 3": _covariate(
        _normal(lambda rng, x1, x2, x3: adjacent(rng, _STEPS, 1.5 * x1 + x2), x1=(0, 1), x2=(-1, 0.8), x3=(0.5, 1)),
        "adjacent",
    ),
    "Lin-Liu 4": _interaction(
        _normal(lambda rng, x1, x2: adjacent(rng, _STEPS, x1 + 2 * x2 + 2 * x1 * x2), x1=(0, 1), x2=(-1, 0.8)),
        "adjacent",
    ),
    "Lin-Liu 6": _family(
        _normal(lambda rng, x: inflate(rng, positive(rng.poisson, np.exp(1 + x)), expit(1 + 0.2 * x)), x=(0, 0.8)),
        "hurdle_poisson",
        "zeros",
    ),
    "Lin-Liu 7": _family(
        _normal(lambda rng, x: negbin(rng, np.exp(1.2 + 1.3 * x), np.exp(1.2 + 1.3 * x) / 6), x=(0, 1)),
        "negbin1",
        "dispersion",
    ),
    "Lin-Liu 8, square": _curve(
        _normal(lambda rng, x: rng.poisson(np.exp(1 + 0.2 * x + 0.15 * x**2)), x=(0, 1)), "poisson", "x", "I(x^2)"
    ),
    "Lin-Liu 8, cube": _curve(
        _normal(lambda rng, x: rng.poisson(np.exp(0.8 - 0.2 * x + 0.5 * x**2 - 0.5 * x**3)), x=(0, 0.5)),
        "poisson",
        "x + I(x^2)",
        "I(x^3)",
    ),
    "Lin-Liu 9": _covariate(
        _normal(
            lambda rng, x1, x2, x3: rng.poisson(np.exp(0.5 + 0.25 * x1 + 0.5 * x2)),
            x1=(0, 0.8),
            x2=(-1, 1),
            x3=(0.8, 0.9),
        ),
        "poisson",
    ),
    "Lin-Liu 10": _interaction(
        _normal(
            lambda rng, x1, x2: rng.poisson(np.exp(-0.1 + 0.8 * x1 - 0.5 * x2 + 0.6 * x1 * x2)),
            x1=(0.5, 1),
            x2=(-1, 0.7),
        ),
        "poisson",
    ),
    "Feng, curvature": _curve(
        _uniform(lambda rng, x: negbin(rng, np.exp(x**2), 2), -1.5, 1.5), "negbin", "x", "I(x^2)"
    ),
    "Feng, overdispersion": _family(
        _uniform(lambda rng, x: negbin(rng, np.exp(1 + 2 * x), 2), -1, 2), "negbin", "dispersion"
    ),
    "Feng, zero inflation": _family(
        _uniform(lambda rng, x: inflate(rng, rng.poisson(np.exp(1 + 2 * x)), 0.3), -1, 2), "zip", "zeros"
    ),
    "Rayner, missing covariate": _covariate(rayner_grid, "poisson"),
}


def true_options(name):
    """The further arguments that a scenario's right model needs."""
    return {"zero": "~ x"} if name == "Lin-Liu 6" else {}


def with_useless_columns(rng, frame):
    n = len(frame)
    return frame.assign(
        noise=rng.normal(size=n),
        skewed=rng.lognormal(size=n),
        small_count=rng.poisson(2, n),
        flag=rng.integers(2, size=n),
        site=rng.choice(list("abcde"), n),
        row_id=np.arange(n),
    )
