"""A trend in time."""

import numpy as np
import pandas as pd

from ...charts.heatmap import residuals_spec
from ...charts.theme import Spec as ChartSpec
from ...data.columns import dates_as_numbers
from ...data.dates import months_with_years
from ...data.expressions import quote_name
from ...data.time_order import time_variables
from ...diagnostics.dependence.pairs import lagged
from ...diagnostics.residuals.functional import observed
from ...model import Model
from ...support.wording import listed
from ..options import SEASONAL, Option, change_terms
from ..scoring import Examiner, Score
from .base import Case, Names, Remedy, Trial

_FEWEST_TIMES = 4  # fewer are tried as a factor
# Short memory has faded at these lags, and a trend has not. Only a series of some length can show the difference.
_FAR_LAGS, _LONG_SERIES = (3, 4, 5), 30


def time_term(model: Model, name: str) -> str:
    """A time as a number in a formula."""
    if name not in model.frame:
        return name
    series = model.column(name).dropna()
    plain = pd.api.types.is_numeric_dtype(series) and months_with_years(series.to_numpy(dtype=float)) is None
    return quote_name(name) if plain or dates_as_numbers(series) else f"date({quote_name(name)})"


class TimeTrend(Remedy):
    name = "time trend"
    kind = "time"
    problem = "The response drifts over time"
    action = "Add a trend"
    budget = 0.005
    follows_a_drift = True
    mends = ("autocorrelation",)

    def candidates(self, case: Case) -> list[Names]:
        time, model = case.structure.time, case.model
        if time is None or time.name in case.structure.cycles or time.name in case.unused or time.count < _FEWEST_TIMES:
            return []
        columns = time_variables(model.frame, time.name)
        trends = [
            term
            for term in model.formulas["mean"].terms
            if set(columns) <= set(term.variables) and term.factors[0].function not in SEASONAL
        ]
        # A curve in a time that the model already has is the business of the nonlinear remedy.
        return [] if trends or set(columns) & set(case.ignore) else [columns]

    def guards(self, case: Case) -> list[Names]:
        return self.candidates(case)

    def score(self, examiner: Examiner, columns: Names) -> Score:
        # Rows that merely follow each other make any stretch of time look like a trend.
        values, times = observed(examiner.model).hermite[0], pd.factorize(examiner.time.values, sort=True)[0]
        near, far = (
            float(np.mean([lagged(times, lag=lag).correlation(values) for lag in lags])) for lags in ((1,), _FAR_LAGS)
        )
        inflation = 1 + 2 * max(near - max(far, 0), 0) * (times.max() + 1 > _LONG_SERIES)
        return examiner.scorers["mean"].shape_of(examiner.time, inflation=float(inflation))

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model = examiner.model
        term = time_term(model, examiner.time.name)
        return [change_terms(model, [form]) for form in (term, f"s({term})")]

    def reason(self, trial: Trial) -> str:
        return f"The residuals drift along {listed(trial.candidate.variables)} {trial.p_text}."

    def chart(self, trial: Trial) -> ChartSpec:
        return residuals_spec(trial.base, trial.candidate.variables[0])
