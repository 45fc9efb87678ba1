"""What a column's name hints at. Values must bear a hint out before it counts."""

import re
from collections.abc import Iterable
from functools import lru_cache


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


IDENTIFIER = _words("id uuid guid key index rowname rownames unnamed")
LABEL = IDENTIFIER | _words(
    "code no nr num subject subj participant patient person respondent resp individual ind animal child family "
    "household litter brood nest colony herd flock farm site plot transect quadrat station location locality region "
    "district county state country city village town tract zip postcode centre center clinic hospital ward practice "
    "school class teacher judge rater observer interviewer assessor item block batch lot cluster group stratum set "
    "pair plate tank cage tree plant firm company team store sample replicate rep study"
)
# These label groups in one study, and number the rows within each group in another.
LABEL_OR_ORDER = _words("trial run session")
LINEAR_TIME = _words("time t date year week day period wave visit occasion timestep step timestamp")
# Each with the length of its cycle.
CYCLIC_TIME = {"month": 12, "mon": 12, "quarter": 4, "hour": 24, "weekday": 7, "dow": 7, "doy": 365, "week": 52}
# Beside these, a word for a time names a length of it, or something that happens in it.
NOT_A_MOMENT = _words("age birth born per of at atrisk followup since length duration n number count total wait stay")
# These can hardly name anything but what a count is out of. The other sizes may also be outcomes.
AT_RISK = _words(
    "exposure exposures expo population pop effort offset followup fu atrisk pyears pyrs py personyears persontime"
)
SIZE = AT_RISK | _words("size area duration volume length expected n minutes hours nights days weeks months years")
MEASURE = _words("age dose decile percentile score depth height weight temperature temp distance income")
RATE = _words("rate ratio per prop proportion pct percent share fraction freq density incidence")
COORDINATE_PAIRS = (
    (_words("lon long longitude lng"), _words("lat latitude")),
    (_words("easting east"), _words("northing north")),
    (_words("x xcoord utmx"), _words("y ycoord utmy")),
)
DEGREES = _words("lat latitude")
# Units of time are often written without their vowels.
_SPELLED_OUT = {
    word[0] + re.sub("[aeiou]", "", word[1:]): word for word in _words("year years month months week weeks hour hours")
}


def words_of(name: str) -> list[str]:
    """'BroodSize2' has the words brood and size, and 'PRODID' ends in id. 'at_risk' is one word, and 'yr' is year."""
    return list(_words_of(re.sub(r"\d+", "0", name)))


@lru_cache(4096)
def _words_of(name: str) -> tuple[str, ...]:
    """Digits only part words, so thousands of numbered names are read once."""
    words = [word.casefold() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
    if re.search(r"[A-Z]{3}ID$", name) and len(words[-1]) > len("grid"):
        words[-1:] = words[-1].removesuffix("id"), "id"
    joined = re.sub(r"\b(at) (risk)\b|\b(follow) (up)\b", lambda match: match[0].replace(" ", ""), " ".join(words))
    return tuple(_SPELLED_OUT.get(word, word) for word in joined.split())


def hints(name: str, vocabulary: Iterable[str]) -> bool:
    return not set(words_of(name)).isdisjoint(vocabulary)


def ends_in(name: str, vocabulary: Iterable[str]) -> bool:
    """The last word says what a column is: 'site_area' is an area."""
    return not set(words_of(name)[-1:]).isdisjoint(vocabulary)


def suggests_a_size(name: str) -> bool:
    """A word for a time counts too, as a length of time. A density is no size, and 'n_legs' is a count of something."""
    words = words_of(name)
    named = hints(name, SIZE - {"n"}) or words[:1] == words[-1:] == ["n"] or ends_in(name, {*LINEAR_TIME, *CYCLIC_TIME})
    return named and not hints(name, RATE | {"age"})


def is_what_was_at_risk(name: str) -> bool:
    return suggests_a_size(name) and hints(name, AT_RISK)
