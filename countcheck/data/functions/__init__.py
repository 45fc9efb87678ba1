"""The functions that a formula may call."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from formulaic import transforms

from ...support.arrays import Array
from ...support.wording import counted
from ..columns import Factor
from .arguments import Learner, as_numbers
from .bases import learn_centre, learn_natural_spline, learn_poly, learn_scale, learn_spline
from .calendar import date, learn_weekday, month, season, year
from .factors import learn_cut, learn_factor, learn_new_factor, treatment
from .groups import learn_group_mean
from .smooths import learn_smooth


def _elementwise(function: Callable[..., Any], arity: int = 1) -> Callable[..., Any]:
    def apply(*arguments: Any) -> Any:
        # A ufunc would write into an extra argument.
        if len(arguments) != arity:
            raise TypeError(f"it takes {counted(arity, 'argument')}")
        return function(*map(as_numbers, arguments))

    return apply


def _where(condition: Any, yes: Any, no: Any) -> Array:
    return np.where(as_numbers(condition) != 0, as_numbers(yes), as_numbers(no))


def _log(x: Any, base: Any = None) -> Any:
    return np.log(as_numbers(x)) / (1.0 if base is None else np.log(as_numbers(base)))


_ONE_ARGUMENT = "log2 log10 log1p exp expm1 sqrt cbrt square abs sign floor ceil round sin cos tan tanh arcsin arctan"
FACTOR_FUNCTIONS = ("C", "factor", "as.factor", "relevel", "ordered")
DATE_FUNCTIONS = ("date", "year", "month", "weekday", "season")
FUNCTIONS: dict[str, Callable[..., Any] | Learner] = {
    "I": lambda x: x,
    "C": Learner(learn_factor),
    "factor": Learner(learn_new_factor),
    "s": Learner(learn_smooth),
    "offset": lambda x: as_numbers(x),
    "log": _log,
    "poly": Learner(learn_poly),
    **{name: _elementwise(getattr(np, name)) for name in _ONE_ARGUMENT.split()},
    "as.factor": Learner(learn_factor),
    "as.numeric": as_numbers,
    "relevel": Learner(lambda name, x, ref: learn_factor(name, x, ref=ref)),
    "ordered": Learner(lambda name, x, levels=None: learn_new_factor(name, x, levels=levels, ordered=True)),
    "cut": Learner(learn_cut),
    "center": Learner(learn_centre),
    "scale": Learner(learn_scale),
    "standardize": Learner(learn_scale),
    "bs": Learner(partial(learn_spline, transforms.basis_spline)),
    "cr": Learner(partial(learn_spline, transforms.natural_cubic_spline)),
    "cc": Learner(partial(learn_spline, transforms.cyclic_cubic_spline)),
    "ns": Learner(learn_natural_spline),
    "group_mean": Learner(learn_group_mean),
    "date": date,
    "year": year,
    "month": month,
    "weekday": Learner(learn_weekday),
    "season": season,
    "power": _elementwise(np.power, 2),
    "minimum": _elementwise(np.minimum, 2),
    "maximum": _elementwise(np.maximum, 2),
    "pmin": _elementwise(np.minimum, 2),
    "pmax": _elementwise(np.maximum, 2),
    "clip": _elementwise(np.clip, 3),
    "where": _where,
    "ifelse": _where,
    "is.na": lambda x: x.codes < 0 if isinstance(x, Factor) else np.isnan(as_numbers(x)),
    "c": lambda *items: list(items),
    "cbind": lambda successes, failures: np.column_stack([as_numbers(successes), as_numbers(failures)]),
    "Q": lambda name: None,  # Interpreted by the caller, which has the data.
    "contr.treatment": treatment,
    "Treatment": treatment,
}
