"""The sentence and the chart behind a suggestion."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...charts.curves import fnfn_spec, subgroups_spec
from ...charts.frequencies import calibration_spec, rootogram_spec
from ...charts.heatmap import residuals_spec
from ...charts.linking import linked_spec, linked_view
from ...charts.theme import Spec as ChartSpec
from ...diagnostics.variables import variable
from ...support.wording import counted, number, p_phrase
from .candidates import Examiner, Trial


def describe(trial: Trial) -> tuple[str, Callable[[], ChartSpec]]:
    """Why the remedy is offered, and how to draw that."""
    candidate, base = trial.candidate, trial.base
    names, question = candidate.variables, candidate.question
    allowing = f", allowing for {candidate.tried:,} candidates" if candidate.tried > 1 else ""
    p = f"({p_phrase(min(1.0, float(np.exp(trial.log_p)) * candidate.tried))}{allowing})"
    if question == "nonlinear":
        return f"The residuals bend along {names[0]} {p}.", partial(residuals_spec, base, names[0])
    if question == "covariate":
        return f"The residuals depend on {names[0]}, which is not in the model {p}.", partial(
            residuals_spec, base, names[0]
        )
    if question == "interaction":
        return f"The effect of {names[0]} depends on {names[1]} {p}.", partial(_interaction_chart, trial)
    if question == "dispersion terms":
        return f"The spread changes with {names[0]} {p}.", partial(subgroups_spec, base, names[0], band=False)
    if question == "zeros terms":
        return f"The chance of a zero changes with {names[0]} {p}.", partial(subgroups_spec, base, names[0], band=False)
    if question == "link":
        return f"It predicts the outcomes better than the present link {p}.", partial(calibration_spec, base)
    if question == "zeros family":
        seen, expected = base.weights @ (base.y[0] == 0), base.weights @ base.distribution.zero_chance[0]
        text = (
            f"There are {counted(seen, 'zero')} where {expected:,.0f} are expected, "
            f"and modelling them apart fits better {p}."
        )
        return text, partial(rootogram_spec, base)
    text = f"The variance is {number(Examiner(base).variance_ratio)} times what the model allows {p}."
    if "dispersion" in base.kind.parts:
        text = f"The variance follows the mean differently than the model assumes {p}."
    return text, partial(fnfn_spec, base, band=False)


def _interaction_chart(trial: Trial) -> ChartSpec:
    sizes = {name: variable(trial.base, name) for name in trial.candidate.variables}
    few, many = sorted(sizes.values(), key=lambda each: (each.levels is None, len(each.distinct)))
    if few.levels is None and len(few.distinct) > 4:
        return residuals_spec(trial.base, trial.candidate.variables)
    return linked_spec(linked_view(trial.base, many.name, few.name))
