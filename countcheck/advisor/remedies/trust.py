"""A fit that can be trusted, in the place of one whose own notes distrust it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ...charts.groups import group_effects_spec
from ...model import Model
from ...models.doubts import Doubt
from ...models.mixed.flaws import ENOUGH_NODES
from ..error_options import without_group_terms
from ..options import Option, change_terms
from ..refits import best_fit, needs_quadrature
from ..suggestion import Suggestion
from .base import Case, Remedy


class TrustedFit(Remedy):
    name = kind = "fit"
    problem = "The fit itself cannot be trusted"

    def required(self, case: Case) -> list[Suggestion]:
        model = case.model
        for doubt in model.doubts[:1] if model.mixed else ():
            for (title, spec), caution in _options(model, doubt):
                if (fitted := best_fit(spec, model)) and not fitted.doubts:
                    return [
                        case.suggestion(
                            self, (), title, fitted, doubt.cause, partial(group_effects_spec, model), caution
                        )
                    ]
        return []


def _options(model: Model, doubt: Doubt) -> Iterator[tuple[Option, str]]:
    """The smallest change first, each with its caution."""
    if needs_quadrature(model):
        yield Option(f"Use quadrature with {ENOUGH_NODES} nodes", replace(model.spec, quadrature=ENOUGH_NODES)), ""
    for term in (each for each in model.formulas["mean"].groups if each.group == doubt.group and each.effects.terms):
        if term.correlated:
            yield change_terms(model, [replace(term, correlated=False).text], [term]), ""
        yield change_terms(model, [f"(1 | {term.group_text})"], [term]), "Keep the slopes if the design calls for them."
    yield without_group_terms(model), "The coefficients then describe the population, and not a group."
