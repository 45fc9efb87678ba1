"""Suggestions and findings as cards: one for each problem."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..advisor.suggestion import Ask, Suggestion, Suggestions
from ..answers.focus import Aim, largest_move
from ..answers.sentences import figures, title_of
from ..charts import glances, theme
from ..charts.checks_at_a_glance import glance_at
from ..charts.heatmap import residuals_spec
from ..charts.theme import Spec as ChartSpec
from ..model import Model
from ..support.errors import CountcheckError
from ..support.wording import fixed
from ..verdict.result import CheckResult
from .mouse_words import for_the_mouse

_WIDTH, _HEIGHT = 170, 90
_MOST_CHARTS = 8
_READING = "the evidence, in small."


class Shift(NamedTuple):
    """The answer before and after."""

    what: str
    before: str
    after: str
    matters: bool


class Offer(NamedTuple):
    position: int  # among the suggestions
    label: str  # of its button
    change: str  # in the model's own terms
    caution: str
    shift: Shift | None
    aic: str
    is_automatic: bool
    question: str
    can_apply: bool


@dataclass
class Card:
    title: str
    evidence: str
    chart: ChartSpec | None = None
    offers: list[Offer] = field(default_factory=list)


class Deck(NamedTuple):
    problems: list[Card]
    questions: list[Card]  # columns that may or may not be adjusted for
    simpler: list[Card]
    restating: list[Card]  # columns that seem to be computed from the response


def deck_of(model: Model, aim: Aim, suggestions: Suggestions, result: CheckResult | None) -> Deck:
    deck = Deck([], [], [], [])
    for position, each in enumerate(suggestions):
        pile = _pile_for(each, deck)
        title = each.plainly.problem or each.title
        card = next((card for card in pile if card.title == title), None)
        if card is None:
            is_drawn = pile is deck.problems and len(pile) < _MOST_CHARTS
            card = Card(title, _evidence(each), _small_chart(each) if is_drawn else None)
            pile.append(card)
        card.offers.append(_offer(position, each, model, aim))
    if result is not None:
        deck.problems.extend(_without_a_remedy(model, suggestions, result))
    return deck


def _pile_for(suggestion: Suggestion, deck: Deck) -> list[Card]:
    if suggestion.restates:
        return deck.restating
    if suggestion.asks is Ask.ADJUST:
        return deck.questions
    return deck.simpler if suggestion.kind == "simplify" else deck.problems


def _evidence(suggestion: Suggestion) -> str:
    """The card shows the caution and the answer's move by themselves."""
    text = suggestion.reason.replace(suggestion.focus, "")
    return for_the_mouse(text if suggestion.restates else text.replace(suggestion.caution, "")).strip()


def _offer(position: int, suggestion: Suggestion, model: Model, aim: Aim) -> Offer:
    move, asks = largest_move(model, suggestion.model, aim.focus), suggestion.asks
    shift = move and Shift(
        f"{title_of(move.before)}, {move.before.measure}", figures(move.before), figures(move.after), move.matters
    )
    return Offer(
        position,
        suggestion.plainly.action or suggestion.title,
        suggestion.title if suggestion.plainly.action and suggestion.positions is None else "",
        "" if asks or suggestion.restates or model.given else for_the_mouse(suggestion.caution),
        None if suggestion.restates else shift,
        "" if np.isnan(suggestion.delta_aic) or not suggestion.delta_aic else fixed(suggestion.delta_aic),
        suggestion.automatic,
        asks.about(suggestion.variables[0], model, aim) if asks else "",
        not model.given and not suggestion.restates,
    )


def _small_chart(suggestion: Suggestion) -> ChartSpec | None:
    with suppress(CountcheckError):
        spec = suggestion.chart_spec()
        if spec["usermeta"].get("hint"):  # Linked panels cannot be taken apart.
            spec = residuals_spec(suggestion.base, suggestion.variables[0])
        return theme.finish(glances.shrunk(spec, _WIDTH, _HEIGHT), spec["usermeta"]["title"], _READING)
    return None


def _without_a_remedy(model: Model, suggestions: Suggestions, result: CheckResult) -> list[Card]:
    return [
        Card(
            fault.problem,
            suggestions.tried_for(fault.title),
            theme.finish(glance_at(model, result, result.titles.index(fault.title)), fault.title, _READING),
        )
        for fault in result.faults
        if fault.title in suggestions.tried
    ]
