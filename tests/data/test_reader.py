import contextlib
import warnings

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

import countcheck as cc

from ..conftest import WINE

pytestmark = pytest.mark.filterwarnings("ignore::countcheck.CountcheckWarning")


def as_text(encoding="utf-8", before="", edit=lambda text: text, **options):
    return lambda frame, path: path.write_bytes((before + edit(frame.to_csv(index=False, **options))).encode(encoding))


def with_thousands(point, group, sep):
    def write(frame, path):
        big = frame.iloc[:, -4:].select_dtypes("float").columns[0]
        swap = str.maketrans({",": group, ".": point})
        frame.assign(**{big: [f"{value * 1e5:,.2f}".translate(swap) for value in frame[big]]}).to_csv(
            path, index=False, sep=sep, decimal=point
        )

    return write


def as_workbook(frame, path):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        pd.DataFrame(["About this file"]).to_excel(book, sheet_name="About", index=False, header=False)
        frame.to_excel(book, sheet_name="Data", index=False, startrow=3, startcol=1)
        book.sheets["Data"]["A1"] = "Survey results"


WAYS = {
    "bom.csv": as_text("utf-8-sig"),
    "utf16.txt": as_text("utf-16", sep="\t"),
    "utf16-no-mark.csv": as_text("utf-16-be"),
    "windows.csv": as_text("cp1252", "Größe der Stichprobe – 1988\r\n", sep=";", decimal=",", lineterminator="\r\n"),
    "old-mac.csv": as_text(lineterminator="\r"),
    "declared.csv": as_text(before="sep=|\n", sep="|"),
    "titles.csv": as_text(before="Survey, wave 2,,,\nExported,2024\n,,,\n\n"),
    "empty-lines.csv": as_text(
        edit=lambda text: "".join(
            f",{line},,\n" + "\n,,,\n" * (i % 500 == 3) for i, line in enumerate(text.splitlines())
        )
    ),
    "padded.csv": as_text(edit=lambda text: text.replace(",", "  , ")),
    "quoted-commas.csv": as_text(decimal=","),
    "footnote.csv": as_text(edit=lambda text: text + "\nSource: a survey\n"),
    "thousands.csv": with_thousands(".", ",", ","),
    "thousands-german.csv": with_thousands(",", ".", ";"),
    "thousands-french.csv": with_thousands(",", "\u202f", "\t"),
    "book.xlsx": as_workbook,
    "table.parquet": lambda frame, path: frame.to_parquet(path),
    "stata.dta": lambda frame, path: frame.to_stata(path, write_index=False),
    "sas.xpt": lambda frame, path: pyreadstat.write_xport(frame, str(path), file_format_version=5),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", ["nmes", "wine"])
def test_every_way_of_saving_gives_the_clean_aic(name, way, request, tmp_path):
    frame = request.getfixturevalue(name)
    formula, family = (
        (WINE, "adjacent") if name == "wine" else ("emergency ~ chronic + health + adl + age + income", "negbin")
    )
    expected = cc.fit(formula, frame, family).aic
    if way.endswith((".dta", ".xpt")):
        short = {column: column.replace(" ", "_")[:8] for column in frame}
        frame = frame.rename(columns=short)
        for old, new in short.items():
            formula = formula.replace(old, new)
    WAYS[way](frame, tmp_path / way)
    model = cc.fit(formula, tmp_path / way, family)
    assert (model.n_obs, model.aic) == (len(frame), pytest.approx(expected, abs=1e-6))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return cc.read_table(tmp_path / "t.csv", **options)

    return read


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("a,b\n1,None\nNA,null\n.,x\nN/A,\n", {}, {"a": [1, None, None, None], "b": ["None", "null", "x", None]}),
        ("a,b\n1,NA\n-99,EU\n", {"na_values": ["-99"]}, {"a": [1, None], "b": ["NA", "EU"]}),
        ("zip,n\n01234,1\n00501,2\n", {}, {"zip": ["01234", "00501"], "n": [1, 2]}),
        ("a;b\n1.234;2,5\n17;3\n", {}, {"a": [1234, 17], "b": [2.5, 3]}),
        ("a;b\n1.234;2\n17;3\n", {"decimal": "."}, {"a": [1.234, 17], "b": [2, 3]}),
        ("a\n1,5\n2,25\n", {}, {"a": [1.5, 2.25]}),
        ("a,b\n$5,10%\n$7.5,−3%\n", {}, {"a": [5, 7.5], "b": [10, -3]}),
        ("a,b\nTRUE,1e3\nfalse,2\n", {}, {"a": [True, False], "b": [1000, 2]}),
        ("1,2\n3,4\n", {"header": False}, {"column_1": [1, 3], "column_2": [2, 4]}),
        ("x,y\na,b\n1,2\n", {"header": 1, "text_columns": ["a"]}, {"a": ["1"], "b": [2]}),
        ("g,n\na,1\nb,2\nTotal,3\n", {}, {"g": ["a", "b"], "n": [1, 2]}),
        ("g,n\na,1\nb,2\nTotal,3\n", {"footer": 0}, {"g": ["a", "b", "Total"], "n": [1, 2, 3]}),
        ('g,n\n"two\nlines, quoted",1\n', {}, {"g": ["two\nlines, quoted"], "n": [1]}),
        ("город;n\nМосква;1\nНовосибирск;2\n".encode("cp1251"), {}, {"город": ["Москва", "Новосибирск"], "n": [1, 2]}),
        (
            "名前,n\n東京都のデータ,1\n大阪府のデータ,２\n".encode("cp932"),
            {},
            {"名前": ["東京都のデータ", "大阪府のデータ"], "n": [1, 2]},
        ),
        ("größe;n\nklein;1\n".encode("cp1252"), {}, {"größe": ["klein"], "n": [1]}),
    ],
)
def test_cells_are_read_as_meant(read, content, options, expected):
    frame = read(content, **options).astype(object)
    assert frame.where(frame.notna(), None).to_dict("list") == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a;b\n1.234;2\n17;3\n", "1.234 could have"),
        ("a,b;c\n1,2;3\n", "splits evenly"),
        ("a,a\n1,2\n", "Duplicate column names"),
        ("1,2.5\n3,4\n", "looks like data"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "Line 3 has 3 cells"),
        ('a,b\n1,"open\n3,4\n', "Line 2"),
        ("a,b\n", "no rows"),
        ("", "empty"),
        (b"a,b\n\xe9,1\n" + "größe,2\n".encode(), "mixes UTF-8"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x01", "is an image"),
        (b"PK\x03\x04broken", "damaged"),
    ],
)
def test_ambiguous_and_broken_files_name_the_cause(read, content, message):
    with pytest.raises(cc.CountcheckError, match=message):
        read(content)


def test_inferences_are_reported(read):
    notes = " ".join(read("Title\n\na;b\n1,5;NA\n2;3\n".encode("utf-16")).attrs["notes"])
    assert all(part in notes for part in ("utf-16", "semicolon", "line 3", "comma", "1 missing value"))


def test_a_stray_word_is_reported_and_never_becomes_a_factor(read):
    values = [f"{i / 7:.2f}" for i in range(500)]
    values[40] = "unknown"
    with pytest.warns(cc.CountcheckWarning, match="'unknown', on line 42"):
        frame = read("x,y\n" + "".join(f"{value},{i % 5}\n" for i, value in enumerate(values)))
    with pytest.raises(cc.CountcheckError, match=r"'unknown'.*Rows: 40."):
        cc.fit("y ~ x", frame)
    assert cc.fit("y ~ 1", frame).n_obs == 500


def test_near_duplicate_levels_are_pointed_out(read):
    with pytest.warns(cc.CountcheckWarning, match="'Male' and 'male' differ only by case"):
        frame = read("g,y\n" + "male,1\nMale,2\nfemale,0\nfemale,4\n" * 3)
    assert "differ only by case" in cc.fit("y ~ g", frame).notes[0]


def test_choosing_a_sheet(mixed, tmp_path):
    with pd.ExcelWriter(tmp_path / "b.xlsx") as book:
        mixed.head(5).to_excel(book, sheet_name="old", index=False)
        mixed.to_excel(book, sheet_name="new", index=False)
    with pytest.raises(cc.CountcheckError, match="'old' and 'new'"):
        cc.read_table(tmp_path / "b.xlsx")
    pd.testing.assert_frame_equal(cc.read_table(tmp_path / "b.xlsx", "new"), mixed)
    assert len(cc.read_table(tmp_path / "b.xlsx", sheet=0)) == 5


pieces = st.sampled_from(
    [*',;\t"\n\r .-', "a", "b", "1", "2,5", "1.234", "NA", "sep=", "é", "\ufeff", "Total", "1e999", "%", "TRUE"]
)


@given(
    st.binary(max_size=200) | st.lists(pieces, max_size=30).map("".join).map(str.encode),
    st.sampled_from([b"", b"", b"", b"PAR1", b"<stata_dta>", b"\xff\xfe"]),
)
def test_any_bytes_give_a_table_or_a_refusal(read, content, start):
    with contextlib.suppress(cc.CountcheckError), warnings.catch_warnings():
        warnings.simplefilter("ignore", cc.CountcheckWarning)
        assert len(read(start + content)) > 0


@given(
    st.lists(st.tuples(st.floats(-1e9, 1e9), st.integers(0, 10**9)), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), (";", ".")]),
)
def test_numbers_come_back_exactly(read, rows, style):
    frame = pd.DataFrame([(0.5, 0), *rows], columns=["x", "n"])
    assert np.array_equal(read(frame.to_csv(index=False, sep=style[0], decimal=style[1])), frame)
