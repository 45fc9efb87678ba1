"""What could be wrong with a model, and whether a real refit bears it out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from ...diagnostics.nesting import likelihood_ratio
from ...diagnostics.variables import factor_columns
from ...models.fitting import fit_spec
from ...models.model import Model
from ...support.errors import CountcheckError
from . import remedies
from .remedies import Option
from .scoring import Score, Scorer, log_chi_squared_tail

# The chance of a false suggestion that each question may spend. A question's candidates share it.
BUDGET = {
    "nonlinear": 0.013,
    "covariate": 0.013,
    "interaction": 0.008,
    "dispersion family": 0.01,
    "dispersion terms": 0.003,
    "zeros family": 0.005,
    "zeros terms": 0.003,
    "link": 0.003,
    "outliers": 0.002,
}
LEAST_AIC_GAIN = 2.0


class Examiner:
    """One model, with the scorers and measures that its candidates share."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.scorers = {part: Scorer(model, part) for part in model.kind.parts}

    @cached_property
    def variance_ratio(self) -> float:
        distribution = self.model.distribution
        squares = (self.model.y - distribution.mean) ** 2 / np.maximum(distribution.variance, 1e-300)
        return float(np.average(squares[0], weights=self.model.weights))


@dataclass(frozen=True, eq=False)
class Candidate:
    """One possible cause. It can be put to any model, which is how causes are told apart."""

    question: str
    variables: tuple[str, ...]
    options: Callable[[Examiner], list[Option]]
    score: Callable[[Examiner], Score] | None = None
    tried: int = 1  # how many candidates share the question

    @property
    def kind(self) -> str:
        return self.question.split()[0]

    @property
    def log_level(self) -> float:
        return float(np.log(BUDGET[self.question] / self.tried))


class Trial(NamedTuple):
    """A candidate's best refit."""

    candidate: Candidate
    title: str
    base: Model
    model: Model
    delta_aic: float
    log_p: float


def candidates(model: Model, unused: list[str], ignore: tuple[str, ...]) -> list[Candidate]:
    """Every candidate for this model."""
    mean = model.formulas["mean"]
    scorer, factors = Scorer(model), factor_columns(model)
    usable = [
        name for name in mean.covariates if name not in ignore and np.isfinite(scorer.variable(name).values).all()
    ]
    numeric = [
        name
        for name in usable
        if name not in factors and scorer.variable(name).levels is None and len(scorer.variable(name).distinct) > 2
    ]
    pairs = [
        pair for pair in combinations(usable, 2) if not any(set(pair) <= set(term.variables) for term in mean.terms)
    ]
    found = [
        *(_shape("nonlinear", name, remedies.curves, len(numeric)) for name in numeric),
        *(_shape("covariate", name, remedies.covariate, len(unused)) for name in unused),
        *(_interaction(pair, len(pairs)) for pair in pairs),
    ]
    if not model.kind.has_likelihood:
        return found
    for part, question in (("dispersion", "dispersion terms"), ("zero", "zeros terms")):
        present = model.formulas[part].covariates if part in model.formulas else ()
        names = [name for name in [*usable, *unused] if name not in present]
        if part in model.kind.parts and not (model.bounds and part in model.bounds.vanished):
            found += [_part_term(question, part, name, len(names)) for name in names]
    return [
        *found,
        Candidate("dispersion family", (), lambda each: remedies.dispersion_families(each.model, each.variance_ratio)),
        Candidate("zeros family", (), lambda each: remedies.zero_families(each.model)),
        Candidate("link", (), lambda each: remedies.links(each.model)),
    ]


def _shape(question: str, name: str, options: Callable[[Model, str], list[Option]], tried: int) -> Candidate:
    return Candidate(
        question, (name,), lambda each: options(each.model, name), lambda each: each.scorers["mean"].shape(name), tried
    )


def _interaction(pair: tuple[str, str], tried: int) -> Candidate:
    return Candidate(
        "interaction",
        pair,
        lambda each: remedies.interaction(each.model, *pair),
        lambda each: each.scorers["mean"].interaction(*pair),
        tried,
    )


def _part_term(question: str, part: str, name: str, tried: int) -> Candidate:
    return Candidate(
        question,
        (name,),
        lambda each: [remedies.change_terms(each.model, [remedies.main_effect(each.model, name)], part=part)],
        lambda each: each.scorers[part].slope(name),
        tried,
    )


def gain(base: Model, model: Model) -> float:
    """Twice the gain in log-likelihood; for quasi-Poisson, in quasi-likelihood at the base's scale."""
    assert base.estimate is not None and model.estimate is not None
    return 2 * (model.estimate.loglik - base.estimate.loglik) / base.estimate.scale


def aic_change(base: Model, model: Model) -> float:
    return 2 * (model.n_params - base.n_params) - gain(base, model)


def refit(base: Model, option: Option) -> Model | None:
    """The option on the base's rows, or None if it gives no sound fit there."""
    try:
        model = fit_spec(option.spec, base.frame, base.positions)
    except CountcheckError:
        return None
    return model if model.converged and len(model.positions) == len(base.positions) else None


def try_candidate(candidate: Candidate, examiner: Examiner, score: Score | None) -> Trial | None:
    """Refit the candidate's options, and return the most economical if the evidence holds."""
    base, options = examiner.model, candidate.options(examiner)
    assert base.estimate is not None
    noise = max(score.noise / base.estimate.scale, 1.0) if score else 1.0
    fits = [(option.title, model) for option in options if (model := refit(base, option)) is not None]
    fits = [(title, model) for title, model in fits if aic_change(base, model) <= -LEAST_AIC_GAIN]
    if not fits:
        return None
    if score is None:
        log_p = min(_family_evidence(base, model) for _, model in fits) + np.log(len(options))
        confirmed = log_p <= candidate.log_level
    else:
        # A score test can be fooled by a few rows; the likelihood has to agree.
        extra = [max(model.n_params - base.n_params, 1) for _, model in fits]
        ratio_p = min(log_chi_squared_tail(gain(base, model) / noise, df) for (_, model), df in zip(fits, extra))
        log_p, confirmed = score.log_p, ratio_p <= candidate.log_level + np.log(3)
    if not confirmed:
        return None
    title, model = min(fits, key=lambda fit: np.log(base.n_obs) * fit[1].n_params - gain(base, fit[1]) / noise)
    return Trial(candidate, title, base, model, aic_change(base, model), float(log_p))


def _family_evidence(base: Model, model: Model) -> float:
    """The log p-value for another family: a likelihood ratio if nested, and otherwise also Vuong's test."""
    nested = likelihood_ratio(base, model)
    plain = log_chi_squared_tail(gain(base, model), max(model.n_params - base.n_params, 1))
    if nested is not None:
        return float(np.log(nested.p_value)) if nested.p_value > 1e-300 else plain
    if base.bounds and base.bounds.vanished:
        return plain  # The base is really a simpler model, which the other family also holds.
    difference = model.distribution.logpmf(model.y)[0] - base.distribution.logpmf(base.y)[0]
    spread = np.sqrt(base.weights @ (difference - np.average(difference, weights=base.weights)) ** 2)
    return max(plain, float(special.log_ndtr(aic_change(base, model) / 2 / max(spread, 1e-12))))
