"""The table of remedies: which models each kind of misfit leads to.

This is the only place outside `families` that goes by a family's name.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...data.expressions import quote_name
from ...data.formula import Formula, Term
from ...diagnostics.variables import Variable, variable
from ...families import FAMILIES
from ...models.coefficients import fitted_smooths
from ...models.model import Model
from ...models.spec import Spec
from ...models.splines import DEFAULT_SIZE
from ...support.arrays import Array

_MORE_SPREAD = {
    "poisson": ["negbin", "negbin1"],
    "negbin": ["negbin1"],
    "negbin1": ["negbin"],
    "compoisson": ["negbin", "negbin1"],
    "zip": ["zinb"],
    "hurdle_poisson": ["hurdle_negbin"],
    "binomial": ["betabinomial"],
}
_LESS_SPREAD = {"poisson": ["compoisson"], "negbin": ["compoisson"], "negbin1": ["compoisson"]}
_ZEROS = {
    "poisson": ["zip", "hurdle_poisson"],
    "compoisson": ["zip", "hurdle_poisson", "zinb", "hurdle_negbin"],
    "negbin": ["zinb", "hurdle_negbin"],
    "negbin1": ["zinb", "hurdle_negbin"],
    "zip": ["hurdle_poisson"],
    "zinb": ["hurdle_negbin"],
    "hurdle_poisson": ["zip"],
    "hurdle_negbin": ["zinb"],
}
_OTHER_ORDINAL = {"adjacent": "cumulative", "cumulative": "adjacent"}
_WIDE_BASIS = 24


class Option(NamedTuple):
    """A model to try, and the change in words."""

    title: str
    spec: Spec


def as_family(model: Model, name: str, link: str | None = None) -> Option:
    kind = FAMILIES[name]
    kept: dict[str, Any] = {
        part: getattr(model.spec, part) if part in kind.parts else None for part in ("zero", "dispersion")
    }
    link = link or (model.spec.link if model.spec.link in kind.links else None)
    title = f"Use the {link} link" if name == model.family else f"Use the {kind.label} family"
    return Option(title, replace(model.spec, family=name, link=link, **kept))


def dispersion_families(model: Model, ratio: float) -> list[Option]:
    """`ratio` is the Pearson variance ratio."""
    if np.all(model.distribution.support_size <= 2):
        return []
    has_slack = "dispersion" in model.kind.parts and not (model.bounds and "dispersion" in model.bounds.vanished)
    names = _MORE_SPREAD.get(model.family, []) if ratio > 1 or has_slack else _LESS_SPREAD.get(model.family, [])
    return [as_family(model, name) for name in names]


def zero_families(model: Model) -> list[Option]:
    options = [as_family(model, name) for name in _ZEROS.get(model.family, [])]
    terms = [term.text for term in model.formulas["mean"].terms if not term.is_smooth]
    if options and terms and model.spec.zero is None and options[-1].spec.family.startswith("hurdle"):
        # A hurdle's zeros ignore the mean, so it needs the terms too to be on equal footing.
        hurdle = options[-1]
        options.append(
            Option(
                f"{hurdle.title}, with the same terms for zeros", replace(hurdle.spec, zero=f"~ {' + '.join(terms)}")
            )
        )
    return options


def links(model: Model) -> list[Option]:
    options = [as_family(model, model.family, link) for link in model.kind.links if link != model.link]
    return options + [as_family(model, name) for name in [_OTHER_ORDINAL.get(model.family)] if name]


def _edited(model: Model, part: str, added: list[str], removed: list[Term]) -> Spec:
    name = "formula" if part == "mean" else part
    formula: Formula | None = model.formulas.get(part)
    text = getattr(model.spec, name) or "~ 1"
    if formula is not None and (removed or not formula.terms):
        text = formula.without(removed).text
    if added:
        text = f"{text.removesuffix('1') if text.endswith('~ 1') else text.rstrip() + ' + '}{' + '.join(added)}"
    change: dict[str, Any] = {name: None if text == "~ 1" else text}
    return replace(model.spec, **change)


def change_terms(model: Model, added: list[str], removed: list[Term] | None = None, part: str = "mean") -> Option:
    old, new = " + ".join(term.text for term in removed or []), " + ".join(added)
    title = f"Replace {old} with {new}" if old and new else f"Add {new}" if new else f"Drop {old}"
    where = "" if part == "mean" else f" {'to' if new else 'from'} the {part} part"
    return Option(title + where, _edited(model, part, added, removed or []))


def own_terms(model: Model, name: str) -> list[Term]:
    """The terms of the mean that involve this column alone, or smooth it."""
    terms = model.formulas["mean"].terms
    return [term for term in terms if term.variables == (name,) or (term.is_smooth and term.variables[0] == name)]


def _shapes(model: Model, x: Variable) -> list[str]:
    """Whole-curve replacements for a numeric column."""
    text, count = quote_name(x.name), len(x.distinct)
    shapes = (
        [f"log({text})"]
        if x.distinct[0] > 0
        else [f"log1p({text})"]
        if x.distinct[0] == 0 and x.distinct[-1] > 5
        else []
    )
    if count >= 5:
        shapes.append(f"s({text})")
    if count > 1.5 * DEFAULT_SIZE and model.n_obs >= 20 * _WIDE_BASIS:
        shapes.append(f"s({text}, k={min(count, _WIDE_BASIS)})")
    return shapes


def curves(model: Model, name: str) -> list[Option]:
    x, text, own = variable(model, name), quote_name(name), own_terms(model, name)
    smooths = [term for term in own if term.is_smooth]
    if smooths:
        assert model.estimate is not None
        size = 1 + max(
            len(each.smooth.columns) for each in fitted_smooths(model.estimate) if each.smooth.variable == name
        )
        wider = min(2 * size + 4, len(x.distinct), 60)
        return [change_terms(model, [_smooth_text(term, k=str(wider))], [term]) for term in smooths[:1] if wider > size]
    present = {term.text.replace(" ", "").replace("**", "^") for term in own}
    powers = [
        each
        for each in (text, f"I({text}^2)", f"I({text}^3)")[: len(x.distinct) - 1]
        if each.replace(" ", "") not in present
    ]
    options = [change_terms(model, powers[: k + 1]) for k in range(len(powers))]
    return options + [
        change_terms(model, [shape], own) for shape in _shapes(model, x) if shape.replace(" ", "") not in present
    ]


def _smooth_text(term: Term, **changes: str) -> str:
    """The call of a smooth, with some keyword arguments changed."""
    positional, keywords = term.factors[0].arguments()
    if len(positional) > 1:
        keywords = {**dict(zip(("k", "cyclic", "period", "by"), positional[1:])), **keywords}
    return f"s({', '.join([*positional[:1], *(f'{key}={value}' for key, value in (keywords | changes).items())])})"


def covariate(model: Model, name: str) -> list[Option]:
    x, text = variable(model, name), quote_name(name)
    options = [change_terms(model, [text])]
    if x.levels is None and len(x.distinct) > 2:
        options += [
            change_terms(model, added) for added in ([text, f"I({text}^2)"], *([shape] for shape in _shapes(model, x)))
        ]
    return options


def main_effect(model: Model, name: str) -> str:
    """How a column enters the mean, for use in another term."""
    plain = [term for term in own_terms(model, name) if not term.is_smooth and len(term.factors) == 1]
    return plain[0].text if plain else quote_name(name)


def smooth_to_split(model: Model, name: str, group: str) -> Term | None:
    """The smooth of `name`, if `group` could give it a curve for each level."""
    smooths = [term for term in own_terms(model, name) if term.is_smooth and len(term.variables) == 1]
    return smooths[0] if smooths and len(variable(model, group).distinct) <= 4 else None


def interaction(model: Model, first: str, second: str) -> list[Option]:
    options = [change_terms(model, [f"{main_effect(model, first)}:{main_effect(model, second)}"])]
    for name, group in ((first, second), (second, first)):
        smooth = smooth_to_split(model, name, group)
        if smooth is not None:
            options.append(change_terms(model, [_smooth_text(smooth, by=quote_name(group))], [smooth]))
    return options


def droppable_terms(formula: Formula) -> list[Term]:
    """Terms that no higher term builds on."""

    def builds_on(higher: Term, lower: Term) -> bool:
        if not set(lower.variables) <= set(higher.variables):
            return False
        return len(higher.variables) > len(lower.variables) or formula.terms.index(higher) > formula.terms.index(lower)

    return [term for term in formula.terms if not any(builds_on(other, term) for other in formula.terms)]


def propose_family(distinct: int, numbers: Array | None, ordered: bool) -> tuple[str, str]:
    """A first family for a response with that many distinct values, and why. `numbers` is None for labels."""
    if distinct < 2:
        return "", "It has fewer than two values, so there is nothing to model."
    if distinct == 2 and (numbers is None or set(numbers) == {0, 1}):
        return "binomial", "It has two outcomes, so binomial is proposed."
    if numbers is None:
        if ordered:
            return "cumulative", "It has ordered levels, so cumulative is proposed."
        return ("", "Its labels have no order. To model them as a rating, write ordered(name, levels=['low', 'high']).")
    if not np.isfinite(numbers).all() or (numbers != np.rint(numbers)).any():
        return "gaussian", "It is a measurement, so gaussian is proposed."
    if numbers.min() != 0 and np.ptp(numbers) <= 10 and numbers.max() <= 11:
        return ("cumulative", "It looks like a rating, so cumulative is proposed. If it is a count, choose poisson.")
    if numbers.min() < 0:
        return "gaussian", "It has negative values, so gaussian is proposed."
    return "poisson", "It holds counts, so poisson is proposed as a start."
