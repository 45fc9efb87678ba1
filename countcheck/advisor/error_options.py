"""The same question, put to standard errors that do not rest on the model's variance."""

from dataclasses import replace

from ..checks.advice import clustered_errors
from ..data.expressions import quote_name
from ..data.group_levels import group_levels
from ..model import Model
from ..models.error_request import CLUSTERED
from ..models.robust import ENOUGH_CLUSTERS
from ..study.structure import Clustering, clustering_by
from .options import Option

_FEWEST_CLUSTERS = 6  # below, a clustered interval is too wide to say anything


def clustered_by(model: Model, groups: Clustering) -> Option:
    """Any clusters that cross these groups stay."""
    name, request = quote_name(groups.name), model.spec.error_request
    errors = clustered_errors(groups.count, name)
    present = request.variables if request and request.kind in CLUSTERED else ()
    if len(present) == 1 and not clustering_by(model, present[0], True).is_within(groups.codes):
        errors = f"cluster({quote_name(present[0])}, {name})"
    how = "Jackknife" if groups.count < ENOUGH_CLUSTERS else "Cluster"
    return Option(f"{how} the standard errors by {groups.name}", replace(model.spec, errors=errors))


def newey_west(model: Model, time: str) -> Option:
    name = quote_name(time) if time in model.frame else time
    return Option(f"Use Newey-West standard errors along {time}", replace(model.spec, errors=f"hac({name})"))


def robust(model: Model) -> Option:
    return Option("Use robust standard errors", replace(model.spec, errors="robust"))


def jackknifed(model: Model) -> Option | None:
    """For errors that are clustered one way."""
    request = model.spec.error_request
    if request is None or request.kind != "cluster" or len(request.terms) > 1:
        return None
    (term,) = request.terms
    return Option(
        f"Jackknife the standard errors by {term.label}", replace(model.spec, errors=f"jackknife({term.text})")
    )


def without_group_terms(model: Model) -> Option:
    """Group terms take no robust errors, so errors over the largest groups stand in for them."""
    assert model.mixed is not None
    formula, counts = model.formulas["mean"], {}
    for term in (each for each in formula.groups if each.factors):
        counts[term] = int(group_levels(term.factors, model.frame.iloc[model.positions])[0].max()) + 1
    enough = {term: count for term, count in counts.items() if count >= _FEWEST_CLUSTERS}
    term = (
        min(enough, key=enough.__getitem__)
        if enough
        else max(counts, key=counts.__getitem__, default=formula.groups[0])
    )
    if term.time is not None and not term.factors:
        errors, how = f"hac({term.time.text})", f"Newey-West errors along {term.time.label}"
    else:
        errors, how = clustered_errors(counts[term], term.group_text), f"errors clustered by {term.group}"
    spec = replace(model.spec, formula=formula.without(formula.groups).text, errors=errors, quadrature=None)
    return Option(f"Use {how}, in place of group terms", spec)
