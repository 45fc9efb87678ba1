"""What a column's name hints at. Values must bear a hint out before it counts."""

import re
from collections.abc import Iterable


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


IDENTIFIER = _words("id uuid guid key index rowname rownames unnamed")
LABEL = IDENTIFIER | _words(
    "code no nr num subject subj participant patient person respondent resp individual ind animal rat mouse cow bird "
    "child family household litter brood nest colony herd flock farm site plot transect quadrat station location "
    "locality region district county state country city village town tract zip postcode centre center clinic hospital "
    "ward practice school class teacher judge rater observer interviewer assessor item block batch lot cluster group "
    "stratum pair plate tank cage tree plant firm company team store bottle sample replicate rep run trial study"
)
LINEAR_TIME = _words("time t date year yr week wk day period wave visit occasion timestep step timestamp")
# Each with the length of its cycle.
CYCLIC_TIME = {
    "month": 12,
    "mnth": 12,
    "mon": 12,
    "quarter": 4,
    "hour": 24,
    "hr": 24,
    "weekday": 7,
    "dow": 7,
    "doy": 365,
    "week": 52,
}
# Beside these, a word for a time names a length of it, or something that happens in it.
NOT_A_MOMENT = _words(
    "age birth born per of at risk follow followup since length duration n number count total wait stay"
)
SIZE = _words(
    "exposure exposures expo population pop size area effort duration volume holders policies service pyears pyrs py "
    "personyears risk atrisk followup length reads expected hours days weeks months years offset"
)
MEASURE = _words("age dose decile percentile score depth height weight temperature temp distance income")
RATE = _words("rate ratio per prop proportion pct percent share fraction freq density incidence")
COORDINATE_PAIRS = (
    (_words("lon long longitude lng"), _words("lat latitude")),
    (_words("easting east"), _words("northing north")),
    (_words("x xcoord utmx"), _words("y ycoord utmy")),
)
DEGREES = _words("lat latitude")


def words_of(name: str) -> list[str]:
    """'BroodSize2' has the words brood and size; 'PRODID' ends in id."""
    words = [word.casefold() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
    return [*words[:-1], words[-1][:-2], "id"] if re.search(r"[A-Z]{3}ID$", name) and len(words[-1]) > 4 else words


def hints(name: str, vocabulary: Iterable[str]) -> bool:
    return not set(words_of(name)).isdisjoint(vocabulary)


def ends_in(name: str, vocabulary: Iterable[str]) -> bool:
    """The last word says what a column is: 'site_area' is an area."""
    return not set(words_of(name)[-1:]).isdisjoint(vocabulary)
