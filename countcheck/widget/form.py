"""The model form, which keeps the ticked terms and the typed formula in step."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from ..advisor.first_family import propose_family
from ..data.columns import Factor, interpret
from ..data.dates import read_dates
from ..data.expressions import parse_expression, quote_name
from ..data.formula import Formula, GroupTerm, Term, parse_formula
from ..families import FAMILIES
from ..models.declared import Role
from ..models.spec import PART_OPTIONS, Spec
from ..study.first_design import likely_exposure, likely_groups
from ..study.first_response import promise
from ..study.roles import Guess
from ..support.errors import CountcheckError

_ROWS_FOR_A_GUESS = 5_000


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
    def first(cls, frame: pd.DataFrame, roles: dict[str, Guess], focus: Sequence[str]) -> "Form":
        """Every guess, filled in."""
        kinds = (Role.MEASUREMENT, Role.FACTOR, Role.EXPOSURE)
        usable = (name for name, guess in roles.items() if guess.role in kinds and name not in focus)
        some = frame.iloc[:: 1 + len(frame) // _ROWS_FOR_A_GUESS]
        ranks = {
            name: promise(some[name], family) - 2 * (roles[name].role is Role.EXPOSURE)
            for name in usable
            if (family := proposal(some[name])[0])
        }
        response = max(ranks, key=ranks.__getitem__, default=frame.columns[0])
        form, others = cls().with_response(response, frame), {name: roles[name] for name in roles if name != response}
        for name in focus:
            form = form.with_term(name, True, frame, roles[name].role)
        for name in (each for each in likely_groups(others) if each not in focus):
            form = form.with_group(name, True, frame)
        return replace(form, exposure=likely_exposure(others))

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
            "exposure": kind.takes("exposure"),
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
        exposure = "" if self.exposure == name else self.exposure
        return replace(self, formula=text, family=proposal(frame[name])[0] or self.family, exposure=exposure)

    def with_order(self, name: str, levels: Sequence[str], frame: pd.DataFrame) -> "Form":
        """A response of labels, as a rating with these levels."""
        response = parse_expression(f"ordered({quote_name(name)}, levels={list(levels)!r})")
        formula = replace(parse_formula(self.formula, frame.columns), response=response)
        return replace(self, formula=formula.text, family="cumulative")

    def with_term(self, name: str, wanted: bool, frame: pd.DataFrame, role: Role) -> "Form":
        """A column enters in the form that its role calls for."""
        formula = parse_formula(self.formula, frame.columns)
        if not wanted:
            formula = formula.without([term for term in formula.terms if name in term.variables])
        elif name not in formula.covariates:
            text, is_numeric = quote_name(name), pd.api.types.is_numeric_dtype(frame[name])
            if is_numeric and role in (Role.FACTOR, Role.GROUP):
                text = f"C({text})"
            elif not is_numeric and role is Role.TIME and read_dates(frame[name].dropna()):
                text = f"date({text})"
            formula = replace(formula, terms=formula.terms + parse_formula(text, sides=1).terms)
        return replace(self, formula=formula.text)

    def with_group(self, name: str, wanted: bool, frame: pd.DataFrame) -> "Form":
        """A group term takes the place of the column's own terms, and of robust errors."""
        formula = parse_formula(self.formula, frame.columns)
        if not wanted:
            strata = tuple(each for each in formula.strata if name not in each.variables)
            formula = replace(
                formula.without([each for each in formula.groups if name in each.group_variables]), strata=strata
            )
        elif name not in grouping_columns(formula):
            formula = formula.without([term for term in formula.terms if term.variables == (name,)])
            formula = replace(
                formula, groups=formula.groups + parse_formula(f"(1 | {quote_name(name)})", sides=1).groups
            )
        return replace(self, formula=formula.text, errors="" if wanted else self.errors)

    def with_errors_alone(self, frame: pd.DataFrame) -> "Form":
        """Robust errors take the place of group terms."""
        formula = self.parsed(frame)
        return (
            replace(self, formula=formula.without(formula.groups).text)
            if self.errors and formula and formula.groups
            else self
        )


def grouping_columns(formula: Formula) -> list[str]:
    return list(
        dict.fromkeys([*(name for term in formula.groups for name in term.group_variables), *formula.strata_variables])
    )


def error_options(roles: dict[str, Guess], chosen: str) -> list[tuple[str, str]]:
    options = {"": "the model's own", "robust": "robust"}
    for name, guess in roles.items():
        if guess.role is Role.GROUP:
            options[f"cluster({quote_name(name)})"] = f"clustered by {name}"
            options[f"jackknife({quote_name(name)})"] = f"jackknife over {name} (for few groups)"
        elif guess.role is Role.TIME:
            options[f"hac({quote_name(name)})"] = f"Newey-West along {name}"
    return list(({chosen: chosen} if chosen not in options else {}).items()) + list(options.items())


def proposal(column: pd.Series) -> tuple[str, str]:
    """A family for this response (or nothing), and why."""
    try:
        values = interpret(column.dropna())
    except CountcheckError as error:
        return "", str(error)
    if isinstance(values, Factor):
        return propose_family(len(values.levels), None, values.ordered)
    return propose_family(len(np.unique(values)), values, True)
