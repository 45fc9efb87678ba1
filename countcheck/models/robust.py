"""Standard errors that hold when the variance is wrong, or the rows are dependent."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import linalg

from ..data.encoding import INTERCEPT
from ..data.group_levels import group_levels
from ..data.time_order import time_values
from ..support.arrays import Array
from ..support.errors import CountcheckError
from ..support.wording import counted, listed, quoted
from .error_request import CLUSTERED, ErrorRequest
from .estimation import Errors, Estimate, invert_curvature
from .grouping import Totals
from .problem import Problem
from .solver import evaluate

ENOUGH_CLUSTERS = 30
# An estimate that rests on fewer clusters than this in effect, and on under this share of all, gets a note. With four,
# a clustered test at 5% rejects about 12% of the time.
_FEW_IN_EFFECT, _SHARE_IN_EFFECT = 6.0, 0.4
_DECIDES_ALONE = 1 - 1e-6  # the leverage of a cluster whose residuals must sum to zero in some direction
# Refitting without each cluster is exact up to so many rows in all; beyond, one Newton step is as good.
_MOST_REFITTED_ROWS = 4_000_000
_MOST_STEPS, _LONGEST_STEP = 30, 2.0


@dataclass(frozen=True, eq=False)
class _Clusters:
    name: str
    codes: Array

    @property
    def count(self) -> int:
        return int(self.codes.max()) + 1

    @property
    def members(self) -> list[Array]:
        return np.split(np.argsort(self.codes, kind="stable"), np.cumsum(np.bincount(self.codes))[:-1])


def with_robust_errors(fit: Estimate, request: ErrorRequest, rows: pd.DataFrame) -> tuple[Estimate, list[str]]:
    """The sandwich of the observed curvature about the spread of the scores, and notes for the user."""
    with np.errstate(all="ignore"):
        sandwich, clusterings = _Sandwich(fit), _clusterings(fit.problem, request, rows)
        if request.kind == "hac":
            errors = sandwich.along_time(
                request.terms[0].label, time_values(rows, request.terms[0].label), request.lags
            )
        elif not clusterings:
            errors = sandwich.of_single_rows()
        else:
            errors = (sandwich.jackknifed if request.kind == "jackknife" else sandwich.clustered)(*clusterings)
    covariance, width = np.zeros_like(fit.covariance), len(errors.covariance)
    covariance[:width, :width] = sandwich.never_zero(errors.covariance)
    errors = errors._replace(covariance=covariance, kind=request.kind, columns=request.variables)
    return replace(fit, errors=errors), [errors.doubt] if errors.doubt else []


def _clusterings(problem: Problem, request: ErrorRequest, rows: pd.DataFrame) -> list[_Clusters]:
    terms = request.terms if request.kind in CLUSTERED else ()
    found, strata = [_Clusters(term.label, group_levels(term.factors, rows)[0]) for term in terms], problem.strata
    for each in found:
        if each.count < 2:
            raise CountcheckError(f"'{each.name}' has one level, so there are no clusters. Use errors='robust'.")
    if strata is None:
        return found
    if request.kind == "hac" or any(
        len(np.unique(strata.codes * each.count + each.codes)) > strata.count for each in found
    ):
        raise CountcheckError(
            "With strata(), errors can be clustered only by whole strata. Use errors='robust', which takes each as one."
        )
    return found or [_Clusters(strata.name, strata.codes)]


class _Sandwich:
    def __init__(self, fit: Estimate) -> None:
        self.fit, self.problem = fit, fit.problem.scoring
        problem, self.beta = self.problem, fit.beta[: self.problem.n_coefficients]
        self.curvature = evaluate(problem, fit.y[None], self.beta[None])[2][0]
        self.bread = invert_curvature(problem, self.curvature)[0]
        distribution = problem.distribution(self.beta)
        self.scores = problem.row_scores(distribution.derivatives(fit.y[None]).scores, slice(None))
        # The mean's columns, scaled so that their cross-product is its information.
        columns, information = problem.blocks[0].basis, distribution.information()[0, 0][0] * problem.frequencies
        if problem.strata:
            information = problem.strata.covariance_weights(distribution)
            columns = problem.strata.centred(columns, information)
        elif problem.family.kind.threshold_sign:
            columns = columns - np.average(columns, axis=0, weights=information)
        self.columns = columns * np.sqrt(np.maximum(information, 0))[:, None]
        self.inverse = np.linalg.pinv(self.columns.T @ self.columns, rcond=1e-12, hermitian=True)

    def _around(self, meat: Array) -> Array:
        # A penalty adds the doubt about the smooths' bias, as in the model's own errors.
        return self.bread @ (meat + (0 if self.problem.penalty is None else self.problem.penalty)) @ self.bread

    def _totals(self, codes: Array) -> Array:
        return Totals(codes, int(codes.max()) + 1)(self.scores.T * self.problem.frequencies)

    def of_single_rows(self) -> Errors:
        weights = self.problem.frequencies
        alone = self._unseen(np.where(weights == 1, np.arange(len(weights)), -1))
        return Errors(self._around(self.scores.T * weights @ self.scores) + alone, np.inf, "robust")

    def clustered(self, *clusterings: _Clusters) -> Errors:
        """Two clusterings add up, less what they share (Cameron, Gelbach and Miller, 2011)."""

        def meat(codes: Array) -> Array:
            totals = self._totals(codes)
            return totals @ totals.T * totals.shape[1] / (totals.shape[1] - 1)

        total = np.sum([meat(each.codes) for each in clusterings], axis=0)
        if len(clusterings) > 1:
            first, second = clusterings
            sizes, axes = np.linalg.eigh(
                total - meat(np.unique(first.codes * second.count + second.codes, return_inverse=True)[1])
            )
            total = axes * np.maximum(sizes, 0) @ axes.T
        fewest = min(clusterings, key=lambda each: each.count)
        texts, fragile = zip(*map(self._carried_by_few, clusterings))
        doubts = list(texts)
        if fewest.count < ENOUGH_CLUSTERS:
            doubts.append(
                f"'{fewest.name}' has only {fewest.count} clusters. With fewer than about {ENOUGH_CLUSTERS}, clustered "
                "standard errors tend to be too small; the jackknife or a group term may serve better."
            )
        covariance = self._around(total) + np.sum([self._unseen(each.codes) for each in clusterings], axis=0)
        label = f"clustered by {listed(each.name for each in clusterings)}"
        return Errors(
            covariance, fewest.count - 1.0, label, doubt=" ".join(filter(None, doubts)), fragile=sum(fragile, ())
        )

    def jackknifed(self, clusters: _Clusters) -> Errors:
        """The spread of the fits without each cluster, about the fit to all (MacKinnon, Nielsen and Webb, 2023)."""
        moves = np.array([self._move_without(rows, clusters.count) for rows in clusters.members])
        covariance = (
            moves.T @ moves * (1 - 1 / clusters.count) + self._around(0 * self.bread) + self._unseen(clusters.codes)
        )
        doubt, fragile = self._carried_by_few(clusters)
        return Errors(covariance, clusters.count - 1.0, f"jackknife over {clusters.name}", doubt=doubt, fragile=fragile)

    def _move_without(self, rows: Array, count: int) -> Array:
        """Newton's method. It leaves alone what only these rows determine."""
        problem, y, beta = self.problem, self.fit.y, self.beta
        own = replace(problem.rows(rows), penalty=None)
        _, gradient, curvature = evaluate(own, y[None, rows], beta[None])
        gradient, curvature = -gradient[0], self.curvature - curvature[0]
        scale = 1 / np.sqrt(np.maximum(np.diag(self.curvature), 1e-300))
        others = np.delete(np.arange(problem.n_rows), rows) if count * problem.n_rows <= _MOST_REFITTED_ROWS else None
        for _ in range(_MOST_STEPS):
            step = scale * (
                np.linalg.pinv(curvature * np.outer(scale, scale), rcond=1e-9, hermitian=True) @ (scale * gradient)
            )
            beta = beta + step / max(np.abs(step).max() / _LONGEST_STEP * problem.family.is_unitless, 1)
            if others is None or abs(step @ gradient) < 1e-12:
                break
            _, (gradient,), (curvature,) = evaluate(problem.rows(others), y[None, others], beta[None])
            if not np.isfinite(curvature).all():
                break
        return beta - self.beta

    def along_time(self, name: str, values: Array, lags: int | None) -> Errors:
        times, codes = np.unique(values, return_inverse=True)
        lags = int(4 * (len(times) / 100) ** (2 / 9)) if lags is None else lags
        if len(times) < max(lags + 2, 4):
            raise CountcheckError(
                f"'{name}' has {counted(len(times), 'time')}, too few for {counted(lags, 'lag')}. "
                "Lower lags=, or use errors='robust'."
            )
        doubt = f"'{name}' has only {len(times)} times, so Newey-West standard errors tend to be too small."
        covariance = self._around(_newey_west(self._totals(codes), lags)) + self._unseen(codes)
        label = f"Newey-West along {name}, with {counted(lags, 'lag')}"
        return Errors(covariance, np.inf, label, doubt=doubt * (len(times) < ENOUGH_CLUSTERS))

    def _unseen(self, codes: Array) -> Array:
        """The model's own covariance, along whatever one cluster determines alone: its residuals cannot show that."""
        covariance, where, kept = np.zeros_like(self.bread), self.problem.slices[0], codes >= 0
        if self.problem.penalty is not None or not kept.any():
            return covariance
        leverages = np.einsum("ij,ij->i", self.columns @ self.inverse, self.columns)
        for cluster in np.flatnonzero(np.bincount(codes[kept], leverages[kept]) > _DECIDES_ALONE):
            own = self.columns[codes == cluster]
            own = linalg.qr(own, mode="r")[0][: own.shape[1]]
            shares, axes = np.linalg.eigh(own @ self.inverse @ own.T)
            alone = self.inverse @ own.T @ axes[:, shares > _DECIDES_ALONE]
            covariance[where, where] += alone @ alone.T * self.fit.scale
        return covariance

    def never_zero(self, covariance: Array) -> Array:
        """Residuals can also cancel by chance, or because an arm's responses are all alike."""
        to_user = self.problem.to_user
        own, robust = (
            np.einsum("ij,ij->i", to_user @ each, to_user) for each in (self.bread * self.fit.scale, covariance)
        )
        from_user = np.linalg.inv(to_user)
        return covariance + from_user * np.where(robust < 1e-10 * own, own, 0) @ from_user.T

    def _carried_by_few(self, clusters: _Clusters) -> tuple[str, tuple[str, ...]]:
        """A note and its terms, by the effective number of clusters of Carter, Schnepel and Steigerwald (2017)."""
        block = self.problem.blocks[0]
        shares = Totals(clusters.codes, clusters.count)(np.square(self.columns @ self.inverse @ block.to_user.T).T)
        effective = shares.sum(axis=1) ** 2 / np.maximum(np.square(shares).sum(axis=1), 1e-300)
        few = effective < min(_FEW_IN_EFFECT, _SHARE_IN_EFFECT * clusters.count)
        hidden = {name for smooth in block.smooths for name in smooth.columns}
        # A factor with a level for about each cluster is there to absorb them, and its coefficients are not read.
        named = [
            j
            for j in np.flatnonzero(few)
            if block.columns[j] not in (INTERCEPT, *hidden) and block.terms.count(block.terms[j]) < clusters.count - 1
        ]
        if not named:
            return "", ()
        count = max(round(effective[named].min()), 1)
        return (
            f"In effect, {quoted((block.columns[j] for j in named), 3)} rests on only {counted(count, 'cluster')} of "
            f"'{clusters.name}', so its standard error cannot be trusted."
        ), tuple(block.terms[j] for j in named)


def _newey_west(totals: Array, lags: int) -> Array:
    """Bartlett's weights on the products of scores up to `lags` times apart. `totals` has a column for each time."""
    meat = totals @ totals.T
    for lag in range(1, lags + 1):
        products = totals[:, lag:] @ totals[:, :-lag].T
        meat += (1 - lag / (lags + 1)) * (products + products.T)
    return meat
