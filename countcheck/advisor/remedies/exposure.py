"""A size to which the count is proportional."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...charts.heatmap import residuals_spec
from ...charts.theme import Spec as ChartSpec
from ...data.expressions import quote_name
from ...diagnostics.variables import variable
from ...model import Model
from ...models.declared import Role
from ..options import Option, change_terms
from ..refits import aic_change, sound_fit
from ..scoring import Examiner, Score, is_positive
from ..suggestion import Suggestion
from .base import Candidate, Case, Names, Remedy, Review, Trial

# A slope of the logarithm counts as 1 if it is this close in standard errors, or in itself.
_ERRORS_FROM_ONE = 3.3
_NEAR_ONE = 0.1
_TOLERABLE_LOSS = 6.0


class Exposure(Remedy):
    name = kind = "exposure"
    budget = 0.02  # few false ones also have a slope near 1

    def candidates(self, case: Case) -> list[Names]:
        model = case.model
        if model.kind.response != "count" or model.spec.exposure or model.formulas["mean"].offsets:
            return []
        usable = [name for name in case.unused if case.roles[name].role in (Role.MEASUREMENT, Role.EXPOSURE)]
        usable += [
            name
            for name, guess in case.roles.items()
            if guess.role is Role.TIME and not guess.declared and name in case.skipped and name not in case.ignore
        ]
        return [
            (name,)
            for name in usable
            if pd.api.types.is_numeric_dtype(model.column(name)) and is_positive(variable(model, name))
        ]

    def still_applies(self, case: Case, other: Model) -> bool:
        return other.kind.response == "count" and other.spec.exposure is None

    def score(self, examiner: Examiner, columns: Names) -> Score:
        scorer = examiner.scorers["mean"]
        return scorer.test(scorer.projector.project(scorer.logarithm(columns[0])))

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model, term = examiner.model, f"log({quote_name(columns[0])})"
        free = sound_fit(change_terms(model, [term]).spec, model, model.positions)
        row = None if free is None else free.coefficients.query("part == 'mean' and term == @term")
        if free is None or row is None or row.empty:
            return []
        error = row["std_error"].item() * np.sqrt(max(Examiner(free).variance_ratio, 1))
        if (
            abs(row["estimate"].item() - 1) > max(_ERRORS_FROM_ONE * error, _NEAR_ONE)
            or not 0.6 < row["estimate"].item() < 1.5
        ):
            return []
        return [Option(_title(columns[0]), replace(model.spec, exposure=columns[0]))]

    def review(self, case: Case, trials: list[Trial], survives: Callable[[Candidate, Model], bool]) -> Review:
        """Where the other terms nearly determine a size, the data cannot ask for it, and yet the rates depend on it."""
        sizes = [columns for columns in self.candidates(case) if case.roles[columns[0]].role is Role.EXPOSURE]
        if any(each.candidate.variables in sizes for each in trials):
            return Review(trials)
        model, found = case.model, []
        for (name,) in sizes:
            with_it = sound_fit(replace(model.spec, exposure=name), model, model.positions)
            if (
                with_it is not None
                and aic_change(model, with_it) < _TOLERABLE_LOSS
                and _moves_an_estimate(model, with_it)
            ):
                caution = "Use it if the counts should be rates: only you can tell."
                reason = (
                    f"{name} looks like a size, and the fit with it is about as good, but its estimates differ. "
                    f"{caution}"
                )
                chart, change = partial(residuals_spec, model, name), aic_change(model, with_it)
                found.append(
                    Suggestion(
                        self.kind, (name,), _title(name), reason, change, case.original, with_it, chart, caution, False
                    )
                )
        return Review(trials, after=found)

    def supersedes(self, own: Trial, other: Trial) -> bool:
        # A free slope that is 1 within its error says the same, less plainly.
        return other.candidate.variables == own.candidate.variables

    def reason(self, trial: Trial) -> str:
        name = trial.candidate.variables[0]
        return (
            f"The counts grow in proportion to {name} {trial.p_text}, so the model should describe the rate per "
            "unit of it."
        )

    def chart(self, trial: Trial) -> ChartSpec:
        return residuals_spec(trial.base, trial.candidate.variables[0])


def _title(name: str) -> str:
    return f"Use {name} as the exposure"


def _moves_an_estimate(before: Model, after: Model) -> bool:
    both = before.coefficients.merge(after.coefficients, on=["part", "term"]).query(
        "part == 'mean' and term != 'Intercept'"
    )
    return bool(((both["estimate_x"] - both["estimate_y"]).abs() > 2 * both["std_error_x"]).any())
