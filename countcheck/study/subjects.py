"""The columns along which predictions from elsewhere are examined."""

from ..diagnostics.variables import Variable, from_series, variable
from ..model import Model
from ..models.declared import Role
from ..support.caching import memoised
from .roles import roles_of

_SEARCHED = (Role.MEASUREMENT, Role.FACTOR, Role.EXPOSURE, Role.TIME, Role.COORDINATE)
_MOST_COLUMNS = 60


@memoised
def columns_to_search(model: Model) -> list[Variable]:
    """Those that could have been predictors: no outcome, identifier or label of groups."""
    names = [name for name, guess in roles_of(model).items() if guess.role in _SEARCHED]
    return [variable(model, name) for name in names if name not in model.declared.ignore][:_MOST_COLUMNS]


def labels_to_search(model: Model) -> list[Variable]:
    """The labels of groups, as factors."""
    names = (name for name, guess in roles_of(model).items() if guess.role is Role.GROUP)
    return [from_series(model.column(name), model.weights, True) for name in names if name not in model.declared.ignore]
