import json
import re
import shutil
import subprocess

import docx
import mistune
import numpy as np
import pytest
from bs4 import BeautifulSoup
from hypothesis import given
from hypothesis import strategies as st

import countcheck as cc
from countcheck.answers.focus import Aim
from countcheck.cli import main
from countcheck.report.model_words import model_paragraph
from countcheck.report.references import Citations
from countcheck.write_up.escaping import for_markdown, for_tex, printable
from countcheck.write_up.sample import sample_table

from ..conftest import AWKWARD

HOSTILE = r"50% of a_b & {c} $d$ #e ~ ^ \input{f} *g* [h](i) | α 中 -- " + " ".join(AWKWARD)


@pytest.fixture(scope="module")
def session(mixed):
    data = mixed[["count", "x", "g", "t"]].copy()
    data.loc[[3, 4], "x"] = np.nan
    session = cc.Session(data, focus="g", labels={"count": "visits", "x": HOSTILE})
    session.fit("count ~ x + g", exposure="t", errors="robust")
    session.fit("count ~ g", "zip", exposure="t")
    session.undo()
    session.exclude([9], "withdrew consent")
    session.fit(
        "count ~ x + g", "negbin", exposure="t", reason="Use the negative binomial family. It fits.", selected=True
    )
    return session


def text_of(path):
    if path.suffix == ".md":
        return BeautifulSoup(mistune.html(path.read_text("utf-8")), "html.parser").get_text()
    document = docx.Document(path)
    cells = (cell.text for table in document.tables for row in table.rows for cell in row.cells)
    return "\n".join([*(each.text for each in document.paragraphs), *cells])


@pytest.mark.parametrize("suffix", [".docx", ".md"])
def test_it_describes_this_very_analysis(session, tmp_path, suffix):
    text = text_of(session.write_up(tmp_path / f"paper{suffix}", title=HOSTILE, author="The team"))
    expected = [
        "240 rows, of which 237 were analysed",
        "We excluded 1 row: withdrew consent.",
        f"2 rows with a missing value ({HOSTILE} in 2)",
        "We modelled visits by negative binomial regression with the log link",
        "The logarithm of t was an offset",
        "(2) Use the negative binomial family.",
        "did not keep: Zero-inflated Poisson",
        "do not allow for that selection",
        f"countcheck {cc.__version__}",
        session.answer().plain.sentence,
        f"{session.current.ratios['ratio'].iloc[1]:.2f}",
        "Figure 3",
    ]
    assert [each for each in expected if each not in text] == []
    cited = set(re.findall(r"([A-Z]\w+)(?: and \w+| et al\.)? (\d{4})[;)]", text))
    assert cited == set(re.findall(r"(?m)^(\w+), [A-Z]\..*?\((\d{4})\)", text)) and ("Akaike", "1974") in cited
    assert len(list(tmp_path.iterdir())) == (1 if suffix == ".docx" else 4)


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        ("count ~ x + (x | site)", {}, "a random intercept and a random slope of x for each site"),
        ("answer ~ x + (1 | site)", {"family": "binomial", "quadrature": 7}, "quadrature with 7 nodes"),
        ("count ~ x + strata(site)", {}, "within each of the 20 strata of site"),
        ("count ~ log(t) + x:g", {"errors": "jackknife(site)"}, "jackknife over site (MacKinnon et al. 2023)"),
    ],
)
def test_the_design_is_put_into_words(grouped, formula, options, words):
    assert words in model_paragraph(cc.fit(formula, grouped, **options), Aim(), Citations())


def test_the_sample_table_counts_weights_as_repeated_rows(mixed):
    view = sample_table(cc.fit("count ~ x + g + answer", mixed, weights="w"), Aim(("answer",)))
    rows = {row[0]: [float(each) for each in re.findall(r"-?[\d.]+", row[2])] for row in view.rows}
    arm = mixed.loc[mixed.index.repeat(mixed["w"])].query("answer == 'no'")
    assert rows["Observations"] == [len(arm)] and rows["g: b, n (%)"][0] == (arm["g"] == "b").sum()
    assert rows["x, mean (SD)"] == pytest.approx([arm["x"].mean(), arm["x"].std()], rel=0.005)
    assert rows["x, median (quartiles)"] == pytest.approx(arm["x"].quantile([0.5, 0.25, 0.75]).tolist(), rel=0.005)


@given(st.text(st.sampled_from([*'\\`*_{}[]<>#|~$&!^@-+=:.)(/"%', *"a1 \n\x00é"]), min_size=1))
def test_any_text_stays_text(text):
    shown = BeautifulSoup(mistune.html(for_markdown(text)), "html.parser")
    assert shown.get_text().strip() == " ".join(printable(text).split()) and {
        each.name for each in shown.find_all()
    } <= {"p"}
    bare = re.sub(r"\\text[a-z]+\{\}|\\[#$%&_{}]|\{[][*]?\}", "", for_tex(text))
    assert not set(bare) & set("\\{}#$%&_^~")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="TeX is not installed")
def test_the_latex_compiles(session, tmp_path):
    path = session.write_up(tmp_path / "my paper.tex", title=HOSTILE)
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "-no-shell-escape", path.name], cwd=tmp_path, capture_output=True, check=False
    )
    assert run.returncode == 0, run.stdout[-1500:]


def test_the_command_writes_the_same_and_refuses_another_format(session, tmp_path, capsys):
    saved, path = str(session.save(tmp_path / "s.countcheck")), tmp_path / "paper.md"
    assert main(["write-up", saved, "-o", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["answer"]["sentence"] == session.answer().sentence
    assert path.read_text("utf-8") == session.write_up(path).read_text("utf-8")
    assert (
        main(["write-up", saved, "-o", str(tmp_path / "paper.pdf")]) == 2
        and ".docx for Word" in capsys.readouterr().err
    )
