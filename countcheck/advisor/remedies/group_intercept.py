"""An effect for each group of rows."""

import numpy as np

from ...charts.groups import group_effects_spec
from ...charts.theme import Spec as ChartSpec
from ...data.expressions import quote_name
from ...diagnostics.dependence.pairs import Pairs
from ...diagnostics.residuals.functional import observed
from ...study.design import open_groupings
from ...study.structure import FEWEST_TIMES, clustering_by
from ...support.wording import number
from ..options import Option, with_group_terms
from ..scoring import Examiner
from .base import Case, Names, Remedy, Trial

# The score test only spares hopeless refits; the likelihood ratio decides.
_WORTH_A_REFIT = np.log(0.1)


class GroupIntercept(Remedy):
    name = "group intercept"
    kind = "groups"
    problem = "Rows of the same {0} resemble each other"
    action = "Allow for {0} as groups"
    budget = 0.012
    screened = False
    mends = ("group mean", "autocorrelation", "spatial correlation")

    def candidates(self, case: Case) -> list[Names]:
        model, structure = case.model, case.structure
        # A model that needs quadrature could take a second group term only without it.
        if not model.kind.has_likelihood or model.strata or model.spec.quadrature:
            return []
        groupings, time = list(structure.groups), structure.time
        if time and time.repeats and time.count >= FEWEST_TIMES and time.name in model.frame:
            groupings.append(clustering_by(model, time.name, time.declared))
        clustered = model.estimate.reported_errors.columns
        return list(
            dict.fromkeys((each.name,) for each in open_groupings(model, groupings) if each.name not in clustered)
        )

    def guards(self, case: Case) -> list[Names]:
        return self.candidates(case)

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model = examiner.model
        groups = clustering_by(model, columns[0], True)
        if not model.kind.has_likelihood or not open_groupings(model, [groups]):
            return []
        if model.mixed is None and model.estimate.problem.weights is None:
            pairs = Pairs(groups.codes)
            if not pairs.count or pairs.log_p(pairs.z(observed(model).hermite[0])[0]) > _WORTH_A_REFIT:
                return []
            # Where the model's own terms already match each group's total, the groups' variance would be zero.
            if pairs.z(model.distribution.first_estimating_function(model.y))[0] < 0:
                return []
        return [with_group_terms(model, [f"(1 | {quote_name(groups.name)})"])]

    def reason(self, trial: Trial) -> str:
        name = trial.candidate.variables[0]
        sd = trial.model.group_variances.set_index("group").loc[[name], "sd"].iloc[0]
        return (
            f"Rows with the same {name} resemble each other {trial.p_text}. The groups' effects have an SD of "
            f"{number(sd, 2)}."
        )

    def chart(self, trial: Trial) -> ChartSpec:
        return group_effects_spec(trial.model)
