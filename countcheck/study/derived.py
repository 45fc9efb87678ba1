"""Finding columns that restate the response instead of explaining it."""

import numpy as np

from ..data import names
from ..model import Model
from ..support.arrays import Array, ranks
from ..support.wording import quoted

# Rounding to a few digits leaves about this share of an exact relation unexplained.
_NEARLY_EXACT = 2e-4
_MOST_COLUMNS = 300
_MOSTLY_PRESENT = 0.9
# Each pattern must hold in enough rows that chance would keep it less than once in 10,000 times.
_FEWEST_TIES, _FEWEST_ON_EACH_SIDE, _FEWEST_ZEROS, _FEWEST_BREACHES = 20, 8, 15, 10
_FEWEST_ROWS_CUT, _FEWEST_VALUES_CUT = 30, 10  # of a measurement from which the response was cut
_ROWS_A_BAND = 4
_SPARE_ROWS = 10  # beyond the columns, for an exact relation to be no accident
_RELATED = 0.2  # a rank correlation that a part has with its whole
_MOST_OF_A_TOTAL = 0.4  # cases are a smaller share of a population at risk
_AS_NOISY_AS_COUNTING = 0.3  # y var(log y) is about 1 for a count, and next to 0 for a rounded rate


def derived_columns(model: Model, columns: dict[str, Array], numeric: set[str], y: Array) -> dict[str, str]:
    """Why each column outside the model seems to be computed from the response.

    `columns` has all other columns as numbers or codes, on the rows of `y`.
    """
    used = {name for formula in model.formulas.values() for name in formula.variables} | set(model.spec.role_columns)
    response, found, recodings = model.response.name, {}, set()
    numbers = {
        name: values
        for name, values in columns.items()
        if name in numeric and np.isfinite(values).mean() > _MOSTLY_PRESENT
    }
    shares = y / columns[model.spec.trials] if model.spec.trials in columns else None
    for name, values in columns.items():
        present = np.isfinite(values)
        if name not in used and np.ptp(y[present]) > 0:
            x = values[present]
            if _is_function_of(y[present], x, name in numeric) or (
                shares is not None and _is_function_of(shares[present], x, name in numeric)
            ):
                found[name] = f"'{name}' seems to be computed from {response}."
                recodings.add(name)
            elif (
                name in numeric
                and len(x) >= _FEWEST_ROWS_CUT
                and len(np.unique(x)) > _FEWEST_VALUES_CUT
                and _is_cut_from(y[present], x)
            ):
                found[name] = f"{response} seems to be computed from '{name}'."
            elif name in numeric and (reason := _bounds(name, x, y[present], model)):
                found[name] = reason
    rest = {name: values for name, values in numbers.items() if name not in recodings}
    parts = _exact_relation(y, rest)
    for name in (name for name in parts if name not in used):
        partners = [each for each in parts if each != name]
        found[name] = (
            f"{quoted([name, *partners])} add up to, or differ by, {response}."
            if partners
            else f"'{name}' restates {response}."
        )
    return found | _ratios(
        y, {name: values for name, values in rest.items() if name not in parts or name in used}, used, response
    )


def _is_function_of(y: Array, x: Array, ordered: bool) -> bool:
    """Whether x follows from y alone, such as y > 0 or log(y + 1)."""
    order = np.lexsort((x, y))
    tied, changes = np.diff(y[order]) == 0, np.diff(x[order])
    if len(y) < _FEWEST_TIES or changes[tied].any() or not changes.any():
        return False
    # Copies of a row tie in every column, so x must also keep the order of y, or gather it into bands.
    in_bands = np.count_nonzero(changes) == len(np.unique(x)) - 1 < len(y) / _ROWS_A_BAND
    return bool(in_bands or (ordered and ((changes >= 0).all() or (changes <= 0).all())))


def _is_cut_from(y: Array, x: Array) -> bool:
    """Whether y only rises, or only falls, with x: as a low birth weight does with the weight."""
    enough = np.sort(np.unique(y, return_counts=True)[1])[:-1].sum() >= _FEWEST_ON_EACH_SIDE
    return bool(enough and any((np.diff(side[np.lexsort((-side, x))]) >= 0).all() for side in (y, -y)))


def _bounds(name: str, x: Array, y: Array, model: Model) -> str:
    """An inequality, or a pattern of zeros, that chance would often break and yet holds in every row is built in."""
    response = model.response.name
    zeros = y == 0
    if (
        model.kind.response != "ordinal"
        and min(zeros.sum(), (~zeros).sum()) >= _FEWEST_ZEROS
        and np.array_equal(x == 0, zeros)
    ):
        return f"'{name}' is zero exactly where {response} is, so it seems to be computed from it."
    whole = (x == np.rint(x)).all() and x.min() >= 0
    if model.kind.response != "count" or not whole or not np.corrcoef(ranks(x), ranks(y))[0, 1] > _RELATED:
        return ""
    ranked = np.sort(y)
    if (x <= y).all() and np.searchsorted(ranked, x, "left").sum() >= _FEWEST_BREACHES * len(y):
        return f"'{name}' looks like a part of {response}: it is never above it."
    # A population at risk is never below its cases either, but lies far above them.
    close = y.sum() > _MOST_OF_A_TOTAL * x.sum() and not names.hints(name, names.SIZE)
    if close and (x >= y).all() and (len(y) - np.searchsorted(ranked, x, "right")).sum() >= _FEWEST_BREACHES * len(y):
        return f"'{name}' looks like a total of {response}: it is never below it."
    return ""


def _exact_relation(target: Array, columns: dict[str, Array], tolerance: float = 1e-9) -> list[str]:
    """The fewest columns of which `target` is a linear combination; none if it is not one."""
    chosen = list(columns)[:_MOST_COLUMNS]
    matrix = np.column_stack([target, *(columns[name] for name in chosen)])
    matrix = matrix[np.isfinite(matrix).all(axis=1)]
    if not chosen or len(matrix) < len(chosen) + _SPARE_ROWS or not np.ptp(matrix[:, 0]):
        return []
    matrix = (matrix - matrix.mean(axis=0)) / np.maximum(matrix.std(axis=0), 1e-300)
    gram = matrix.T @ matrix / len(matrix)

    def explains(kept: list[int]) -> bool:
        return (
            bool(kept)
            and 1 - gram[0, kept] @ np.linalg.lstsq(gram[np.ix_(kept, kept)], gram[kept, 0], rcond=1e-12)[0] < tolerance
        )

    kept = list(range(1, len(gram)))
    if not explains(kept):
        return []
    for j in sorted(kept, key=lambda j: abs(gram[0, j])):
        if explains(fewer := [k for k in kept if k != j]):
            kept = fewer
    return [chosen[j - 1] for j in kept]


def _ratios(y: Array, columns: dict[str, Array], used: set[str], response: str) -> dict[str, str]:
    """Rates and products, which are sums on the log scale. Of their columns, the one that holds the response."""
    rows = y > 0
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = {
            name: np.log(values[rows])
            for name, values in columns.items()
            if (values[rows] > 0).mean() > _MOSTLY_PRESENT
        }
    found = {}
    while len(parts := _exact_relation(np.log(y[rows]), logs, _NEARLY_EXACT * 10)) in (1, 2, 3):
        free = [name for name in parts if name not in used]
        if not free:
            break

        def suspicion(name: str) -> tuple[bool, bool, bool, int]:
            values = columns[name]
            follows_zeros = bool((~rows).any() and (values[~rows] == 0).all())
            return (
                follows_zeros,
                names.hints(name, names.RATE),
                not names.hints(name, names.SIZE),
                len(np.unique(values)),
            )

        name = max(free, key=suspicion)
        # Large counts follow their exposure closely too, but a single column that did so exactly would be no surprise.
        if len(parts) > 1 and not _is_noise_only(y[rows], [logs[each] for each in parts]):
            found[name] = (
                f"'{name}' seems to be a rate or product of {response} and "
                f"{quoted(each for each in parts if each != name)}."
            )
        del logs[name]
    return found


def _is_noise_only(y: Array, logs: list[Array]) -> bool:
    """Whether what the columns leave of log(y) is as much as counting alone would leave."""
    matrix = np.column_stack([np.ones(len(y)), *logs])
    known = np.isfinite(matrix).all(axis=1)
    rest = np.log(y[known]) - matrix[known] @ np.linalg.lstsq(matrix[known], np.log(y[known]), rcond=None)[0]
    return bool(np.mean(rest**2 * y[known]) > _AS_NOISY_AS_COUNTING and (y == np.rint(y)).all())
