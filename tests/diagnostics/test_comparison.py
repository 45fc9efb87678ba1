import pytest
from scipy import stats

import countcheck as cc


def test_comparison_and_likelihood_ratio_tests(mixed):
    small, wide, spread, com = (
        cc.fit(f"count ~ {terms}", mixed, family)
        for terms, family in (("x", "poisson"), ("x + z", "poisson"), ("x", "negbin"), ("x", "compoisson"))
    )
    table = cc.compare(small, wide, spread, com)
    assert table["delta_aic"].tolist() == pytest.approx(table["aic"] - table["aic"].min())
    assert table["weight"].sum() == pytest.approx(1)
    tails = [stats.chi2.sf(2 * (model.loglik - small.loglik), 1) for model in (wide, spread, com)]
    assert table["lr_p"].iloc[1:].tolist() == pytest.approx([tails[0], tails[1] / 2, tails[2]], rel=1e-6, abs=0)
    assert cc.compare(cc.fit("count ~ z", mixed), cc.fit("count ~ x + g", mixed))["lr_p"].isna().all()
    assert cc.compare(small, cc.fit("count ~ x", mixed, "quasipoisson"))["weight"].isna().tolist() == [False, True]
    assert cc.compare(small, cc.fit("count ~ x", mixed[::-1]))["delta_aic"].max() < 1e-6
    for other in (
        cc.fit("count ~ x", mixed[1:]),
        cc.fit("sparse ~ x", mixed),
        cc.fit("count ~ x", mixed, "gaussian"),
        cc.fit("count ~ x", mixed, weights="w"),
    ):
        with pytest.raises(cc.CountcheckError, match="cannot be ranked"):
            cc.compare(small, other)
