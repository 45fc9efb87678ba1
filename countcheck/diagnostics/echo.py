"""Whether an error in the overall level only echoes that of a few rows."""

_MOST_LEFT = 0.5  # of the overall error
_WITHIN_CHANCE = 2.6  # standard errors, which chance exceeds one time in a hundred


def is_only_an_echo(share_left: float, z: float) -> bool:
    """Given the other rows' error, as a share of the overall one and in standard errors."""
    return bool(share_left < _MOST_LEFT and abs(z) < _WITHIN_CHANCE)
