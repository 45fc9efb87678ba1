"""The Methods section for one analysis, which the report and the write-up share."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..checks import CHECKS
from ..data.provenance import as_read
from ..history.steps import History
from ..models.preparing import gaps_of
from ..robustness.alternatives import Origin
from ..robustness.answer import Answer
from ..support.wording import counted, listed, without_rows
from ..verdict.result import CheckResult
from .model_words import EVERY, model_paragraph
from .page import versions
from .references import Citations

_ALTERNATIVES = {
    Origin.REMEDY: "the remaining remedies for misfit",
    Origin.RIVAL: "other families, links or scales with a similar AIC",
    Origin.ERRORS: "robust standard errors",
    Origin.INFLUENCE: "the omission of the most influential observations",
    Origin.FIRST: "the first model",
}


class Methods(NamedTuple):
    paragraphs: list[tuple[str, str]]  # each with its heading
    references: list[str]


def default_title(history: History) -> str:
    aim = history.aim
    response = aim.word(history.last.model.outcome.name)
    return (
        f"The effect of {listed(map(aim.word, aim.focus))} on {response}" if aim.focus else f"Model check: {response}"
    )


def methods_of(history: History, check: CheckResult | None, answer: Answer | None) -> Methods:
    cite = Citations()
    paragraphs = {
        "Data": _data(history),
        "Model": model_paragraph(history.last.model, history.aim, cite),
        "Effect of interest": _estimand(history, answer) if answer else "",
        "Choice of the model": _choice(history, cite),
        "Checks": _checks(check, cite) if check and check.calibration else "",
        "Sensitivity": _sensitivity(answer) if answer and answer.others else "",
        "Software": f"We used {versions()}, with the seed {history.seed} for all simulations.",
    }
    return Methods([each for each in paragraphs.items() if each[1]], cite.references)


def _data(history: History) -> str:
    frame, model, source = history.frame, history.last.model, as_read(history.frame).get("source")
    where = f" in {Path(source).name}" if source else ""
    used = "all" if len(model.positions) == len(frame) else f"{len(model.positions):,}"
    sentences = [f"The data{where} had {counted(len(frame), 'row')}, of which {used} were analysed."]
    sentences += [
        f"We excluded {counted(len(each.positions), 'row')}: {each.reason.rstrip('.')}." for each in history.exclusions
    ]
    dropped = frame.iloc[np.setdiff1d(history.included(), model.positions, assume_unique=True)]
    gaps = pd.DataFrame(gaps_of(model.spec, model.formulas, dropped))
    if incomplete := int(gaps.any(axis=1).sum()):
        columns = listed(
            (f"{history.aim.word(name)} in {count:,}" for name, count in gaps.sum().items() if count), EVERY
        )
        sentences.append(
            f"We left out {counted(incomplete, 'row')} with a missing value ({columns}), and imputed nothing."
        )
    if len(dropped) > incomplete:
        sentences.append(f"A further {counted(len(dropped) - incomplete, 'row')} could not enter the model.")
    return " ".join(
        [*sentences, *(f"A note on the fit: {without_rows(each)}" for each in model.notes if len(dropped) > incomplete)]
    )


def _estimand(history: History, answer: Answer) -> str:
    model, aim, contrasts = answer.model, history.aim, answer.plain.contrasts
    focus, measure = listed(map(aim.word, aim.focus)), contrasts[0].measure
    compared = listed(dict.fromkeys(each.label for each in contrasts))
    if model.strata:
        return f"The effect of {focus} is the {measure} within strata, for {compared}."
    over_groups = " and over the distribution of the group effects" * bool(model.mixed)
    taken_back = (
        f" took each row's normal distribution back to the {model.centre} of {aim.word(model.outcome.name)},"
        * bool(model.power)
    )
    return (
        f"We set {focus} to each of the compared values in every row ({compared}),{taken_back} averaged the "
        f"predictions over the rows{over_groups}, and report their {measure}. "
        "Its 95% interval comes from the delta method"
        f"{', and holds for all comparisons together' * (len({each.label for each in contrasts}) > len(aim.focus))}."
    )


def _choice(history: History, cite: Citations) -> str:
    steps, aim, sentences = history.steps, history.aim, []
    if len(steps) == 1:
        sentences.append(
            "This was the first model to be fitted" + ("." if history.also_tried else ", and the only one.")
        )
    else:
        changes = " ".join(f"({step.number - 1}) {step.summary}" for step in steps[1:])
        sentences.append(
            f"We started from the model {steps[0].model.title}, and changed it "
            f"in {counted(len(steps) - 1, 'step')}. {changes}"
        )
    if history.last.selected:
        sentences.append(
            f"Changes were suggested by the design, the residuals and AIC {cite('Akaike 1974')}. The intervals "
            "do not allow for that selection, and may be too narrow."
        )
    if history.also_tried:
        sentences.append(
            f"We also tried, and did not keep: {'; '.join(step.model.title for step in history.also_tried)}."
        )
    if aim.focus and aim.adjust:
        which = (
            "Every column was" if aim.adjust is True else f"{listed(map(aim.word, aim.adjusted), EVERY)}: these were"
        )
        sentences.append(f"{which} taken to precede {listed(map(aim.word, aim.focus))}, and could be adjusted for.")
    if history.ignore:
        sentences.append(f"Never considered as covariates: {listed(map(aim.word, history.ignore), EVERY)}.")
    return " ".join(sentences)


def _checks(check: CheckResult, cite: Citations) -> str:
    names = dict.fromkeys(check.findings["check"])
    smooth = f", and a smooth test {cite('Rayner et al. 2021')}" * ("smooth test" in names)
    topics = listed(dict.fromkeys(CHECKS[name].topic.subject for name in CHECKS if name in names), EVERY)
    return (
        f"We checked {topics}, with quantile and functional residuals "
        f"{cite('Dunn and Smyth 1996', 'Lin and Liu 2022')}{smooth}. "
        f"The {counted(len(check.titles), 'check')} were judged together, so that a true model is flagged "
        f"5% of the time. A finding was called serious if it was also large. The p-values were "
        f"{check.calibration[0].lower()}{check.calibration[1:]}"
    )


def _sensitivity(answer: Answer) -> str:
    kinds = listed(
        text for origin, text in _ALTERNATIVES.items() if any(each.origin is origin for each in answer.others)
    )
    return (
        f"We estimated the effect again under {counted(len(answer.others), 'other model')}: {kinds}. One was taken to "
        "change the answer if it moved the estimate by more than a standard error and a tenth of the effect, widened "
        "the interval by half, or clearly changed whether the interval excludes no effect."
    )
