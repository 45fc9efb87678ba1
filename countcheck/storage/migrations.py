"""Bringing the manifest of an older session file up to the present format."""

from dataclasses import replace
from typing import Any

import pandas as pd

from ..data.columns import as_factor, bounds_among_numbers, dates_as_numbers
from ..data.expressions import parse_expression
from ..data.formula import Term, parse_formula
from ..support.errors import CountcheckError


def migrated(manifest: dict[str, Any], frame: pd.DataFrame) -> dict[str, Any]:
    if manifest["version"] == 1:
        manifest = _from_version_1(manifest, frame)
    if manifest["version"] == 2:
        manifest = manifest | {"version": 3, "aim": {"focus": manifest["focus"]}}
    return manifest


def _from_version_1(manifest: dict[str, Any], frame: pd.DataFrame) -> dict[str, Any]:
    def model(record: dict[str, Any]) -> dict[str, Any]:
        spec = record["spec"] | {"thresholds": None, "quadrature": None, "errors": None}
        for name, sides in (("formula", 2), ("zero", 1), ("dispersion", 1)):
            if spec[name] is not None:
                spec[name] = _with_labels_as_before(spec[name], sides, frame)
        return record | {"spec": spec}

    return manifest | {
        "version": 2,
        "focus": [],
        "study": {},
        "models": [model(record) for record in manifest["models"]],
    }


def _with_labels_as_before(text: str, sides: int, frame: pd.DataFrame) -> str:
    """In version 1, typed dates and numbers beside '<5' were labels like any other text. Say so with C()."""
    formula = parse_formula(text, frame.columns, sides)
    typed = {name for name in formula.covariates if _is_no_longer_a_factor(frame[name])}
    if typed:
        terms = [
            Term(
                tuple(
                    parse_expression(f"C({each.text})") if each.is_column and each.label in typed else each
                    for each in term.factors
                )
            )
            for term in formula.terms
        ]
        text = replace(formula, terms=tuple(terms)).text
    return _with_labels_in_by(text, sides, frame)


def _is_no_longer_a_factor(series: pd.Series) -> bool:
    try:
        if pd.api.types.is_numeric_dtype(series) or isinstance(series.dtype, pd.CategoricalDtype):
            return False
        return dates_as_numbers(series) is not None or bool(bounds_among_numbers(as_factor(series)))
    except CountcheckError:
        return True


def _with_labels_in_by(text: str, sides: int, frame: pd.DataFrame) -> str:
    """In version 1, whatever stood in the ``by=`` of a smooth was a factor. Say so where it would now be a slope."""
    for term in parse_formula(text, frame.columns, sides).terms:
        smooth = term.factors[0]
        if term.is_smooth and smooth.evaluate(frame[list(smooth.variables)].dropna()).slope_of is not None:
            text = text.replace(smooth.text, smooth.with_options(by=f"C({smooth.arguments()[1]['by']})"))
    return text
