"""A pattern that repeats: over the year, the week or the day."""

import numpy as np
import pandas as pd

from ...charts.heatmap import residuals_spec
from ...charts.theme import Spec as ChartSpec
from ...data.design import build_design
from ...data.expressions import parse_expression, quote_name
from ...data.formula import parse_formula
from ...data.time_order import time_variables
from ...study.structure import YEARLY_CYCLES
from ..options import Option, change_terms
from ..scoring import NO_EVIDENCE, Examiner, Score
from .base import Case, Names, Remedy, Trial
from .time_trend import time_term

# Usual lengths of a cycle, in steps of a plain numbered time.
_PERIODS = (7, 12, 24, 52)
_FEWEST_TIMES = 12
_MOST_LEVELS = 12  # of a cycle that may be a factor; a longer one gets a smooth
# A season differs from a trend only once it has come round again. A guessed period must do so twice.
_FEWEST_YEARS, _FEWEST_WEEKS, _FEWEST_GUESSED_CYCLES = 1.4, 3, 2.5
_DAY = 1 / 365  # in years, as dates are
_QUARTERLY = 0.3  # years between times, above which no season shows
_YEARS_FROM = 1000  # larger numbers with fractional steps are calendar years
_FINEST_WAVE = 0.9  # a harmonic needs a little over two times in each wave


class Season(Remedy):
    name = "season"
    kind = "time"
    problem = "The response follows a cycle in {0}"
    action = "Add the cycle"
    budget = 0.005
    mends = ("autocorrelation",)

    def candidates(self, case: Case) -> list[Names]:
        model, (_, time, _, cycles, _) = case.model, case.structure
        names = [name for name in cycles if name not in (*model.covariates, *case.unused)]
        yearly = any(period in YEARLY_CYCLES for period in cycles.values())
        if time is not None and time.name not in cycles and time.count >= _FEWEST_TIMES and not yearly:
            names += time_variables(model.frame, time.name)[:1]
        return [(name,) for name in names if name not in case.ignore]

    def guards(self, case: Case) -> list[Names]:
        return self.candidates(case)

    def _forms(self, examiner: Examiner, name: str) -> list[list[str]]:
        """For each cycle that the column could show, its terms from the simplest on."""
        model, text = examiner.model, quote_name(name)
        period = examiner.cycles.get(name)
        if period is not None:
            harmonics = [f"season({text}, k={k}, period={period})" for k in (1, 2, 3) if 2 * k < period]
            return [
                [*harmonics, *([f"C({text})"] if period <= _MOST_LEVELS else [f"s({text}, k=20, period={period})"])]
            ]
        time, term = examiner.time, time_term(model, examiner.time.name)
        span, step = np.ptp(time.distinct), np.median(np.diff(time.distinct))
        numbered = time.name in model.frame and term == text and pd.api.types.is_numeric_dtype(model.frame[name])
        if not numbered or (time.distinct[0] > _YEARS_FROM and step < _QUARTERLY):
            inner = text if time.name in model.frame else term
            forms = (
                [[f"season({inner}, k={k})" for k in (1, 2, 3) if 2 * k * step < _FINEST_WAVE]]
                if span >= _FEWEST_YEARS and step < _QUARTERLY
                else []
            )
            forms += [[f"weekday({inner})"]] if round(step / _DAY) <= 1 and span > 7 * _FEWEST_WEEKS * _DAY else []
        else:
            forms = [
                [f"season({term}, k={k}, period={period})" for k in (1, 2)]
                for period in _PERIODS
                if step == 1 and span >= _FEWEST_GUESSED_CYCLES * period
            ]
        present = {term.factors[0].function for term in model.formulas["mean"].terms if name in term.variables}
        return [each for each in forms if parse_expression(each[0]).function not in present]

    def _scored(self, examiner: Examiner, name: str) -> list[tuple[Score, list[str]]]:
        scorer, rows = examiner.scorers["mean"], examiner.model.frame.iloc[examiner.model.positions]
        scored = []
        for forms in (cycles := self._forms(examiner, name)):
            tried = dict.fromkeys([forms[0], forms[min(1, len(forms) - 1)]])
            designs = [build_design(parse_formula(form, sides=1), rows).matrix[:, 1:] for form in tried]
            tests = [
                (1 / len(designs) / len(cycles), scorer.projector.project(matrix.__getitem__)) for matrix in designs
            ]
            scored.append((scorer.best(tests), forms))
        return sorted(scored)

    def score(self, examiner: Examiner, columns: Names) -> Score:
        return next((score for score, _ in self._scored(examiner, columns[0])), NO_EVIDENCE)

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        return [
            change_terms(examiner.model, [form])
            for _, forms in self._scored(examiner, columns[0])[:1]
            for form in forms
        ]

    def reason(self, trial: Trial) -> str:
        return f"The residuals follow a cycle in {trial.candidate.variables[0]} {trial.p_text}."

    def chart(self, trial: Trial) -> ChartSpec:
        return residuals_spec(trial.base, trial.candidate.variables[0])
