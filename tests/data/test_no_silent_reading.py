"""Files that were once read otherwise than they were meant, without a word."""

import base64
import warnings

import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

import countcheck as cc
from countcheck.data.reader import long_text, plain_numbers
from countcheck.data.reader.options import Options

from ..conftest import DATA

COLUMNS = {
    "whole": lambda i: str(i),
    "few": lambda i: str(i % 7),
    "decimal": lambda i: f"{i / 8:.4f}",
    "short": lambda i: str(i / 4),
    "month": lambda i: f"{i % 12 + 1:02}.2019",
    "comma": lambda i: f"{i},5",
    "thousands": lambda i: f"{i + 1}.250",
    "text": lambda i: '"b c"' if i % 3 else "a",
    "country": lambda i: ["DE", "FR"][i % 2],
}
ODD_CELLS = ["", "NA", ".", "007", "008.45", " 5", "+5", "-0", "-0.0000", "1,5", "2.50"]  # fmt: skip
ODD_CELLS += [
    "oops",
    "<5",
    "inf",
    "nan",
    "1e3",
    "12%",
    '"a"b',
    '"x\ny"',
    '""',
    "é",
    "-99",
    "0x10",
    "TRUE",
    "9007199254740993",
]
LAST_LINES = ["", "\n", "Total;9;9\n", "Source: us\n", "Overall;{0};{1}\n"]


def reading(path, content, **options):
    """The frame and its warnings."""
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frame = cc.read_table(path, **options)
    return frame, " ".join(str(each.message) for each in caught)


@given(
    st.lists(st.sampled_from(list(COLUMNS)), min_size=2, max_size=2),
    st.lists(st.tuples(st.integers(1, 2), st.sampled_from(ODD_CELLS)), max_size=2),
    st.sampled_from([None, '"";"";""', ";;", " ; ; "]),
    st.sampled_from(LAST_LINES),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from([None, [-99]]),
)
def test_every_path_gives_the_same_frame_and_notes(tmp_path, kinds, odd, empty_row, last, ending, na_values):
    rows = [[f"r{i % 9}", *(COLUMNS[kind](i) for kind in kinds)] for i in range(80)]
    sums = pd.DataFrame(rows)[[1, 2]].apply(pd.to_numeric, errors="coerce").sum()
    for line, (place, cell) in enumerate(odd):
        rows[70 + line][place] = cell
    lines = ["id;x;z", *map(";".join, rows)]
    lines[60:60] = [empty_row] * bool(empty_row)
    content = ("\n".join(lines) + "\n" + last.format(*sums)).replace("\n", ending)

    def outcome(shortest_file, fewest_cells):
        with pytest.MonkeyPatch.context() as patch:
            for name, value in {"SHORTEST": shortest_file, "_SAMPLE_LINES": 40, "_MANY_DISTINCT": 9}.items():
                patch.setattr(long_text, name, value)
            patch.setattr(plain_numbers, "FEWEST_CELLS", fewest_cells)
            patch.setattr(plain_numbers, "_CELLS_FOR_THE_MARK", 20)
            try:
                frame, said = reading(tmp_path / "d.csv", content, na_values=na_values)
            except cc.CountcheckError as refusal:
                return str(refusal)
        return frame.to_csv(), frame.dtypes.tolist(), frame.attrs["notes"], said

    assert outcome(0, 0) == outcome(10**9, 0) == outcome(10**9, 10**9)


@given(
    st.lists(
        st.from_regex(r"-?[019]{1,3}(\.[05]{0,2})?(e[01])?|900719925474099[23]|true|TRUE", fullmatch=True),
        min_size=2,
        max_size=6,
    )
)
def test_different_cells_stay_different_or_get_a_warning(tmp_path, cells):
    frame, said = reading(tmp_path / "d.csv", "x,y\n" + "".join(f"{cell},a\n" for cell in cells), footer=0)
    assert frame["x"].map(repr).nunique() == len(set(cells)) or "became one value" in said


@pytest.mark.parametrize("cells", [["9007199254740992", "9007199254740993"], ["008.45", "250.00", "250.0"]])
def test_codes_stay_text(tmp_path, cells):
    assert reading(tmp_path / "d.csv", "x,y\n" + "".join(f"{cell},1\n" for cell in cells))[0]["x"].tolist() == cells


@pytest.mark.parametrize(
    ("body", "rows", "warning"),
    [
        ("a,1,7\nb,2,9\nc,4,3\nOverall,7,19\n", 3, "Left out line 5"),
        ("a,1,x\nb,2,y\nc,4,z\nd,7,x\n", 4, "footer=1"),
        ("a,0,1\nb,1,0\nc,0,0\nd,1,1\n", 4, ""),
        ("DE,1,5\nNA,2,2\nFR,1,3\n", 3, "Namibia"),
    ],
)
def test_last_rows_and_country_codes(tmp_path, body, rows, warning):
    frame, said = reading(tmp_path / "d.csv", "site,y,z\n" + body)
    assert len(frame) == rows and warning in said and bool(said) == bool(warning)


@pytest.mark.parametrize(
    ("encoding", "words"),
    [("gbk", ["男", "女"]), ("gbk", ["北京", "上海", "石家庄"]), ("cp932", ["東京", "大阪"]), ("cp932", ["男", "女"])],
)
def test_east_asian_text_is_read_or_its_encoding_is_offered(tmp_path, encoding, words):
    content = ("g,y\n" + "".join(f"{word},1\n" for word in words * 3)).encode(encoding)
    frame, said = reading(tmp_path / "d.csv", content)
    assert set(frame["g"]) == set(words) or f"encoding='{encoding}'" in said


def test_western_text_gets_no_such_offer(tmp_path):
    assert "encoding='" not in reading(tmp_path / "d.csv", "g,y\nMüller,1\nZürich,2\n".encode("cp1252"))[1]


NEW_YEAR = {
    "sav": dict.fromkeys(["MOYR8", "QYR8", "WKYR10", "SDATE10", "YMDHMS19", "DATETIME20"], 13797216000),
    "xport": dict.fromkeys(["MONYY7.", "WORDDATE18.", "YYQ6.", "E8601DA10.", "DDMMYYS10."], 21915)
    | dict.fromkeys(["DTDATE9.", "E8601DT19."], 21915 * 86400),
    "dta": {
        "%-td": 21915,
        "%d": 21915,
        "%tdCCYY": 21915,
        "%tw": 3120,
        "%tm": 720,
        "%tq": 240,
        "%th": 120,
        "%ty": 2020,
        "%tc": 21915 * 864e5,
        "%tC": 21915 * 864e5 + 27_000,
    },
}


@pytest.mark.parametrize("kind", NEW_YEAR)
def test_every_date_format_is_a_date(tmp_path, kind):
    formats = {f"v{j}": each for j, each in enumerate(NEW_YEAR[kind])}
    stored = pd.DataFrame({name: [float(NEW_YEAR[kind][each]), None] for name, each in formats.items()}).assign(n=1.0)
    getattr(pyreadstat, f"write_{kind}")(stored, str(tmp_path / "d"), variable_format=formats)
    dates = cc.read_table(tmp_path / "d")[list(formats)]
    assert dates.iloc[0].tolist() == [pd.Timestamp("2020-01-01")] * len(formats) and dates.iloc[1].isna().all()


def test_odd_columns_of_an_r_file_are_read_or_left_out_by_name(tmp_path):
    frame, said = reading(tmp_path / "d.rds", (DATA / "faults/odd_columns.rds").read_bytes())
    assert frame.astype(object).where(frame.notna(), None).to_dict("list") == {
        "down": [3, 2, 1],
        "level": ["a", "<NA>", "b"],
        "day": [pd.Timestamp("2020-01-01"), None, None],
        "clock": [pd.Timestamp("2020-03-01 10:30"), None, pd.Timestamp("1999-12-31 23:59:59")],
        "wait": [1.5, 2, None],
        "v.1": [1, 2, 3],
        "v.2": [4, 5, 6],
        "named": [1, None, 3],
        "rank": ["low", "high", None],
        "series": [2, 4, 6],
    }
    assert all(f"'{name}'" in said for name in ("day", "cube", "calls")) and frame["rank"].cat.ordered


def test_an_r_file_with_a_name_twice_is_refused(tmp_path):
    content = base64.b64decode(
        "H4sIAAAAAAAAA4vgYmBgYGZgYWJiYGYFMhlYQ0PcdC2AYsJADhMQ84Fo+w8MYODAAAdgcQcOqLgATJgFpIeRgYWBE2RYXmJuajGQIQA2DCLImIhgo"
        "ClPzkkshimHCXKlJJYk6qUVAU1CU85ZlF+uB7OBF2RDA5D4////PyD1DwBfyQ5A2gAAAA=="
    )
    with pytest.raises(cc.CountcheckError, match="Duplicate column names: 'a'"):
        reading(tmp_path / "d.rds", content)


def test_a_warning_points_at_the_user_s_line_and_equal_measurements_need_none(tmp_path):
    (path := tmp_path / "d.csv").write_text("x,y\n8,1\n8.0,2\n9.5,3\n")
    with pytest.warns(cc.CountcheckWarning, match="one value") as caught:
        cc.Session(path)
    assert caught[0].filename == __file__
    path.write_text("x,y\n8,1\n8.0,2\n9.53333333333333,3\n")
    with warnings.catch_warnings(action="error"):
        assert "one value" in " ".join(cc.read_table(path).attrs["notes"])


@pytest.mark.parametrize("copies", [1, 40_000])
def test_the_negative_zero_of_rounded_data_raises_no_alarm(tmp_path, copies):
    frame, said = reading(tmp_path / "d.csv", "x,y\n" + "-0.0,1\n0.0,2\n1.25,7\n-3.5,1\n" * copies)
    assert not said and frame["x"].head(4).map(repr).tolist() == ["-0.0", "0.0", "1.25", "-3.5"]


@pytest.mark.parametrize("negative", ["({})", "{}-"])
def test_an_accountant_s_negatives_get_a_warning_even_if_they_are_most(tmp_path, negative):
    cells = ["2.5", *(negative.format(each) for each in (1.25, 3.5, 0.75))]
    assert "is numeric except" in reading(tmp_path / "d.csv", "x,y\n" + "".join(f"{cell},a\n" for cell in cells))[1]


@pytest.mark.parametrize("twin", ["Ko\u0308ln", "Köln.", "\uff2böln"])
def test_levels_that_look_alike_are_pointed_out(tmp_path, twin):
    frame = reading(tmp_path / "d.csv", f"town,y\nKöln,1\n{twin},2\nOslo,7\n")[0]
    assert frame["town"].nunique() == 3 and "kept apart" in " ".join(frame.attrs["notes"])


def test_a_row_of_totals_leaves_no_warning_about_its_label(tmp_path):
    frame, said = reading(tmp_path / "d.csv", "id,y\n1,4\n2,5\n3,7\nTotal,16\n")
    assert frame["id"].tolist() == [1, 2, 3] and "totals" in said and "numeric except" not in said


NUMBERS = st.from_regex(r"[-+]?([019]0?(\.[05]{0,2})?|\.50?)([eE][01])?|0\.1(0{17}[12])?", fullmatch=True)


@given(st.sampled_from(["0.25", "7"]), st.lists(NUMBERS, max_size=8))
def test_the_quick_conversion_takes_no_cells_that_merge(first, cells):
    cells = [first, *cells]
    # pyarrow hands over a column in pieces, which may be slices of longer arrays.
    pieces = pa.chunked_array([pa.array(["1e5", *cells, "1e5"])[1:2], pa.array(cells)[1:]])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plain_numbers, "FEWEST_CELLS", 0)
        column = plain_numbers.plain_numbers("x", pieces, Options())
    assert column is None or len(set(map(repr, column.values))) == len(set(cells))


@given(st.lists(NUMBERS, min_size=1, max_size=8))
def test_the_bytes_show_each_spelling_that_a_number_does_not_need(cells):
    odd = plain_numbers._oddly_spelt(pa.array(["1e5", *cells, "1e5"])[1:-1], True)
    assert all(cell == f"{float(cell):g}" != "-0" for cell, is_odd in zip(cells, odd) if not is_odd)
