"""A program written against the first release still runs, and gets what it got then."""

import json

import pytest

from ..conftest import DATA
from . import program

RECORDED = json.loads((DATA / "release-db18080.json").read_text("utf-8"))


@pytest.mark.parametrize("part", program.PARTS, ids=lambda part: part.__name__)
def test_the_first_release(part, tmp_path):
    then, now = RECORDED[part.__name__], program.run(part, tmp_path)
    assert then.keys() == now.keys()
    for name, values in then.get("numbers", {}).items():
        assert now["numbers"][name] == pytest.approx(values, rel=1e-5, abs=1e-6, nan_ok=True), name
    for name, columns in then.get("columns", {}).items():
        assert now["columns"][name][: len(columns)] == columns, name
    for name, keys in then.get("keys", {}).items():
        assert set(keys) <= set(now["keys"][name]), name
    assert now.get("exact") == then.get("exact")
