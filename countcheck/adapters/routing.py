"""Copying an estimator, and naming its weights and groups as scikit-learn routes them."""

import copy
import inspect
import sys
from typing import Any

from ..support.errors import CountcheckError


def fresh_copy(estimator: Any) -> Any:
    """An unfitted copy: one that kept its fit could start from it, and so have seen the test rows."""
    if not hasattr(estimator, "get_params"):
        return copy.deepcopy(estimator)
    try:
        from sklearn.base import clone
    except ImportError:
        return type(estimator)(**copy.deepcopy(estimator.get_params(deep=False)))
    return clone(estimator)


def fit_arguments(estimator: Any, weights: Any, groups: Any) -> dict[str, Any]:
    """Weights must arrive. Groups go only where something asks for them."""
    arguments = (
        {} if weights is None else {"sample_weight" if _is_routed(estimator) else _weight_name(estimator): weights}
    )
    if groups is not None and (name := _groups_name(estimator)):
        arguments[name] = groups
    return arguments


def _is_routed(estimator: Any) -> bool:
    sklearn = sys.modules.get("sklearn")
    return bool(
        sklearn and sklearn.get_config().get("enable_metadata_routing") and hasattr(estimator, "get_metadata_routing")
    )


def _names(estimator: Any, argument: str) -> bool:
    return argument in inspect.signature(estimator.fit).parameters


def _inner(estimator: Any) -> tuple[str, Any]:
    """What a pipeline, a search or a wrapper hands its further arguments to, and the prefix that they need."""
    if steps := getattr(estimator, "steps", None):
        return f"{steps[-1][0]}__", steps[-1][1]
    inner = (getattr(estimator, name, None) for name in ("estimator", "regressor"))
    return "", next((each for each in inner if hasattr(each, "fit")), None)


def _weight_name(estimator: Any) -> str:
    prefix, inner = _inner(estimator)
    if _names(estimator, "sample_weight"):
        return "sample_weight"
    if not any(each.kind is each.VAR_KEYWORD for each in inspect.signature(estimator.fit).parameters.values()):
        raise CountcheckError(
            f"{type(estimator).__name__} takes no sample_weight, which an exposure, weights or trials need. Put that "
            "column among those of X instead."
        )
    return "sample_weight" if inner is None else prefix + _weight_name(inner)


def _groups_name(estimator: Any) -> str:
    if _is_routed(estimator):
        from sklearn.utils.metadata_routing import get_routing_for_object

        return "groups" * bool(get_routing_for_object(estimator).consumes("fit", ["groups"]))
    splitter, (prefix, inner) = getattr(estimator, "cv", None), _inner(estimator)
    wants = hasattr(splitter, "get_metadata_routing") and splitter.get_metadata_routing().consumes("split", ["groups"])  # type: ignore[union-attr]
    if wants or _names(estimator, "groups"):
        return "groups"
    return prefix + name if inner is not None and (name := _groups_name(inner)) else ""
