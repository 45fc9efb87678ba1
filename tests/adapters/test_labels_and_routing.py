"""Labels keep their meaning, and an estimator gets what scikit-learn would give it."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from scipy import sparse, special
from sklearn.linear_model import GammaRegressor, LogisticRegression, PoissonRegressor, TweedieRegressor
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

import countcheck as cc

FOLDS = KFold(3)


@pytest.fixture(scope="module")
def risks():
    rng = np.random.default_rng(0)
    x = rng.normal(size=300)
    chance = special.expit(2 * x)
    return pd.DataFrame(
        {
            "x": x,
            "p": chance,
            "high": rng.random(300) < chance,
            "grade": np.digitize(2 * x + rng.logistic(size=300), [-1, 1]) + 1,
        }
    )


def labelled(risks, low, high):
    return np.where(risks["high"], high, low)


@pytest.mark.parametrize("names", [("yes", "no"), ("prob_yes", "prob_no"), ("P(Yes)", "P(No)")])
@pytest.mark.parametrize("library", [pd, pl])
def test_columns_are_matched_by_name(risks, names, library):
    table = library.DataFrame(dict(zip(names, (risks["p"], 1 - risks["p"]))))
    assert cc.from_predictions(labelled(risks, "no", "yes"), table, "binomial").fitted.tolist() == pytest.approx(
        risks["p"]
    )


def test_unnamed_columns_follow_the_sorted_labels_and_a_wrong_order_is_caught(risks):
    table = np.column_stack([1 - risks["p"], risks["p"]])
    numbers = pd.Categorical(labelled(risks, 2, 10))
    assert cc.from_predictions(numbers, table, "binomial").fitted.tolist() == pytest.approx(risks["p"])
    with pytest.raises(cc.CountcheckError, match="another order"):
        cc.from_predictions(numbers, table[:, ::-1], "binomial")
    assert "pass 1 - predicted" in cc.from_predictions(numbers, table[:, 0], "binomial").notes[0]
    grades = pd.Categorical.from_codes(risks["grade"] - 1, ["low", "mid", "high"], ordered=True)
    fit = LogisticRegression().fit(risks[["x"]], grades)
    with pytest.raises(cc.CountcheckError, match="classes_"):
        cc.from_predictions(grades, fit.predict_proba(risks[["x"]]), "cumulative")
    named = pd.DataFrame(fit.predict_proba(risks[["x"]]), columns=fit.classes_)
    assert cc.from_predictions(grades, named, "cumulative").fitted.corr(risks["x"]) > 0.9


def test_an_enum_keeps_its_order(risks):
    observed = pl.Series("risk", labelled(risks, "low", "high"), pl.Enum(["low", "high"]))
    assert cc.from_predictions(observed, risks["p"].to_numpy(), "binomial").y[0].tolist() == risks["high"].tolist()


@pytest.mark.parametrize("kept", [slice(None), "high"])
def test_new_rows_keep_the_coding_whichever_labels_they_have(risks, kept):
    y = pd.Series(pd.Categorical(labelled(risks, "low", "high"), ["low", "high"]), name="risk")
    new = risks.assign(risk=y.astype(str)).query(kept if kept == "high" else "x == x")
    checked = cc.from_estimator(LogisticRegression(), risks[["x"]], y, "binomial").on(new)
    assert checked.y[0].tolist() == new["high"].tolist() and checked.fitted.corr(new["p"]) > 0.99


def test_classes_are_never_taken_for_probabilities(risks):
    for family in ("binomial", "poisson"):
        with pytest.raises(cc.CountcheckError, match="predicts classes"):
            cc.from_estimator(SVC(), risks[["x"]], risks["high"].astype(int), family)
    with pytest.raises(cc.CountcheckError, match="predict_proba"):
        cc.from_predictions(risks["high"], risks["p"].round(), "binomial")


class WantsCodes(LogisticRegression):
    """As XGBClassifier does."""

    def fit(self, X, y):
        if np.unique(y).tolist() != list(range(len(np.unique(y)))):
            raise ValueError("Invalid classes")
        return super().fit(X, y)


@pytest.mark.parametrize("kind", [LogisticRegression, WantsCodes])
def test_class_weights_name_the_labels_also_where_a_fold_lacks_one(risks, kind):
    y = risks["grade"].mask(risks.index == 0, 0)
    with pytest.warns(RuntimeWarning, match="Number of classes"):
        wanted = cross_val_predict(
            LogisticRegression(class_weight={1: 20}), risks[["x"]], y, cv=FOLDS, method="predict_proba"
        )
    model = cc.from_estimator(kind(class_weight={1: 20}), risks[["x"]], y, "cumulative", FOLDS)
    assert (
        model.fitted.tolist() == pytest.approx(wanted @ np.arange(4), abs=1e-6) and "no row with '0'" in model.notes[0]
    )


@pytest.mark.parametrize("convert", [pl.from_pandas, np.asarray, sparse.csr_array, lambda X: X.to_numpy().tolist()])
def test_x_keeps_its_type_and_has_no_index_to_disagree_with(mixed, convert):
    data, seen = mixed.sample(150, random_state=0), set()
    spy = FunctionTransformer(lambda X: seen.add(type(X)) or X)
    X = convert(data[["x", "z"]])
    model = cc.from_estimator(make_pipeline(spy, PoissonRegressor()), X, data["count"], exposure=data["t"])
    assert seen == {type(X)} and model.index.equals(data.index)


def test_new_rows_get_the_categories_of_x(mixed):
    codes = FunctionTransformer(lambda X: X.assign(g=X["g"].cat.codes))
    X = mixed[["x", "g"]].astype({"g": pd.CategoricalDtype(["c", "a", "b"])})
    model = cc.from_estimator(make_pipeline(codes, PoissonRegressor()), X, mixed["count"])
    some = mixed.query("g != 'c'")
    assert model.on(some).fitted.tolist() == pytest.approx(model.on(mixed.assign(g=X["g"])).fitted[some.index].tolist())
    with pytest.raises(cc.CountcheckError, match="level 'd'"):
        model.on(mixed.assign(g="d"))


@pytest.mark.parametrize("routed", [False, True])
def test_weights_and_groups_reach_an_inner_search(grouped, routed):
    with sklearn.config_context(enable_metadata_routing=routed):
        own = PoissonRegressor(tol=1e-8)
        own = own.set_fit_request(sample_weight=True).set_score_request(sample_weight=True) if routed else own
        search = make_pipeline(GridSearchCV(own, {"alpha": [0]}, cv=GroupKFold(2)))
        model = cc.from_estimator(
            search, grouped[["x"]], grouped["count"], exposure=grouped["t"], groups=grouped["site"]
        )
        wanted = cc.fit("count ~ x", grouped, exposure="t").fitted
        assert model.on(grouped).fitted.tolist() == pytest.approx(wanted.tolist(), rel=1e-4)


@pytest.mark.parametrize(("family", "response"), [("gamma", "cost"), ("tweedie", "loss")])
@pytest.mark.parametrize("library", ["scikit-learn", "glum", "lightgbm"])
def test_amounts_are_fitted_and_checked_with_their_weights(mixed, family, response, library):
    from lightgbm import LGBMRegressor

    own = {
        "scikit-learn": lambda: GammaRegressor() if family == "gamma" else TweedieRegressor(power=1.5),
        "glum": lambda: pytest.importorskip("glum").GeneralizedLinearRegressor(family=family, alpha=0),
        "lightgbm": lambda: LGBMRegressor(objective=family, n_estimators=5, verbose=-1, n_jobs=1),
    }[library]()
    X, y, weights = mixed[["x"]], mixed[response], mixed["t"]
    model = cc.from_estimator(own, X, y, family, FOLDS, weights=weights)
    wanted = own.fit(X[80:], y[80:], sample_weight=weights[80:]).predict(X[:80])
    assert model.fitted[:80].tolist() == pytest.approx(wanted.tolist(), rel=1e-5)
    power = model.parameters.get("power", 2)
    phi = model.distribution.variance[0] / model.fitted**power * weights
    assert phi.tolist() == pytest.approx([phi[0]] * 240)


@pytest.mark.parametrize("cv", [KFold(3, shuffle=True, random_state=0), np.arange(120) % 3])
def test_folds_that_split_a_group_are_refused(grouped, cv):
    with pytest.raises(cc.CountcheckError, match="GroupKFold"):
        cc.from_estimator(PoissonRegressor(), grouped[["x"]], grouped["count"], cv=cv, groups=grouped["site"])


def test_an_estimators_own_error_names_the_step(mixed):
    with pytest.raises(cc.CountcheckError, match="fit fold 1 of 5, in StandardScaler"):
        cc.from_estimator(make_pipeline(StandardScaler(), PoissonRegressor()), mixed[["g"]], mixed["count"])


def test_it_says_when_predictions_are_assumed_to_be_held_out(mixed):
    assert "assumed" in cc.from_predictions(mixed["count"], 3.0).notes[0]
    assert "assumed" not in " ".join(cc.from_predictions(mixed["count"], 3.0, held_out=False).notes)
