"""The model that users hold."""

import math
from dataclasses import fields
from typing import Any

import pandas as pd

from .models.abilities import Estimates
from .models.fitted import COEFFICIENT_COLUMNS, Fitted
from .predictions.new_data import on_new_data
from .predictions.predicting import predict, predict_interval
from .predictions.ratios import ratio_table
from .support import wording
from .support.arrays import Array
from .support.display import Displayed, Piece, formatted
from .support.errors import CountcheckError


class Model(Fitted, Displayed):
    """A fitted model, made by `fit`, by `Model.on`, or by one of the ``from_`` functions. It is immutable.

    Attributes
    ----------
    formula, family, link : str
    loglik, aic, bic : float
        NaN for a model without a likelihood.
    n_params : float
        Every estimated parameter; a smooth counts its effective degrees of freedom.
    n_obs : int
        The rows used, or the total of their frequency weights.
    converged : bool
    notes : list of str
        Dropped rows, aliased columns, parameters at a bound.
    fitted : pandas.Series
        The mean of the response, on the index of the rows used. It includes the fitted group effects.
    coefficients : pandas.DataFrame
        part, term, estimate, std_error, p_value, the 95% limits lower and upper, and the degrees of freedom df of
        their t distribution. With group terms, p-values and limits also allow for the bias of maximum likelihood.
    ratios : pandas.DataFrame
        part, term, label, the rate or odds ratio, lower, upper and p_value. Intercepts and curves have none.
    smooths : pandas.DataFrame
        part, term and effective degrees of freedom (edf) of each smooth.
    group_variances : pandas.DataFrame
        group, term, sd, its 95% limits lower and upper, and the correlation with the first column of the group term.
    group_effects : pandas.DataFrame
        group, level, term, estimate (the likeliest effect) and std_error (its SD, given the estimates).
    indices : pandas.Series
        AICc and R2, the share of the response's variance that is explained. With group terms: R2_marginal,
        R2_conditional and ICC, on the scale of the link. Each is there only where it is defined.
    parameters : dict
        Constant parameters on their usual scale, such as ``size`` or ``phi``.
    meaning : dict
        For each part, what its coefficients mean.
    """

    @classmethod
    def of(cls, fitted: Fitted) -> "Model":
        """A fit from the layers below, as users hold it."""
        if isinstance(fitted, Model):
            return fitted
        return cls(**{each.name: getattr(fitted, each.name) for each in fields(fitted) if each.init})

    @property
    def ratios(self) -> pd.DataFrame:
        return ratio_table(self)

    def predict(self, data: Any = None, kind: str = "mean") -> pd.Series | pd.DataFrame:
        """Predict for new rows. Scales, bases and levels stay as they were fitted.

        A row with a missing value gets a missing prediction. A group that the model has seen gets its fitted
        effects, and any other the average over groups.

        Parameters
        ----------
        data : DataFrame or path, optional
            The default is the rows that the model was fitted to.
        kind : {"mean", "link", "probabilities"}
            The mean of the response, the linear predictor of the mean part, or the probability of each value.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            On the index of `data`. Probabilities have a column for each level, or for each count until less
            than 1e-9 is left.

        Raises
        ------
        CountcheckError
            If a factor has a level that the model has not seen.

        Warns
        -----
        CountcheckWarning
            If a row lies outside the range of a smooth or spline.
        """
        return predict(self, data, kind)

    def predict_interval(self, data: Any = None, level: float = 0.95, of: str = "mean") -> pd.DataFrame:
        """Predict the mean, with an interval.

        Parameters
        ----------
        data : DataFrame or path, optional
            As in `predict`.
        level : float
        of : {"mean", "observation"}
            A confidence interval for the mean, or a range that holds a new observation.

        Returns
        -------
        pandas.DataFrame
            estimate, lower and upper, on the index of `data`.
        """
        return predict_interval(self, data, level, of)

    def on(self, new_data: Any) -> "Model":
        """The same model, with the same estimates, to be checked on rows that it has not seen.

        Parameters
        ----------
        new_data : DataFrame or path
            With the response, and the columns of the formula.

        Returns
        -------
        Model
            For `check`, `residuals`, the charts, and `compare` by log score.
        """
        return Model.of(on_new_data(self, new_data))

    def on_rows(self, positions: Array) -> "Model":
        """The same model on other rows of its frame."""
        return Model.of(self.source.on_rows(self, positions))

    def _pieces(self) -> list[Piece]:
        facts = [self.size]
        if math.isfinite(self.aic):
            facts += [f"log-likelihood {wording.fixed(self.loglik, 2)}", f"AIC {wording.fixed(self.aic, 2)}"]
        facts += [f"{name} {wording.number(value)}" for name, value in self.parameters.items()]
        pieces: list[Piece] = [self.title, ", ".join(facts)]
        if self.can(Estimates):
            formats: dict[str, Any] = dict.fromkeys(COEFFICIENT_COLUMNS, wording.number)
            formats |= {"df": wording.freedom} if self.mixed else {}
            pieces.append(
                formatted(self.coefficients, formats | {"part": str, "term": str, "p_value": wording.p_value})
            )
        if self.can(Estimates) and self.estimate.reported_errors.label:
            pieces.append(f"Standard errors: {self.estimate.reported_errors.label}.")
        if self.mixed:
            table = self.group_variances.dropna(axis="columns", how="all")
            pieces.append(formatted(table, dict.fromkeys(table, wording.number) | {"group": str, "term": str}))
        pieces += [f"{row.term}: {row.edf:.1f} effective degrees of freedom." for row in self.smooths.itertuples()]
        pieces += [f"{part}: {text}" for part, text in self.meaning.items()]
        return pieces + [f"Note: {note}" for note in self.remarks]


def not_a_model(thing: Any) -> CountcheckError:
    return CountcheckError(
        f"Expected a countcheck model or a fitted statsmodels result, not a {type(thing).__name__}. "
        "Use countcheck.fit, call .fit() on a statsmodels model, or pass what another model gives to "
        "from_predictions, from_estimator, from_simulations or from_arviz."
    )
