"""The public chart functions: each wraps a spec as an Altair object."""

from typing import Any

import pandas as pd

from ..adapters import as_model
from ..diagnostics.residuals.normality import Normality
from ..diagnostics.residuals.normality import normality as test_normality
from ..diagnostics.smooth.smooth_test import smooth_test
from ..support.errors import CountcheckError
from ..support.progress import Progress
from ..verdict.check import check
from . import curves, estimates, frequencies, heatmap, linking, quantiles
from .answers import effects_spec, ratios_spec
from .checks_at_a_glance import overview_spec
from .correlogram import correlogram_spec
from .groups import group_effects_spec
from .theme import Spec


def as_chart(spec: Spec) -> Any:
    # Altair takes a while to import, and the widget and the report do not need it.
    from . import altair_objects

    return altair_objects.as_chart(spec)


def overview(
    model: Any, n_boot: int | None = None, seed: int = 0, progress: Progress = None, n_jobs: int | None = None
) -> Any:
    """The checks at a glance: small plots, each titled by its question and marked as passed or not.

    Parameters
    ----------
    model : Model or statsmodels result
    n_boot, seed, progress, n_jobs
        As in `countcheck.check`, whose verdict gives the marks.

    Returns
    -------
    altair.ConcatChart
    """
    model = as_model(model)
    return as_chart(overview_spec(model, check(model, n_boot, seed, progress=progress, n_jobs=n_jobs)))


def residuals(model: Any, x: Any = None, scale: str = "normal", kind: str = "functional", seed: int = 0) -> Any:
    """Residuals against a column, with their trend.

    Parameters
    ----------
    model : Model or statsmodels result
    x : str or pair of str, optional
        Any column, in the model or not; a product, as ``("a", "b")`` or ``"a*b"``; by default the
        fitted values.
    scale : {"normal", "uniform"}
    kind : str
        "functional" for the heat map, or a kind of `countcheck.residuals` for points.
    seed : int

    Returns
    -------
    altair.LayerChart
    """
    return as_chart(heatmap.residuals_spec(as_model(model), x, scale, kind, seed))


def linked(
    model: Any, x: Any = None, by: str | None = None, scale: str = "normal", kind: str = "functional", seed: int = 0
) -> Any:
    """The residual plot, group means and Fn-Fn curve, linked by a brush and by clicks. Needs no kernel.

    Parameters
    ----------
    model, x, scale, kind, seed
        As in `residuals`.
    by : str, optional
        The grouping column. The default is a factor of the model.

    Returns
    -------
    altair.ConcatChart
    """
    model = as_model(model)
    grouping = linking.default_grouping(model, x) if by is None else by
    return as_chart(linking.linked_spec(linking.linked_view(model, x, grouping, scale, kind, seed)))


def fnfn(
    model: Any,
    view: str = "both",
    where: Any = None,
    band: bool = True,
    n_boot: int | None = None,
    seed: int = 0,
    progress: Progress = None,
    n_jobs: int | None = None,
) -> Any:
    """The Fn-Fn curve and its difference from t, with a 95% simultaneous band.

    Parameters
    ----------
    model : Model or statsmodels result
    view : {"both", "curve", "difference"}
    where : boolean mask, optional
        A subgroup.
    band : bool
    n_boot, seed, progress, n_jobs
        As in `countcheck.check`.

    Returns
    -------
    altair.ConcatChart or altair.LayerChart
    """
    return as_chart(
        curves.fnfn_spec(as_model(model), view, where, band, n_boot=n_boot, seed=seed, progress=progress, n_jobs=n_jobs)
    )


def subgroups(
    model: Any,
    by: str,
    band: bool = True,
    n_boot: int | None = None,
    seed: int = 0,
    progress: Progress = None,
    n_jobs: int | None = None,
) -> Any:
    """The Fn-Fn difference curve of each group, with a 95% simultaneous band.

    Parameters
    ----------
    model : Model or statsmodels result
    by : str
        Any column. A numeric one with many values is cut into quarters.
    band : bool
    n_boot, seed, progress, n_jobs
        As in `countcheck.check`.

    Returns
    -------
    altair.ConcatChart
    """
    return as_chart(
        curves.subgroups_spec(as_model(model), by, band, n_boot=n_boot, seed=seed, progress=progress, n_jobs=n_jobs)
    )


def qq(
    model: Any,
    kind: str = "quantile",
    n_boot: int | None = None,
    seed: int = 0,
    progress: Progress = None,
    n_jobs: int | None = None,
) -> Any:
    """A normal QQ plot with a 95% pointwise envelope from refits.

    Parameters
    ----------
    model : Model or statsmodels result
    kind : str
        Any kind of `countcheck.residuals`.
    n_boot, seed, progress, n_jobs
        As in `countcheck.check`, except that ``n_boot=0`` draws no envelope.

    Returns
    -------
    altair.LayerChart
    """
    return as_chart(quantiles.qq_spec(as_model(model), kind, n_boot, seed, progress, n_jobs))


def worm(
    model: Any,
    x: Any = None,
    panels: int = 4,
    n_boot: int | None = None,
    seed: int = 0,
    progress: Progress = None,
    n_jobs: int | None = None,
) -> Any:
    """Detrended QQ plots of the quantile residuals, for ranges of a column.

    Parameters
    ----------
    model : Model or statsmodels result
    x : str, optional
        The default is the fitted values.
    panels : int
    n_boot, seed, progress, n_jobs
        As in `qq`.

    Returns
    -------
    altair.ConcatChart
    """
    return as_chart(quantiles.worm_spec(as_model(model), x, panels, n_boot, seed, progress, n_jobs))


def rootogram(model: Any) -> Any:
    """Observed frequencies hanging from the expected ones, on a square-root scale.

    Parameters
    ----------
    model : Model or statsmodels result

    Returns
    -------
    altair.LayerChart
    """
    return as_chart(frequencies.rootogram_spec(as_model(model)))


def calibration(model: Any) -> Any:
    """Observed shares against fitted probabilities, for a yes/no or ordinal outcome.

    Parameters
    ----------
    model : Model or statsmodels result

    Returns
    -------
    altair.ConcatChart
    """
    return as_chart(frequencies.calibration_spec(as_model(model)))


def smooths(model: Any) -> Any:
    """Each fitted ``s()`` curve, with a 95% pointwise band.

    Parameters
    ----------
    model : Model

    Returns
    -------
    altair.ConcatChart
    """
    return as_chart(estimates.smooths_spec(as_model(model)))


def components(model: Any, **options: Any) -> Any:
    """The smooth-test components against their bootstrap ranges.

    Parameters
    ----------
    model : Model or statsmodels result
    **options
        Passed to `countcheck.smooth_test`.

    Returns
    -------
    altair.LayerChart
    """
    return as_chart(estimates.components_spec(smooth_test(model, **options)))


def normality(model: Any, **options: Any) -> Any:
    """The histogram of Shapiro-Wilk p-values over replicated residuals.

    Parameters
    ----------
    model : Model, statsmodels result, or the result of `countcheck.normality`
    **options
        Passed to `countcheck.normality`.

    Returns
    -------
    altair.LayerChart
    """
    return as_chart(
        estimates.normality_spec(model if isinstance(model, Normality) else test_normality(model, **options))
    )


def screen(table: pd.DataFrame) -> Any:
    """A summary of a screen: each family's p-values across the responses.

    Parameters
    ----------
    table : pandas.DataFrame
        From `countcheck.screen`.

    Returns
    -------
    altair.ConcatChart
    """
    if (
        not isinstance(table, pd.DataFrame)
        or not {"family", "p_value", "q_value", "preferred"} <= set(table)
        or table.empty
    ):
        raise CountcheckError("This chart needs the table that countcheck.screen returns.")
    return as_chart(estimates.screen_spec(table))


def group_effects(model: Any) -> Any:
    """The fitted effects of each group term, sorted, with 95% intervals.

    Parameters
    ----------
    model : Model

    Returns
    -------
    altair.ConcatChart
    """
    return as_chart(group_effects_spec(as_model(model)))


def effects(model: Any, x: str | None = None, by: str | None = None) -> Any:
    """Effects on the scale of the response, with 95% pointwise intervals.

    Parameters
    ----------
    model : Model or statsmodels result
    x : str, optional
        The default is a panel for each column of the model.
    by : str, optional
        As in `countcheck.effects`.

    Returns
    -------
    altair.ConcatChart or altair.LayerChart
    """
    return as_chart(effects_spec(as_model(model), x, by))


def ratios(model: Any) -> Any:
    """A forest chart of ``model.ratios``.

    Parameters
    ----------
    model : Model or statsmodels result

    Returns
    -------
    altair.ConcatChart
    """
    return as_chart(ratios_spec(as_model(model)))


def conclusions(session: Any) -> Any:
    """How the estimates of the session's focus moved from step to step.

    Parameters
    ----------
    session : Session, or the result of its ``conclusions()``

    Returns
    -------
    altair.ConcatChart
    """
    table = session if isinstance(session, pd.DataFrame) else getattr(session, "conclusions", pd.DataFrame)()
    if not {"step", "label", "changed"} <= set(table):
        raise CountcheckError("This chart needs a Session, or the table that its conclusions() returns.")
    return table.chart()


def correlogram(model: Any, time: Any = None, space: Any = None, by: str | None = None) -> Any:
    """The correlation of the residuals by lag or by distance, which shows the range of any dependence.

    Parameters
    ----------
    model : Model or statsmodels result
    time, space
        As in `countcheck.check`; give at most one. By default they are the session's, or inferred.
    by : str, optional
        With `time`: pair only rows of the same group.

    Returns
    -------
    altair.LayerChart
    """
    return as_chart(correlogram_spec(as_model(model), time, space, by))
