"""The answer, and how it moves, in words that a colleague understands."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..data.columns import level_text
from ..model import Model
from ..support.wording import apart, fixed, listed, number, sentence
from .comparisons import Comparison
from .contrasts import Contrast
from .focus import Aim, Move
from .measures import is_a_share

_MOST_CONTRASTS = 4  # in one sentence
_TWICE = 2.0  # from here on a ratio reads better as 'times' than as a percentage
_PLAIN_SUCCESSES = ("1", "True", "yes")


def figures(contrast: Contrast) -> str:
    """'0.14 (0.083 to 0.23)', with enough digits to tell the limits from each other and from no effect."""
    estimate, lower, upper = _digits(contrast, contrast.estimate, contrast.lower, contrast.upper)
    return "no estimate" if np.isnan(contrast.estimate) else f"{estimate} ({lower} to {upper})"


def _digits(contrast: Contrast, *values: float) -> list[str]:
    """Two significant digits of the interval's width, and of each value."""
    width = contrast.upper - contrast.lower
    decimals = 1 - math.floor(math.log10(width)) if 0 < width < np.inf else 2
    if contrast.scale.is_ratio:
        return [fixed(each, max(decimals, 2)) if 0.1 <= each < 10 else number(each, 2) for each in values]
    return [fixed(each, max(decimals, 0)) for each in values]


def movement(move: Move, named: bool = False) -> str:
    """'the ratio from 0.70 (...) to 1.15 (...)'. `named` adds which contrast it is."""
    before, after = move
    return (
        f"the {before.measure}{f' for {title_of(before)}' if named else ''} from {figures(before)} to {figures(after)}"
    )


def short_movement(move: Move, named: bool = False) -> str:
    """Without the intervals, where the estimates alone show it."""
    before, after = move
    if move.in_errors < 1:
        return movement(move, named)
    first, second = _digits(before, before.estimate, after.estimate)
    return f"the {before.measure}{f' for {title_of(before)}' if named else ''} from {first} to {second}"


def title_of(contrast: Contrast) -> str:
    return contrast.label + ("" if contrast.by is None else f", at {level_text(contrast.by)}")


def movement_sentence(move: Move | None, trusted: bool = True) -> str:
    """A fit that is not `trusted` never makes anything clear."""
    if move is None:
        return ""
    if figures(move.before) == figures(move.after) and not (move.change or np.isnan(move.after.estimate)):
        return f"It leaves the {move.after.measure} for {title_of(move.after)} at {figures(move.after)}."
    change = move.change if trusted or not move.after.sign else ""
    return f"It moves {movement(move, named=True)}{change and f': the effect {change}'}."


def answer_sentence(model: Model, comparison: Comparison, found: Sequence[Contrast], aim: Aim) -> str:
    found, name = [each for each in found if not np.isnan(each.estimate)], aim.word(comparison.column)
    if not found:
        return f"The effect of {name} cannot be told from those of the other terms."
    subject, allowing = _subject(model, found[0], aim), _allowing(model, comparison, aim)

    def value(text: str) -> str:
        return aim.level_word(comparison.column, text)

    if len(found) == 1:
        (only,) = found
        than = "as" if _is_large(only) else "than"
        where = f"where {name} is {value(only.texts[0])} {than} where it is {value(only.texts[1])}"
        if _has_no_events(only):
            return f"{_no_events(model, only, aim, name, value)}{allowing}."
        text = f"{subject} {_size(only)} {where} ({_interval(only)}){allowing}"
        if not only.sign:
            text = f"The effect of {name} is not clear: {text}"
        return " ".join(filter(None, [sentence(text), _averages(model, only, aim)]))
    shown = sorted(sorted(found, key=lambda each: each.p_value)[:_MOST_CONTRASTS], key=found.index)
    clauses: list[str] = []
    for each in shown:
        places = [] if len(comparison.pairs) == 1 else [f"for {value(each.texts[0])}"]
        if comparison.by is not None:
            places.append(f"where {aim.word(comparison.by)} is {aim.level_word(comparison.by, level_text(each.by))}")
        clauses.append(f"{_size(each)} {' '.join(places)} ({_interval(each, named=not clauses)})")
    high = "" if len(comparison.pairs) > 1 else f", at {value(found[0].texts[0])}"
    rest = f" The table has all {len(found)} comparisons." if len(found) > len(shown) else ""
    return (
        f"Compared with where {name} is {value(found[0].texts[1])}{high}, {subject} {listed(clauses)}{allowing}.{rest}"
    )


def _subject(model: Model, contrast: Contrast, aim: Aim) -> str:
    """With its verb."""
    name, levels = aim.word(model.outcome.name), model.response.levels
    if model.kind.response != "binomial":
        return f"the {'rate' if _per(model) else model.centre} of {name} was"
    noun, verb = ("odds", "were") if contrast.measure == "odds ratio" else ("chance" if levels else "share", "was")
    if not levels or levels[1] in _PLAIN_SUCCESSES:
        return f"the {noun} of {name} {verb}"
    return f"the {noun} that {name} is {aim.level_word(model.response.name, levels[1])} {verb}"


def _per(model: Model) -> list[str]:
    return [name for name in model.exposure_columns if name not in model.covariates]


def _size(contrast: Contrast) -> str:
    if _is_large(contrast):
        return f"{number(contrast.estimate, 2)} times as high"
    return f"{_amount(contrast, contrast.estimate)} {_side(contrast, contrast.estimate)}"


def _is_large(contrast: Contrast) -> bool:
    return contrast.scale.is_ratio and contrast.estimate >= _TWICE


def _amount(contrast: Contrast, value: float) -> str:
    if not contrast.scale.is_ratio:
        return _digits(contrast, abs(value))[0]
    percent, width = 100 * abs(value - 1), 100 * (contrast.upper - contrast.lower)
    decimals = max(0, -math.floor(math.log10(width / 5))) if 0 < width < np.inf else 0
    # A limit next to no effect, or to none of the outcome, must not read as exactly that.
    while decimals < 4 and 0 < min(percent, abs(100 - percent)) < 0.5 * 10.0**-decimals:
        decimals += 1
    return f"{fixed(percent, decimals)}%"


def _side(contrast: Contrast, value: float) -> str:
    return "lower" if value < contrast.scale.is_ratio else "higher"


def _interval(contrast: Contrast, named: bool = True) -> str:
    lead, ends = "95% interval " * named, [contrast.lower, contrast.upper]
    if not np.isfinite(contrast.differences[1:]).any():
        return "the data put no limit on it"
    if _is_large(contrast):
        return f"{lead}{' to '.join(_digits(contrast, *ends))} times"
    if contrast.sign:
        return lead + " to ".join(_amount(contrast, each) for each in ends[:: contrast.sign])
    return lead + " to ".join(f"{_amount(contrast, each)} {_side(contrast, each)}" for each in ends)


def _has_no_events(contrast: Contrast) -> bool:
    return bool(np.isinf(contrast.differences[0]) and np.isfinite(contrast.differences).any())


def _no_events(model: Model, contrast: Contrast, aim: Aim, name: str, value: Callable[[str], str]) -> str:
    empty, other = contrast.texts if contrast.estimate == 0 else contrast.texts[::-1]
    most = contrast.upper if contrast.estimate == 0 else 1 / contrast.lower
    return (
        f"There was no event where {name} is {value(empty)}. With 95% confidence, {_subject(model, contrast, aim)} "
        f"at most {number(most, 2)} times as high there as where it is {value(other)}"
    )


def _allowing(model: Model, comparison: Comparison, aim: Aim) -> str:
    names = [
        *model.covariates,
        *model.formulas["mean"].group_variables,
        *model.formulas["mean"].strata_variables,
        *model.estimate.reported_errors.columns,
    ]
    others = [aim.word(name) for name in dict.fromkeys(names) if name not in (comparison.column, comparison.by)]
    return f", allowing for {listed(others, 6)}" if others else ""


def _averages(model: Model, contrast: Contrast, aim: Aim) -> str:
    values = np.array(contrast.averages)
    if not np.isfinite(values).all():
        return ""
    if is_a_share(model):
        return "That is {}% against {}%.".format(*apart(100 * values[0], 100 * values[1], 2))
    per = listed(map(aim.word, _per(model)))
    unit = 10 ** max(0, math.ceil(-math.log10(values.min()))) if per and values.min() > 0 else 1
    ending = per and (f" per {unit:,} units of {per}" if unit > 1 else f" per unit of {per}")
    return "That is {} against {}".format(*apart(unit * values[0], unit * values[1], 2)) + f"{ending}."
