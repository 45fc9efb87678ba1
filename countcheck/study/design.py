"""What the way in which the rows were collected asks of a model, whatever a test says."""

import numpy as np
import pandas as pd
from scipy import stats

from ..data.codes import FEWEST_GROUPS
from ..data.group_levels import group_levels
from ..diagnostics.variables import Variable, variable
from ..model import Model
from ..models.declared import Role
from ..models.error_request import CLUSTERED
from .roles import roles_in_the_design, roles_of
from .structure import FEWEST_TIMES, Clustering, Structure, clustering_by

# Sets are matched if chance would give so many of them a case and a control less often than this.
_BEYOND_CHANCE = 1e-4
_NEARLY_ALL = 0.9  # of the sets; a few may have lost a member
_FEWEST_GROUPS = 3  # that a group term takes
_CHANGING_SHARE = 0.1  # of the groups; fewer are exceptions
_ROWS_A_GROUP = 1.5  # on average, for labels to group rows at all


def open_groupings(model: Model, groupings: list[Clustering]) -> list[Clustering]:
    """Those for which the model has no term yet."""
    fixed_factors = [name for name in model.covariates if variable(model, name).levels is not None]
    taken = [clustering_by(model, name, True) for name in fixed_factors]
    modelled = [factor.codes for factor in model.mixed.grouping.plain_factors] if model.mixed else []
    modelled += [model.strata.codes] if model.strata else []
    return [
        each
        for each in groupings
        if not any(fixed.is_within(each.codes) for fixed in taken)
        and not any(codes.max() + 1 == each.count and each.is_within(codes) for codes in modelled)
    ]


def are_clustered_over(model: Model, groups: Clustering) -> bool:
    """Whether the standard errors take these groups, or larger ones, as their clusters."""
    errors = model.estimate.reported_errors
    request = model.spec.error_request if errors.kind in CLUSTERED else None
    rows = model.frame.iloc[model.positions]
    return any(groups.is_within(group_levels(term.factors, rows)[0]) for term in (request.terms if request else ()))


def is_constant_within(x: Variable, groups: Clustering) -> bool:
    return groups.is_within(np.nan_to_num(x.values))


def groups_treated_whole(model: Model, structure: Structure, x: Variable) -> list[Clustering]:
    """Groups within which `x` never changes, the largest first. They, and not the rows, are its replicates."""
    found, time = list(structure.groups), structure.time
    if model.declared.groups is None:
        # A factor within whose levels x never changes cannot be adjusted for, so it labels groups too.
        factors = (name for name, guess in roles_of(model).items() if guess.role is Role.FACTOR and not guess.declared)
        labels = (
            clustering_by(model, name, False)
            for name in factors
            if name not in (*model.covariates, *model.declared.ignore)
        )
        found += [each for each in labels if each.count >= 2 * len(x.distinct)]
    if time and time.repeats and time.name in model.frame and time.count >= FEWEST_TIMES:
        found.append(clustering_by(model, time.name, time.declared))
    return sorted((each for each in found if could_be_replicates(x, each)), key=lambda each: each.count)


def could_be_replicates(x: Variable, groups: Clustering) -> bool:
    repeat = _FEWEST_GROUPS <= groups.count <= len(groups.codes) / _ROWS_A_GROUP
    more_than_levels = groups.count > len(x.distinct) or (x.levels is None and groups.count >= FEWEST_GROUPS)
    return repeat and more_than_levels and groups.name != x.name and is_constant_within(x, groups)


def matched_sets(model: Model, structure: Structure) -> Clustering | None:
    """Groups that were put together to hold cases and controls, in the same number or the same ratio."""
    if model.given or model.strata or len(model.response.levels) != 2 or model.kind.response != "binomial":
        return None
    y = model.response.values
    for groups in structure.groups if model.spec.weights is None else ():
        sizes, cases = np.bincount(groups.codes), np.bincount(groups.codes, y)
        usual = (cases == np.median(cases)) | np.isclose(cases / sizes, np.median(cases / sizes))
        usual &= (cases > 0) & (cases < sizes)
        by_chance = stats.binom.pmf(cases, sizes, y.mean())[usual].mean() if usual.any() else 1.0
        if usual.mean() >= _NEARLY_ALL and stats.binom.sf(usual.sum() - 1, groups.count, by_chance) < _BEYOND_CHANCE:
            return groups
    return None


def codes_fitted_as_numbers(model: Model) -> list[str]:
    if model.given:
        return []
    roles, formula = roles_in_the_design(model), model.formulas["mean"]
    plain = (term.label for term in formula.terms if len(term.factors) == 1 and term.factors[0].is_column)
    return [
        name
        for name in plain
        if roles[name].role is Role.GROUP
        and name not in (*formula.group_variables, *model.estimate.reported_errors.columns)
        and variable(model, name).levels is None
    ]


def groups_compared_within(model: Model, structure: Structure, x: Variable) -> list[Clustering]:
    """Groups within many of which `x` changes, the largest first. None is a term of the mean."""

    def changes_within(groups: Clustering) -> bool:
        values = pd.Series(x.values).groupby(groups.codes)
        return int((values.max() > values.min()).sum()) >= max(_FEWEST_GROUPS, _CHANGING_SHARE * groups.count)

    found = (each for each in structure.groups if each.name not in model.covariates and changes_within(each))
    return sorted(found, key=lambda each: each.count)
