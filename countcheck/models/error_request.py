"""What ``errors=`` asks for."""

import itertools
import re
from typing import NamedTuple

from ..data.expressions import tokenise
from ..data.formula import Term, parse_formula
from ..data.operators import BRACKETS
from ..support.errors import CountcheckError

# How each kind is asked for, with a group g and a time t.
ERROR_KINDS = {
    "robust": "robust",
    "cluster": "cluster({g})",
    "two-way": "cluster({g}, {t})",
    "jackknife": "jackknife({g})",
    "hac": "hac({t})",
}
CLUSTERED = ("cluster", "jackknife")
_FORM = re.compile(r"\s*(?:(robust)|(cluster|jackknife|hac)\s*\((.+?)(?:,\s*lags\s*=([^,()]*))?\))\s*", re.DOTALL)


class ErrorRequest(NamedTuple):
    kind: str  # robust, cluster, jackknife or hac
    terms: tuple[Term, ...] = ()  # each labels clusters, or is the time
    lags: int | None = None

    @classmethod
    def parse(cls, text: str) -> "ErrorRequest":
        match = _FORM.fullmatch(text)
        if match and match[1]:
            return cls("robust")
        sides = [parse_formula(each, sides=1).terms for each in _arguments(match[3])] if match else []
        is_hac, most = bool(match and match[2] == "hac"), 2 if match and match[2] == "cluster" else 1
        sound = 1 <= len(sides) <= most and all(len(terms) == 1 for terms in sides)
        if not match or not sound or (len(sides[0][0].factors) > 1 if is_hac else match[4] is not None):
            raise CountcheckError(
                f"Unknown errors {text!r}. Write 'robust', 'cluster(site)', 'cluster(firm, year)', 'jackknife(site)', "
                "'hac(t)' or 'hac(t, lags=4)', with columns of your own."
            )
        if match[4] is not None and not re.fullmatch(r"[0-9]{1,6}", match[4].strip()):
            raise CountcheckError(
                f"lags must be a whole number below the number of times, not {match[4]:.30}. Lower it, or leave it out."
            )
        return cls(match[2], tuple(terms[0] for terms in sides), None if match[4] is None else int(match[4]))

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for term in self.terms for name in term.variables))


def _arguments(text: str) -> list[str]:
    """Split at the commas outside any brackets."""
    tokens = tokenise(text)
    depths = itertools.accumulate(BRACKETS.get(token.text, 0) for token in tokens)
    commas = [token.start for token, depth in zip(tokens, depths) if token.text == "," and not depth]
    return [text[start + 1 : end] for start, end in itertools.pairwise([-1, *commas, len(text)])]
