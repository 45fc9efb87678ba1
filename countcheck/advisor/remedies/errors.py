"""Standard errors that hold, where no change of the model mends a fault or the answer needs them."""

from functools import partial

from ...charts.curves import fnfn_spec
from ...model import Model
from ...models.error_request import CLUSTERED
from ...models.robust import ENOUGH_CLUSTERS
from ...study.structure import clustering_by
from ...verdict.findings import Fault
from ..error_options import clustered_by, jackknifed, newey_west, robust, without_group_terms
from ..options import Option, as_family
from ..refits import sound_fit
from ..suggestion import Suggestion
from .base import Case, Remedy

# Robust errors this much wider are applied. For a true model and 100 rows, chance gives that one time in twenty.
_WIDER = 1.15


class HonestErrors(Remedy):
    name = kind = "errors"
    problem = "The standard errors cannot be trusted"

    def last_resort(self, case: Case, faults: list[Fault]) -> list[Suggestion]:
        model = case.model
        dependent = [
            each for each in faults if each.check.understates_errors and each.check.name != "spatial correlation"
        ]
        fault = (dependent or faults)[0]
        reason = f"No safe change of the model mends the {fault.title}."
        if model.mixed:
            caution = "Use it to see whether the conclusions hold, not as a better fit."
            return self._offer(
                case, without_group_terms(model), f"{reason} These errors do not rest on the distribution.", caution
            )
        # They mend no wrong mean, and too few clusters make them worse than none.
        too_little = fault.check.name == "dispersion" and fault.size < 1
        mends = dependent or (fault.check.concerns_variance and model.kind.mean_is_robust and not too_little)
        option = _for_dependence(model, fault) if dependent else _for_variance(model, fault)
        return self._offer(case, option, reason, "" if mends else "This protects the intervals, but leaves the misfit.")

    def precautions(self, case: Case) -> list[Suggestion]:
        model = case.model
        if (option := jackknifed(model)) and model.estimate.reported_errors.df + 1 < ENOUGH_CLUSTERS:
            return self._offer(case, option, "With so few clusters the usual clustered errors are too small.")
        if not case.focus_variables or model.mixed or model.spec.errors:
            return []
        offers = self._offer(case, robust(model), "The answer varies more than the model's own variance allows.")
        return [each for each in offers if (move := case.moved_by(each.model)) and move.widening > _WIDER]

    def _offer(self, case: Case, option: Option | None, reason: str, caution: str = "") -> list[Suggestion]:
        model = case.model
        refitted = option and option.spec != model.spec and sound_fit(option.spec, model, model.positions)
        if not option or not refitted:
            return []
        errors, chart = refitted.estimate.reported_errors, partial(fnfn_spec, model, band=False)
        is_few = errors.kind in CLUSTERED and errors.df + 1 < ENOUGH_CLUSTERS
        if is_few and not model.spec.errors and (move := case.moved_by(refitted)) and move.widening < 1:
            caution = f"{caution} It narrows the answer's interval, which so few clusters can do by chance.".strip()
        reason = reason if model.mixed else f"{reason} {_growth(model, refitted)}".strip()
        return [
            case.suggestion(
                self, errors.columns, option.title, refitted, reason, chart, f"{caution} {errors.doubt}".strip()
            )
        ]


def _for_dependence(model: Model, fault: Fault) -> Option | None:
    if fault.check.name == "autocorrelation" and not fault.groups:
        return None if model.spec.errors not in (None, "robust") else newey_west(model, fault.variable)
    return clustered_by(model, clustering_by(model, fault.groups or fault.variable, True))


def _for_variance(model: Model, fault: Fault) -> Option | None:
    if model.spec.errors is not None:
        return None
    # One factor for all rows is far steadier than a sandwich, where it is all that is wrong.
    if model.family == "poisson" and not model.strata and fault.check.name == "dispersion" and fault.size > 1:
        return as_family(model, "quasipoisson")
    return robust(model)


def _growth(model: Model, refitted: Model) -> str:
    before, after = (each.coefficients.query("part == 'mean'")["std_error"] for each in (model, refitted))
    factors = (after / before).dropna()
    if factors.empty:
        return ""
    low, high = (f"{each:.1f}" for each in (factors.min(), factors.max()))
    return (
        f"The estimates stay, and their standard errors become {low if low == high else f'{low} to {high}'} times "
        "as large."
    )
