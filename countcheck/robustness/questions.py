"""What only the analyst can know, and the answer hinges on."""

from collections.abc import Iterator
from dataclasses import replace

from ..advisor.refits import sound_fit
from ..advisor.suggestion import Ask, Suggestion
from ..answers.focus import Aim, Move, inquiry_of, largest_move
from ..answers.sentences import short_movement
from ..data import names
from ..model import Model
from ..models.declared import Role
from ..models.spec import Spec
from ..study.roles import roles_of
from ..study.structure import structure_of

_CHANGES = {Ask.ADJUST: "Adjusting for it", Ask.EXPOSURE: "Using it as the exposure"}
_WHETHER = {
    Ask.ADJUST: "whether {column} was fixed before {focus}",
    Ask.EXPOSURE: "whether {column} is the time or size over which {response} was counted",
}


class Question(str):
    """A question for the analyst. It is its own text; pass it to `Session.reply`.

    Attributes
    ----------
    column : str
    kind : {"adjust", "exposure", "time"}
    """

    column: str
    ask: Ask
    move: Move | None
    dependence: str  # completes 'It depends on'
    short: str  # names the other model
    base: Spec  # of the model that it was asked of
    spec: Spec | None = None  # to which a yes leads

    @classmethod
    def of(
        cls, ask: Ask, column: str, model: Model, aim: Aim, change: str = "", move: Move | None = None
    ) -> "Question":
        named = len(inquiry_of(model, aim.focus).put_to(model)) > 1
        effect = f"{change} moves {short_movement(move, named)}" if move else change
        question = cls(f"{ask.about(column, model, aim)} {effect}.")
        question.column, question.ask, question.move, question.base = column, ask, move, model.spec
        whether = _WHETHER.get(ask, "").format(**ask.words(column, model, aim))
        question.dependence = f"{whether}: {effect[0].lower()}{effect[1:]}"
        question.short = change.replace(" it", f" {aim.word(column)}", 1)
        return question

    @classmethod
    def behind(cls, suggestion: Suggestion, model: Model, aim: Aim) -> "Question":
        """The question on which a suggestion waits."""
        assert suggestion.asks is not None
        move = largest_move(model, suggestion.model, aim.focus)
        question = cls.of(suggestion.asks, suggestion.variables[0], model, aim, _CHANGES[suggestion.asks], move)
        question.spec = suggestion.model.spec
        return question

    @property
    def kind(self) -> str:
        return self.ask.name.lower()


def questions_for(model: Model, first: Model, aim: Aim, suggestions: list[Suggestion]) -> list[Question]:
    """Those that move the answer most come first. A possible exposure is asked about however little it moves."""
    found: dict[str, Question] = {}
    for each in sorted((each for each in suggestions if each.asks), key=lambda each: each.asks is Ask.ADJUST):
        question = Question.behind(each, model, aim)
        if question.move and (question.move.matters or each.asks is Ask.EXPOSURE):
            found.setdefault(question.column, question)
    moving = [*found.values(), *_about_a_guessed_exposure(model, first, aim)]
    return [
        *sorted(moving, key=lambda each: each.move.size if each.move else (), reverse=True),
        *_about_a_time(model, aim),
    ]


def _about_a_guessed_exposure(model: Model, first: Model, aim: Aim) -> Iterator[Question]:
    """One that came in on the data's word alone."""
    name = model.spec.exposure
    if name is None or name in first.exposure_columns or aim.allows(name) or name in dict(model.declared.roles):
        return
    plain = not names.suggests_a_size(name) and sound_fit(replace(model.spec, exposure=None), model, model.positions)
    if plain and (move := largest_move(model, plain, aim.focus)) and move.matters:
        yield Question.of(Ask.EXPOSURE, name, model, aim, "Leaving it out", move)


def _about_a_time(model: Model, aim: Aim) -> Iterator[Question]:
    if structure_of(model).time is None and model.declared.time is None:
        for name, guess in roles_of(model).items():
            if guess.maybe is Role.TIME and name not in model.declared.ignore:
                yield Question.of(Ask.TIME, name, model, aim, "If so, the rows are tested for dependence along it")
