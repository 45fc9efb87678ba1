"""A smooth surface over two coordinates."""

import numpy as np

from ...charts.estimates import smooths_spec
from ...charts.theme import Spec as ChartSpec
from ...data.expressions import quote_name
from ...data.formula import Term
from ...model import Model
from ...models.surfaces import DEFAULT_SURFACE_SIZE, surface_basis
from ...support.wording import listed
from ..options import Option, change_terms
from ..scoring import NO_EVIDENCE, Examiner, Score
from .base import Case, Names, Remedy, Trial

_DETAILED = 80  # basis functions, where the default surface leaves a pattern
_FEWEST_PLACES = 12
_ON_ONE_LINE = 0.999  # the correlation of the coordinates
# What a basis function needs; a surface is always allowed six.
_PLACES_EACH, _ROWS_EACH, _SMALLEST = 3, 8, 6
_PLANE, _BROAD = 2, 9  # how many of the first basis functions make each


class SpatialSurface(Remedy):
    name = "surface"
    kind = "space"
    problem = "Places near each other resemble each other"
    action = "Add a smooth map"
    budget = 0.005
    can_supersede = True
    mends = ("spatial correlation",)

    def candidates(self, case: Case) -> list[Names]:
        space = case.structure.space
        return [] if space is None or set(space.columns) & set(case.ignore) else [space.columns]

    def guards(self, case: Case) -> list[Names]:
        return self.candidates(case)

    def score(self, examiner: Examiner, columns: Names) -> Score:
        scorer = examiner.scorers["mean"]
        points = np.column_stack([scorer.variable(name).standardised for name in columns])
        distinct = np.unique(points, axis=0)
        if len(distinct) < _FEWEST_PLACES or abs(np.corrcoef(distinct.T)[0, 1]) > _ON_ONE_LINE:
            return NO_EVIDENCE
        size = min(
            _DETAILED if self._present(examiner.model, columns) else DEFAULT_SURFACE_SIZE,
            len(distinct) // _PLACES_EACH,
            max(examiner.model.n_obs // _ROWS_EACH, _SMALLEST),
        )
        basis = surface_basis(points, distinct, max(size, 4), np.ones(2))[0](points)
        # The basis runs from the plane to the finest wiggles.
        widths = dict.fromkeys(min(width, basis.shape[1]) for width in (_PLANE, _BROAD, size))
        return scorer.best(
            [(1 / len(widths), scorer.projector.project(basis[:, :width].__getitem__)) for width in widths]
        )

    @staticmethod
    def _present(model: Model, columns: Names) -> list[Term]:
        return [term for term in model.formulas["mean"].terms if term.is_smooth and set(term.variables) == set(columns)]

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model = examiner.model
        if present := self._present(model, columns):
            detailed = present[0].factors[0].with_options(k=str(_DETAILED))
            return [] if detailed == present[0].text else [change_terms(model, [detailed], present)]
        own = [
            term
            for term in model.formulas["mean"].terms
            if term.is_smooth and term.variables[0] in columns and len(term.variables) == 1
        ]
        return [change_terms(model, [f"s({', '.join(map(quote_name, columns))})"], own)]

    def supersedes(self, own: Trial, other: Trial) -> bool:
        return bool(other.candidate.variables) and set(other.candidate.variables) <= set(own.candidate.variables)

    def reason(self, trial: Trial) -> str:
        return f"The residuals form a pattern over {listed(trial.candidate.variables)} {trial.p_text}."

    def chart(self, trial: Trial) -> ChartSpec:
        return smooths_spec(trial.model)
