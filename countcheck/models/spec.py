"""The arguments that define a model."""

from dataclasses import asdict, dataclass, fields
from typing import Any

from ..data.formula import Formula, parse_formula
from ..families import Family, get_family
from ..support import limits
from ..support.errors import CountcheckError, whole_number
from .error_request import ErrorRequest

PART_OPTIONS = ("dispersion", "zero", "thresholds")


@dataclass(frozen=True)
class Spec:
    """The arguments of `countcheck.fit`, apart from the data."""

    formula: str
    family: str = "poisson"
    link: str | None = None
    zero: str | None = None
    dispersion: str | None = None
    exposure: str | None = None
    trials: str | None = None
    weights: str | None = None
    thresholds: str | None = None
    quadrature: int | None = None
    errors: str | None = None

    def __post_init__(self) -> None:
        for each in fields(self):
            value = getattr(self, each.name)
            if each.name == "quadrature":
                if value is not None:
                    object.__setattr__(self, each.name, whole_number("quadrature", value, 1, limits.QUADRATURE_NODES))
            elif not isinstance(value, str) and (value is not None or each.default is not None):
                wanted = "the name of a column" if each.name in ("exposure", "trials", "weights") else "text"
                raise CountcheckError(f"{each.name} must be {wanted}, not a {type(value).__name__}.")

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments that are set."""
        return {name: value for name, value in asdict(self).items() if name != "formula" and value is not None}

    def resolve_family(self) -> Family:
        """The family, once the options are known to suit it."""
        family = get_family(self.family, self.link)
        kind = family.kind
        if self.zero is not None and not kind.takes("zero"):
            raise CountcheckError(f"'{self.family}' has no zero part. Use zip, zinb or a hurdle, or remove zero=.")
        if self.dispersion is not None and not kind.takes("dispersion"):
            raise CountcheckError(f"'{self.family}' takes no dispersion terms. Use negbin, or remove dispersion=.")
        if self.thresholds is not None and not kind.takes("thresholds"):
            raise CountcheckError(f"thresholds= is for ratings, not '{self.family}'. Use cumulative, or remove it.")
        if self.exposure is not None and not kind.takes("exposure"):
            raise CountcheckError(
                f"exposure= is for counts and amounts, not '{self.family}'. Remove it, or use offset()."
            )
        if self.exposure is not None and family.link != "log":
            raise CountcheckError("exposure= needs the log link. Use link='log', or remove exposure=.")
        if self.trials is not None and kind.response != "binomial":
            raise CountcheckError(f"trials= is for binomial and betabinomial, not '{self.family}'. Remove it.")
        return family

    def formulas(self, columns: Any) -> dict[str, Formula]:
        """The parsed formula of each part that has one. A dot stands for the other `columns`."""
        free = [name for name in columns if name not in self.role_columns]
        parsed = {"mean": parse_formula(self.formula, free)}
        assert parsed["mean"].response is not None
        free = [name for name in free if name not in parsed["mean"].response.variables]
        free = [
            name for name in free if name not in (*parsed["mean"].group_variables, *parsed["mean"].strata_variables)
        ]
        for name in PART_OPTIONS:
            if (text := getattr(self, name)) is not None:
                parsed[name] = parse_formula(text, free, sides=1)
                for term in parsed[name].groups:
                    fixed = "".join(
                        f", or use a fixed factor here: {name}='~ C({each.text})'" for each in term.factors[:1]
                    )
                    raise CountcheckError(
                        f"Group terms work in the main formula only, not in {name}=. Move {term.text} there{fixed}."
                    )
                if parsed[name].strata:
                    raise CountcheckError(f"strata() works in the main formula only, not in {name}=. Move it there.")
        return parsed

    @property
    def role_columns(self) -> list[str]:
        return [name for name in (self.exposure, self.trials, self.weights) if name is not None]

    @property
    def error_request(self) -> ErrorRequest | None:
        return None if self.errors is None else ErrorRequest.parse(self.errors)

    @property
    def other_columns(self) -> list[str]:
        """Those that a row needs beside the formulas'."""
        return [*self.role_columns, *(self.error_request.variables if self.error_request else ())]
