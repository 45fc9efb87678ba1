"""Stage 1: the outcome, the effect of interest, what came before it, and how the rows were collected."""

from dataclasses import asdict
from typing import Any

from ..answers.focus import focus_columns
from ..charts.frequencies import response_spec
from ..data.columns import as_factor
from ..data.formula import Formula, parse_formula
from ..data.frames import need_column
from ..data.provenance import reading_summary
from ..families import FAMILIES
from ..model import Model
from ..models.declared import Role
from ..models.spec import PART_OPTIONS, Spec
from ..session import Session
from ..study.first_design import likely_focus
from ..study.roles import Guess, roles_in
from ..support.errors import CountcheckError
from ..support.wording import listed
from .form import Form, error_options, grouping_columns, proposal
from .stage import Stage, column_options
from .surface import Surface

_SEVERAL = "\x00several"
_MOST_LEVELS_TO_ORDER = 12
_FROM_ELSEWHERE = (
    "These predictions were made elsewhere. A family that you choose applies to them; tick a column to fit a model "
    "of your own instead."
)


class ModelStage(Stage):
    def __init__(self, surface: Surface, session: Session) -> None:
        super().__init__(surface, session)
        frame, self.response = self.history.frame, ""
        self.roles = self._roles()
        # It stays a guess until the first fit, so that opening the widget changes no session.
        self.guessed_focus = "" if session.focus or session.steps else likely_focus(self.roles)
        self.form = Form() if session.steps else Form.first(frame, self.roles, focus_columns(frame, self.focus))
        self.shown: object = object()
        self.ordered: list[str] = []  # the response's labels that were clicked so far

    def _roles(self) -> dict[str, Guess]:
        return roles_in(self.history.frame, self.history.declared, self.session.current)

    @property
    def focus(self) -> tuple[str, ...]:
        return self.session.focus or tuple(filter(None, [self.guessed_focus]))

    @property
    def _has_only_predictions(self) -> bool:
        return bool(self.history.steps and self.model.given and not self.model.covariates)

    def record_changed(self) -> None:
        """The form follows the model's own spec. What was ticked and not yet fitted survives any other change."""
        step = (self.history.last.number, self.model.spec) if self.history.steps else None
        has_another_model, self.shown = step != self.shown, step
        self.roles = self._roles()
        if has_another_model and self.history.steps:
            self.form, self.guessed_focus = Form.of(self.model.spec), ""
            self.surface.complain("formula")
        reading = _FROM_ELSEWHERE if self._has_only_predictions else reading_summary(self.history.frame)
        self.surface.show("reading", "hint", reading)
        self._show(*(asdict(self.form) if has_another_model else ()))

    def _show(self, *rewritten: str) -> None:
        """Show the form. Only the `rewritten` controls are overwritten: the user may be typing in the others."""
        form, options = self.form, self._options()
        for name, value in asdict(form).items():
            shown = "" if name == "link" and value == FAMILIES[form.family].links[0] else value
            is_hidden = not form.applicable.get(name, True)
            self.surface.set_control(name, shown if name in rewritten else None, options.get(name), is_hidden)
        parsed = form.parsed(self.history.frame)
        if parsed is not None and parsed.response is not None:
            response = next((name for name in parsed.response.variables if name in self.history.frame), "")
            self._show_the_outcome(response, parsed.response.is_column)
            self._show_the_columns(parsed, response)

    def _options(self) -> dict[str, list[tuple[str, str]]]:
        form, links = self.form, FAMILIES[self.form.family].links
        nodes = dict.fromkeys(filter(None, ["7", "15", "25", form.quadrature]))
        numeric = column_options(self.history.frame.select_dtypes("number").columns, "none")
        return {
            "family": [(name, kind.label) for name, kind in FAMILIES.items()],
            "link": [("" if link == links[0] else link, link) for link in links],
            "quadrature": [("", "Laplace"), *((count, f"{count} nodes") for count in nodes)],
            "errors": error_options(self.roles, form.errors),
            **dict.fromkeys(("exposure", "trials", "weights"), numeric),
        }

    def _show_the_outcome(self, response: str, is_plain: bool) -> None:
        frame, surface = self.history.frame, self.surface
        surface.set_control("response", response, column_options(frame.columns))
        if response and response != self.response:
            self.response, self.ordered = response, []
            surface.show("proposal", "hint", proposal(frame[response])[1])
            try:
                surface.draw("response", response_spec(frame[response]))
            except CountcheckError:
                surface.draw("response", None)  # The proposal beside it says what is wrong with the column.
        surface.show("order", "order", self._labels_to_order() if response and is_plain else [], self.ordered)

    def _labels_to_order(self) -> list[str]:
        values = self.history.frame[self.response].dropna()
        if self.roles[self.response].role is Role.UNUSABLE or proposal(values)[0]:
            return []
        labels = as_factor(values).labels
        return labels if 2 < len(labels) <= _MOST_LEVELS_TO_ORDER else []

    def _show_the_columns(self, parsed: Formula, response: str) -> None:
        frame, surface, focus = self.history.frame, self.surface, self.focus
        others, grouping = [name for name in frame.columns if name != response], grouping_columns(parsed)
        chosen = "" if not focus else focus[0] if len(focus) == 1 and focus[0] in frame else _SEVERAL
        several = [(_SEVERAL, listed(focus))] * (chosen == _SEVERAL)
        surface.set_control("focus", chosen, [("", "none: only predict"), *several, *column_options(others)])
        surface.show("focus_hint", "focus_hint", bool(focus), bool(self.guessed_focus))
        groups = [name for name in others if name in grouping or self.roles[name].role is Role.GROUP]
        rest = [name for name in others if name not in (*groups, *focus_columns(frame, focus))]
        as_terms = [name for name in others if name in rest or (name in groups and name in parsed.covariates)]
        surface.show("terms", "ticks", "term", [(name, name in parsed.covariates) for name in as_terms])
        surface.show("groups", "ticks", "group", [(name, name in grouping) for name in groups])
        surface.set_control("another_group", "", column_options(rest, "choose…"))

    def _rewrite(self, form: Form, *controls: str) -> None:
        self.form = form
        self._show(*controls)

    def on_edit(self, values: dict[str, Any]) -> None:
        self._rewrite(self.form.updated(values))

    def on_response(self, values: dict[str, Any]) -> None:
        name = values["response"]
        need_column(self.history.frame, name)
        if name in self.focus:
            self._set_focus("")
        self._rewrite(
            self.form.updated(values).with_response(name, self.history.frame), "formula", "family", "exposure"
        )

    def on_order(self, values: dict[str, Any]) -> None:
        labels, label = self._labels_to_order(), values["value"]
        self.ordered = [each for each in self.ordered if each != label] + [label] * (label not in self.ordered)
        if sorted(self.ordered) != sorted(labels):
            self._show()
            return
        self.surface.show("proposal", "hint", f"A rating, from {self.ordered[0]} up to {self.ordered[-1]}.")
        self._rewrite(self.form.with_order(self.response, self.ordered, self.history.frame), "formula", "family")

    def on_focus(self, values: dict[str, Any]) -> None:
        name, frame, form = values["focus"], self.history.frame, self.form.updated(values)
        if name == _SEVERAL:
            return
        if not self.history.steps:  # The earlier focus was in the formula only as the focus.
            for earlier in focus_columns(frame, self.focus):
                form = form.with_term(earlier, False, frame, Role.MEASUREMENT)
        if name:
            need_column(frame, name)
            form = form.with_group(name, False, frame).with_term(name, True, frame, self.roles[name].role)
        self.form = form
        self._set_focus(name)
        self._show("formula")

    def _set_focus(self, name: str) -> None:
        self.guessed_focus, self.session.focus = "", name or None

    def on_term(self, values: dict[str, Any]) -> None:
        name, wanted, role = values["value"], bool(values["checked"]), self.roles[values["value"]].role
        if wanted and role is Role.GROUP:
            self.on_group(values)
        else:
            self._rewrite(self.form.updated(values).with_term(name, wanted, self.history.frame, role), "formula")

    def on_group(self, values: dict[str, Any]) -> None:
        form = self.form.updated(values).with_group(values["value"], bool(values["checked"]), self.history.frame)
        self._rewrite(form, "formula", "errors")

    def on_another_group(self, values: dict[str, Any]) -> None:
        if values["another_group"]:
            self.on_group(values | {"value": values["another_group"], "checked": True})

    def on_errors(self, values: dict[str, Any]) -> None:
        self._rewrite(self.form.updated(values).with_errors_alone(self.history.frame), "formula")

    def on_fit(self, values: dict[str, Any]) -> None:
        self.on_edit(values)
        spec, focus = self.form.spec(), self.guessed_focus
        if [part for part in PART_OPTIONS if not self._is_sound(spec, part)]:
            return

        def fit(draft: Session) -> None:
            if self._has_only_predictions and spec.formula == self.model.spec.formula:
                assert self.model.given is not None
                draft.add(Model.of(self.model.given.in_family(self.model, spec.family)), "The same predictions.")
                return
            if focus in parse_formula(spec.formula, self.history.frame.columns).covariates:
                draft.focus = focus
            draft.fit(spec.formula, **spec.options)

        self.change("Fitting", "formula", fit, lambda: setattr(self.surface, "stage", "diagnose"))

    def _is_sound(self, spec: Spec, part: str) -> bool:
        try:
            for name in parse_formula(getattr(spec, part) or "1", self.history.frame.columns, 1).variables:
                need_column(self.history.frame, name)
        except CountcheckError as error:
            self.surface.complain(part, str(error))
            return False
        self.surface.complain(part)
        return True
