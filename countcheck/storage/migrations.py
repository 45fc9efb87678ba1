"""Bringing the manifest of an older session file up to the present format."""

from typing import Any

import pandas as pd

from ..data.formula import parse_formula


def migrated(manifest: dict[str, Any], frame: pd.DataFrame) -> dict[str, Any]:
    if manifest["version"] == 1:
        manifest = _from_version_1(manifest, frame)
    return manifest


def _from_version_1(manifest: dict[str, Any], frame: pd.DataFrame) -> dict[str, Any]:
    def model(record: dict[str, Any]) -> dict[str, Any]:
        spec = record["spec"] | {"thresholds": None, "quadrature": None}
        for name, sides in (("formula", 2), ("zero", 1), ("dispersion", 1)):
            if spec[name] is not None:
                spec[name] = _with_labels_in_by(spec[name], sides, frame)
        return record | {"spec": spec}

    return manifest | {"version": 2, "models": [model(record) for record in manifest["models"]]}


def _with_labels_in_by(text: str, sides: int, frame: pd.DataFrame) -> str:
    """In version 1, whatever stood in the ``by=`` of a smooth was a factor. Say so where it would now be a slope."""
    for term in parse_formula(text, frame.columns, sides).terms:
        smooth = term.factors[0]
        if term.is_smooth and smooth.evaluate(frame[list(smooth.variables)].dropna()).slope_of is not None:
            text = text.replace(smooth.text, smooth.with_options(by=f"C({smooth.arguments()[1]['by']})"))
    return text
