"""A size to which the response is proportional."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...charts.heatmap import residuals_spec
from ...charts.theme import Spec as ChartSpec
from ...data import names
from ...data.expressions import quote_name
from ...diagnostics.variables import Variable, variable
from ...model import Model
from ...models.declared import Role
from ...study.roles import Guess
from ...study.sizes import LOOSE, Growth
from ...support.caching import memoised
from ..options import Option, change_terms
from ..refits import aic_change, best_fit, sound_fit
from ..scoring import Examiner, Score
from ..suggestion import Ask, Suggestion
from .base import Case, Names, Remedy, Trial

# A power counts as 1 if it is this close in standard errors, or in itself.
_ERRORS_FROM_ONE, _NEAR_ONE = 3.3, 0.1
_TOLERABLE_LOSS = 6.0  # of AIC: the data do not speak against the exposure
_IF_RATES = "Use it if the response should be a rate: only you can tell."


class Exposure(Remedy):
    name = kind = "exposure"
    problem = "The rows differ in size, and {0} measures it"
    action = "Model the rate per {0}"
    budget = 0.02  # few false ones also have a power near 1
    can_supersede = True

    def required(self, case: Case) -> list[Suggestion]:
        """A column that is a size by its role. Rates depend on it even where the data cannot ask for it."""
        found = []
        for (name,) in (each for each in self.candidates(case) if is_a_size(case.roles[each[0]])):
            fitted = best_fit(replace(case.model.spec, exposure=name), case.model, on_any_rows=True)
            if fitted and (suggestion := self._for_a_size(case, name, fitted)):
                found.append(suggestion)
        return sorted(found, key=lambda each: (not each.automatic, each.delta_aic))

    def _for_a_size(self, case: Case, name: str, fitted: Model) -> Suggestion | None:
        model, guess = case.model, case.roles[name]
        growth, loss = _growth(fitted, name), aic_change(model, fitted)
        # Without a focus the model is built to predict, so the fit decides.
        is_plain = names.is_what_was_at_risk(name) and (loss < _TOLERABLE_LOSS or _is_one(growth))
        is_wanted = guess.declared or (case.focus_variables and (is_plain or (loss < 0 and _is_one(growth))))
        if (
            not is_wanted
            and not case.focus_variables
            and not (loss < _TOLERABLE_LOSS and _moves_an_estimate(model, fitted))
        ):
            return None
        known = "is declared as" if guess.declared else "looks like"
        reason = f"{name} {known} a size, so the model should describe the rate per unit of it."
        chart = partial(residuals_spec, model, name)
        suggestion = case.suggestion(self, (name,), _title(name), fitted, reason, chart, "" if is_wanted else _IF_RATES)
        return suggestion if is_wanted else replace(suggestion, asks=Ask.EXPOSURE)

    def candidates(self, case: Case) -> list[Names]:
        model = case.model
        if not model.kind.takes("exposure") or model.spec.exposure or model.formulas["mean"].offsets:
            return []
        roles = {name: case.roles[name] for name in case.unused}
        usable = [
            name
            for name, guess in roles.items()
            if guess.role is Role.EXPOSURE or (guess.role is Role.MEASUREMENT and not guess.declared)
        ]
        usable += [
            name
            for name, guess in case.roles.items()
            if guess.role is Role.TIME and not guess.declared and name in case.skipped and name not in case.ignore
        ]
        return [
            (name,)
            for name in usable
            if pd.api.types.is_numeric_dtype(model.column(name)) and can_be_a_size(variable(model, name))
        ]

    def still_applies(self, case: Case, other: Model) -> bool:
        return other.kind.takes("exposure") and other.spec.exposure is None

    def score(self, examiner: Examiner, columns: Names) -> Score:
        return examiner.scorers["mean"].power(columns[0])

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        growth, spec = _growth(examiner.model, columns[0]), replace(examiner.model.spec, exposure=columns[0])
        return [Option(_title(columns[0]), spec)] if _is_one(growth) and LOOSE[0] < growth.power < LOOSE[1] else []

    def asks(self, case: Case, trial: Trial) -> Ask | None:
        """Another count of the same rows also grows with the response, and dividing by it would ruin the answer."""
        (name,) = trial.candidate.variables
        if case.may_add(name) or is_a_size(case.roles[name]):
            return None
        values = variable(trial.base, name).distinct
        return None if (values != np.rint(values)).any() and _growth(trial.base, name).is_proportional else Ask.EXPOSURE

    def supersedes(self, own: Trial, other: Trial) -> bool:
        # A free slope that is 1 within its error says the same, less plainly.
        return other.candidate.variables == own.candidate.variables

    def reason(self, trial: Trial) -> str:
        name = trial.candidate.variables[0]
        return (
            f"The response grows in proportion to {name} {trial.p_text}, so the model should describe the rate per "
            "unit of it."
        )

    def chart(self, trial: Trial) -> ChartSpec:
        return residuals_spec(trial.base, trial.candidate.variables[0])


def is_a_size(guess: Guess) -> bool:
    """By more than the data's own word."""
    return guess.role is Role.EXPOSURE and (guess.declared or guess.is_named)


def _title(name: str) -> str:
    return f"Use {name} as the exposure"


def can_be_a_size(x: Variable) -> bool:
    return x.levels is None and not x.is_time and len(x.distinct) > 1 and x.distinct[0] > 0


@memoised
def _growth(model: Model, name: str) -> Growth:
    """From the model with a free slope for the logarithm."""
    term = f"log({quote_name(name)})"
    free = sound_fit(replace(change_terms(model, [term]).spec, exposure=None), model, model.positions)
    row = None if free is None else free.coefficients.query("part == 'mean' and term == @term")
    if free is None or row is None or row.empty:
        return Growth(np.nan, np.inf)
    return Growth(row["estimate"].item(), row["std_error"].item() * np.sqrt(max(Examiner(free).variance_ratio, 1)))


def _is_one(growth: Growth) -> bool:
    return bool(abs(growth.power - 1) <= max(_ERRORS_FROM_ONE * growth.error, _NEAR_ONE))


def _moves_an_estimate(before: Model, after: Model) -> bool:
    both = before.coefficients.merge(after.coefficients, on=["part", "term"]).query(
        "part == 'mean' and term != 'Intercept'"
    )
    return bool(((both["estimate_x"] - both["estimate_y"]).abs() > 2 * both["std_error_x"]).any())
