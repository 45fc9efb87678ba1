"""The model form, which keeps the ticked terms and the typed formula in step."""

from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from ..advisor.first_family import propose_family
from ..data.columns import Factor, interpret
from ..data.expressions import parse_expression, quote_name
from ..data.formula import Formula, GroupTerm, Term, parse_formula
from ..families import FAMILIES
from ..models.declared import Declared
from ..models.spec import PART_OPTIONS, Spec
from ..study.first_response import promise
from ..study.roles import role_table
from ..support.errors import CountcheckError


@dataclass(frozen=True)
class Form:
    """The text of each control. Empty means not set."""

    formula: str = ""
    family: str = "poisson"
    link: str = ""
    zero: str = ""
    dispersion: str = ""
    exposure: str = ""
    trials: str = ""
    weights: str = ""
    thresholds: str = ""
    quadrature: str = ""
    errors: str = ""

    @classmethod
    def of(cls, spec: Spec) -> "Form":
        form = cls(**{name: str(value or "") for name, value in asdict(spec).items()})
        return form if form.family in FAMILIES else replace(form, family=cls.family)

    @classmethod
    def first(cls, frame: pd.DataFrame) -> "Form":
        roles = role_table(frame, Declared(), None)["role"]
        usable = (name for name in frame.columns if roles[name] in ("measurement", "factor", "exposure"))
        some = frame.iloc[:: 1 + len(frame) // 5_000]
        ranks = {
            name: promise(some[name], family) - 2 * (roles[name] == "exposure")
            for name in usable
            if (family := proposal(some[name])[0])
        }
        return cls().with_response(max(ranks, key=ranks.__getitem__, default=frame.columns[0]), frame)

    def updated(self, values: dict[str, Any]) -> "Form":
        return replace(self, **{each.name: str(values[each.name]) for each in fields(self) if each.name in values})

    @property
    def applicable(self) -> dict[str, bool]:
        """Which optional controls the family uses."""
        kind = FAMILIES.get(self.family, FAMILIES[Form.family])
        return {
            "link": len(kind.links) > 1,
            **{part: kind.takes(part) for part in PART_OPTIONS},
            "quadrature": self._has_one_group_intercept,
            "exposure": kind.response == "count",
            "trials": kind.response == "binomial",
            "weights": True,
            "errors": True,
        }

    @property
    def _has_one_group_intercept(self) -> bool:
        try:
            groups = parse_formula(self.formula).groups
        except CountcheckError:
            return False
        return len(groups) == 1 and len(groups[0].effects.terms) + groups[0].effects.intercept == 1

    def spec(self) -> Spec:
        """What is visible in the form; a control that the family hides does not count."""
        options: dict[str, Any] = {
            name: getattr(self, name) for name, used in self.applicable.items() if used and getattr(self, name).strip()
        }
        if "quadrature" in options:
            options["quadrature"] = int(self.quadrature) if self.quadrature.isdecimal() else self.quadrature
        return Spec(self.formula, self.family, **options)

    def parsed(self, frame: pd.DataFrame) -> Formula | None:
        try:
            return parse_formula(self.formula, frame.columns)
        except CountcheckError:
            return None

    def with_response(self, name: str, frame: pd.DataFrame) -> "Form":
        formula = self.parsed(frame) or Formula(None, (), (), True)
        terms: list[Term | GroupTerm] = [*formula.terms, *formula.groups]
        formula = formula.without([term for term in terms if name in term.variables])
        text = replace(formula, response=parse_expression(quote_name(name))).text
        return replace(self, formula=text, family=proposal(frame[name])[0] or self.family)

    def with_term(self, name: str, wanted: bool, frame: pd.DataFrame) -> "Form":
        formula = parse_formula(self.formula, frame.columns)
        if not wanted:
            formula = formula.without([term for term in formula.terms if name in term.variables])
        elif name not in formula.covariates:
            formula = replace(formula, terms=formula.terms + parse_formula(quote_name(name), sides=1).terms)
        return replace(self, formula=formula.text)


def proposal(column: pd.Series) -> tuple[str, str]:
    """A family for this response (or nothing), and why."""
    try:
        values = interpret(column.dropna())
    except CountcheckError as error:
        return "", str(error)
    if isinstance(values, Factor):
        return propose_family(len(values.levels), None, values.ordered)
    return propose_family(len(np.unique(values)), values, True)
