"""Dates as they are typed: in formulas, as a time, and on an axis."""

import datetime
import re

import numpy as np
import pandas as pd
import pytest
import vl_convert
from hypothesis import given
from hypothesis import strategies as st

import countcheck as cc
from countcheck.data.dates import as_years, from_years, read_dates

from ..conftest import finding

MONTHS = pd.date_range("2015-01-01", periods=72, freq="MS")
DAYS = st.lists(st.dates(datetime.date(1990, 1, 1), datetime.date(2035, 12, 31)), min_size=1, max_size=8)


@given(DAYS, st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y", "%B %d, %Y", "%G-W%V-%u"]))
def test_what_is_written_is_read(days, form):
    days = [*days, datetime.date(2020, 12, 31)]
    read = read_dates(pd.Series([*(day.strftime(form) for day in days), None]))
    assert read.moments[:-1].astype("datetime64[D]").tolist() == days and np.isnat(read.moments[-1])
    assert (from_years(as_years(read.moments[:-1])) == read.moments[:-1]).all()


@pytest.mark.parametrize(
    "texts", [["31/02/2020"], ["a", "b"], ["1-5", "6-10"], ["2020-01-01", "soon"], ["1.5", "2.25"]]
)
def test_other_text_is_no_date(texts):
    assert read_dates(pd.Series(texts)) is None


@pytest.fixture(scope="module")
def monthly():
    rng, k = np.random.default_rng(0), np.arange(72)
    return pd.DataFrame({"y": rng.poisson(np.exp(3 + 0.01 * k + 0.4 * np.sin(k * np.pi / 6))), "date": MONTHS})


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%b-%y", "%m.%Y", "%G-W%V-%u"])
def test_a_file_of_typed_dates_behaves_as_real_dates(monthly, tmp_path, form):
    monthly.assign(date=MONTHS.strftime(form)).sample(frac=1, random_state=0).to_csv(tmp_path / "d.csv", index=False)
    typed = cc.read_table(tmp_path / "d.csv")
    assert pd.api.types.is_string_dtype(typed["date"])
    sizes = [
        finding(cc.check(cc.fit("y ~ 1", each), 0, time="date"), "autocorrelation", "date")["size"]
        for each in (typed, monthly)
    ]
    assert sizes[0] == pytest.approx(sizes[1]) and sizes[0] > 0.5
    model = cc.fit("y ~ date + season(date, 1)", typed)
    assert model.loglik == pytest.approx(cc.fit("y ~ date + season(date, 1)", monthly).loglik)
    assert model.ratios["label"].tolist() == ["date, per year"]
    assert model.ratios["ratio"].item() == pytest.approx(np.exp(0.12), rel=0.02)
    assert {"2017", "2019"} <= set(
        re.findall(r">(\d{4})<", vl_convert.vegalite_to_svg(cc.charts.residuals(model, "date").to_dict()))
    )
    assert model.predict(typed.head(1)).item() == pytest.approx(model.fitted.iloc[0])


def test_an_unsettled_order_is_refused_with_a_remedy_that_works(monthly):
    monthly = monthly.assign(date=MONTHS + pd.to_timedelta(np.arange(72) % 5, "D"))
    typed = monthly.assign(date=monthly["date"].dt.strftime("%d/%m/%Y"))
    for call in (lambda: cc.fit("y ~ date", typed), lambda: cc.check(cc.fit("y ~ 1", typed), 0, time="date")):
        with pytest.raises(cc.CountcheckError, match=r"date\(date, order='dmy'\)"):
            call()
    model = cc.fit("y ~ date(date, order='dmy')", typed)
    assert model.loglik == pytest.approx(cc.fit("y ~ date", monthly).loglik)
    assert "autocorrelation" in cc.check(model, 99, time="date(date, order='dmy')").verdict
    with pytest.raises(cc.CountcheckError, match="mixes two orders"):
        read_dates(pd.Series(["31/12/2020", "12/31/2020"]))


def test_a_new_row_is_read_in_the_order_that_was_fitted(monthly):
    model = cc.fit("y ~ date", monthly.assign(date=(MONTHS + pd.Timedelta(days=19)).strftime("%d/%m/%Y")))
    assert model.predict({"date": ["01/02/2016"]}).item() == pytest.approx(
        model.predict({"date": ["2016-02-01"]}).item()
    )
