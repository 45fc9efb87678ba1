"""The logarithm in the place of a skewed column."""

from ...data.expressions import quote_name
from ...model import Model
from ..options import Option, change_terms, own_terms
from ..scoring import Examiner, Score, is_wide
from .base import Case, Names
from .nonlinear import Nonlinear


class Logarithm(Nonlinear):
    """A few far rows bend a line towards themselves, and so hide the curve from a test that allows for their noise."""

    name = "logarithm"
    budget = 0.004

    def candidates(self, case: Case) -> list[Names]:
        model = case.model
        in_products = {
            name for term in model.formulas["mean"].terms if len(term.variables) > 1 for name in term.variables
        }
        taken = in_products | {name for term in model.formulas["mean"].groups for name in term.variables}
        return [(x.name,) for x in case.covariates if is_wide(x) and x.name not in taken and _is_plain(model, x.name)]

    def guards(self, case: Case) -> list[Names]:
        return self.candidates(case)

    def score(self, examiner: Examiner, columns: Names) -> Score:
        scorer = examiner.scorers["mean"]
        if not examiner.model.response.levels:
            return scorer.power(columns[0])
        # Levels cannot vary more than their probabilities say, so no noise needs allowing for.
        return scorer.test(scorer.projector.project(scorer.logarithm(columns[0])), as_modelled=True)

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model, (name,) = examiner.model, columns
        return [change_terms(model, [f"log({quote_name(name)})"], own_terms(model, name))]


def _is_plain(model: Model, name: str) -> bool:
    return [term.text for term in own_terms(model, name)] == [quote_name(name)]
