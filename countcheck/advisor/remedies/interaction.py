"""An effect that depends on another column."""

from itertools import combinations
from typing import ClassVar

from ...charts.heatmap import residuals_spec
from ...charts.linking import linked_spec, linked_view
from ...charts.theme import Spec as ChartSpec
from ...data.expressions import quote_name
from ...data.formula import Term
from ...diagnostics.variables import variable
from ...model import Model
from ...support.arrays import Array
from ..options import Option, change_terms, main_effect, own_terms
from ..scoring import NO_EVIDENCE, Examiner, Score
from .base import Case, Names, Remedy, Trial

# An interaction needs this many rows for each of its columns, and has at most so many.
_ROWS_A_COLUMN, _MOST_COLUMNS = 5, 120
_MOST_CURVES = 4  # one for each level, that a reader can still compare


class Interaction(Remedy):
    name = kind = "interaction"
    problem = "The effect of {0} depends on {1}"
    action = "Let it depend on {1}"
    budget = 0.008
    follows_a_drift = True
    mends: ClassVar[tuple[str, ...]] = ("trend",)

    def candidates(self, case: Case) -> list[Names]:
        terms = case.model.formulas["mean"].terms
        pairs = combinations(
            [x.name for x in case.covariates if own_terms(case.model, x.name) or x.levels is not None], 2
        )
        return [pair for pair in pairs if not any(set(pair) <= set(term.variables) for term in terms)]

    def score(self, examiner: Examiner, columns: Names) -> Score:
        model, scorer = examiner.model, examiner.scorers["mean"]
        left, right = (
            scorer.slopes(name) if _smooth_to_split(model, name, other) is None else scorer.steps(name)
            for name, other in (columns, columns[::-1])
        )
        if left(slice(0, 1)).shape[1] * right(slice(0, 1)).shape[1] > min(_MOST_COLUMNS, model.n_obs / _ROWS_A_COLUMN):
            return NO_EVIDENCE

        def products(rows: Array | slice) -> Array:
            cells = left(rows)[:, :, None] * right(rows)[:, None, :]
            return cells.reshape(len(cells), -1)

        return scorer.test(scorer.projector.project(products))

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model = examiner.model
        options = [change_terms(model, [":".join(main_effect(model, name) for name in columns)])]
        for name, group in (columns, columns[::-1]):
            smooth = _smooth_to_split(model, name, group)
            if smooth is not None:
                options.append(change_terms(model, [smooth.factors[0].with_options(by=quote_name(group))], [smooth]))
        return options

    def reason(self, trial: Trial) -> str:
        first, second = trial.candidate.variables
        return f"The effect of {first} depends on {second} {trial.p_text}."

    def chart(self, trial: Trial) -> ChartSpec:
        both = (variable(trial.base, name) for name in trial.candidate.variables)
        few, many = sorted(both, key=lambda each: (each.levels is None, len(each.distinct)))
        if few.levels is None and len(few.distinct) > _MOST_CURVES:
            return residuals_spec(trial.base, trial.candidate.variables)
        return linked_spec(linked_view(trial.base, many.name, few.name))


def _smooth_to_split(model: Model, name: str, group: str) -> Term | None:
    """The smooth of `name`, if `group` could give it a curve for each level."""
    smooths = [term for term in own_terms(model, name) if term.is_smooth and len(term.variables) == 1]
    return smooths[0] if smooths and len(variable(model, group).distinct) <= _MOST_CURVES else None
