import contextlib

import formulaic
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import countcheck as cc
from countcheck.data.columns import as_factor
from countcheck.data.expressions import quote_name
from countcheck.data.functions import FUNCTIONS


@pytest.mark.parametrize(
    "terms",
    [
        "x * g",
        "0 + g + x",
        "g / x",
        "(x + z + g)**2",
        "g:answer",
        "C(w) + np.log(t)",
        "bs(x, df=5)",
        "poly(x, 3)",
        "C(g, contr.sum) + {x * z}",
        "x + z - z",
        "C(g, contr.treatment('b'))",
    ],
)
def test_designs_equal_formulaics(mixed, terms):
    theirs = formulaic.model_matrix(terms, mixed)
    ours = cc.fit(f"size ~ {terms}", mixed, "gaussian").coefficients.query("part == 'mean'")
    assert ours["estimate"].tolist() == pytest.approx(
        np.linalg.lstsq(theirs, mixed["size"], rcond=None)[0].tolist(), abs=1e-8
    )


@pytest.mark.parametrize(
    ("r", "python"),
    [
        ("factor(w)", "C(w)"),
        ("I(w^2)", "I(w * w)"),
        ("I(-w^2 + 2^-1)", "I(w * w)"),
        ("my.x + log(my.x + 2)", "x + log(x + 2)"),
        ("I(x > 0 & g == 'a')", "I((x > 0) * (g == 'a'))"),
        ("I(g %in% c('a', 'b'))", "I(g != 'c')"),
        ("relevel(g, ref='c')", "g"),
        ("poly(x, 2, raw=TRUE)", "x + I(x**2)"),
        ("Q('my.x')", "x"),
    ],
)
def test_r_spellings(mixed, r, python):
    data = mixed.assign(**{"my.x": mixed["x"]})
    assert cc.fit(f"count ~ {r}", data).aic == pytest.approx(cc.fit(f"count ~ {python}", data).aic)


@given(st.text(min_size=1, max_size=12).filter(lambda name: name != "count"))
def test_any_column_name_can_be_used(mixed, name):
    model = cc.fit(f"count ~ {quote_name(name)}", mixed[["count"]].assign(x=mixed["x"]).rename(columns={"x": name}))
    assert model.coefficients["term"].tolist() == ["Intercept", name]


@pytest.mark.parametrize(
    "term",
    [
        "I(__import__('pathlib').Path({path!r}).touch())",
        "{{open({path!r}, 'w')}}",
        "np.save({path!r}, x)",
        "I(x.tofile({path!r}))",
        "I(x.__class__)",
        "I([open({path!r}, 'w') for a in x])",
        "I((lambda: open({path!r}, 'w'))())",
        "`open({path!r}, 'w')`",
        "Q(\"open({path!r}, 'w')\")",
        "C(g, eval('1'))",
        "I(f'{{x}}')",
        "exp(x, x)",
    ],
)
def test_a_formula_cannot_run_code(mixed, tmp_path, term):
    text = term.format(path=str(tmp_path / "made"))
    for arguments in (
        {"formula": f"count ~ {text}"},
        {"formula": f"{text} ~ x"},
        {"formula": "count ~ x", "family": "zip", "zero": f"~ {text}"},
    ):
        with pytest.raises(cc.CountcheckError):
            cc.fit(data=mixed, **arguments)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("count ~ (x + z + t + g + w + size + games + rating)**9", "too many terms"),
        ("count ~ " + "*".join(f"I(x + {j})" for j in range(40)), "too many terms"),
        ("count ~ (x + z)**999999999999", "too many terms"),
        ("count ~ " + "(" * 500 + "x" + ")" * 500, "nests"),
        ("count ~ " + "x + " * 9000 + "x", "characters"),
        ("count ~ I(x + 9**9**9)", "infinite"),
        ("count ~ poly(x, 1e9)", "whole number"),
        ("count ~ s(x, k=1e9)", "whole number"),
        ("count ~ C(sparse):C(games):C(wins):g", "columns"),
        ("count ~ x^2", r"I\(x\^2\)"),
        ("count ~ x | g", "group term of its own"),
        ("count ~ my x", "backticks"),
        ("count ~ s(x):g", "by=g"),
        ("count ~ x +", "Cannot read"),
        ("count", "wrong form"),
        ("count ~ I(g == 'A')", "Did you mean 'a'"),
    ],
    ids=range(16),
)
def test_limits_and_mistakes_are_refused(mixed, formula, message):
    with pytest.raises(cc.CountcheckError, match=message):
        cc.fit(formula, mixed)


atoms = st.sampled_from(
    [
        "x",
        "g",
        "w",
        "answer",
        "`z`",
        "1",
        "0",
        "2",
        "-1",
        "0.5",
        "'a'",
        "TRUE",
        "[1, 2]",
        "k=4",
        "df=3",
        "by=g",
        "contr.sum",
        ".",
        "levels=['a']",
    ]
)
expressions = st.recursive(
    atoms,
    lambda inner: st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from([*"+-*/:^<&|~=,", "**", "==", "%in%"]), inner),
        st.builds(
            lambda name, items: f"{name}({', '.join(items)})",
            st.sampled_from(["", *FUNCTIONS]),
            st.lists(inner, max_size=3),
        ),
    ),
    max_leaves=6,
)


@given(
    st.one_of(
        st.text(max_size=30),
        st.builds("count ~ {}".format, st.text(max_size=20) | expressions),
        st.builds("{} ~ x".format, expressions),
    ),
    st.sampled_from(["poisson", "binomial", "adjacent"]),
)
def test_any_text_gives_a_model_or_a_refusal(mixed, formula, family):
    with contextlib.suppress(cc.CountcheckError):
        assert cc.fit(formula, mixed.head(60), family).n_obs == 60


@given(st.lists(st.none() | st.text("aAbé 1", max_size=2)), st.sampled_from(["string[python]", "string[pyarrow]"]))
def test_text_has_the_levels_that_pandas_gives_it(cells, dtype):
    factor, expected = as_factor(pd.Series(cells, dtype=dtype)), pd.Categorical(cells)
    assert factor.levels == tuple(expected.categories) and factor.codes.tolist() == expected.codes.tolist()
