"""Whether the answer holds the truth, after a first model and `refine`."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import countcheck as cc

from .common import repeat, table
from .whole_scenarios import KINDS, MIXES, OUTCOMES, draw, expert, truth

DATA_SETS = 100


class Outcome(NamedTuple):
    first_covers: bool
    covers: bool
    expert_covers: bool
    width: float  # over the expert's
    status: str
    model: str


def trial(rng, seed, kinds, outcome, true):
    data = draw(rng, kinds, outcome)
    session = cc.Session(data, focus="treat", seed=seed)
    first = session.fit("y ~ treat + age", OUTCOMES[outcome][0])
    session.refine(n_jobs=1)
    answer, (formula, options) = session.answer(n_jobs=1), expert(kinds, outcome)
    rows = [cc.contrasts(first, "treat"), answer.table, cc.contrasts(cc.fit(formula, data, **options), "treat")]
    limits = np.array([each[["lower", "upper"]].iloc[0] for each in rows])
    widths = np.diff(limits if outcome == "rating" else np.log(limits))[:, 0]
    return Outcome(
        *(limits[:, 0] <= true) & (true <= limits[:, 1]), widths[1] / widths[2], answer.status, answer.model.title
    )


def run(kinds, outcome, count=DATA_SETS):
    return pd.DataFrame(repeat(trial, count, kinds, outcome, round(float(truth(kinds, outcome)), 4)))


def summary(found):
    holds = found["status"] == "holds"
    shares = [*found[["first_covers", "covers", "expert_covers"]].mean(), found["width"].median(), holds.mean()]
    return [*(f"{each:.2f}" for each in shares), f"{found['covers'][holds].mean():.2f}" if holds.any() else "–"]


def coverage():
    cases = [((kind,), outcome) for outcome in OUTCOMES for kind in KINDS] + [(mix, "count") for mix in MIXES]
    found = {case: run(*case) for case in cases}
    rows = [
        ["; ".join(KINDS[each].title for each in kinds), outcome, *summary(own)]
        for (kinds, outcome), own in found.items()
    ]
    rows.append(["**all**", "", *summary(pd.concat(found.values(), ignore_index=True))])
    return table(["study", "outcome", "first model", "answer", "expert", "width", "holds", "covers if it holds"], rows)
