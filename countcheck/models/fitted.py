"""A fit: a predictive distribution for each row, and the tables that describe it."""

import math
import re
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
import pandas as pd

from ..data.formula import Formula
from ..data.frames import column
from ..data.response import Response
from ..families import Distribution
from ..support import wording
from ..support.arrays import Array
from ..support.caching import Memos, cached_property
from ..support.errors import CountcheckError
from .abilities import Estimates, Given, Source
from .coefficients import coefficient_table, fitted_smooths
from .declared import Declared
from .doubts import Doubt
from .estimation import Estimate
from .indices import fit_indices
from .mixed.estimation import MixedEstimate
from .mixed.tables import EFFECT_COLUMNS, VARIANCE_COLUMNS, effect_table, variance_table
from .powers import Power, power_behind
from .spec import Spec
from .strata.base import Strata

Ability = TypeVar("Ability", bound=Source)
COEFFICIENT_COLUMNS = ["part", "term", "estimate", "std_error", "p_value", "lower", "upper"]


@dataclass(frozen=True, eq=False, repr=False)
class Fitted:
    """A source of predictive distributions, with the rows and the formula that it is about.

    The layers that compute predictions see only this. Users hold its subclass `Model`, which also offers those.
    """

    spec: Spec
    frame: pd.DataFrame
    positions: Array
    response: Response
    source: Source
    remarks: tuple[str, ...]
    declared: Declared = field(default_factory=Declared)  # by the session that holds the model
    memos: Memos = field(default_factory=Memos, init=False)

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
        return self.source.family.link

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
        return pd.Series(self.source.conditional.mean[0], index=self.index, name="fitted", copy=True)

    @property
    def coefficients(self) -> pd.DataFrame:
        if not isinstance(self.source, Estimates):
            return pd.DataFrame(columns=COEFFICIENT_COLUMNS)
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
    def has_series(self) -> bool:
        return self.mixed is not None and self.mixed.grouping.has_series

    @property
    def strata(self) -> Strata | None:
        return self.estimate.problem.strata if self.can(Estimates) else None

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """Why its own notes distrust the fit."""
        return self.source.bounds.doubts if isinstance(self.source, Estimates) else ()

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
    def indices(self) -> pd.Series:
        return pd.Series(
            fit_indices(self.estimate, self.aic) if self.can(Estimates) else {}, dtype=float, name="indices"
        )

    @property
    def meaning(self) -> dict[str, str]:
        if not self.can(Estimates):
            return {}
        return self.kind.meaning(self.source.family, self.response.name, self.response.levels)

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

    @cached_property
    def factor_columns(self) -> set[str]:
        """Columns that a formula turns into a factor."""
        factors = (factor for formula in self.formulas.values() for term in formula.terms for factor in term.factors)
        return {factor.variables[0] for factor in factors if factor.is_factor_call}

    @cached_property
    def exposure_columns(self) -> list[str]:
        """Those to which the mean is proportional."""
        offsets = self.formulas["mean"].offsets if self.kind.takes("exposure") and self.link == "log" else ()
        logged = [
            each.variables[0]
            for each in offsets
            if re.fullmatch(r"offset\((np\.)?log\([^(),+*/-]+\)\)", each.text.replace(" ", ""))
        ]
        return [*filter(None, [self.spec.exposure]), *logged]

    @property
    def response_columns(self) -> tuple[str, ...]:
        expression = self.formulas["mean"].response
        return expression.variables if expression else ()

    @cached_property
    def power(self) -> Power | None:
        """If this is a normal model of a positive column's power or logarithm."""
        names = self.response_columns
        if not self.kind.least_squares or self.given or len(names) != 1 or names[0] == self.response.name:
            return None
        values = pd.to_numeric(self.column(names[0]), errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        return power_behind(self.response.values, names[0], values)

    @property
    def outcome(self) -> Response:
        """The response before any power was taken. Answers and comparisons of likelihoods are on its scale."""
        return Response(self.power.column, self.power.values) if self.power else self.response

    @property
    def centre(self) -> str:
        """What contrasts compare of `outcome`."""
        return "median" if self.power and not self.power.has_a_mean else "mean"

    @property
    def log_jacobian(self) -> float:
        """Takes the log-likelihood to the scale of `outcome`."""
        return float(self.weights @ self.power.log_slopes) if self.power else 0.0

    @property
    def outcome_aic(self) -> float:
        return self.aic - 2 * self.log_jacobian

    @property
    def family_title(self) -> str:
        return self.kind.label[0].upper() + self.kind.label[1:]

    @property
    def title(self) -> str:
        """The family and formulas in one line."""
        options = {**self.spec.options, "link": self.link if len(self.kind.links) > 1 and not self.given else None}
        extras = [f"{name} {value}" for name, value in options.items() if name != "family" and value]
        return "; ".join([f"{self.family_title}: {self.formula}", *extras])

    @property
    def size(self) -> str:
        """How many observations there are, and in how many groups."""
        factors, strata = self.mixed.grouping.plain_factors if self.mixed else (), self.strata
        sizes = [f"{wording.counted(factor.count, 'group')} of {factor.name}" for factor in factors]
        groups = wording.listed([f"{strata.count:,} strata of {strata.name}"] if strata else sizes)
        return wording.counted(self.n_obs, "observation") + (groups and f" in {groups}")

    @property
    def given(self) -> Given | None:
        """The source, if it was not fitted to these rows here."""
        return self.source if isinstance(self.source, Given) else None

    def column(self, name: str) -> pd.Series:
        """A column of the data, in the model or not, on the rows used."""
        whole = column(self.frame, name)
        return whole if self._has_every_row else whole.iloc[self.positions]

    @cached_property
    def _has_every_row(self) -> bool:
        return np.array_equal(self.positions, np.arange(len(self.frame)))
