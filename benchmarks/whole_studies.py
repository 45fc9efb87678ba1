"""Whether the answer holds the truth, after a first model and `refine`."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import countcheck as cc

from .common import repeat, table
from .whole_scenarios import KINDS, MIXES, OUTCOMES, draw, expert, truth

DATA_SETS = 40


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


def cases():
    return [((kind,), outcome) for kind in KINDS for outcome in OUTCOMES] + [(mix, "count") for mix in MIXES]


def tabulated(found):
    """A row for each kind, over its three outcomes; then for each mix, each outcome, and all."""

    def row(title, belongs):
        own = pd.concat([each for case, each in found.items() if belongs(*case)], ignore_index=True)
        return [title, f"{len(own):,}", *summary(own)]

    rows = [
        row("; ".join(KINDS[each].title for each in own), lambda kinds, _, own=own: kinds == own)
        for own in dict.fromkeys(kinds for kinds, _ in found)
    ]
    rows += [row(f"**every {own} study**", lambda _, outcome, own=own: outcome == own) for own in OUTCOMES]
    rows.append(row("**all**", lambda *_: True))
    return table(
        ["study", "data sets", "first model", "answer", "expert", "width", "holds", "covers if it holds"], rows
    )


def coverage():
    return tabulated({case: run(*case) for case in cases()})
