"""Stage 2: the verdict, the linked plots and the selected rows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..advisor.advice import suggest
from ..charts.checks_at_a_glance import overview_spec
from ..charts.estimates import components_spec
from ..charts.heatmap import ResidualView
from ..charts.linking import default_grouping, linked_spec, linked_view
from ..checks.base import View
from ..diagnostics.residuals.points import KINDS
from ..diagnostics.variables import FITTED
from ..history.refining import improvement
from ..report import estimate_tables, tables
from ..report.assessment import Assessment, answer_charts, assess, chart_menu, facts, first_look
from ..session import Session
from ..verdict.result import CheckResult
from .jobs import Job
from .mouse_words import for_the_mouse
from .rows_panel import RowsPanel
from .stage import Stage, column_options
from .surface import Surface


class DiagnoseStage(Stage):
    def __init__(self, surface: Surface, session: Session, rows: RowsPanel, on_verdict: Callable[[], None]) -> None:
        super().__init__(surface, session)
        self.rows, self.on_verdict = rows, on_verdict
        self.choices = {"x": "", "by": "", "scale": "normal", "kind": "functional", "more": "fnfn", "view": "linked"}
        self.grouping_chosen = False
        self.view: ResidualView | None = None
        self.view_key = 0
        self.assessment: Assessment | None = None

    def model_changed(self) -> None:
        surface = self.surface
        surface.jobs.cancel("assess", "linked", "more", "answers", "headline", "qq", "overview")
        self.view = self.assessment = None
        for slot in ("linked", "more", "components", "ratios", "effects", "qq", "overview"):
            surface.draw(slot, None)
        for pane in ("heading", "verdict", "findings", "smooth_test", "estimates"):
            surface.show(pane)
        if not self.history.steps:
            return
        model = self.model
        if not self.grouping_chosen:
            self.choices["by"] = default_grouping(model, self.choices["x"]) or ""
        menu = chart_menu(model, 0)
        self.choices["more"] = self.choices["more"] if self.choices["more"] in menu else "fnfn"
        columns = column_options(dict.fromkeys([*model.covariates, *model.frame.columns]), FITTED)
        for name in ("x", "by"):
            self.choices[name] = self.choices[name] if self.choices[name] in model.frame else ""
            surface.set_control(name, self.choices[name], columns)
        surface.set_control("scale", self.choices["scale"], [("normal", "normal"), ("uniform", "uniform")])
        surface.set_control(
            "kind", self.choices["kind"], [("functional", "functional (heat map)"), *((kind, kind) for kind in KINDS)]
        )
        surface.set_control("more", self.choices["more"], [(name, title) for name, (title, _) in menu.items()])
        surface.show(
            "heading",
            "heading",
            self.history.last.number,
            model.title,
            facts(model),
            list(map(for_the_mouse, model.notes)),
        )
        surface.show("estimates", "tables", estimate_tables.coefficients(model, self.history.aim.focus))
        surface.show("verdict", "pending", "Checking the fit…")
        self._draw_linked()

    def _draw_linked(self) -> None:
        model, choices = self.model, dict(self.choices)

        def work(job: Job) -> None:
            try:
                view = linked_view(
                    model,
                    choices["x"] or None,
                    choices["by"] or None,
                    choices["scale"],
                    choices["kind"],
                    self.history.seed,
                )
                spec = linked_spec(view)
                job.publish(lambda: show(view, spec))
            finally:
                # The charts come first; the bootstrap follows, even if they could not be drawn.
                job.publish(follow)

        def show(view: ResidualView, spec: dict[str, Any]) -> None:
            columns = view.columns
            labels = columns.labels or [view.x.text(float(f"{middle:.12g}")) for middle in columns.middle]
            assert view.groups is not None
            ranges = [
                [label, float(left), float(right)] for label, left, right in zip(labels, columns.left, columns.right)
            ]
            self.view = view
            self.view_key = self.surface.draw("linked", spec, columns=ranges, groups=view.groups.labels)
            if not self.rows.under_review:
                self.rows.select(None, list(filter(None, (choices["x"], choices["by"]))))

        def follow() -> None:
            if self.assessment is None and "assess" not in self.surface.jobs.running:
                self.on_assess({})
            self._draw_open_view()

        self.start("linked", "Drawing", "linked", work)

    def on_assess(self, values: dict[str, Any]) -> None:
        model = self.model

        def work(job: Job) -> None:
            if first := first_look(model, self.history.seed):
                job.publish(
                    lambda: self.surface.show("verdict", "pending", f"Provisional, while the refits go on: {first}")
                )
            result = assess(model, self.history.seed, progress=job.progress)
            job.publish(lambda: self._show_assessment(result))

        self.surface.show("verdict", "pending", "Checking the fit…")
        self.start("assess", "Checking the fit", "verdict", work)

    def cancelled(self) -> None:
        if self.history.steps and self.assessment is None:
            self.surface.show(
                "verdict", "stopped", "The check was cancelled, so there is no verdict.", "assess", "Run the check"
            )

    def _show_assessment(self, result: Assessment) -> None:
        self.assessment, surface = result, self.surface
        self._show_verdict(result.severity, result.check.worded.summary if result.check else result.verdict)
        self.on_verdict()
        if result.check is not None:
            self._draw_overview(result.check)
            self._draw_qq()
            views = tables.findings(result.check, for_the_mouse)
            surface.show("findings", "findings", *views, for_the_mouse(result.check.method))
            if result.severity != "serious":
                self._complete_the_headline(result.check)
        if result.test is None:
            surface.show("smooth_test", "hint", result.why_no_test)
        else:
            surface.show("smooth_test", "tables", [tables.smooth_test(result.test)])
            surface.draw("components", components_spec(result.test) if len(result.test) > 1 else None)

    def _show_verdict(self, severity: str, text: str) -> None:
        self.surface.show("verdict", "verdict", severity, for_the_mouse(text))

    def _draw_overview(self, result: CheckResult) -> None:
        model = self.model

        def work(job: Job) -> None:
            spec = overview_spec(model, result) if result.titles else None
            job.publish(lambda: self.surface.draw("overview", spec))

        self.start("overview", "Drawing", "verdict", work)

    def _draw_qq(self) -> None:
        model, seed = self.model, self.history.seed

        def work(job: Job) -> None:
            spec = chart_menu(model, seed, progress=job.progress)["qq"][1]()
            job.publish(lambda: self.surface.draw("qq", spec))

        self.start("qq", "Drawing", "qq", work)

    def _complete_the_headline(self, result: CheckResult) -> None:
        """A model that passes may still clearly improve."""
        model, aim, seed = self.model, self.history.aim, self.history.seed

        def work(job: Job) -> None:
            text = result.worded.summary + improvement(result, suggest(model, aim, seed, job.progress))
            job.publish(lambda: self._show_verdict(result.severity, text))

        self.start("headline", "Looking for improvements", "verdict", work)

    def _draw_open_view(self) -> None:
        if self.choices["view"] == "more":
            self._draw_more()
        elif self.choices["view"] == "estimates":
            self._draw_answers()

    def _draw_answers(self) -> None:
        model, aim = self.model, self.history.aim

        def work(job: Job) -> None:
            charts = answer_charts(model, aim.focus)
            job.publish(lambda: [self.surface.draw(slot, charts.get(slot)) for slot in ("ratios", "effects")])

        self.start("answers", "Drawing", "answers", work)

    def _draw_more(self) -> None:
        model, choices = self.model, dict(self.choices)

        def work(job: Job) -> None:
            kind = "quantile" if choices["kind"] == "functional" else choices["kind"]
            menu = chart_menu(
                model, self.history.seed, choices["x"] or None, choices["by"], kind, progress=job.progress
            )
            spec = menu[choices["more"]][1]()
            job.publish(lambda: self.surface.draw("more", spec))

        self.surface.draw("more", None)
        self.start("more", "Drawing", "more", work)

    def on_choose(self, values: dict[str, Any]) -> None:
        changed = {name for name in self.choices if name in values and values[name] != self.choices[name]}
        self.choices |= {name: str(values[name]) for name in changed}
        self.grouping_chosen |= "by" in changed
        for name in changed:
            self.surface.set_control(name, self.choices[name])
        if changed - {"more", "view"}:
            self._draw_linked()
        else:
            self._draw_open_view()

    def on_finding(self, values: dict[str, Any]) -> None:
        if self.assessment is None or self.assessment.check is None:
            return
        view = self.assessment.check.views[int(values["value"])]
        view = view if view.chart in (*chart_menu(self.model, 0), "linked") else View("fnfn")
        tab = {"view": "linked"} if view.chart == "linked" else {"view": "more", "more": view.chart}
        self.on_choose(
            tab
            | {
                choice: column if column in self.model.frame else ""
                for choice, column in (("x", view.x), ("by", view.by))
                if column is not None
            }
        )

    def on_select(self, values: dict[str, Any]) -> None:
        if self.view is not None and values["key"] == self.view_key:
            chosen = values["span"] or values["groups"]
            self.rows.select(np.flatnonzero(self.view.rows_in(values["span"], values["groups"])) if chosen else None)
