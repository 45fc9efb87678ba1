"""The binomial family, for a response of zeros and ones that was fitted as a count."""

from dataclasses import replace

from ...charts.frequencies import rootogram_spec
from ...charts.theme import Spec as ChartSpec
from ...data.expressions import quote_name
from ...model import Model
from ..options import Option, as_family
from ..scoring import Examiner
from .base import Case, Names, Remedy, Trial


def is_yes_no_as_count(model: Model) -> bool:
    return model.kind.response == "count" and model.response.values.max() == 1


class YesNo(Remedy):
    name = "yes/no"
    kind = "dispersion"
    problem = "The response is yes or no, and is fitted as a count"
    budget = 0.01
    screened = False

    def candidates(self, case: Case) -> list[Names]:
        # With robust errors, a Poisson model is the usual way to risk ratios.
        return (
            [()]
            if is_yes_no_as_count(case.model) and case.model.spec.errors is None and case.model.kind.has_likelihood
            else []
        )

    def still_applies(self, case: Case, other: Model) -> bool:
        return is_yes_no_as_count(other)

    def options(self, examiner: Examiner, columns: Names) -> list[Option]:
        model = examiner.model
        title, spec = as_family(model, "binomial")
        if spec.exposure is None and not model.formulas["mean"].offsets:
            return [Option(title, spec)]
        # The chance of any event at a rate has the complementary log-log link.
        formula = (
            spec.formula if spec.exposure is None else f"{spec.formula} + offset(log({quote_name(spec.exposure)}))"
        )
        return [
            Option(f"{title}, with the cloglog link", replace(spec, formula=formula, link="cloglog", exposure=None))
        ]

    def reason(self, trial: Trial) -> str:
        other = "" if trial.base.mixed else " To keep risk ratios, stay with Poisson and use errors='robust'."
        return f"The response is never above 1, so it is a yes/no outcome {trial.p_text}.{other}"

    def chart(self, trial: Trial) -> ChartSpec:
        return rootogram_spec(trial.base)
