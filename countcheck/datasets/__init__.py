"""Example data that ships with countcheck."""

from importlib import resources

import pandas as pd

from ..support.errors import one_of

_FILES = {"nmes": "nmes1988.csv", "poisons": "poisons.csv", "salamanders": "salamanders.csv"}


def names() -> list[str]:
    """List the example data sets.

    Returns
    -------
    list of str
        The names that `load` accepts.
    """
    return list(_FILES)


def load(name: str) -> pd.DataFrame:
    """Load an example data set.

    Parameters
    ----------
    name : {"nmes", "poisons", "salamanders"}
        ``"nmes"``: 4,406 people in the US National Medical Expenditure Survey 1987/88, from Deb and
        Trivedi (1997), as in R's AER. ``"poisons"``: survival times of 48 animals, from Box and Cox
        (1964), as in R's boot. ``"salamanders"``: 644 counts of seven kinds of salamander in 23 Appalachian
        streams, from Price et al. (2016; doi:10.5061/dryad.5m8f6), as in R's glmmTMB.

    Returns
    -------
    pandas.DataFrame
        A fresh copy.
    """
    with (resources.files(__name__) / _FILES[one_of("data set", name, _FILES)]).open("rb") as handle:
        return pd.read_csv(handle)
