"""The formats that people bring, and the files that could be misread in silence."""

import bz2
import gzip
import io
import lzma
import pickle
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from hypothesis import given, settings
from hypothesis import strategies as st

import countcheck as cc
from countcheck.cli import main
from countcheck.support import limits

from ..conftest import DATA, finding

FAULTS = DATA / "faults"
TABLE = b"y,x\n3,1.5\n0,2.5\n"


def read(tmp_path, content, name="data.txt", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return cc.read_table(tmp_path / name, **options)


def notes(frame):
    return " ".join(frame.attrs["notes"])


def zipped(files):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


@pytest.mark.parametrize("name", ["minus99.csv", "minus99.dta", "version8.xpt"])
def test_a_missing_code_is_pointed_out_and_na_values_removes_it(name):
    assert "add -99 to na_values" in notes(cc.read_table(FAULTS / name))
    frame = cc.read_table(FAULTS / name, na_values=[-99])
    assert frame["x"].isna().tolist() == [False, True, *[False] * 4] and "far from" not in notes(frame)


@pytest.mark.parametrize(
    ("name", "columns", "rows"),
    [
        ("blank_text.xpt", ["Y", "NOTE"], 5),
        ("user_missing.sav", ["y", "x"], 6),
        ("repeated_label.dta", ["y", "occ"], 4),
        ("counts.csv.gz", ["unnamed_1", "count", "site"], 3),
        ("counts.rds", ["count", "site"], 3),
        ("r_write_table.txt", ["unnamed_1", "count", "site"], 3),
        ("r_write_table_noquote.txt", ["unnamed_1", "count", "site"], 3),
        ("two_years.csv", ["site", "2019", "2020"], 3),
    ],
)
def test_files_that_were_refused_or_cut_short(name, columns, rows):
    frame = cc.read_table(FAULTS / name)
    assert (list(frame), len(frame)) == (columns, rows)


def test_spss_missing_codes(tmp_path):
    assert cc.read_table(FAULTS / "user_missing.sav")["x"].isna().tolist() == [False, True, *[False] * 4]
    labels = {"v": {1: "low", 2: "high", 97: "refused"}}
    frame = pd.DataFrame({"v": [2.0, 97, 1, 99]})
    pyreadstat.write_sav(
        frame, tmp_path / "d.sav", variable_value_labels=labels, missing_ranges={"v": [{"lo": 90, "hi": 99}]}
    )
    column = cc.read_table(tmp_path / "d.sav")["v"]
    assert list(column.cat.categories) == ["low", "high"] and column.cat.codes.tolist() == [1, -1, 0, -1]


def test_labels_make_a_factor_only_if_they_cover_the_values(capsys):
    for name in ("topcoded_age.dta", "labelled_count.dta"):
        model = cc.fit("visits ~ age", FAULTS / name)
        assert (model.n_params, model.aic) == (2, pytest.approx(666.45, abs=0.005))
    path = FAULTS / "repeated_label.dta"
    assert cc.read_table(path)["occ"].tolist() == ["a", "b", "other (3)", "other (4)"]
    assert cc.read_table(path, value_labels=False)["occ"].tolist() == [1, 2, 3, 4]
    assert cc.read_table(path, na_values=["other"])["occ"].cat.codes.tolist() == [0, 1, -1, -1]
    assert main(["check", str(path), "y ~ occ", "--no-value-labels", "--n-boot", "0"]) == 0
    assert "occ[" not in capsys.readouterr().out


@pytest.mark.parametrize("name", ["suppressed.csv", "mostly_suppressed.csv"])
@pytest.mark.parametrize("formula", ["y ~ prior", "prior ~ 1"])
def test_bounds_among_numbers_are_refused_by_name(name, formula):
    with pytest.warns(cc.CountcheckWarning, match="<5"), pytest.raises(cc.CountcheckError, match="'<5'"):
        cc.fit(formula, FAULTS / name)


def test_bands_are_a_factor():
    assert cc.fit("y ~ age", {"y": [1, 2, 3, 4, 5, 7], "age": ["<5", "5-9", ">9"] * 2}).n_params == 3


def test_typed_dates_keep_their_order():
    sizes = [
        finding(cc.check(cc.fit("y ~ 1", FAULTS / name), 0, time="date"), "autocorrelation", "date")["size"]
        for name in ("dates_iso.csv", "dates_dmy.csv", "dates_mon_yy.csv", "month_dot_year.csv")
    ]
    assert sizes == pytest.approx([0.74] * 4, abs=0.01)


def test_a_row_of_units_is_left_out():
    model = cc.fit("count ~ temp", FAULTS / "units_row.csv")
    assert model.n_params == 2 and "units" in " ".join(model.notes)
    with pytest.warns(cc.CountcheckWarning):
        assert len(cc.read_table(FAULTS / "units_row.csv", header_rows=1)) == model.n_obs + 1


@pytest.mark.parametrize(
    ("top", "names"),
    [
        ("site,Males,,Females\n,n,mean,n", ["site", "Males n", "Males mean", "Females n"]),
        (",Males,,Females\nsite,n,mean,n", ["site", "Males n", "Males mean", "Females n"]),
        ("site,count,count,area\n,2019,2020,", ["site", "count 2019", "count 2020", "area"]),
        ("id,Q1,Q2,Q3\nWho are you,How old,How tall,How many\n{a},{b},{c},{d}", ["id", "Q1", "Q2", "Q3"]),
        ("site,a,b,c\n,(mm),,", ["site", "a", "b", "c"]),
        ("site,a,b,c\n,-,-,-", ["site", "a", "b", "c"]),
        ("site,1990,2005,2020", ["site", "1990", "2005", "2020"]),
    ],
)
def test_names_in_several_rows(tmp_path, top, names):
    frame = read(tmp_path, f"{top}\np,1,2.5,3\nq,4,5.5,6\nr,7,8.5,9\n")
    assert list(frame) == names and frame.iloc[:, 1].tolist() == [1, 4, 7]


@pytest.mark.parametrize("first", ["p,missing,unknown", "p,<5,<1", "p,n.d.,", "p,oops,"])
def test_a_first_row_of_data_is_never_taken_for_units(tmp_path, first):
    with pytest.warns(cc.CountcheckWarning):
        assert len(read(tmp_path, f"site,a,b\n{first}\nq,4,5\nr,7,8\ns,1,2\n")) == 4


@pytest.mark.parametrize(
    "text",
    [
        "city        count   rate\nNew York        3    1.5\nSan Jose       10       \nRome            0    2.5\n",
        "city      count  rate\n--------  -----  ----\nNew York      3   1.5\nSan Jose     10    NA\nRome    "
        "      0   2.5\n",
        '"city" "count" "rate"\n"x" "New York" 3 1,5\n"y" "San Jose" 10 NA\n"z" "Rome" 0 2,5\n',
    ],
)
def test_text_set_apart_by_spaces(tmp_path, text):
    expected = pd.DataFrame({"city": ["New York", "San Jose", "Rome"], "count": [3, 10, 0], "rate": [1.5, np.nan, 2.5]})
    pd.testing.assert_frame_equal(read(tmp_path, text)[list(expected)], expected, check_dtype=False)


def test_quotes_within_a_cell_as_r_writes_them(tmp_path):
    frame = read(tmp_path, '"a" "n"\n"1" "say \\"hi\\" now" 3\n"2" "\\"b\\"" 4\n')
    assert frame["a"].tolist() == ['say "hi" now', '"b"']


def test_r_types_and_several_objects(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = cc.read_table(FAULTS / "types.rds", na_values=[-99])
    assert [None if pd.isna(each) else str(each) for each in frame.iloc[0]] == [
        *("3.0", "1.5", "b", "low", "größe", "True", "2020-12-31 00:00:00", "2020-12-31 23:30:00", "1", "male")
    ]
    assert frame.iloc[1].isna().tolist() == [True, True, False, False, True, True, True, True, False, False]
    assert list(frame["site"].cat.categories) == ["b", "a"] and frame["grade"].cat.ordered and pd.isna(frame["sex"][2])
    with pytest.raises(cc.CountcheckError, match="sheet='first'"):
        cc.read_table(FAULTS / "several.RData")
    assert cc.read_table(FAULTS / "several.RData", "first")["y"].to_dict() == {"p": 1, "q": 2, "r": 3}
    assert list(cc.read_table(FAULTS / "several.RData", 1)) == ["z", "m.a", "m.b"] and not list(tmp_path.iterdir())


PACKERS = [
    gzip.compress,
    bz2.compress,
    lzma.compress,
    lambda content: zipped({"README.md": "x", "__MACOSX/._d": "x", "d/d.csv": content}),
]


@pytest.mark.parametrize("pack", PACKERS)
def test_compressed_files_and_their_limit(tmp_path, monkeypatch, pack):
    assert read(tmp_path, pack(TABLE))["y"].tolist() == [3, 0]
    with pytest.raises(cc.CountcheckError, match="cannot be unpacked"):
        read(tmp_path, pack(TABLE)[:-12])
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    with pytest.raises(cc.CountcheckError, match="unpacks to over"):
        read(tmp_path, pack(TABLE * 100))


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (pickle.dumps([1]), "pickle"),
        (b"%PDF-1.7\n\xe2\xe3", "PDF"),
        (b"SQLite format 3\x00\x10", "SQLite"),
        (b'[{"y": 1, "x": 2},\n{"y": 3, "x": 4}]', "JSON"),
        (b"<!DOCTYPE html><table>", "web page"),
        (zipped({"word/document.xml": "x"}), "Word"),
        (zipped({"a.csv": TABLE, "b.csv": TABLE}), "'a.csv' and 'b.csv'"),
        (gzip.compress(b"d.csv".ljust(257, b"\0") + b"ustar"), "tar archive"),
        (bytes(range(256)), "not text"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_format_that_is_not_read_is_named(tmp_path, content, named):
    with pytest.raises(cc.CountcheckError, match=named) as refusal:
        read(tmp_path, content, "data.csv")
    assert "damaged" not in str(refusal.value) and "encoding" not in str(refusal.value)


WRITERS = {
    "d.sav": pyreadstat.write_sav,
    "d.zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "d.por": pyreadstat.write_por,
    "d.xpt": lambda frame, path: pyreadstat.write_xport(frame, path, file_format_version=8),
    "d.dta": pyreadstat.write_dta,
    "d.rds": lambda frame, path: rdata.write_rds(path, frame),
    "d.RData": lambda frame, path: rdata.write_rda(path, {"d": frame}),
    "d.parquet": pd.DataFrame.to_parquet,
    "d.feather": pd.DataFrame.to_feather,
    "d.xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "d.csv.xz": lambda frame, path: frame.to_csv(path, index=False),
    "d.txt": lambda frame, path: path.write_text(frame.to_string(index=False)),
}
ROWS = st.lists(
    st.tuples(
        st.integers(0, 500), st.sampled_from([-99.0, np.nan, 0.0, -2.5, 1e6 + 0.5]), st.sampled_from(["a", "bb", "Zed"])
    ),
    max_size=6,
)


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=12)
@given(rows=ROWS)
def test_what_is_written_is_read(tmp_path, name, rows):
    frame = pd.DataFrame([(1, 0.5, "a"), (2, 1.5, "b"), *rows], columns=["Y", "X", "G"]).astype(
        {"Y": float, "G": object}
    )
    WRITERS[name](frame, tmp_path / name)
    got = cc.read_table((tmp_path / name).rename(tmp_path / "no suffix"), na_values=[-99, "NaN"])
    pd.testing.assert_frame_equal(got, frame.replace(-99, np.nan), check_dtype=False)


@given(
    st.sampled_from(["user_missing.sav", "version8.xpt", "repeated_label.dta", "counts.rds", "counts.csv.gz"]),
    st.floats(0, 1),
)
def test_a_file_cut_short_is_refused_or_read_but_never_crashes(tmp_path, name, share):
    content = (FAULTS / name).read_bytes()
    try:
        assert len(read(tmp_path, content[: int(share * len(content))], name)) <= 6
    except cc.CountcheckError as refusal:
        assert str(refusal).endswith(".")
