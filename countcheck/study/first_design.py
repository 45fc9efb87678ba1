"""First guesses at a study's question and design, for a form in which the analyst sees and corrects them."""

from ..data import names
from ..models.declared import Role
from .roles import Guess

_INTERVENTION = frozenset(["treat", "treated", "treatment", "trt", "arm", "rx", "intervention", "drug", "dose"])
_MOST_GROUPINGS = 2  # more are rarely all meant, and slow the first fit


def likely_focus(roles: dict[str, Guess]) -> str:
    """Values cannot tell what a study is about, so only a name is a reason."""
    usable = (name for name, guess in roles.items() if guess.role in (Role.FACTOR, Role.MEASUREMENT))
    return next((name for name in usable if names.ends_in(name, _INTERVENTION)), "")


def likely_groups(roles: dict[str, Guess]) -> list[str]:
    """Those that were declared, or else those for which both the values and the name speak."""
    groups = {name: guess for name, guess in roles.items() if guess.role is Role.GROUP}
    declared = [name for name, guess in groups.items() if guess.declared]
    return declared or [name for name in groups if names.ends_in(name, names.LABEL)][:_MOST_GROUPINGS]


def likely_exposure(roles: dict[str, Guess]) -> str:
    """Of several, a declared one; or else the plainest name, as the others are usually its parts."""
    sizes = {name: guess for name, guess in roles.items() if guess.role is Role.EXPOSURE}
    known = (name for name, guess in sizes.items() if guess.declared or names.is_what_was_at_risk(name))
    return min(known, key=lambda name: (not sizes[name].declared, len(name)), default="")
