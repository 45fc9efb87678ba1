"""A family for counts that cannot be zero."""

from ...charts.frequencies import rootogram_spec
from ...charts.theme import Spec as ChartSpec
from ..options import Option, as_family
from ..scoring import Examiner
from .base import FamilyRemedy, Names, Trial

_FAMILIES = {
    **dict.fromkeys(["poisson", "zip", "hurdle_poisson", "compoisson"], ("truncated_poisson", "truncated_negbin")),
    **dict.fromkeys(["negbin", "negbin1", "zinb", "hurdle_negbin"], ("truncated_negbin",)),
}
_FEWEST_EXPECTED_ZEROS = 2


class Truncation(FamilyRemedy):
    name = "truncation"
    kind = "zeros"
    problem = "There are no zeros at all"
    budget = 0.005
    mends = ("zeros",)

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model = examiner.model
        expected = model.weights @ model.distribution.zero_chance[0]
        if (model.y == 0).any() or (expected < _FEWEST_EXPECTED_ZEROS and "zero" not in model.kind.parts):
            return []
        return [as_family(model, name) for name in _FAMILIES.get(model.family, ())]

    def reason(self, trial: Trial) -> str:
        expected = trial.base.weights @ trial.base.distribution.zero_chance[0]
        where = f", where {expected:,.0f} are expected" if expected >= 1 else ""
        return (
            f"There is no zero at all{where} {trial.p_text}. If a zero could not have been recorded, this is the "
            "right family."
        )

    def chart(self, trial: Trial) -> ChartSpec:
        return rootogram_spec(trial.base)
