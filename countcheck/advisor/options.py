"""Models to try: a spec with one change, and that change in words."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..data.columns import level_text
from ..data.expressions import quote_name
from ..data.formula import Formula, GroupTerm, Term, parse_formula
from ..diagnostics.variables import Variable
from ..families import FAMILIES, Family
from ..model import Model
from ..models.spec import PART_OPTIONS, Spec
from ..models.splines import DEFAULT_SIZE

SEASONAL = ("season", "weekday", "month")
_WIDE_BASIS = 24  # enough for the hours of a day
_ROWS_FOR_EACH_BASIS_FUNCTION = 20
_MOST_VALUES_AS_FACTOR = 8
FEWEST_VALUES_FOR_A_SMOOTH = 5  # with fewer, a factor says the same
_TOP_OF_A_SCALE = 10  # whole numbers up to here are scores, whose logarithm means nothing
# A logarithm differs from the column only if that spans this factor, or runs from 0 to beyond this value.
_WIDE_FACTOR, _WIDE_FROM_ZERO = 1.5, 5


class Option(NamedTuple):
    """A model to try, and the change in words."""

    title: str
    spec: Spec


def as_family(model: Model, name: str, link: str | None = None) -> Option:
    kind = FAMILIES[name]
    kept: dict[str, Any] = {part: getattr(model.spec, part) if kind.takes(part) else None for part in PART_OPTIONS}
    link = link or (model.spec.link if model.spec.link in kind.links else None)
    title = f"Use the {link} link" if name == model.family else f"Use the {kind.label} family"
    return Option(title, replace(model.spec, family=name, link=link, **kept))


def other_links(model: Model) -> list[Option]:
    """Those on a log-like scale, which give every row a mean."""
    links = (link for link in model.kind.links if link != model.link and Family(model.kind, link).is_unitless)
    return [as_family(model, model.family, link) for link in links]


def _edited(model: Model, part: str, added: list[str], removed: Sequence[Term | GroupTerm]) -> Spec:
    name = "formula" if part == "mean" else part
    formula: Formula | None = model.formulas.get(part)
    text = getattr(model.spec, name) or "~ 1"
    if formula is not None and (formula.groups or formula.strata):
        # Group terms and strata stay at the end.
        kept, new = formula.without(removed), parse_formula(" + ".join(added) or "1", sides=1)
        whole = replace(
            kept, terms=kept.terms + new.terms, groups=kept.groups + new.groups, strata=kept.strata + new.strata
        )
        # Quadrature serves one group term only, and comes back wherever it is needed and possible.
        same_groups = whole.groups == formula.groups
        return replace(model.spec, formula=whole.text, quadrature=model.spec.quadrature if same_groups else None)
    if formula is not None and (removed or not formula.terms):
        text = formula.without(removed).text
    if added:
        text = f"{text.removesuffix('1') if text.endswith('~ 1') else text.rstrip() + ' + '}{' + '.join(added)}"
    change: dict[str, Any] = {name: None if text == "~ 1" else text}
    return replace(model.spec, **change)


def change_terms(
    model: Model, added: list[str], removed: Sequence[Term | GroupTerm] = (), part: str = "mean"
) -> Option:
    old, new = " + ".join(term.text for term in removed), " + ".join(added)
    title = f"Replace {old} with {new}" if old and new else f"Add {new}" if new else f"Drop {old}"
    where = "" if part == "mean" else f" {'to' if new else 'from'} the {part} part"
    return Option(title + where, _edited(model, part, added, removed))


def main_effect(model: Model, name: str) -> str:
    """How a column enters the mean, for use in another term."""
    plain = [term for term in own_terms(model, name) if not term.is_smooth and len(term.factors) == 1]
    return plain[0].text if plain else quote_name(name)


def own_terms(model: Model, name: str) -> list[Term]:
    """The terms of the mean that involve this column alone, or smooth it. A season in it is a matter apart."""
    terms = [term for term in model.formulas["mean"].terms if term.factors[0].function not in (*SEASONAL, "group_mean")]
    return [term for term in terms if term.variables == (name,) or (term.is_smooth and term.variables[0] == name)]


class Curves(NamedTuple):
    """Terms that give a numeric column a whole curve; none where that kind does not suit it."""

    logarithms: list[str]
    smooths: list[str]
    factors: list[str]

    @property
    def every(self) -> list[str]:
        return [*self.logarithms, *self.smooths[:1], *self.factors, *self.smooths[1:]]


def whole_curves(model: Model, x: Variable, text: str, has_detail: Callable[[int], bool]) -> Curves:
    """For a column that is written as `text`. No origin is natural for a time.

    `has_detail` says whether so many ranges of it show more than a few bends would.
    """
    count, (low, high), curves = len(x.distinct), x.distinct[[0, -1]], Curves([], [], [])
    is_a_scale = high <= _TOP_OF_A_SCALE and (x.distinct == np.rint(x.distinct)).all()
    is_wide = high > _WIDE_FACTOR * low if low > 0 else low == 0 and high > _WIDE_FROM_ZERO
    if is_wide and not x.is_time and not is_a_scale:
        curves.logarithms.append(f"log({text})" if low > 0 else f"log1p({text})")
    if count >= FEWEST_VALUES_FOR_A_SMOOTH:
        curves.smooths.append(f"s({text})")
    if count <= _MOST_VALUES_AS_FACTOR and not x.is_time:
        curves.factors.append(f"C({text})")
    if (
        count > _WIDE_FACTOR * DEFAULT_SIZE
        and model.n_obs >= _ROWS_FOR_EACH_BASIS_FUNCTION * _WIDE_BASIS
        and has_detail(_WIDE_BASIS)
    ):
        curves.smooths.append(f"s({text}, k={min(count, _WIDE_BASIS)})")
    return curves


def powers_of(x: Variable, text: str) -> list[str]:
    """The square and the cube about a round number near the mean, so that the plain term stays the slope there."""
    if x.is_time:
        return []
    mean, deviation = np.average(x.values, weights=x.weights), x.values.std()
    centre = round(float(mean), int(np.ceil(-np.log10(deviation / 2))))
    base = text if abs(mean) < deviation / 2 else f"({text} {'-' if centre > 0 else '+'} {level_text(abs(centre))})"
    return [f"I({base}^{power})" for power in (2, 3)][: max(len(x.distinct) - 2, 0)]


def plain_terms(model: Model) -> list[str]:
    """Those of the mean that any other part can take too."""
    return [term.text for term in model.formulas["mean"].terms if not term.is_smooth]


def with_group_terms(model: Model, added: list[str], removed: Sequence[Term | GroupTerm] = ()) -> Option:
    title, spec = change_terms(model, added, removed)
    return Option(title + ", in place of the chosen standard errors" * bool(spec.errors), replace(spec, errors=None))
