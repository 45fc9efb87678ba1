"""Are there as many zeros as the model expects?"""

import numpy as np

from ..diagnostics.battery.signals import Signals
from ..diagnostics.variables import FITTED, Variable
from ..families import get_family
from ..model import Model
from ..models.abilities import Probabilities
from ..support.arrays import Array
from ..support.wording import counted
from .base import MOST_LEVELS, Effect, Evidence, Judged, PooledCheck, Probe, Setting, Topic, View, sum_along

# However large its share of the expected zeros, a gap matters only from so many rows, and this share of all.
_FEWEST_ROWS, _SMALLEST_SHARE = 3, 0.005
_SHOWN_AS_WHOLE = 10
_MOST_ROWS_COMPARED = 20_000
# Log odds of an extra zero, and log dispersions, from next to none to overwhelming.
_GRID = np.linspace(-4, 3, 22)[:, None]


def excess_zero(signals: Signals) -> Array:
    return (signals.y == 0) - signals.distribution.zero_chance


class Zeros(PooledCheck):
    name = "zeros"
    topic = Topic.ZEROS
    share = 0.12
    serious = 0.1
    rank = 30
    symptoms = ("skewness", "tails", "distribution", "smooth test")
    chart = "rootogram"
    signal = excess_zero

    def applies(self, setting: Setting) -> bool:
        kind = setting.model.kind
        if not setting.model.can(Probabilities) and not setting.expected.zero_chance.any():
            return False
        return not setting.binary and kind.support.has_zeros and "zeros" not in setting.model.vanished

    def along(self, setting: Setting, subject: Variable, share: float) -> list[Probe]:
        # An amount's zeros follow from its mean and dispersion, and so can be wrong for some rows only.
        kind = setting.model.kind
        if "zero" not in kind.parts and kind.support.countable:
            return []
        return [Probe(self, subject.name, share, sum_along(excess_zero, subject), subject)]

    def effect(self, evidence: Evidence, probe: Probe) -> Effect:
        subject = probe.subject
        if subject is None:
            return self._among(evidence, evidence.weights(probe))
        chance = evidence.model.distribution.zero_chance[0]
        groups = subject.groups(3 if subject.levels is None else MOST_LEVELS)
        chosen, where = evidence.worst_group(subject, groups, (evidence.y == 0) - chance, chance * (1 - chance))
        effect = self._among(evidence, chosen)
        advice = _advice(evidence.model, effect.size > 0).capitalize() + "."
        return effect._replace(text=f"{effect.text} among the rows {where}", advice=advice)

    def plainly(self, probe: Probe, effect: Effect) -> str:
        where = (
            ""
            if not probe.subject
            else " for some fitted values"
            if probe.variable == FITTED
            else f" for some values of {probe.variable}"
        )
        return f"there are {'more' if effect.size > 0 else 'fewer'} zeros than the model expects{where}"

    def _among(self, evidence: Evidence, weights: Array) -> Effect:
        seen, total = weights @ (evidence.y == 0), weights.sum()
        expected = weights @ evidence.model.distribution.zero_chance[0]
        size = (seen - expected) / max(min(expected, total - expected), 1e-9)
        large = abs(size) >= self.serious and abs(seen - expected) >= max(_SMALLEST_SHARE * total, _FEWEST_ROWS)
        shown = f"{expected:,.0f}" if expected >= _SHOWN_AS_WHOLE else f"{expected:.1f}"
        text, gloss = (
            f"{counted(seen, 'zero')} where {shown} are expected",
            f"Too {'many' if size > 0 else 'few'} zeros",
        )
        return Effect(text, size, large, f"{gloss}: {_advice(evidence.model, size > 0)}.", gloss=gloss)

    def explains(self, evidence: Evidence, cause: Judged, other: Judged) -> bool:
        if other.check is self:
            return cause.probe.subject is not None
        if cause.probe.variable:
            return other.check.name == "spread" or super().explains(evidence, cause, other)
        if other.check.name in ("dispersion", "spread", "outliers"):
            model = evidence.model
            return (not (model.y == 0).any() and model.kind.response == "count") or (
                cause.effect.size > 0 and _zeros_beat_spread(model)
            )
        return super().explains(evidence, cause, other)

    def view(self, probe: Probe) -> View:
        return View("subgroups", by=probe.variable) if probe.variable else View(self.chart)


def _advice(model: Model, too_many: bool) -> str:
    if model.strata:
        return "strata take no other family, so use errors='robust'"
    if model.kind.response == "binomial":
        return (
            "try betabinomial, a curve or another link"
            if too_many and "dispersion" not in model.kind.parts
            else "try a curve, or another link"
        )
    if not model.kind.support.countable:
        return "try dispersion terms, or model the zeros with binomial and the rest apart"
    if "zero" in model.kind.parts:
        return "try terms in the zero part"
    if too_many:
        return "try a zero-inflated or hurdle family"
    return (
        "a hurdle family allows that" if (model.y == 0).any() else "if a count cannot be zero, use a truncated family"
    )


def _zeros_beat_spread(model: Model) -> bool:
    """Whether, at the fitted means, extra zeros describe the counts better than extra spread does."""
    if model.kind.response != "count" or len(model.kind.parts) > 1 or not model.distribution.mean.min() > 0:
        return False
    some = slice(None, None, 1 + len(model.index) // _MOST_ROWS_COMPARED)
    eta, y, weights = np.log(model.distribution.mean[:, some]), model.y[:, some], model.weights[some]
    inflated = get_family("zip").at([eta + np.logaddexp(0, _GRID), _GRID])
    spread = get_family("negbin").at([eta + 0 * _GRID, _GRID])
    return bool(np.max(inflated.logpmf(y + 0 * _GRID) @ weights) > np.max(spread.logpmf(y + 0 * _GRID) @ weights))
