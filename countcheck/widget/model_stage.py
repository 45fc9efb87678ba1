"""Stage 1: choosing and fitting a model."""

from dataclasses import asdict
from typing import Any

from ..charts.frequencies import response_spec
from ..data.formula import parse_formula
from ..data.frames import column
from ..data.provenance import reading_summary
from ..families import FAMILIES
from ..models.spec import PART_OPTIONS
from ..session import Session
from ..support.errors import CountcheckError
from .form import Form, proposal
from .stage import Stage, column_options
from .surface import Surface


class ModelStage(Stage):
    def __init__(self, surface: Surface, session: Session) -> None:
        super().__init__(surface, session)
        self.form, self.response = Form.first(self.history.frame), ""
        surface.show("reading", "hint", reading_summary(self.history.frame))

    def model_changed(self) -> None:
        if self.history.steps:
            self.form = Form.of(self.model.spec)
        self.surface.complain("formula")
        self._show(*asdict(self.form))

    def _show(self, *rewritten: str) -> None:
        """Show the form. Only the `rewritten` controls are overwritten: the user may be typing in the others."""
        frame, form, surface = self.history.frame, self.form, self.surface
        links = FAMILIES[form.family].links
        options = {
            "family": [
                (name, f"{name}: {kind.label}" if name != kind.label.lower() else name)
                for name, kind in FAMILIES.items()
            ],
            "link": [("" if link == links[0] else link, link) for link in links],
            "quadrature": [
                ("", "Laplace"),
                *(
                    (count, f"{count} nodes")
                    for count in dict.fromkeys(filter(None, ["7", "15", "25", form.quadrature]))
                ),
            ],
            **dict.fromkeys(
                ("exposure", "trials", "weights"), column_options(frame.select_dtypes("number").columns, "none")
            ),
        }
        for name, value in asdict(form).items():
            shown = "" if name == "link" and value == links[0] else value
            surface.set_control(
                name, shown if name in rewritten else None, options.get(name), not form.applicable.get(name, True)
            )
        parsed = form.parsed(frame)
        if parsed is None or parsed.response is None:
            return
        response = next((name for name in parsed.response.variables if name in frame), "")
        surface.set_control("response", response, column_options(frame.columns))
        surface.show(
            "terms", "terms", [(name, name in parsed.covariates) for name in frame.columns if name != response]
        )
        if response and response != self.response:
            self.response = response
            surface.show("proposal", "hint", proposal(frame[response])[1])
            try:
                surface.draw("response", response_spec(frame[response]))
            except CountcheckError:
                surface.draw("response", None)  # The proposal beside it says what is wrong with the column.

    def on_edit(self, values: dict[str, Any]) -> None:
        self.form = self.form.updated(values)
        self._show()

    def on_response(self, values: dict[str, Any]) -> None:
        column(self.history.frame, values["response"])
        self.form = self.form.updated(values).with_response(values["response"], self.history.frame)
        self._show("formula", "family")

    def on_term(self, values: dict[str, Any]) -> None:
        self.form = self.form.updated(values).with_term(values["value"], bool(values["checked"]), self.history.frame)
        self._show("formula")

    def on_fit(self, values: dict[str, Any]) -> None:
        self.on_edit(values)
        spec = self.form.spec()
        for part in PART_OPTIONS:
            try:
                self.surface.complain(part)
                for name in parse_formula(getattr(spec, part) or "1", self.history.frame.columns, 1).variables:
                    column(self.history.frame, name)
            except CountcheckError as error:
                self.surface.complain(part, str(error))
                return
        self.change(
            "Fitting",
            "formula",
            lambda draft: draft.fit(spec.formula, **spec.options),
            lambda: setattr(self.surface, "stage", "diagnose"),
        )
