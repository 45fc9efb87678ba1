"""The comparison within groups, where groups that differ anyway also differ in the focus."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...answers.focus import largest_move
from ...charts.heatmap import residuals_spec
from ...charts.theme import Spec as ChartSpec
from ...checks.advice import clustered_errors
from ...data.expressions import quote_name
from ...diagnostics.variables import Variable
from ...model import Model
from ...study.design import groups_compared_within, is_constant_within, open_groupings
from ...study.structure import Clustering, clustering_by
from ...support.tails import log_chi_squared_tail
from ...support.wording import p_phrase
from ...verdict.findings import LEVEL, Fault
from ..harm import breaks_the_model
from ..options import Option, change_terms, main_effect, with_group_terms
from ..refits import best_fit, gain
from ..scoring import Examiner, Score
from ..suggestion import Suggestion
from .base import LENIENT, Case, Names, Remedy, Trial

_MOST_GROUPS_AS_A_FACTOR = 200
_MOST_TIMES_AS_A_FACTOR = 60


class WithinGroups(Remedy):
    name = "within groups"
    kind = "groups"
    problem = "The groups of {1} differ in more than {0}"
    action = "Compare within each {1}"
    mends = ("group confounding",)

    def required(self, case: Case) -> list[Suggestion]:
        model = case.model
        if model.strata or not model.kind.has_likelihood:
            return []
        for x in case.focus_variables:
            for groups in groups_compared_within(model, case.structure, x):
                if not _has_its_mean(model, x.name, groups.name) and (found := self._if_confounded(case, x, groups)):
                    return found
        return []

    def _if_confounded(self, case: Case, x: Variable, groups: Clustering) -> list[Suggestion]:
        """Mundlak's test: whether the groups' means of the focus matter, beside a group term."""
        model, columns, by = case.model, (x.name, groups.name), quote_name(groups.name)
        if self.score(Examiner(model), columns).log_p > np.log(LENIENT):
            return []
        intercept = [f"(1 | {by})"] * bool(open_groupings(model, [groups]))
        option = with_group_terms(model, [_mean_term(model, *columns), *intercept])
        pooled = best_fit(with_group_terms(model, intercept).spec, model) if intercept else model
        within = pooled and best_fit(option.spec, model)
        if not pooled or not within or not (move := largest_move(pooled, within, case.aim.focus)):
            return []
        p_value = np.exp(log_chi_squared_tail(gain(pooled, within), max(within.n_params - pooled.n_params, 1)))
        # Where the groups themselves say little, the comparison within them costs too much for a mere hint.
        if p_value > (LEVEL if move.costs_much else LENIENT) or not move.is_noticeable:
            return []
        reason = (
            f"The groups of {groups.name} differ in {x.name}, and apart from that in {model.response.name} "
            f"({p_phrase(p_value)}). Only a comparison within them keeps the two apart."
        )
        title, fitted = _as_a_panel(case, x, groups) or (option.title, within)
        return [case.suggestion(self, columns, title, fitted, reason, partial(residuals_spec, model, x.name))]

    def against(self, case: Case, fault: Fault) -> list[Names]:
        return [(fault.subject, fault.groups)]

    def score(self, examiner: Examiner, columns: Names) -> Score:
        scorer, (name, group) = examiner.scorers["mean"], columns
        own = scorer.slopes(name)(slice(None))
        means = pd.DataFrame(own).groupby(clustering_by(examiner.model, group, True).codes).transform("mean")
        return scorer.test(scorer.projector.project(means.to_numpy().__getitem__))

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        return [change_terms(examiner.model, [_mean_term(examiner.model, *columns)])]

    def reason(self, trial: Trial) -> str:
        name, group = trial.candidate.variables
        return f"{name} acts differently between and within the groups of {group} {trial.p_text}."

    def chart(self, trial: Trial) -> ChartSpec:
        return residuals_spec(trial.base, trial.candidate.variables[0])


def _mean_term(model: Model, name: str, group: str) -> str:
    return f"group_mean({main_effect(model, name)}, {quote_name(group)})"


def _has_its_mean(model: Model, name: str, group: str) -> bool:
    return any(term.is_group_mean and {name, group} <= set(term.needs) for term in model.formulas["mean"].terms)


def _as_a_panel(case: Case, x: Variable, groups: Clustering) -> tuple[str, Model] | None:
    """For groups that were followed over the same times: both as factors, and errors that allow for the rest."""
    model, time = case.model, case.structure.time
    # With a parameter for each group, only the likelihood of a mean stays consistent.
    is_steady = model.kind.mean_is_robust and model.kind.response != "binomial"
    if not is_steady or groups is not case.structure.series or groups.count > _MOST_GROUPS_AS_A_FACTOR:
        return None
    assert time is not None
    if not time.repeats or time.name not in model.frame or time.count > _MOST_TIMES_AS_A_FACTOR:
        return None
    times = clustering_by(model, time.name, True)
    has_times = time.name in model.covariates or is_constant_within(x, times)
    factors = [f"C({quote_name(name)})" for name in [groups.name, *([] if has_times else [time.name])]]
    title, spec = change_terms(model, factors, model.formulas["mean"].groups)
    fitted = best_fit(replace(spec, errors=clustered_errors(groups.count, quote_name(groups.name))), model)
    return (
        (f"{title}, with errors clustered by {groups.name}", fitted)
        if fitted and not breaks_the_model(model, fitted)
        else None
    )
