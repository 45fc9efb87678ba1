"""The answer, its status and its questions, above every stage."""

from typing import Any

from ..history.answering import answer_for
from ..robustness.answer import Answer
from ..robustness.plain_answer import plain_answer, why_no_answer
from ..session import Session
from ..support.errors import CountcheckError
from ..support.wording import listed
from .jobs import Job
from .mouse_words import for_the_mouse
from .stage import Stage
from .surface import Surface


class AnswerPanel(Stage):
    def __init__(self, surface: Surface, session: Session) -> None:
        super().__init__(surface, session)
        self.answer: Answer | None = None

    @property
    def _has_one(self) -> bool:
        return bool(self.history.steps) and not why_no_answer(self.model, self.history.aim)

    def model_changed(self) -> None:
        surface, aim = self.surface, self.history.aim
        surface.jobs.cancel("sentence", "answer")
        self.answer = None
        surface.draw("hinges", None)
        surface.set_control("hinges", hidden=True)
        surface.show("answer")
        surface.complain("answer")
        if self._has_one:
            self._show_the_sentence("Seeing whether it holds…")
        elif self.history.steps and not self.model.given:
            missing = f"The model has no term in {listed(aim.focus)}. Add it under Model, and fit again."
            surface.show(
                "answer", "hint", missing if aim.focus else "For an answer, choose the effect of interest under Model."
            )

    def _show_the_sentence(self, remark: str, can_restart: bool = False) -> None:
        model, aim = self.model, self.history.aim

        def work(job: Job) -> None:
            sentence = plain_answer(model, aim).sentence
            job.publish(lambda: self.surface.show("answer", "unweighed_answer", sentence, remark, can_restart))

        self.start("sentence", "", "answer", work)

    def cancelled(self) -> None:
        if self._has_one and self.answer is None:
            self._show_the_sentence("Whether it holds was not worked out.", can_restart=True)

    def on_weigh(self, values: dict[str, Any]) -> None:
        if not self._has_one or self.answer is not None:
            return
        history = self.session._draft()._history

        def work(job: Job) -> None:
            answer = answer_for(history, job.progress)
            chart = answer.chart_spec()
            job.publish(lambda: show(answer, chart))

        def show(answer: Answer, chart: dict[str, Any]) -> None:
            self.answer = answer
            self.surface.jobs.cancel("sentence")
            questions = [(each.column, str(each)) for each in answer.questions]
            self.surface.show(
                "answer", "answer", answer.status, answer.plain.sentence, for_the_mouse(answer.grounds), questions
            )
            self.surface.show(
                "weighed", "weighed", [(each.severity, each.fault.problem, each.note) for each in answer.weighed]
            )
            self.surface.set_control("hinges")
            self.surface.draw("hinges", chart)

        self.start("answer", "Weighing the answer", "answer", work)

    def on_reply(self, values: dict[str, Any]) -> None:
        word, _, column = values["value"].partition(":")
        question = (
            next((each for each in self.answer.questions if each.column == column), None) if self.answer else None
        )
        if question is None:
            raise CountcheckError("That question was about an earlier model. Wait for the new answer.")
        self.change("Applying", "answer", lambda draft: draft.reply(question, word == "yes"))
