"""Whether real refits bear a candidate out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ..diagnostics.comparison.likelihood_ratio import likelihood_ratio
from ..model import Model
from ..support.arrays import Array
from ..support.parallel import run_tasks
from ..support.tails import log_chi_squared_tail
from .harm import breaks_the_model, cautions
from .refits import LEAST_AIC_GAIN, aic_change, best_fit, gain
from .remedies.base import Candidate, Trial
from .scoring import Examiner, Score

# The likelihood ratio only guards against a fooled score test, so it may miss the level by this factor.
_SLACK_OF_THE_RATIO = 3


class Screened(NamedTuple):
    """A candidate, with its score test if it has one."""

    candidate: Candidate
    examiner: Examiner
    score: Score | None

    @property
    def passes(self) -> bool:
        if self.score is None:
            return self.candidate.remedy.is_promising(self.examiner, self.candidate.variables)
        return self.score.log_p <= self.candidate.log_level

    @property
    def can_wait(self) -> bool:
        """Whether its score says how it would rank."""
        return self.score is not None and not self.candidate.remedy.can_supersede

    @property
    def promise(self) -> float:
        """About the fall in AIC that its score predicts."""
        assert self.score is not None
        return -2 * self.score.log_p * max(self.score.noise / self.examiner.model.estimate.scale, 1.0)


def try_candidates(screened: list[Screened], n_jobs: int | None, report: Callable[[float], object]) -> list[Trial]:
    """Refit each candidate's options, and keep the most economical of each, whether or not it stands."""
    options = [each.candidate.remedy.options(each.examiner, each.candidate.variables) for each in screened]
    bases = [each.examiner.model for each in screened]
    tasks = [(option.spec, base) for base, own in zip(bases, options) for option in own]
    models = []
    for model in run_tasks(best_fit, tasks, n_jobs, "sharedmem"):
        models.append(model)
        report(len(models) / len(tasks))
    fitted = iter(models)
    trials = [_judged(each, [(option.title, next(fitted)) for option in own]) for each, own in zip(screened, options)]
    return [trial for trial in trials if trial]


def _judged(screened: Screened, options: list[tuple[str, Model | None]]) -> Trial | None:
    candidate, base, score = screened.candidate, screened.examiner.model, screened.score
    noise = max(score.noise / base.estimate.scale, 1.0) if score else 1.0
    fits = [(title, model) for title, model in options if model is not None and not breaks_the_model(base, model)]
    gaining = [(title, model) for title, model in fits if aic_change(base, model) <= -LEAST_AIC_GAIN]
    if not (gaining or (fits and candidate.level)):
        return None

    def free_of_doubt(fits: list[tuple[str, Model]]) -> list[tuple[str, Model]]:
        return [fit for fit in fits if not cautions(base, fit[1], candidate.variables)]

    # A form that needs no second thought is preferred to one that does.
    plain = free_of_doubt(gaining) or free_of_doubt(fits if candidate.level else []) or gaining or fits
    fits = gaining or fits
    if score is None:
        log_p = min(_family_evidence(base, model) for _, model in fits) + np.log(len(options)) * (not candidate.level)
        stands = log_p <= candidate.log_level
    else:
        # A score test can be fooled by a few rows; the likelihood has to agree.
        extra = [max(model.n_params - base.n_params, 1) for _, model in fits]
        ratio_p = min(log_chi_squared_tail(gain(base, model) / noise, df) for (_, model), df in zip(fits, extra))
        log_p = ratio_p if candidate.level else score.log_p
        stands = ratio_p <= candidate.log_level + np.log(_SLACK_OF_THE_RATIO) * (not candidate.level)
    title, model = min(plain, key=lambda fit: np.log(base.n_obs) * fit[1].n_params - gain(base, fit[1]) / noise)
    return Trial(candidate, title, base, model, aic_change(base, model), float(log_p), bool(stands))


def _family_evidence(base: Model, model: Model) -> float:
    """The log p-value for another family: a likelihood ratio if nested, and otherwise also Vuong's test."""
    nested = likelihood_ratio(base, model)
    plain = log_chi_squared_tail(gain(base, model), max(model.n_params - base.n_params, 1))
    if nested is not None:
        return float(np.log(nested.p_value)) if nested.p_value > 0 else plain
    if base.vanished or (base.family, base.link) == (model.family, model.link):
        return plain  # The base is really a simpler model, which the other also holds.
    difference = _log_densities(model) - _log_densities(base)
    spread = np.sqrt(base.weights @ (difference - np.average(difference, weights=base.weights)) ** 2)
    return max(plain, float(special.log_ndtr(aic_change(base, model) / 2 / max(spread, 1e-12))))


def _log_densities(model: Model) -> Array:
    return model.distribution.logpmf(model.y)[0] + (model.power.log_slopes if model.power else 0.0)
