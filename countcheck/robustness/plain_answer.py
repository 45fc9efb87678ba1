"""What one model says of the focus, before anything is known of how well that holds."""

from typing import NamedTuple

import pandas as pd

from ..answers.contrasts import Contrast, contrast_table
from ..answers.focus import LEVEL_OF_ANSWERS, Aim, inquiry_of
from ..answers.measures import usual_measures
from ..answers.sentences import answer_sentence
from ..model import Model
from ..models.abilities import Estimates
from ..support.caching import memoised
from ..support.errors import CountcheckError
from ..support.wording import quoted


class PlainAnswer(NamedTuple):
    contrasts: list[Contrast]  # in the default measure
    table: pd.DataFrame
    sentence: str


def why_no_answer(model: Model, aim: Aim) -> str:
    """Empty if there is one."""
    if not aim.focus:
        return "The session has no focus. Name the column that the study is about: session.focus = 'x'."
    if not model.can(Estimates):
        return "Predictions from elsewhere have no estimates to answer with. Fit a model with session.fit(...)."
    if not inquiry_of(model, aim.focus).comparisons:
        return f"The model has no term in {quoted(aim.focus)} that varies in these rows. Add it to the formula."
    return ""


@memoised
def plain_answer(model: Model, aim: Aim) -> PlainAnswer:
    if reason := why_no_answer(model, aim):
        raise CountcheckError(reason)
    inquiry = inquiry_of(model, aim.focus)
    found = [each for measure in usual_measures(model) for each in inquiry.put_to(model, measure)]
    sentences = (
        answer_sentence(model, each, inquiry._replace(comparisons=(each,)).put_to(model), aim)
        for each in inquiry.comparisons
    )
    simultaneous = any(len(each.pairs) > 1 for each in inquiry.comparisons)
    table = contrast_table(model, found, LEVEL_OF_ANSWERS, simultaneous)
    return PlainAnswer(inquiry.put_to(model), table, " ".join(sentences))
