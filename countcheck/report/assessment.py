"""What is shown about one model, in the report and in the widget alike."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..answers.focus import focus_columns
from ..charts import curves, estimates, frequencies, quantiles
from ..charts.answers import effects_spec, ratios_spec
from ..charts.correlogram import space_correlogram_spec, time_correlogram_spec
from ..charts.groups import group_effects_spec
from ..charts.theme import Spec
from ..diagnostics.replicates.bootstrap import CHECK_REPLICATES, FEW_REPLICATES, FEWEST_BAND_REPLICATES
from ..diagnostics.residuals.normality import normality
from ..diagnostics.smooth.smooth_test import smooth_test
from ..model import Model
from ..models.abilities import Refits
from ..study.structure import structure_of
from ..support import wording
from ..support.errors import CountcheckError
from ..support.progress import Progress
from ..verdict.check import check
from ..verdict.findings import LEVEL
from ..verdict.result import CheckResult

_SLOW_FROM = 600  # rows, at the cost of Poisson's


@dataclass(frozen=True)
class Assessment:
    """The verdict and the smooth test, or the reason why each is unavailable."""

    check: CheckResult | None
    test: pd.DataFrame | None
    why_no_check: str = ""
    why_no_test: str = ""

    @property
    def verdict(self) -> str:
        return self.check.verdict if self.check else self.why_no_check

    @property
    def severity(self) -> str:
        return self.check.severity if self.check else "unknown"


def _replicates(model: Model, n_boot: int | None) -> int:
    """For the smooth test. Where refits are slow, no more than the verdict has made anyway."""
    if n_boot is not None:
        return n_boot
    if not model.can(Refits):
        return 0
    replication = model.source.replication
    if not replication.is_affordable:
        return 0 if replication.limit else FEWEST_BAND_REPLICATES
    return FEW_REPLICATES if replication.is_slow else CHECK_REPLICATES


def assess(
    model: Model, seed: int, n_boot: int | None = None, progress: Progress = None, n_jobs: int | None = None
) -> Assessment:
    """Run both tests on one set of refits."""
    options: dict[str, Any] = {
        "n_boot": _replicates(model, n_boot),
        "seed": seed,
        "progress": progress,
        "n_jobs": n_jobs,
    }
    verdict, why_no_check = _attempt(check, model, options | {"n_boot": n_boot})
    test, why_no_test = _attempt(smooth_test, model, options)
    return Assessment(verdict, _in_the_light_of(test, verdict), why_no_check, why_no_test)


def first_look(model: Model, seed: int) -> str:
    """A verdict within a moment, where the real one takes longer; empty if there is none to be had."""
    if (
        not model.can(Refits)
        or model.n_obs * model.kind.cost < _SLOW_FROM
        or not model.source.replication.is_affordable
    ):
        return ""
    result, _ = _attempt(check, model, {"n_boot": 39 if model.mixed else 0, "seed": seed})
    return result.verdict if result else ""


def _in_the_light_of(test: pd.DataFrame | None, verdict: CheckResult | None) -> pd.DataFrame | None:
    """A smooth test that objects by itself, but not among all the checks, must not contradict the verdict."""
    if test is None or verdict is None or verdict.severity != "ok":
        return test
    objects = test["p_bootstrap"].fillna(test["p_asymptotic"]) <= LEVEL
    test.loc[objects, "reading"] = "Unusual by itself, but that does not survive adjustment for all the checks."
    return test


def _attempt(test: Callable[..., Any], model: Model, options: dict[str, Any]) -> tuple[Any, str]:
    try:
        return test(model, **options), ""
    except CountcheckError as error:
        return None, str(error)


def facts(model: Model) -> str:
    """The size of the fit and its constant parameters, in one line."""
    parts = [model.size]
    if pd.notna(model.aic):
        parts += [f"AIC {wording.fixed(model.aic)}", f"{wording.short_number(model.n_params)} parameters"]
    switched_off = bool(model.vanished)
    parts += [
        f"{name} {wording.number(value)}"
        for name, value in model.parameters.items()
        if not switched_off or 1e-6 < value < 1e6
    ]
    return " · ".join(parts)


def chart_menu(
    model: Model, seed: int, x: Any = None, by: str | None = None, kind: str = "quantile", **refits: Any
) -> dict[str, tuple[str, Callable[[], Spec]]]:
    """The further charts that suit this model: a title and a builder for each."""
    refits["seed"] = seed
    menu: dict[str, tuple[str, Callable[[], Spec]]] = {
        "fnfn": ("Fn-Fn curve with its band", lambda: curves.fnfn_spec(model, **refits))
    }
    if model.kind.response in ("binomial", "ordinal"):
        menu["calibration"] = ("Calibration", lambda: frequencies.calibration_spec(model))
    if len(model.response.levels) != 2:
        menu["rootogram"] = ("Hanging rootogram", lambda: frequencies.rootogram_spec(model))
    menu["qq"] = ("QQ plot", lambda: quantiles.qq_spec(model, kind, **refits))
    menu["worm"] = ("Worm plots", lambda: quantiles.worm_spec(model, x, **refits))
    menu["subgroups"] = ("Fn-Fn curves by group", lambda: curves.subgroups_spec(model, by or "fitted values", **refits))
    if len(model.smooths):
        menu["smooths"] = ("Fitted smooths", lambda: estimates.smooths_spec(model))
    _, time, space, _, _ = structure_of(model)
    if time is not None:
        menu["correlogram"] = (f"Correlogram along {time.name}", lambda: time_correlogram_spec(model, time))
    if space is not None:
        menu["spatial_correlogram"] = (f"Correlogram over {space.name}", lambda: space_correlogram_spec(model, space))
    if model.mixed:
        menu["group_effects"] = ("Group effects", lambda: group_effects_spec(model))
    menu["normality"] = (
        "Shapiro-Wilk p-values",
        lambda: estimates.normality_spec(normality(model, 500, seed, refits.get("progress"))),
    )
    return menu


def answer_charts(model: Model, focus: Sequence[str]) -> dict[str, Spec]:
    """The ratios and the effects, as far as the model has them."""
    columns, charts = focus_columns(model.frame, focus), {}
    for name, draw in (
        ("ratios", lambda: ratios_spec(model, columns)),
        ("effects", lambda: effects_spec(model, first=columns)),
    ):
        with suppress(CountcheckError):
            charts[name] = draw()
    return charts


def focus_figure(model: Model, focus: Sequence[str]) -> Spec | None:
    """The response along the focus; where only ratios are known, those."""
    columns = [name for name in focus_columns(model.frame, focus) if name in model.covariates]
    with suppress(CountcheckError):
        return effects_spec(model, columns[0] if columns else None)
    return answer_charts(model, focus).get("ratios")
