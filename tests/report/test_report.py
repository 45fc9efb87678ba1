import io
import re
from html import unescape
from urllib.parse import unquote

import pandas as pd
import pytest

import countcheck as cc

from ..conftest import MAIN_FAMILIES, fit_family


@pytest.fixture(scope="module")
def session(mixed):
    data = mixed.rename(index=lambda i: f"patient-{i}")
    data.iloc[0, 0] = None
    data.loc["patient-5", "count"] = 400
    session = cc.Session(data)
    session.fit("count ~ x + g", reason="A start.")
    session.exclude(["patient-9"], "withdrew consent")
    session.fit("count ~ x + g", "negbin", selected=True)
    session.note("Looks better.")
    return session


def written(session, tmp_path, **options):
    return session.report(tmp_path / "r.html", n_boot=39, **options).read_text("utf-8")


def test_the_report_tells_the_whole_story_in_order(session, tmp_path):
    html = written(session, tmp_path, title="Visits", author="The team")
    assert re.findall('<section id="([^"]+)"', html) == [
        "summary",
        "answer",
        "final",
        "record",
        "methods",
        "comparison",
        "step-1",
        "step-2",
        "step-3",
        "excluded",
        "collinearity",
        "reproduce",
    ]
    expected = [
        "<h1>Visits</h1>",
        "The team",
        "A start.",
        "Looks better.",
        "withdrew consent",
        "patient-9",
        "optimistic",
        "Rate ratio",
        "V4",
        "BSD 3-Clause",
    ]
    assert [text for text in expected if text not in html] == []
    assert f"{session.current.aic:,.1f}" in html and "default-src 'none'" in html and "unsafe" not in html[:1000]


def test_the_reports_code_reproduces_it(session, tmp_path):
    names = {"df": session.data}
    exec(unescape(re.search("<pre><code>(.*?)</code>", written(session, tmp_path), re.DOTALL)[1]), names)
    assert [step.model.aic for step in names["session"].steps] == [step.model.aic for step in session.steps]


def test_static_and_private_options(session, tmp_path):
    html = written(session, tmp_path, static=True)
    assert "<script" not in html and html.count("<svg") >= 8 and "patient-5" in html
    private = written(session, tmp_path, row_data=False).partition("<script>")[0]
    assert "patient-" not in private and "[9]" not in private and "QQ plot" not in private
    assert min(map(float, re.findall(r'"n":([\d.]+)', private))) >= 5


def test_a_template_block_can_be_overridden_and_a_failure_keeps_the_older_report(session, tmp_path):
    template = tmp_path / "mine.html"
    template.write_text(
        '{% extends "report.html" %}{% block methods %}<p>See the protocol for {{ title }}.</p>{% endblock %}'
    )
    html = written(session, tmp_path, template=template, title="<A>")
    assert "See the protocol for &lt;A&gt;." in html and 'id="methods"' not in html
    template.write_text('{% extends "report.html" %}{% block methods %}{{ nothing }}{% endblock %}')
    with pytest.raises(cc.CountcheckError, match="nothing"):
        written(session, tmp_path, template=template)
    assert (tmp_path / "r.html").read_text("utf-8") == html


@pytest.mark.parametrize("family", MAIN_FAMILIES)
@pytest.mark.parametrize("terms", ["1", "s(x) + g"])
def test_each_kind_of_response_gets_a_report(mixed, family, terms, tmp_path):
    html = written(cc.Session(fit_family(mixed, family, terms)), tmp_path).partition("<script>")[0]
    assert html.count('type="application/json"') >= 3 and not re.search(r"\b(nan|NaN|None)\b", html)


def test_the_report_names_a_file_only_if_the_frame_is_that_file(mixed, tmp_path):
    mixed.to_csv(tmp_path / "visits.csv", sep=";", index=False)
    frame = cc.read_table(tmp_path / "visits.csv")
    assert "semicolon" in cc.fit("count ~ x", tmp_path / "visits.csv").notes[-1]
    for data, named in ((frame, True), (frame.assign(x=-frame["x"]), False)):
        session = cc.Session(cc.fit("count ~ x", data))
        assert ("visits.csv" in written(cc.Session.load(session.save(tmp_path / "s")), tmp_path)) == named
        with pytest.raises(cc.CountcheckError, match="is the input"):
            session.save(tmp_path / "visits.csv")


def test_the_answer_leads_and_a_large_factor_folds(grouped, tmp_path):
    session = cc.Session(grouped[["count", "x", "site"]], focus="x")
    session.fit("count ~ x + C(site)", "negbin")
    html = unescape(written(session, tmp_path))
    assert (
        html.index(session.answer().plain.sentence)
        < html.index("What the answer hinges on")
        < html.index("Does it fit?</h2>")
    )
    in_view, folded = re.search(
        "(?s)Coefficients of the mean part</caption>(.*?)<details(.*?)</details>", html
    ).groups()
    assert in_view.count("<tr>") == 3 and folded.count("<tr>") == 20 and "C(site): 19 coefficients" in folded
    saved = pd.read_csv(io.StringIO(unquote(re.search('mean part.csv" href="[^,]*,([^"]*)', html)[1])))
    assert saved["Estimate"].sort_values().tolist() == pytest.approx(
        sorted(session.current.coefficients["estimate"][:21]), rel=0.006
    )
