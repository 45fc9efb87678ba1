"""The fitted model: a predictive distribution for each row."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..data.formula import Formula
from ..data.frames import column
from ..data.response import Response
from ..families import Distribution
from ..support import wording
from ..support.arrays import Array
from ..support.display import Displayed, Piece, formatted
from ..support.errors import CountcheckError
from .abilities import Estimates, Given, Source
from .coefficients import coefficient_table, fitted_smooths
from .declared import Declared
from .estimation import Estimate
from .mixed.estimation import MixedEstimate
from .mixed.tables import EFFECT_COLUMNS, VARIANCE_COLUMNS, effect_table, variance_table
from .spec import Spec

Ability = TypeVar("Ability", bound=Source)
_COEFFICIENT_COLUMNS = ["part", "term", "estimate", "std_error", "p_value", "lower", "upper"]


@dataclass(frozen=True, eq=False, repr=False)
class Model(Displayed):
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
        part, term, estimate, std_error, p_value, and the 95% limits lower and upper.
    ratios : pandas.DataFrame
        part, term, label, the rate or odds ratio, lower, upper and p_value. Intercepts and curves have none.
    smooths : pandas.DataFrame
        part, term and effective degrees of freedom (edf) of each smooth.
    group_variances : pandas.DataFrame
        group, term, sd, its 95% limits lower and upper, and the correlation with the first column of the group term.
    group_effects : pandas.DataFrame
        group, level, term, estimate (the likeliest effect) and std_error (its SD, given the estimates).
    parameters : dict
        Constant parameters on their usual scale, such as ``size`` or ``phi``.
    meaning : dict
        For each part, what its coefficients mean.
    """

    spec: Spec
    frame: pd.DataFrame
    positions: Array
    response: Response
    source: Source
    remarks: tuple[str, ...]
    declared: Declared = field(default_factory=Declared)  # by the session that holds the model
    # Results that are costly and depend only on the model and their arguments.
    cache: dict[Any, Any] = field(default_factory=dict, init=False)

    def can(self, ability: type[Source]) -> bool:
        """Whether the model has one of the abilities in `countcheck.models.abilities`."""
        return not self.source.obstacle(ability)

    def refusal(self, ability: type[Source], what: str) -> str:
        """Why `what`, which needs `ability`, cannot be had; empty if it can."""
        obstacle = self.source.obstacle(ability)
        return obstacle and f"{what} is unavailable: {obstacle}"

    def need(self, ability: type[Ability], what: str) -> Ability:
        """The model's source as one that has `ability`, or the refusal of `what`."""
        if not self.can(ability):
            raise CountcheckError(self.refusal(ability, what))
        assert isinstance(self.source, ability)
        return self.source

    @property
    def estimate(self) -> Estimate:
        return self.need(Estimates, "This").estimate

    @property
    def vanished(self) -> tuple[str, ...]:
        """The parts that are at their bound."""
        return self.source.bounds.vanished if isinstance(self.source, Estimates) else ()

    @property
    def formula(self) -> str:
        return self.source.formula(self.spec)

    @property
    def kind(self) -> type[Distribution]:
        return self.source.kind

    @property
    def family(self) -> str:
        return self.kind.name

    @property
    def link(self) -> str:
        return self.distribution.family.link

    @property
    def notes(self) -> list[str]:
        return list(self.remarks)

    @property
    def converged(self) -> bool:
        return not self.can(Estimates) or self.estimate.converged

    @property
    def loglik(self) -> float:
        return self.estimate.loglik if self.can(Estimates) and self.kind.has_likelihood else math.nan

    @property
    def n_params(self) -> float:
        return self.estimate.n_params if self.can(Estimates) else math.nan

    @property
    def n_obs(self) -> int:
        return int(self.weights.sum())

    @property
    def aic(self) -> float:
        return 2 * self.n_params - 2 * self.loglik

    @property
    def bic(self) -> float:
        return math.log(self.n_obs) * self.n_params - 2 * self.loglik

    @property
    def fitted(self) -> pd.Series:
        distribution = self.estimate.conditional if self.can(Estimates) else self.distribution
        return pd.Series(distribution.mean[0], index=self.index, name="fitted", copy=True)

    @property
    def coefficients(self) -> pd.DataFrame:
        if not isinstance(self.source, Estimates):
            return pd.DataFrame(columns=_COEFFICIENT_COLUMNS)
        return coefficient_table(self.estimate, self.source.bounds.unbounded)

    @property
    def smooths(self) -> pd.DataFrame:
        curves = fitted_smooths(self.estimate) if self.can(Estimates) else []
        return pd.DataFrame([(c.part, c.smooth.label, c.edf) for c in curves], columns=["part", "term", "edf"])

    @property
    def mixed(self) -> MixedEstimate | None:
        """The estimate, if it has group terms."""
        return self.estimate if self.can(Estimates) and isinstance(self.estimate, MixedEstimate) else None

    @property
    def group_variances(self) -> pd.DataFrame:
        return variance_table(self.mixed) if self.mixed else pd.DataFrame(columns=VARIANCE_COLUMNS)

    @property
    def group_effects(self) -> pd.DataFrame:
        return effect_table(self.mixed) if self.mixed else pd.DataFrame(columns=EFFECT_COLUMNS)

    @property
    def parameters(self) -> dict[str, float]:
        if self.can(Estimates) and not self.kind.has_likelihood:
            return {"phi": self.estimate.scale}
        with np.errstate(over="ignore"):
            natural = self.distribution.natural_parameters()
        return {name: float(values.item()) for name, values in natural.items() if values.size == 1}

    @property
    def meaning(self) -> dict[str, str]:
        if not self.can(Estimates):
            return {}
        return self.kind.meaning(self.distribution.family, self.response.name, self.response.levels)

    @cached_property
    def index(self) -> pd.Index:
        return self.frame.index[self.positions]

    @property
    def distribution(self) -> Distribution:
        return self.source.distribution

    @property
    def y(self) -> Array:
        """The response as one replicate: shape (1, rows)."""
        return self.response.values[None]

    @property
    def weights(self) -> Array:
        return self.estimate.problem.frequencies if self.can(Estimates) else np.ones(len(self.positions))

    @cached_property
    def formulas(self) -> dict[str, Formula]:
        return self.spec.formulas(self.frame.columns)

    @cached_property
    def covariates(self) -> list[str]:
        """The columns that some part's terms use."""
        return list(dict.fromkeys(name for formula in self.formulas.values() for name in formula.covariates))

    @property
    def response_columns(self) -> tuple[str, ...]:
        expression = self.formulas["mean"].response
        return expression.variables if expression else ()

    @property
    def title(self) -> str:
        """The family and formulas in one line."""
        options = {**self.spec.options, "link": self.link if len(self.kind.links) > 1 and not self.given else None}
        extras = [f"{name} {value}" for name, value in options.items() if name != "family" and value]
        return "; ".join([f"{self.kind.label[0].upper()}{self.kind.label[1:]}: {self.formula}", *extras])

    @property
    def size(self) -> str:
        """How many observations there are, and in how many groups."""
        factors = self.mixed.grouping.factors if self.mixed else ()
        groups = wording.listed(f"{wording.counted(factor.count, 'group')} of {factor.name}" for factor in factors)
        return wording.counted(self.n_obs, "observation") + (groups and f" in {groups}")

    # The answers build on this class, so they are imported when asked for.

    @property
    def ratios(self) -> pd.DataFrame:
        from ..answers.ratios import ratio_table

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
        from ..answers.predictions import predict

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
        from ..answers.predictions import predict_interval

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
        from ..answers.new_data import on_new_data

        return on_new_data(self, new_data)

    @property
    def given(self) -> Given | None:
        """The source, if it was not fitted to these rows here."""
        return self.source if isinstance(self.source, Given) else None

    def on_rows(self, positions: Array) -> "Model":
        """The same model on other rows of its frame."""
        return self.source.on_rows(self, positions)

    def column(self, name: str) -> pd.Series:
        """A column of the data, in the model or not, on the rows used."""
        return column(self.frame, name).iloc[self.positions]

    def _pieces(self) -> list[Piece]:
        facts = [self.size]
        if math.isfinite(self.aic):
            facts += [f"log-likelihood {wording.fixed(self.loglik, 2)}", f"AIC {wording.fixed(self.aic, 2)}"]
        facts += [f"{name} {wording.number(value)}" for name, value in self.parameters.items()]
        pieces: list[Piece] = [self.title, ", ".join(facts)]
        if self.can(Estimates):
            formats: dict[str, Any] = dict.fromkeys(_COEFFICIENT_COLUMNS, wording.number)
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
