"""A program written against any release still runs, and gets what it got then."""

import json

import pytest

from ..conftest import DATA
from . import program_55135b3, program_db18080
from .recording import run

PROGRAMS = {"db18080": program_db18080, "55135b3": program_55135b3}
# Results that were wrong. With group terms, intervals were too narrow and averages too low; tests/answers has the right
# values. The estimates and standard errors of these models are recorded under other names, and must stay.
CORRECTED = {("grouped_models", "intervals"), ("grouped_models", "effects")}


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
        if (part.__name__, name.partition(" ")[2]) in CORRECTED:
            assert len(now["numbers"][name]) == len(values), name
            continue
        assert now["numbers"][name] == pytest.approx(values, rel=1e-5, abs=1e-6, nan_ok=True), name
    for name, columns in then.get("columns", {}).items():
        assert now["columns"][name][: len(columns)] == columns, name
    for name, keys in then.get("keys", {}).items():
        assert set(keys) <= set(now["keys"][name]), name
    assert now.get("exact") == then.get("exact")
