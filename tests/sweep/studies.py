"""A small study for each case, drawn from the family itself, and its model from each source."""

import inspect
import re
import warnings
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
import xarray
from sklearn.dummy import DummyClassifier, DummyRegressor
from statsmodels.othermod.betareg import BetaModel

import countcheck as cc
from countcheck.families import get_family

from .cases import BESIDE, ERRORS, TERMS

SITES, VISITS, DRAWS = 12, 8, 120


def amended(options, message):
    """The arguments of `fit` after doing what a refusal advises first; None if it names no argument."""
    for sentence in re.split(r"(?<=\.) (?=[A-Z])", message)[1:]:
        if found := re.search(r"[Rr]emove (\w+)=", sentence):
            return options | {found[1]: None}
        if found := re.search(r"(\w+)='([^']+)'", sentence):
            return options | {found[1]: found[2]}
    return None


class Study:
    def __init__(self, case):
        self.case, self.rng = case, np.random.default_rng(case.seed)
        self.kind = get_family(case.family).kind
        self.formula, self.options = f"y ~ {TERMS[case.terms]}", {"family": case.family, "errors": ERRORS[case.errors]}
        if case.terms == "strata":
            # Only these take strata, whose rows are each one observation.
            self.options["family"] = "poisson" if self.kind.response == "count" else "binomial"
            self.kind = get_family(self.options["family"]).kind
            case = self.case = case._replace(
                family=self.kind.name,
                size="plain" if case.size == "weights" or self.kind.response != "count" else case.size,
            )
        if case.size == "weights":
            self.options["weights"] = "copies"
        if self.kind.response == "binomial" and (case.size == "exposure" or len(self.kind.parts) > 1):
            self.options["trials"] = "tries"
        elif case.size == "exposure" and self.kind.takes("exposure"):
            self.options["exposure"] = "effort"
        self.data = self._with_gaps(self._drawn())

    def _drawn(self):
        rng, n, site = self.rng, SITES * VISITS, np.repeat(np.arange(SITES), VISITS)
        columns = pd.DataFrame(
            {
                "x": rng.uniform(-1, 1, n),
                "arm": rng.permutation(["new", "usual"] * (n // 2)),
                "dose": rng.permutation(["high", "low", "none"] * (n // 3)),
                "site": [f"s{each}" for each in site],
                "day": pd.Timestamp("2021-03-01") + pd.to_timedelta(7 * np.arange(n), "D"),
                **{"lon": rng.uniform(0, 5, n), "lat": rng.uniform(50, 55, n), "z": rng.normal(size=n)},
                **{"copies": rng.integers(1, 4, n), "effort": rng.uniform(0.5, 2, n), "tries": rng.integers(3, 12, n)},
            }
        )
        eta = 0.3 + 0.6 * columns["x"] + 0.4 * (columns["arm"] == "new") + rng.normal(0, 0.4, SITES)[site]
        if self.case.truth == "rough":
            eta += 1.5 * np.square(columns["x"]) + np.sin(np.arange(n) / 6) + rng.normal(0, 0.5, n) - 0.5
        eta -= 1.2 * (self.case.truth == "sparse")
        eta = (eta + np.log(columns["effort"]) * ("exposure" in self.options)).to_numpy()[None]
        family, others = get_family(self.case.family), [-1.0] * (len(self.kind.parts) - 1)
        if self.kind.threshold_sign:
            family = replace(family, values=(1.0, 2.0, 3.0, 4.0))
            others = self.kind.thresholds_for(family, np.full(4, 0.25))
        others = {"gamma": [1.0], "tweedie": [0.5, 0.0], "beta": [2.0], "ordbeta": [2.0, -1.5, -2.0]}.get(
            self.kind.name, others
        )
        trials = columns["tries"].to_numpy(dtype=float) if "trials" in self.options else np.ones(n)
        truth = family.at([eta, *(np.full((1, 1), each) for each in others)], trials)
        used = {*re.findall(r"\w+", f"{self.formula} {self.options}"), *BESIDE[self.case.beside]}
        return columns[[name for name in columns if name in used]].assign(y=truth.sample(rng, (1, n))[0])

    def _with_gaps(self, data):
        terms = [name for name in data if name in re.findall(r"\w+", TERMS[self.case.terms])]
        sizes = [name for name in data if name in self.options.values()]
        others = [name for name in data if name not in ("y", *terms, *sizes)]
        for name in {"response": ["y"], "terms": terms, "sizes": sizes, "others": others}.get(self.case.gaps, []):
            data[name] = data[name].mask(np.isin(np.arange(len(data)), self.rng.choice(len(data), 3)))
        return data

    def fit(self, data):
        """A refusal must name a change of the arguments, and that change must work."""
        for _ in range(4):
            try:
                return cc.fit(self.formula, data, **self.options)
            except cc.CountcheckError as error:
                self.options = amended(self.options, str(error))
                assert self.options, f"The refusal names nothing to change: {error}"
        raise AssertionError(f"The advice leads in a circle, to {self.options}")

    def model(self):
        # Strata leave no level with which to predict new rows, or to hand over.
        if self.case.source == "fit" or self.case.terms == "strata":
            return self.fit(self.data)
        if self.case.source == "on":
            return self.fit(self.data[::2]).on(self.data[1::2])
        return Elsewhere(self).model(getattr(cc, self.case.source))


class Elsewhere:
    """What other software would hand over, under the names that the ``from_`` functions give their arguments."""

    def __init__(self, study):
        self.study, self.own = study, study.fit(study.data)
        self.data, self.family = study.data.loc[self.own.index], self.own.family
        self.observed = self.y = self.data["y"]
        self.X = pd.get_dummies(self.data[self.own.covariates].assign(one=1.0), dtype=float)

    def model(self, source):
        names = [
            name for name in inspect.signature(source).parameters if hasattr(type(self), name) or name in vars(self)
        ]
        return source(**{name: getattr(self, name) for name in names}, **self._parameters(source))

    def _parameters(self, source):
        if "parameters" not in inspect.signature(source).parameters:
            return {}
        given = {"trials": self.data["tries"]} if self.own.spec.trials else {}
        for name, each in self.own.kind.given_as.items():
            # Any value in range will do; the parts that can be estimated are left out at random.
            needed = each.part == "zero" or "zero" in self.own.kind.parts or self.own.kind.support.is_truncated
            if all(self.own.kind.given_as[other].part != each.part for other in given.keys() - {"trials"}) and (
                needed or self.study.rng.random() < 0.5
            ):
                given[name] = (
                    min(each.lowest + 1, each.highest - 0.4) if each.lowest >= 0 else self.own.parameters[name]
                )
        return given

    @property
    def predicted(self):
        if self.own.kind.threshold_sign:
            return self.own.predict(kind="probabilities")
        return self.own.fitted / (self.data["tries"] if self.own.spec.trials else 1)

    @property
    def estimator(self):
        return DummyClassifier() if self.own.response.levels else DummyRegressor()

    @cached_property
    def simulated(self):
        return self.own.source.conditional.sample(self.study.rng, (DRAWS, len(self.data)))

    @property
    def idata(self):
        logs = self.own.source.conditional.logpmf(self.own.y) + self.study.rng.normal(0, 0.1, self.simulated.shape)
        groups = {"posterior_predictive": self.simulated, "log_likelihood": logs}
        groups = {name: xarray.Dataset({"y": (("chain", "draw", "row"), each[None])}) for name, each in groups.items()}
        return xarray.DataTree.from_dict(groups | {"observed_data": xarray.Dataset({"y": ("row", self.own.y[0])})})

    @property
    def result(self):
        """The nearest statsmodels fit."""
        spec, data = self.own.spec, self.data
        terms = (
            " + ".join(
                term.text for term in self.own.formulas["mean"].terms if not (term.is_smooth or term.is_group_mean)
            )
            or "1"
        )
        family = {"count": sm.families.Poisson, "binomial": sm.families.Binomial}.get(self.own.kind.response)
        log = sm.families.links.Log()
        family = {"gamma": partial(sm.families.Gamma, log), "tweedie": partial(sm.families.Tweedie, log, 1.5)}.get(
            self.family, family
        )
        if self.family == "beta":
            return BetaModel.from_formula(f"y ~ {terms}", data).fit(disp=0, gtol=1e-8)
        left = "y + I(tries - y)" if spec.trials else "y"
        extras = {"exposure": data[spec.exposure]} if spec.exposure else {}
        extras |= {"freq_weights": data[spec.weights]} if spec.weights else {}
        errors = {"cov_type": "HC0"} if spec.errors else {}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return smf.glm(f"{left} ~ {terms}", data, family=(family or sm.families.Gaussian)(), **extras).fit(**errors)
