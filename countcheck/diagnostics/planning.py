"""Choosing the probes for a model, and each one's share of the false alarms."""

import numpy as np
import pandas as pd

from ..models.model import Model
from ..support.arrays import Array
from ..support.errors import CountcheckError
from .battery import Battery, Neighbours, Probe
from .curves import GroupGaps
from .directions import Indicators, Powers, Projector
from .variables import FITTED, Groups, Variable, variable

# Misfits that are common in practice get most of the 5%. A share for covariates is split among them.
SHARES = {
    "dispersion": 0.36,
    "trend": 0.32,
    "zeros": 0.12,
    "distribution": 0.05,
    "spread": 0.06,
    "skewness": 0.03,
    "tails": 0.03,
    "outliers": 0.03,
    "requested": 0.3,
}
_MOST_LEVELS = 12
_BINS = 8
_FEWEST_ROWS_A_BIN = 20


def plan(model: Model, expand: bool, by: str | None, time: str | None) -> tuple[Battery, list[Probe]]:
    """The battery, and the probes of its Fn-Fn gaps. `expand` gives each observation its own row."""
    problem = model.refittable("The check").problem
    rows = problem.individuals if expand else slice(None)
    projector = Projector(model)
    binary = bool(np.all(model.distribution.support_size <= 2))
    pooled = [] if binary else ["dispersion", "skewness", "tails"]
    if not binary and model.kind.response in ("count", "binomial"):
        pooled.append("zeros")
    # Thresholds match the overall spread of a rating, which leaves that check too little to see for its share.
    shares = SHARES | ({"dispersion": SHARES["skewness"]} if model.kind.threshold_sign else {})
    probes = [Probe(name, "", shares[name], name) for name in pooled]
    subjects = _subjects(model)
    for subject in subjects:
        probes += _trend_probes(model, projector, subject, SHARES["trend"] / len(subjects))
        contrast = _contrast(subject)
        if not binary:
            probes.append(Probe("spread", subject.name, SHARES["spread"] / len(subjects), "spread", *contrast, subject))
        if "zero" in model.kind.parts:
            probes.append(Probe("zeros", subject.name, SHARES["zeros"] / len(subjects), "zeros", *contrast, subject))
    if not probes:
        # With two outcomes and no terms, the overall level is all there is to test.
        probes.append(Probe("mean", "", SHARES["trend"], "residual"))
    everyone = np.zeros(problem.n_rows, dtype=np.int32)
    gaps, curves = [GroupGaps(everyone[rows], 1)], [Probe("distribution", "", SHARES["distribution"], "")]
    neighbours = {}
    cells = everyone
    if by is not None:
        grouping = variable(model, by)
        measured = len(grouping.distinct) > _MOST_LEVELS and (grouping.distinct != np.rint(grouping.distinct)).any()
        groups = grouping.groups(4 if measured else problem.n_rows)
        if not 1 < groups.count < model.n_obs:
            raise CountcheckError(f"'{by}' does not divide the rows into groups. Choose a column with repeated values.")
        cells = groups.codes
        if groups.count <= _MOST_LEVELS:
            probes += _level_probes(by, groups, ["residual", *pooled])
            gaps.append(GroupGaps(groups.codes[rows], groups.count))
            curves += _level_probes(by, groups, ["distribution"], len(pooled) + 2)
        else:
            for signal in ("group mean", "group spread")[: 2 - binary]:
                neighbours[signal] = Neighbours(cells[rows])
                probes.append(Probe(signal, by, SHARES["requested"] / 2, signal, subject=groups))
    if time is not None:
        neighbours["autocorrelation"] = _time_order(model, time, cells, rows)
        probes.append(Probe("autocorrelation", time, SHARES["requested"], "autocorrelation"))
    weights = np.ones(model.n_obs) if expand else problem.frequencies
    return Battery(probes, gaps, neighbours, rows, weights, projector.information[rows]), curves


def _subjects(model: Model) -> list[Variable]:
    """The fitted values and each column that drives them, unless constant."""
    offsets = [name for each in model.formulas["mean"].offsets for name in each.variables]
    names = [*model.covariates, *offsets, model.spec.exposure, model.spec.trials]
    subjects = [variable(model, None), *(variable(model, name) for name in dict.fromkeys(names) if name)]
    return [subject for subject in subjects if len(subject.distinct) > 1 and np.isfinite(subject.values).all()]


def _trend_probes(model: Model, projector: Projector, subject: Variable, share: float) -> list[Probe]:
    predictor = Variable("", model.distribution.eta[0][0], model.weights)
    slope = np.clip(predictor.standardised, -3.5, 3.5) if np.ptp(predictor.values) > 0 else None
    if subject.levels is not None or len(subject.distinct) == 2:
        # Estimation matches the mean of each level, so also ask whether the other terms work alike in each.
        groups = subject.groups(_MOST_LEVELS)
        candidates = [(projector.project(Indicators(groups.codes, groups.count, slope=slope)), 1.0)]
    else:
        scale = slope if subject.name == FITTED and slope is not None else subject.standardised
        powers = projector.project(Powers(scale, 4))
        candidates = [(powers.only(slice(0, 1)), 0.65), (powers.only(slice(1, 2)), 0.2)]
        bins = min(_BINS, model.n_obs // _FEWEST_ROWS_A_BIN)
        if bins >= 5:
            groups = subject.groups(bins)
            candidates.append((projector.project(Indicators(groups.codes, groups.count)), 0.15))
    return [
        Probe("trend", subject.name, share * part, "score", columns, columns.width, subject)
        for columns, part in candidates
        if columns.width
    ]


def _contrast(subject: Variable) -> tuple[Indicators | Powers, int]:
    """Centred columns along which a signal might rise or fall."""
    if subject.levels is None:
        return Powers(np.clip(subject.standardised, -3.5, 3.5), 1), 1
    groups = subject.groups(_MOST_LEVELS)
    shares = np.bincount(groups.codes, subject.weights) / subject.weights.sum()
    width = 1 if groups.count == 2 else groups.count
    return Indicators(groups.codes, width, shares[:width]), width


def _level_probes(by: str, groups: Groups, signals: list[str], among: int | None = None) -> list[Probe]:
    share = SHARES["requested"] / groups.count / (among or len(signals) + 1)
    return [
        Probe(
            "mean" if signal == "residual" else signal,
            f"{by} = {label}",
            share,
            signal,
            Indicators(groups.codes - j, 1),
            1,
            groups,
            j,
        )
        for j, label in enumerate(groups.labels)
        for signal in signals
    ]


def _time_order(model: Model, time: str, series: Array, rows: Array | slice) -> Neighbours:
    """Each row follows the rows at the previous time of its own series."""
    column = model.column(time)
    ordered = isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered
    if not ordered and pd.api.types.infer_dtype(column) in ("string", "categorical", "mixed"):
        try:
            column = pd.to_datetime(column.astype(object), format="ISO8601")
        except (ValueError, TypeError):
            raise CountcheckError(f"'{time}' is text with no clear order. Convert it to dates or numbers.") from None
    moments, _ = pd.factorize(column, sort=True)
    if (moments < 0).any():
        raise CountcheckError(f"'{time}' has missing values, so the rows cannot be ordered. Fill or drop them.")
    keys, cells = np.unique(series.astype(np.int64) * (moments.max() + 1) + moments, return_inverse=True)
    same_series = np.concatenate([[False], np.diff(keys // (moments.max() + 1)) == 0])
    if not same_series.any():
        raise CountcheckError(
            f"'{time}' has one value in each series, so nothing follows anything. Choose another column."
        )
    return Neighbours(cells[rows], np.where(same_series, np.arange(len(keys)) - 1, -1))
