"""A program written against any release still runs, and gets what it got then."""

import json

import pytest

from ..conftest import DATA
from . import program_55135b3, program_db18080
from .recording import run

PROGRAMS = {"db18080": program_db18080, "55135b3": program_55135b3}


@pytest.mark.parametrize(
    ("release", "part"),
    [(release, part) for release, program in PROGRAMS.items() for part in program.PARTS],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_a_released_program(release, part, tmp_path):
    then = json.loads((DATA / f"release-{release}.json").read_text("utf-8"))[part.__name__]
    now = run(part, tmp_path)
    assert then.keys() == now.keys()
    for name, values in then.get("numbers", {}).items():
        assert now["numbers"][name] == pytest.approx(values, rel=1e-5, abs=1e-6, nan_ok=True), name
    for name, columns in then.get("columns", {}).items():
        assert now["columns"][name][: len(columns)] == columns, name
    for name, keys in then.get("keys", {}).items():
        assert set(keys) <= set(now["keys"][name]), name
    assert now.get("exact") == then.get("exact")
