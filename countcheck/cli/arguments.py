"""The commands' options and help."""

import argparse
from typing import Any

from .. import __version__

DONE, BAD_INPUT, MISFIT, INTERRUPTED = 0, 2, 3, 130
_EXIT_CODES = """exit codes:
  0    done, whatever the verdict
  2    bad input or options; the message names the cause
  3    check --strict found serious misfit
  130  interrupted"""


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="countcheck",
        description="Check whether a regression for counts, ratings or yes/no outcomes fits.",
        epilog=_epilog(
            "demo",
            'check visits.csv "visits ~ age + sex"',
            'report visits.xlsx "visits ~ age + sex" --refine -o report.html',
        ),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"countcheck {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    demo = _command(
        commands, "demo", "Fit four models to the NMES survey and write a report.", "demo", "demo -o nmes.html"
    )
    demo.add_argument("-o", "--output", default="countcheck-demo.html", metavar="FILE", help="default: %(default)s")

    report = _command(
        commands,
        "report",
        "Fit models and write an HTML report, or report on a saved session.",
        'report visits.csv "visits ~ age + sex" --family poisson --family negbin -o report.html',
        'report visits.xlsx "visits ~ age" --refine -o report.html',
        "report analysis.countcheck -o report.html",
    )
    _session_options(report, "the HTML file")
    report.add_argument("--static", action="store_true", help="SVG charts and no script")
    report.add_argument("--no-row-data", action="store_true", help="leave out all row-level data")

    write_up = _command(
        commands,
        "write-up",
        "Write Methods and Results for a paper, from a data file or a saved session.",
        'write-up visits.csv "visits ~ treat + age" --focus treat --refine -o paper.docx',
        "write-up analysis.countcheck -o paper.tex",
    )
    _session_options(write_up, "ending in .docx, .tex or .md")

    check = _command(
        commands,
        "check",
        "Fit one model and print the verdict.",
        'check visits.csv "visits ~ age + sex" --family negbin',
        'check visits.csv "visits ~ age" --json',
    )
    check.add_argument("data", metavar="DATA", help="a data file")
    check.add_argument("formula", metavar="FORMULA", help='such as "y ~ x + (1 | g)"')
    check.add_argument("--family", default="poisson", help="default: %(default)s")
    check.add_argument("--by", metavar="COLUMN", help="repeat the checks within its groups")
    check.add_argument("--effect", action="append", default=[], metavar="COLUMN", help="also print its effect")
    check.add_argument("--contrast", action="append", default=[], metavar="COLUMN", help="also print its contrasts")
    check.add_argument("--term-tests", action="store_true", help="also print a test of each term")
    check.add_argument("--predict", metavar="FILE", help="also predict for the rows of this file")
    check.add_argument("--strict", action="store_true", help="exit with 3 if a finding is serious")

    screen = _command(
        commands,
        "screen",
        "Fit one design to many count columns.",
        'screen otus.csv "~ case + age" --responses "otu_*" --exposure reads -o results.csv',
        (
            'screen otus.csv "~ case" --responses "otu_*" --family poisson --family zip --checkpoint run.jsonl '
            "-o screen.html"
        ),
    )
    screen.add_argument("data", metavar="DATA", help="a data file")
    screen.add_argument("formula", metavar="FORMULA", help='one-sided, such as "~ x + g"')
    screen.add_argument(
        "--responses",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="names or patterns; default: every other numeric column",
    )
    screen.add_argument("--family", action="append", help="repeat for several; default: poisson and negbin")
    screen.add_argument("--exposure", metavar="COLUMN", help="such as the library size")
    screen.add_argument("--checkpoint", metavar="FILE", help="keep results here as they come, and resume from it")
    screen.add_argument("-o", "--output", metavar="FILE", help="a report if it ends in .html, and otherwise CSV")

    for command in (report, write_up, check):
        _model_options(command)
        _study_options(command)
        _unseen_options(command)
    for command in (report, write_up, check, screen):
        _reading_options(command)
    return parser


def _epilog(*examples: str) -> str:
    return "\n".join(["examples:", *(f"  countcheck {example}" for example in examples), "", _EXIT_CODES])


def _command(commands: Any, name: str, description: str, *examples: str) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        name,
        help=description,
        description=description,
        epilog=_epilog(*examples),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    group = parser.add_argument_group("running")
    group.add_argument("--json", action="store_true", help="print the result as JSON")
    group.add_argument("--n-boot", type=int, metavar="N", help="bootstrap refits; 0 for large-sample p-values")
    group.add_argument("--seed", type=int, help="default: 0")
    group.add_argument("--jobs", type=int, metavar="N", help="workers; default: one for each core")
    return parser


def _session_options(parser: argparse.ArgumentParser, output: str) -> None:
    parser.add_argument("data", metavar="DATA", help="a data file, or a saved session")
    parser.add_argument("formula", nargs="?", metavar="FORMULA", help='such as "y ~ x + g"; not for a saved session')
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help=output)
    parser.add_argument("--family", action="append", help="repeat to compare several; default: poisson")
    parser.add_argument("--refine", action="store_true", help="apply remedies until none is worthwhile")
    parser.add_argument("--ignore", action="append", default=[], metavar="COLUMN", help="never suggest this column")
    parser.add_argument("--save", metavar="FILE", help="also save the session")
    parser.add_argument("--title")
    parser.add_argument("--author")


def _model_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the model")
    group.add_argument("--link", help="logit, probit or cloglog; for gamma, log or inverse")
    group.add_argument("--zero", metavar="FORMULA", help='terms of the zero part, such as "~ x"')
    group.add_argument("--dispersion", metavar="FORMULA", help="terms of the dispersion part")
    group.add_argument("--thresholds", metavar="FORMULA", help="for ratings: terms whose effects differ by threshold")
    group.add_argument("--quadrature", type=int, metavar="N", help="Gauss-Hermite nodes, for a single (1 | g)")
    group.add_argument("--errors", help="robust, 'cluster(site)', 'cluster(firm, year)', 'jackknife(site)' or 'hac(t)'")
    for name, meaning in (
        ("exposure", "time or size at risk"),
        ("trials", "number of trials"),
        ("weights", "frequencies; with --predicted, what divides each row's dispersion"),
    ):
        group.add_argument(f"--{name}", metavar="COLUMN", help=meaning)


def _study_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the study (inferred unless given)")
    group.add_argument("--focus", action="append", metavar="TERM", help="a term that the study is about")
    group.add_argument(
        "--adjust", nargs="+", metavar="COLUMN", help="fixed before the focus, so it may be adjusted for"
    )
    group.add_argument("--adjust-all", dest="adjust", action="store_const", const=True, help="all columns were")
    group.add_argument(
        "--label", nargs=2, action="append", default=[], metavar=("COLUMN", "WORDS"), help="how the answer names it"
    )
    group.add_argument("--groups", nargs="+", metavar="COLUMN", help="test for dependence within their groups")
    group.add_argument("--time", metavar="COLUMN", help="test for dependence along it")
    group.add_argument("--space", nargs=2, metavar="COLUMN", help="test for dependence over these coordinates")
    for name in ("groups", "time", "space"):
        group.add_argument(f"--no-{name}", dest=name, action="store_const", const=False, help=f"infer no {name}")
    group.add_argument("--role", action="append", default=[], metavar="COLUMN=ROLE", help="overrule a guessed role")


def _unseen_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("rows that the model has not seen")
    group.add_argument("--on", metavar="FILE", help="fit to DATA, and check on the rows of this file")
    group.add_argument(
        "--predicted",
        action="append",
        metavar="COLUMN",
        help="check these predictions, with the response's column as FORMULA; for ratings, repeat it for each level",
    )
    group.add_argument(
        "--parameter",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="of the predictions: a number or a column, as in size=2",
    )
    group.add_argument(
        "--in-sample", action="store_true", default=None, help="the predictions were made from these rows"
    )


def _reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file (inferred unless given)")
    group.add_argument("--sheet", help="a workbook's sheet, by name")
    group.add_argument("--encoding", help="such as cp1252")
    group.add_argument("--sep", help="the separator; 'tab' for a tab")
    group.add_argument("--decimal", help="'.' or ','")
    group.add_argument("--thousands", help="the thousands separator; '' for none")
    group.add_argument("--header", type=int, metavar="N", help="rows above the column names")
    group.add_argument(
        "--no-header", dest="header", action="store_const", const=False, help="there are no column names"
    )
    group.add_argument("--footer", type=int, metavar="N", help="rows to leave out at the end")
    group.add_argument(
        "--na", dest="na_values", action="append", metavar="TEXT", help="a cell that means missing; repeat for several"
    )
    group.add_argument(
        "--text-column", dest="text_columns", action="append", default=[], metavar="COLUMN", help="keep it as text"
    )
    group.add_argument("--header-rows", type=int, metavar="N", help="rows that the column names take")
    group.add_argument(
        "--no-value-labels",
        dest="value_labels",
        action="store_false",
        default=None,
        help="keep the numbers behind value labels",
    )
