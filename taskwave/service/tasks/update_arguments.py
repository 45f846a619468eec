"""What an update can ask for."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from taskwave.model import coerce
from taskwave.model import inputs as i
from taskwave.model.advice import REDACT, Advice, Call, Hint
from taskwave.model.drafts import Evidence, Fields
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import DEFAULTS
from taskwave.model.text import label

CLEAR = Hint("argument", "clear")

_CLEARABLE = (*(name for name in Fields.model_fields if name in DEFAULTS), "checkpoint", "evidence")
_LISTS = frozenset(name for name in _CLEARABLE if DEFAULTS[name] == ())
# These say which task is meant and who is calling. They ask for no change.
_ADDRESS = frozenset({"id", "ids", "agent", "version"})
_Cleared = Annotated[
    list[Annotated[str, BeforeValidator(coerce.choice(_CLEARABLE, {}))]], BeforeValidator(coerce.words)
]
# How models ask to be rid of a note: as an argument, as an action, or as a field to clear.
_REMOVES_A_NOTE = re.compile("redact.*|(remove|delete|clear|edit|erase|drop)_(note|comment|history)s?")
_KEPT_FOR_GOOD = ("note", "notes", "history")


def _refuse_removing_a_note(data: dict[str, Any]) -> None:
    given = [name for name, value in data.items() if not coerce.is_blank(value)]
    asked = any(_REMOVES_A_NOTE.fullmatch(coerce.word(each)) for each in (*given, data.get("action")))
    cleared = any(coerce.word(name) in _KEPT_FOR_GOOD for name in coerce.words(data.get("clear")))
    emptied = set(given) <= _ADDRESS and data.keys() - _ADDRESS in ({"note"}, {"notes"})
    if asked or cleared or emptied:
        raise coerce.RemedyError("cannot remove a note: notes and history are only ever added to", REDACT)


class Changes(Fields):
    """An update, without the task that it is for."""

    title: i.Title | None = None
    action: i.Action | None = None
    note: i.Text | None = Field(None, description="Kept for good. With an action: the reason, question or answer")
    pin: i.Flag | None = Field(None, description="Keep the note in all briefs below; false unpins its text")
    into: i.Id | None = None
    merge_metadata: i.Object | None = Field(None, description="Sets single keys")
    checkpoint: i.Text | None = Field(None, description="Where work stands, to resume it")
    evidence: Evidence = []
    add_depends_on: i.Refs = []
    remove_depends_on: i.Refs = []
    add_tags: i.Names = []
    remove_tags: i.Names = []
    clear: _Cleared = Field([], description="Fields to empty; null does not")
    version: i.Count | None = Field(None, description="Refuse if it has changed since")
    token: i.Count | None = Field(None, description="Renews your claim")
    agent: i.Name | None = None

    @classmethod
    def reshape(cls, data: Any) -> Any:
        """An empty list is often a placeholder. As a call's only field it can only mean "empty this list"."""
        if not isinstance(data, dict):
            return data
        _refuse_removing_a_note(data)
        given = [name for name, value in data.items() if value is not None and name not in (*_ADDRESS, "token")]
        if len(given) == 1 and given[0] in _LISTS and coerce.unquoted(data[given[0]]) == []:
            return {**data, "clear": given}
        return data

    def for_task(self, task_id: int, **replaced: Any) -> "Update":
        """These changes as an update of one task."""
        # The defaults are passed on too: `model_construct` is very slow to make one from a `default_factory`.
        fields = {name: getattr(self, name) for name in Changes.model_fields}
        given = {"id", *self.model_fields_set.intersection(fields), *replaced}
        return Update.model_construct(given, id=task_id, **(fields | replaced))


class Update(Changes):
    """An update of one task."""

    id: i.Id

    def check(self) -> None:
        """Raise if it asks for nothing, or contradicts itself."""
        if self.model_fields_set - {"pin"} <= _ADDRESS and self.pin is not None:
            raise TaskwaveError("invalid_input", "pin needs a note.", "Give the text to pin, or to take down.")
        if self.model_fields_set <= _ADDRESS:
            example = Call("update_task", id=label(self.id), clear=["assignee"])
            raise TaskwaveError(
                "invalid_input",
                'Nothing to change: null, "", [] and 0 mean "not given".',
                Advice("To empty a field use ", CLEAR, ", as in ", example, "."),
            )
        if both := sorted(self.model_fields_set.intersection(self.clear)):
            cause = Advice(f"{both[0]} is both set and in ", CLEAR, ".")
            raise TaskwaveError("invalid_input", cause, "Leave one of the two out.")
        if self.pin and not (self.note and self.note.strip()):
            raise TaskwaveError("invalid_input", "pin needs a note.", "Give the decision as the note.")
        if (self.action == "merge") != (self.into is not None) or self.into == self.id:
            example = Call("update_task", id=label(self.id), action="merge", into="<the task that stays>")
            fault = "A merge needs both its action and another task in into."
            raise TaskwaveError("invalid_input", fault, Advice("Call ", example, "."))


# An update, after what an error calls it. The only update of a call needs no name.
Item = tuple[str | None, Update]
