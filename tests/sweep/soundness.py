"""What any result must be: finite, ordered, in range, and free of a program's words."""

import itertools
import json
import re

import altair
import numpy as np
import pandas as pd

_LEAKS = re.compile(r"\bnan\b|\bNone\b|\binf\b|np\.float|\bobject at\b|This is unavailable")
_ALWAYS_KNOWN = ("estimate", "p_adjusted", "curve", "sd", "gvif")


def assert_sound(result):
    if isinstance(result, pd.DataFrame):
        _table(result)
    elif isinstance(result, pd.Series):
        assert np.isfinite(result.dropna()).all() and result.isna().sum() <= 0.2 * len(result)
    elif isinstance(result, altair.TopLevelMixin):
        spec = result.to_dict(validate=False)
        json.dumps(spec, allow_nan=False)
        assert_sound(spec["description"])
    elif isinstance(result, list | tuple):
        for each in result:
            assert_sound(each)
    elif isinstance(result, str):
        assert not _LEAKS.search(result), result
    elif hasattr(result, "_repr_html_"):
        assert_sound([repr(result), *(getattr(result, name, "") for name in ("findings", "table", "alternatives"))])
        assert 0 < getattr(result, "p_value", 1) <= 1


def _table(table):
    for name, values in table.select_dtypes("number").items():
        if str(name).startswith(("p_", "q_")):
            assert values.dropna().between(0, 1).all(), table
        # A finding that needs no test has no statistic, and an arm without events has no finite ratio.
        if name in _ALWAYS_KNOWN and "measure" not in table and "remedy" not in table:
            assert np.isfinite(values[table["statistic"].notna()] if name == "p_adjusted" else values).all(), table
    if "lower" in table:
        middle = [name for name in ("estimate", "ratio", "sd") if name in table][:1]
        for low, high in itertools.pairwise(["lower", *middle, "upper"]):
            assert not (table[low] > table[high] + 1e-9 * (1 + table[high].abs())).any(), table
    for name in {"message", "effect", "note", "reading", "reason", "label"} & set(table):
        assert_sound(table[name].dropna().tolist())
