"""Next steps that several checks name. Each can be taken in the model's own family."""

from ..data.response import family_for_range
from ..model import Model
from ..models.robust import ENOUGH_CLUSTERS


def can_use_errors(model: Model) -> bool:
    return model.mixed is None and model.spec.errors is None


_WITHIN_STRATA = "Strata take no other family: use errors='robust'."


def spread_advice(model: Model) -> str:
    if model.strata:
        return _WITHIN_STRATA
    if model.kind.takes("dispersion"):
        return "Try dispersion terms."
    if model.kind.support.is_truncated or "zero" in model.kind.parts:
        return "Try its negative binomial form, with dispersion terms."
    return f"Try {'betabinomial' if model.kind.response == 'binomial' else 'negbin'}, with dispersion terms."


def more_variance_advice(model: Model) -> str:
    if model.strata:
        return _WITHIN_STRATA
    if model.kind.threshold_sign:
        return "Look for a missing covariate, then try another link."
    if "dispersion" in model.kind.parts:
        others = ", another variance function" if model.kind.response == "count" else ""
        own = "dispersion terms" if model.kind.takes("dispersion") else "negbin"
        return f"Try {own}{others}{', or robust errors' if can_use_errors(model) else ''}."
    return "Look for a missing covariate, then a family with more spread."


def less_variance_advice(model: Model) -> str:
    if model.strata:
        return _WITHIN_STRATA
    if model.kind.threshold_sign:
        return "Try another link."
    y = model.response.values
    if model.kind.response == "count" and y.max() == 1:
        return "The response is yes/no: use family='binomial'" + (
            ", or errors='robust' for risk ratios." if can_use_errors(model) else "."
        )
    if model.kind.response == "count" and not model.kind.support.is_truncated and "zero" not in model.kind.parts:
        return "A family that allows less variance, compoisson, would fit better."
    if model.has_series and not model.kind.support.countable:
        return "The rows follow their neighbours in time more closely than ar1 allows: look for a trend or a season."
    return (
        "Robust errors would allow for it." if can_use_errors(model) else "Look for a term that restates the response."
    )


def shape_advice(model: Model) -> str:
    if model.strata:
        return f"Review the outlying rows. {_WITHIN_STRATA}"
    if model.kind.least_squares:
        other = family_for_range(model.outcome.values)
        family = f", try the {other} family" * (other != "gaussian")
        return f"Review the outlying rows{family}, or transform the response."
    return f"Review the outlying rows, or try another {'link' if model.kind.threshold_sign else 'family'}."


def clustered_errors(count: int, written: str) -> str:
    """Few clusters make the plain sandwich too small, and the jackknife is not."""
    return f"{'jackknife' if count < ENOUGH_CLUSTERS else 'cluster'}({written})"
