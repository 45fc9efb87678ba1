"""A slope that differs between groups."""

from dataclasses import replace

import numpy as np

from ...charts.groups import group_effects_spec
from ...charts.theme import Spec as ChartSpec
from ...checks.base import varies_within
from ...checks.varying_slopes import SlopeSpread
from ...diagnostics.battery.signals import AveragedSignals
from ...diagnostics.variables import variable
from ...model import Model
from ...support.tails import log_chi_squared_tail
from ..options import Option, change_terms, main_effect
from ..scoring import Examiner, Score
from .base import Case, Names, Remedy, Trial


class GroupSlope(Remedy):
    name = "group slope"
    kind = "groups"
    budget = 0.006

    def candidates(self, case: Case) -> list[Names]:
        model = case.model
        factors = [each for each in model.mixed.grouping.factors if len(each.variables) == 1] if model.mixed else []
        plain = {term.label for term in model.formulas["mean"].terms}
        return [
            (x.name, factor.variables[0])
            for factor in factors
            for x in case.covariates
            if (x.levels is None or len(x.distinct) == 2)
            and plain & {x.name, f"C({x.name})"}
            and x.name not in model.formulas["mean"].slopes_by(factor.variables)
            and varies_within(factor, x)
        ]

    def still_applies(self, case: Case, other: Model) -> bool:
        return other.mixed is not None

    def score(self, examiner: Examiner, columns: Names) -> Score:
        model, (name, group) = examiner.model, columns
        assert model.mixed is not None
        factor = next(each for each in model.mixed.grouping.factors if each.variables == (group,))
        signals = AveragedSignals(model.mixed.distribution, model.y, model.weights, 3)
        z = SlopeSpread(factor, variable(model, name).standardised).values(signals).item()
        return Score(log_chi_squared_tail(factor.count + z * np.sqrt(2 * factor.count), factor.count), 1.0)

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model, (name, group) = examiner.model, columns
        old = next(term for term in model.formulas["mean"].groups if term.group_variables == (group,))
        effects = [*(term.text for term in old.effects.terms), main_effect(model, name)]
        left = " + ".join(effects if old.effects.intercept else ["0", *effects])
        title, spec = change_terms(model, [f"({left} {'|' if old.correlated else '||'} {old.group_text})"], [old])
        return [Option(title, replace(spec, quadrature=None))]

    def reason(self, trial: Trial) -> str:
        name, group = trial.candidate.variables
        return f"The effect of {name} differs between the groups of {group} {trial.p_text}."

    def chart(self, trial: Trial) -> ChartSpec:
        return group_effects_spec(trial.model)
