"""A formula means what it means in R, or is refused, or differs in a way that the fit points out."""

import gzip
import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import countcheck as cc
from countcheck.models.preparing import prepare
from countcheck.models.spec import Spec

from ..conftest import DATA
from ..sweep.operations import GROUPS

RECORDED = json.loads(gzip.decompress((DATA / "r_matrices.json.gz").read_bytes()))
FRAME = pd.DataFrame(RECORDED["data"])


def outcome(terms, rows, columns, offset):
    try:
        problem, _, positions, notes = prepare(Spec(f"y ~ {terms}", "gaussian"), FRAME)
    except cc.CountcheckError:
        return "refused"
    ours, theirs = problem.blocks[0], np.transpose(columns)
    if positions.tolist() == rows and np.allclose(0 if ours.offset is None else ours.offset, offset or 0):
        theirs = theirs / np.maximum(np.abs(theirs).max(axis=0), 1e-9)
        if (
            np.linalg.matrix_rank(theirs, 1e-6)
            == ours.width
            == np.linalg.matrix_rank(np.hstack([theirs, ours.basis]), 1e-6)
        ):
            return "same"
    return "noted" if any("R would" in note for note in notes) else terms


def test_generated_formulas_give_the_rows_and_the_span_of_r():
    found = Counter(outcome(terms, **case) for terms, case in RECORDED["cases"].items())
    assert set(found) <= {"same", "noted", "refused"}
    assert found["same"] > 0.9 * found.total()


@pytest.mark.parametrize(
    ("terms", "note"),
    [
        ("scale(x) + gap", "R would use the dropped rows"),
        ("relevel(factor(k + 0), ref=4)", "R would count levels, and take 7"),
        ("cut(k, c(1, 3, 9))", "R would drop its rows"),
        ("x:z + x:f", "R would leave out the first"),
        ("x + (h || k)", "lme4 would correlate"),
    ],
)
def test_each_difference_that_stays_has_a_note(terms, note):
    assert note in " ".join(prepare(Spec(f"y ~ {terms}", "gaussian"), FRAME)[3])


def test_a_gap_that_is_never_chosen_works_everywhere(mixed, tmp_path):
    data = mixed[["count", "x", "g"]].assign(smokes=mixed["z"] > 0, packs=mixed["t"].where(mixed["z"] > 0))
    model = cc.fit("count ~ x + ifelse(smokes, packs, 0) + g", data, "negbin")
    assert model.n_obs == 240 and model.predict(data).tolist() == pytest.approx(model.fitted.tolist())
    assert model.predict(data.assign(smokes=True)).isna().tolist() == data["packs"].isna().tolist()
    assert cc.contrasts(model, "packs")["estimate"].notna().all()
    with pytest.raises(cc.CountcheckError, match="is missing in"):
        cc.contrasts(model, "smokes")
    for name in ("diagnostics", "charts", "answer", "write_up"):
        GROUPS[name](None, model, tmp_path)
