import csv
import json
import signal
import subprocess
import sys

import pytest

import countcheck as cc
from countcheck.cli import main


@pytest.fixture
def run(mixed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    mixed.assign(**{"=1+1": mixed["count"]}).to_csv("d.csv", index=False, sep=";", decimal=",")

    def run(*arguments):
        code = main([*arguments, "--n-boot", "39"])
        return code, *capsys.readouterr()

    return run


def test_check_prints_json_or_text(run, mixed):
    code, out, err = run("check", "d.csv", "count ~ x + g", "--family", "negbin", "--exposure", "t", "--json")
    result, model = json.loads(out), cc.fit("count ~ x + g", mixed, "negbin", exposure="t")
    assert code == 0 and (result["aic"], result["p_value"]) == pytest.approx((model.aic, cc.check(model, 39).p_value))
    assert "semicolon" in err and "%|" not in err
    code, out, _ = run("check", "d.csv", "count ~ x", "--strict")
    assert code == 3 and out.startswith("The model does not fit")


def test_report_from_data_and_from_a_saved_session(run, tmp_path):
    families = ("--family", "negbin", "--family", "poisson")
    code, out, _ = run("report", "d.csv", "count ~ x", *families, "--refine", "--save", "s.countcheck", "-o", "a.html")
    assert code == 0 and out.strip() == str(tmp_path / "a.html")
    assert cc.Session.load("s.countcheck").current.family.startswith("negbin")
    code, out, _ = run("report", "s.countcheck", "-o", "b.html", "--json")
    assert code == 0 and len(json.loads(out)["steps"]) >= 3
    assert (tmp_path / "a.html").read_text("utf-8") == (tmp_path / "b.html").read_text("utf-8")


def test_screen_writes_csv_that_cannot_run(run):
    assert run("screen", "d.csv", "~ x", "--responses", "=1*", "sparse", "--exposure", "t", "-o", "out.csv")[0] == 0
    with open("out.csv", encoding="utf-8-sig", newline="") as handle:
        rows = list(csv.DictReader(handle))
    assert [row["response"] for row in rows] == ["'=1+1", "'=1+1", "sparse", "sparse"]
    assert all(float(row["V3"]) for row in rows)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("check", "missing.csv", "y ~ x"), "Cannot read"),
        (("check", "d.csv", "count ~ xx"), "Did you mean 'x'"),
        (("check", "d.csv", "count ~ x", "--seed", "-1"), "seed"),
        (("report", "d.csv", "count ~ x", "-o", "./d.csv"), "is the input"),
        (("report", "d.csv", "count ~ x", "-o", "link.html"), "is the input"),
        (("report", "d.csv", "-o", "r.html"), "add a formula"),
        (("report", "d.csv", "count ~ x", "-o", "no/r.html"), "folder"),
        (("screen", "d.csv", "~ x", "--checkpoint", "d.csv"), "is the input"),
    ],
)
def test_mistakes_give_a_message_and_code_2(run, tmp_path, arguments, message):
    (tmp_path / "link.html").symlink_to("d.csv")
    before = (tmp_path / "d.csv").read_bytes()
    code, out, err = run(*arguments)
    assert (code, out) == (2, "") and message in err and (tmp_path / "d.csv").read_bytes() == before


def test_help_and_version_import_nothing_heavy():
    for option, text in (("--help", "examples:"), ("--version", cc.__version__)):
        result = subprocess.run(
            [sys.executable, "-X", "importtime", "-m", "countcheck", option], capture_output=True, text=True, check=True
        )
        assert text in result.stdout and "numpy" not in result.stderr


def test_ctrl_c_is_clean(run, tmp_path):
    command = [sys.executable, "-m", "countcheck", "report", "d.csv", "count ~ x", "--n-boot", "900000", "-o", "r.html"]
    restore = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=restore) as process:
        assert process.stderr.readline().startswith("Read 240 rows")
        process.send_signal(signal.SIGINT)
        assert process.stderr.read() == "countcheck: interrupted.\n" and process.wait() == 130
    assert [path.name for path in tmp_path.iterdir()] == ["d.csv"]
