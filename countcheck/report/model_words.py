"""One model in the words of a Methods section."""

from ..answers.focus import Aim
from ..data.formula import Formula, GroupTerm, Term
from ..model import Model
from ..support.wording import counted, listed
from .references import Citations

EVERY = 1000  # a Methods section cuts no list short
_PARTS = {
    "zero": "The chance of a zero",
    "dispersion": "The dispersion",
    "thresholds": "The thresholds between the ratings",
}
_FORMS = {
    "log": "the logarithm of {}",
    "log1p": "the logarithm of 1 + {}",
    "sqrt": "the square root of {}",
    "s": "a smooth function of {}",
    "season": "a seasonal cycle in {}",
    "C": "{} as a factor",
    "date": "{} as a linear trend",
    "poly": "a polynomial in {}",
    "ns": "a spline in {}",
    "bs": "a spline in {}",
}
_SOURCES_OF_FAMILIES = {
    "tweedie": "Dunn and Smyth 2005",
    "beta": "Ferrari and Cribari-Neto 2004",
    "ordbeta": "Kubinec 2023",
}
_SOURCES_OF_ERRORS = {
    "robust": "White 1982",
    "cluster": "Liang and Zeger 1986",
    "jackknife": "MacKinnon et al. 2023",
    "hac": "Newey and West 1987",
}


def model_paragraph(model: Model, aim: Aim, cite: Citations) -> str:
    response, formula = aim.word(model.response.name), model.formulas["mean"]
    if model.given:
        return (
            f"The predictions of {response} ({model.formula}) were not fitted to these rows here. They were checked as "
            f"they stand, under the {model.kind.label} distribution."
        )
    usual = "Cameron and Trivedi 2013" if model.kind.response == "count" else "McCullagh and Nelder 1989"
    source = cite("Box and Cox 1964" if model.power else _SOURCES_OF_FAMILIES.get(model.family, usual))
    sentences = [
        f"We modelled {response} by {model.kind.label} regression with the {model.link} link {source}.",
        f"The terms were {_terms(formula, aim)}." if formula.terms else "The model had no covariates.",
        *(
            [f"The power of its variance function was {model.parameters['power']:.2f}."]
            if "power" in model.parameters
            else []
        ),
        *_sizes(model, aim),
        *(
            f"{lead} depended on {_terms(model.formulas[part], aim)}."
            for part, lead in _PARTS.items()
            if part in model.formulas and model.formulas[part].terms
        ),
        *_design(model, aim, cite),
        *_estimation(model, cite),
        f"In formula notation: {model.title}.",
    ]
    return " ".join(sentences)


def _terms(formula: Formula, aim: Aim) -> str:
    return listed(dict.fromkeys(_term(term, aim) for term in formula.terms), EVERY)


def _term(term: Term, aim: Aim) -> str:
    names, (first, *others) = listed(map(aim.word, term.variables)), term.factors
    if others:
        return f"the interaction of {names}"
    if term.is_group_mean:
        return f"the mean of {names} in each group of {aim.word(term.needs[-1])}"
    return (
        names if first.is_column else _FORMS[first.function].format(names) if first.function in _FORMS else term.label
    )


def _sizes(model: Model, aim: Aim) -> list[str]:
    spec, sentences = model.spec, []
    if spec.exposure:
        sentences.append(f"The logarithm of {aim.word(spec.exposure)} was an offset, so the model describes a rate.")
    sentences += [f"The model had the term {each.text}." for each in model.formulas["mean"].offsets]
    if spec.trials:
        sentences.append(f"Each row counted the successes in {aim.word(spec.trials)} trials.")
    if spec.weights:
        sentences.append(f"Each row stood for as many observations as {aim.word(spec.weights)} gives.")
    return sentences


def _design(model: Model, aim: Aim, cite: Citations) -> list[str]:
    formula, sentences = model.formulas["mean"], []
    if formula.groups:
        terms = listed((_group_term(each, aim) for each in formula.groups), EVERY)
        sentences.append(f"It had {terms} {cite('Bolker et al. 2009')}, for {model.size}.")
    if any(term.is_group_mean for term in formula.terms):
        sentences.append(
            f"The groups' means keep effects within groups apart from those between them {cite('Mundlak 1978')}."
        )
    if model.strata:
        sentences.append(
            f"Rows were compared within each of the {model.strata.count:,} strata of {aim.word(model.strata.name)}, "
            f"by the conditional likelihood {cite('Breslow and Day 1980')}."
        )
    return sentences


def _group_term(term: GroupTerm, aim: Aim) -> str:
    groups = " by ".join(map(aim.word, term.group_variables))
    if term.time is not None:
        time = listed(map(aim.word, term.time_variables))
        return f"a first-order autoregressive effect along {time}{groups and f' within each {groups}'}"
    effects = ["a random intercept"] * term.effects.intercept + [
        f"a random slope of {aim.word(name)}" for name in term.effects.covariates
    ]
    return f"{listed(effects)} for each {groups}"


def _estimation(model: Model, cite: Citations) -> list[str]:
    method = "maximum likelihood" if model.kind.has_likelihood else "quasi-likelihood"
    if len(model.smooths):
        method += f", with a penalty on the curvature of each smooth {cite('Wood 2017')}"
    if model.mixed:
        nodes = model.mixed.grouping.quadrature
        integral = (
            f"adaptive Gauss-Hermite quadrature with {counted(nodes, 'node')}"
            if nodes > 1
            else "Laplace's approximation"
        )
        return [
            f"It was fitted by {method}, using {integral}.",
            "Intervals and p-values use a t distribution with small-sample degrees of freedom, and allow for the "
            "downward bias of the estimated variances.",
        ]
    errors = model.estimate.reported_errors
    kind = (
        f"Standard errors were of the sandwich type: {errors.label} {cite(_SOURCES_OF_ERRORS[errors.kind])}. "
        if errors.kind
        else ""
    )
    return [f"It was fitted by {method}.", f"{kind}Intervals are Wald intervals."]
