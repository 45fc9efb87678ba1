"""For ratings: an effect that differs by threshold, or a spread that changes with a covariate."""

from ...charts.curves import subgroups_spec
from ...charts.theme import Spec as ChartSpec
from ...checks.base import MOST_LEVELS
from ...diagnostics.threshold_scores import ThresholdScores, contrast_columns
from ...diagnostics.variables import variable
from ...support.tails import log_chi_squared_tail
from ..options import Option, change_terms, main_effect
from ..scoring import NO_EVIDENCE, Examiner, Score
from .base import Case, Names, Remedy, Trial


class UnequalThresholds(Remedy):
    name = kind = "thresholds"
    problem = "{0} acts differently on low and on high ratings"
    action = "Let it differ by rating"
    budget = 0.01
    distributional = True
    mends = ("thresholds", "spread")

    def candidates(self, case: Case) -> list[Names]:
        model = case.model
        if not model.kind.takes("thresholds") or len(model.response.levels) < 3:
            return []
        done = model.formulas["thresholds"].covariates if "thresholds" in model.formulas else ()
        return [(x.name,) for x in case.covariates if x.name not in done and not x.is_time]

    def guards(self, case: Case) -> list[Names]:
        return [(name,) for (name,) in self.candidates(case) if name in case.focus]

    def score(self, examiner: Examiner, columns: Names) -> Score:
        model = examiner.model
        scores = ThresholdScores.of(model, contrast_columns(variable(model, columns[0]), MOST_LEVELS))
        sums = scores.sums(examiner.all_scores, model.weights)[0]
        return Score(log_chi_squared_tail(float(sums @ sums), len(sums)), 1.0) if len(sums) else NO_EVIDENCE

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model = examiner.model
        term = main_effect(model, columns[0])
        free = change_terms(model, [term], part="thresholds")._replace(
            title=f"Let the effect of {term} differ by threshold"
        )
        scaled = change_terms(model, [term], part="dispersion")._replace(
            title=f"Let the spread of the ratings depend on {term}"
        )
        return (
            [free]
            if "dispersion" in model.formulas and columns[0] in model.formulas["dispersion"].covariates
            else [free, scaled]
        )

    def reason(self, trial: Trial) -> str:
        return f"The effect of {trial.candidate.variables[0]} is not the same at every threshold {trial.p_text}."

    def chart(self, trial: Trial) -> ChartSpec:
        return subgroups_spec(trial.base, trial.candidate.variables[0], band=False)
