"""Cross-fitting real estimators from scikit-learn, glum and LightGBM."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.model_selection import GroupKFold, KFold, ShuffleSplit, TimeSeriesSplit, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import countcheck as cc


def estimator(name):
    if name == "glum":
        return pytest.importorskip("glum").GeneralizedLinearRegressor(family="poisson", alpha=0)
    if name == "lightgbm":
        from lightgbm import LGBMRegressor

        return LGBMRegressor(objective="poisson", n_estimators=20, num_leaves=4, verbose=-1, n_jobs=1)
    return make_pipeline(StandardScaler(), PoissonRegressor(alpha=0, tol=1e-8))


@pytest.mark.parametrize("name", ["scikit-learn", "glum", "lightgbm"])
def test_cross_fitting_with_an_exposure(mixed, name):
    own, folds = estimator(name), np.arange(240) % 3
    before = set(vars(own))
    model = cc.from_estimator(own, mixed[["x", "z"]], mixed["count"], cv=folds, exposure=mixed["t"])
    assert set(vars(own)) == before
    train, test = mixed[folds != 0], mixed[folds == 0]
    if name == "lightgbm":
        expected = (
            own.fit(train[["x", "z"]], train["count"] / train["t"], sample_weight=train["t"]).predict(test[["x", "z"]])
            * test["t"]
        )
    else:
        expected = cc.fit("count ~ x + z", train, exposure="t").predict(test)
    assert model.fitted[test.index].tolist() == pytest.approx(expected.tolist(), rel=1e-3)
    result = cc.check(model, 99)
    assert result.faults[0].check.name == "dispersion" and "other folds" in result.method
    assert model.on(test).n_obs == 80


def test_classifiers_keep_the_order_of_the_levels(mixed):
    features, folds, levels = mixed[["x"]], KFold(4), ["poor", "fair", "good", "best"]
    model = cc.from_estimator(LogisticRegression(), features, mixed["answer"], "binomial", folds)
    expected = cross_val_predict(LogisticRegression(), features, mixed["answer"], cv=folds, method="predict_proba")
    assert model.fitted.tolist() == pytest.approx(expected[:, 1])
    assert cc.from_predictions(mixed["answer"], expected, "binomial").fitted.tolist() == pytest.approx(expected[:, 1])
    grades = pd.Series(pd.Categorical.from_codes(mixed["rating"] - 1, levels, ordered=True))
    model = cc.from_estimator(LogisticRegression(), features.to_numpy(), grades, "cumulative", folds)
    expected = cross_val_predict(LogisticRegression(), features, mixed["rating"], cv=folds, method="predict_proba")
    assert model.fitted.tolist() == pytest.approx(expected @ [1, 2, 3, 4]) and cc.check(model, 99).severity == "ok"


class Remembers:
    """Predicts 2 for a group that it was fitted to, and 1 for any other."""

    def fit(self, features, y):
        self.seen = set(features["site"])

    def predict(self, features):
        return 1.0 + features["site"].isin(self.seen)


@pytest.mark.parametrize("options", [{"groups": "site"}, {"cv": GroupKFold(3), "groups": "site"}, {"cv": "region"}])
def test_folds_respect_groups(grouped, options):
    assert (
        cc.from_estimator(Remembers(), grouped[["site", "region"]], grouped["count"], **options).fitted.tolist()
        == [1] * 120
    )


def test_rows_that_no_fold_predicts_are_left_out_with_a_note(mixed):
    model = cc.from_estimator(PoissonRegressor(), mixed[["x"]], mixed["count"], cv=TimeSeriesSplit(3))
    assert model.n_obs == 180 and "Left out 60 rows" in model.notes[0]


@pytest.mark.parametrize(
    ("own", "options", "message"),
    [
        (PoissonRegressor, {}, "an object"),
        (PoissonRegressor(), {"cv": 1}, "cv must"),
        (PoissonRegressor(), {"cv": ShuffleSplit(9, random_state=0)}, "more than once"),
        (PoissonRegressor(), {"cv": [(range(200), range(100, 240))]}, "trains on what it tests"),
        (PoissonRegressor(), {"cv": GroupKFold(3)}, "groups="),
        (PoissonRegressor(), {"family": "cumulative"}, "predict_proba"),
        (KNeighborsRegressor(), {"exposure": 2.0}, "sample_weight"),
    ],
)
def test_refusals(mixed, own, options, message):
    with pytest.raises(cc.CountcheckError, match=message):
        cc.from_estimator(own, mixed[["x"]], mixed["count"], **options)
