import contextlib
import datetime
import io
import json
import zipfile

import nbformat
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from nbconvert.preprocessors import ExecutePreprocessor

import countcheck as cc
from countcheck.storage import session_file as storage
from countcheck.support import limits

from ..conftest import AWKWARD, AWKWARD_FORMULA, DATA

FIXTURE = DATA / "session-v1.countcheck"


@pytest.fixture
def session(mixed):
    session = cc.Session(mixed.rename(index=lambda i: f"r{i}"), ignore=["sparse"], seed=7)
    session.add(smf.poisson("count ~ x", session.data).fit(disp=0), "From before.")
    session.apply(session.suggest()[0])
    session.note('A note.\nIt\'s "quoted".')
    session.exclude(["r3", "r9"], "entry errors")
    session.fit("count ~ s(x) + g", "negbin", exposure="t")
    session.goto(2)
    return session


def record(session):
    return [
        (
            step.number,
            step.model.title,
            step.model.n_obs,
            round(step.model.aic, 6),
            step.reason,
            step.note,
            step.selected,
            step.model.notes,
        )
        for step in session.steps
    ]


def test_undo_redo_and_going_back_restore_the_rows(session):
    assert [step.model.n_obs for step in session.steps] == [240, 240, 238, 238, 240] and session.excluded.empty
    assert session.undo().n_obs == 238 and session.excluded["reason"].to_dict() == {
        "r3": "entry errors",
        "r9": "entry errors",
    }
    assert session.redo() is session.steps[1].model and len(session.steps) == 5
    session.note("first", 1)
    assert session.steps[0].note == "first"


def test_a_refused_change_leaves_the_session_as_it_was(session):
    before = record(session)
    for change in (
        lambda: session.fit("count ~ nothing"),
        lambda: session.exclude(["r1"], " "),
        lambda: session.exclude(["r1", "r999"], "why"),
        lambda: session.exclude(np.ones(240, dtype=bool), "why"),
        lambda: session.goto(9),
        session.redo,
        lambda: session.add(cc.fit("count ~ x", session.data.assign(x=0.5 * session.data["x"]))),
    ):
        with pytest.raises(cc.CountcheckError):
            change()
    assert record(session) == before


def test_repeated_labels_need_a_mask(mixed):
    session = cc.Session(mixed.set_axis(mixed.index // 2))
    session.fit("count ~ x")
    with pytest.raises(cc.CountcheckError, match="boolean mask"):
        session.exclude([0], "why")
    assert session.exclude(np.arange(240) == 1, "why").aic == pytest.approx(cc.fit("count ~ x", mixed.drop(1)).aic)


def test_steps_are_ranked_on_common_rows_and_within_a_response(mixed):
    session = cc.Session(mixed)
    session.fit("count ~ x")
    session.fit("count ~ x", "negbin")
    session.exclude([0, 1], "why")
    session.fit("rating ~ x", "adjacent")
    table = session.compare()
    assert table["aic"].iloc[:3].tolist() == pytest.approx(
        [cc.fit("count ~ x", mixed[2:], family).aic for family in ("poisson", "negbin", "negbin")]
    )
    assert table["n_obs"].tolist() == [238] * 4 and table["group"].tolist() == [1, 1, 1, 2]
    assert table.groupby("group")["weight"].sum().tolist() == pytest.approx([1, 1])


def test_a_saved_session_opens_whole(session, tmp_path):
    session.undo()
    loaded = cc.Session.load(session.save(tmp_path / "s.countcheck"))
    assert record(loaded) == record(session) and (loaded.seed, loaded.ignore) == (7, ("sparse",))
    pd.testing.assert_frame_equal(loaded.data, session.data)
    pd.testing.assert_frame_equal(loaded.excluded, session.excluded)
    assert loaded.redo() is loaded.steps[1].model


def test_every_kind_of_column_survives(tmp_path):
    frame = pd.DataFrame(
        {
            "ordered": pd.Categorical([3, 1, 3], [3, 2, 1], ordered=True),
            "nullable": pd.array([1, None, 3], "Int8"),
            "flag": pd.array([True, None, False], "boolean"),
            "mixed": [1.5, "word", datetime.date(2020, 1, 2)],
            "when": pd.date_range("2020-01-01", periods=3, tz="Europe/Paris"),
            "bins": pd.cut([1, 2, 3], 2),
            "lists": [[1], [], ["a"]],
            "None": ["None", "NA", ""],
        }
    ).set_axis(pd.MultiIndex.from_tuples([("a", 1), ("a", 1), ("b", 2)], names=["None", None]))
    pd.testing.assert_frame_equal(cc.Session.load(cc.Session(frame).save(tmp_path / "s")).data, frame)


def test_format_version_1_still_opens():
    session = cc.Session.load(FIXTURE)
    assert [step.model.family for step in session.steps] == [
        "simulations",
        "poisson",
        "gaussian",
        "gaussian",
        "gaussian",
    ]
    assert session.steps[2].model.aic == pytest.approx(-33.21820907) and session.steps[2].note == "größe"
    assert [step.model.n_obs for step in session.steps] == [48, 48, 48, 47, 48]
    assert not any("When saved" in note for step in session.steps for note in step.model.notes)
    assert (session.seed, session.ignore, session.steps[3].exclusions[0].reason) == (5, ("tenths",), "a slow death")


def test_format_version_2_still_opens():
    session = cc.Session.load(DATA / "session-v2.countcheck")
    clustered, mixed, rating = (step.model for step in session.steps)
    assert session.focus == ("mined",) and session.roles.loc[["site", "sample"], "declared"].all()
    assert clustered.coefficients["std_error"][1] == pytest.approx(0.4649381, rel=1e-5)
    assert (mixed.spec.quadrature, rating.spec.thresholds, rating.spec.errors) == (5, "~ mined", "cluster(site)")
    assert [model.aic for model in (clustered, mixed, rating)] == pytest.approx(
        [312.9388, 264.3359, 185.4467], abs=1e-3
    )
    assert not any("When saved" in note for step in session.steps for note in step.model.notes)


def test_what_was_a_factor_in_version_1_stays_one(tmp_path):
    rng, codes = np.random.default_rng(0), np.arange(300) % 15
    columns = {"day": [f"2020-01-{1 + each:02}" for each in codes], "prior": rng.choice(["<5", "6", "7"], 300)}
    data = pd.DataFrame({"y": rng.poisson(3, 300), "x": rng.uniform(size=300), "w": codes / 2, **columns})
    session, terms = cc.Session(data), {"C(day)": "day", "C(prior)": "prior", "s(x, k=3, by=C(w))": "s(x, k=3, by=w)"}
    for term in terms:
        session.fit(f"y ~ {term}")

    def as_version_1(manifest):
        del manifest["aim"], manifest["study"]
        manifest["version"] = 1
        for record, term in zip(manifest["models"], terms.values()):
            record["spec"] = {name: record["spec"][name] for name in list(record["spec"])[:8]} | {
                "formula": f"y ~ {term}"
            }

    loaded = cc.Session.load(rewritten(as_version_1, session.save(tmp_path / "s")))
    assert [step.model.aic for step in loaded.steps] == pytest.approx([step.model.aic for step in session.steps])


def rewritten(change, path=FIXTURE):
    out = io.BytesIO()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(out, "w") as target:
        manifest = json.loads(source.read("session.json"))
        change(manifest)
        for name in source.namelist():
            target.writestr(name, json.dumps(manifest) if name == "session.json" else source.read(name))
    return out


def test_newer_damaged_huge_and_hostile_files_are_refused(tmp_path, monkeypatch):
    with pytest.raises(cc.CountcheckError, match="newer"):
        cc.Session.load(rewritten(lambda manifest: manifest.update(version=storage.VERSION + 1)))
    with pytest.raises(cc.CountcheckError, match="damaged"):
        cc.Session.load(io.BytesIO(FIXTURE.read_bytes()[:-40]))
    hostile = f"time ~ I(open({str(tmp_path / 'made')!r}, 'w'))"
    with pytest.raises(cc.CountcheckError, match="not allowed"):
        cc.Session.load(rewritten(lambda manifest: manifest["models"][2]["spec"].update(formula=hostile)))
    assert not list(tmp_path.iterdir())
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    with pytest.raises(cc.CountcheckError, match="unpacks"):
        cc.Session.load(FIXTURE)


@given(st.data())
def test_any_damage_gives_a_session_or_a_refusal(data):
    def change(node):
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 4)):
            change(node[key])
        else:
            node[key] = data.draw(st.sampled_from([None, -1, 1e300, "", "arrays/1.npy", [], {}, [[1]], True]))

    content = bytearray(FIXTURE.read_bytes())
    content[data.draw(st.integers(0, len(content) - 1))] ^= 0xFF
    for source in (rewritten(change), io.BytesIO(content), io.BytesIO(data.draw(st.binary()))):
        with contextlib.suppress(cc.CountcheckError):
            assert len(cc.Session.load(source).data) == 48


def test_a_failed_save_leaves_the_older_file(session, tmp_path, monkeypatch):
    path = session.save(tmp_path / "s")
    before = path.read_bytes()

    def full_disk(history, handle):
        handle.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(storage, "write_session", full_disk)
    with pytest.raises(cc.CountcheckError, match="No space"):
        session.save(path)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


def replayed(session, path):
    notebook = nbformat.read(session.to_notebook(path), 4)
    nbformat.validate(notebook)
    markdown = "".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    notebook.cells.append(
        nbformat.v4.new_code_cell(
            "import json; print(json.dumps([[s.model.aic, s.reason, s.note] for s in session.steps]))"
        )
    )
    ExecutePreprocessor(timeout=300).preprocess(notebook)
    return json.loads(notebook.cells[-1].outputs[0].text), markdown


def test_the_notebook_replays_the_session(session, tmp_path):
    steps, _ = replayed(session, tmp_path / "n.ipynb")
    assert steps == [[pytest.approx(step.model.aic), step.reason, step.note] for step in session.steps]


def test_users_text_stays_text_in_the_notebook(awkward, tmp_path):
    session, text = cc.Session(awkward), "\n".join(AWKWARD) + '\n"""); raise SystemExit #'
    session.fit(AWKWARD_FORMULA, reason=text)
    session.note(text)
    steps, markdown = replayed(session, tmp_path / "n.ipynb")
    assert steps == [[pytest.approx(session.current.aic), text, text]] and "<b>" not in markdown


def test_a_dot_keeps_its_meaning_when_a_later_step_adds_columns(mixed, tmp_path):
    session = cc.Session(mixed[["count", "x"]])
    session.fit("count ~ .")
    session.add(cc.fit("count ~ z", mixed))
    assert record(cc.Session.load(session.save(tmp_path / "s"))) == record(session)


def test_a_model_from_a_subset_keeps_its_rows_and_its_terms(mixed):
    session = cc.Session(mixed, ignore=["sparse"])
    model = session.add(cc.fit("count ~ .", mixed.loc[40:, ["count", "x"]]))
    assert model.formula == "count ~ x"
    assert session.exclude([50], "why").n_obs == 199
    assert session.apply(session.suggest()[0]).n_obs == 199
