"""A slope that differs between groups."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from ...charts.groups import group_effects_spec
from ...charts.theme import Spec as ChartSpec
from ...checks.base import varies_within
from ...checks.varying_slopes import SlopeSpread
from ...data.expressions import quote_name
from ...diagnostics.battery.signals import AveragedSignals
from ...diagnostics.variables import variable
from ...model import Model
from ...support.tails import log_chi_squared_tail
from ..options import Option, main_effect, with_group_terms
from ..refits import best_fit
from ..scoring import Examiner, Score
from .base import Case, Names, Remedy, Trial


class GroupSlope(Remedy):
    name = "group slope"
    kind = "groups"
    problem = "The effect of {0} differs from one {1} to another"
    action = "Let it vary by {1}"
    budget = 0.006
    mends: ClassVar[tuple[str, ...]] = ("varying slopes", "group spread")

    def candidates(self, case: Case) -> list[Names]:
        model = case.model
        factors = (
            [each for each in model.mixed.grouping.plain_factors if len(each.variables) == 1] if model.mixed else []
        )
        plain = {term.label for term in model.formulas["mean"].terms}
        return [
            (x.name, factor.variables[0])
            for factor in factors
            for x in case.covariates
            if (x.levels is None or len(x.distinct) == 2)
            and plain & {x.name, f"C({x.name})"}
            and not varies_by(model, x.name, factor.variables[0])
            and varies_within(factor, x)
        ]

    def still_applies(self, case: Case, other: Model) -> bool:
        return self.candidates(case) == self.candidates(replace(case, model=other))

    def score(self, examiner: Examiner, columns: Names) -> Score:
        model, (name, group) = examiner.model, columns
        assert model.mixed is not None
        factor = next(each for each in model.mixed.grouping.plain_factors if each.variables == (group,))
        signals = AveragedSignals(model.mixed.distribution, model.y, model.weights, 3)
        z = SlopeSpread(factor, variable(model, name).standardised).values(signals).item()
        return Score(log_chi_squared_tail(factor.count + z * np.sqrt(2 * factor.count), factor.count), 1.0)

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        """The plainer form serves only where the fuller one cannot be trusted."""
        full, *plainer = varying_options(examiner.model, *columns)
        fitted = best_fit(full.spec, examiner.model) if plainer else None
        return [full] if fitted and not fitted.doubts else [full, *plainer]

    def reason(self, trial: Trial) -> str:
        name, group = trial.candidate.variables
        return f"The effect of {name} differs between the groups of {group} {trial.p_text}."

    def chart(self, trial: Trial) -> ChartSpec:
        return group_effects_spec(trial.model)


def varies_by(model: Model, name: str, group: str) -> bool:
    formula = model.formulas["mean"]
    return name in formula.slopes_by([group]) or any(
        {name, group} == set(each.group_variables) for each in formula.groups
    )


def varying_options(model: Model, name: str, group: str) -> list[Option]:
    """The full slope, and a form with fewer parameters for when that is singular."""
    x, by, effect = variable(model, name), quote_name(group), main_effect(model, name)
    old = [term for term in model.formulas["mean"].groups if term.group_variables == (group,) and term.time is None]
    effects = [*(each.text for term in old for each in term.effects.terms), effect]
    left = " + ".join(effects if not old or any(term.effects.intercept for term in old) else ["0", *effects])
    full = with_group_terms(model, [f"({left} {'|' if all(term.correlated for term in old) else '||'} {by})"], old)
    if x.levels is None and len(x.distinct) > 2:
        return [full, with_group_terms(model, [f"({left} || {by})"], old)]
    # An effect for each level in each group takes one variance, and treats the levels alike.
    nested = with_group_terms(model, [f"(1 | {by})"] * (not old) + [f"(1 | {by}:{quote_name(name)})"])
    return [full, nested] if len(x.distinct) == 2 else [nested]
