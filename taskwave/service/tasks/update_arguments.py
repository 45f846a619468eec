"""What an update can ask for."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from taskwave.model import coerce
from taskwave.model import inputs as i
from taskwave.model.advice import Advice, Call, Hint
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


class Changes(Fields):
    """An update, without the task that it is for."""

    title: i.Title | None = None
    action: i.Action | None = None
    note: i.Text | None = Field(None, description="Appended. With an action: the reason, question or answer")
    checkpoint: i.Text | None = Field(None, description="Where work stands, for whoever resumes it")
    evidence: Evidence = []
    add_depends_on: i.Refs = []
    remove_depends_on: i.Refs = []
    clear: _Cleared = Field([], description="Fields to empty; null does not")
    version: i.Count | None = Field(None, description="Refuse if the task has changed since this one")
    token: i.Count | None = Field(None, description="Renews your claim")
    agent: i.Name | None = None

    @classmethod
    def reshape(cls, data: Any) -> Any:
        """An empty list is often a placeholder. As a call's only field it can only mean "empty this list"."""
        if not isinstance(data, dict):
            return data
        given = [name for name, value in data.items() if value is not None and name not in (*_ADDRESS, "token")]
        if len(given) == 1 and given[0] in _LISTS and coerce.unquoted(data[given[0]]) == []:
            return {**data, "clear": given}
        return data

    def for_task(self, task_id: int, **replaced: Any) -> "Update":
        """These changes as an update of one task."""
        given = {name: getattr(self, name) for name in self.model_fields_set if name in Changes.model_fields}
        return Update.model_construct(id=task_id, **(given | replaced))


class Update(Changes):
    """An update of one task."""

    id: i.Id

    def check(self) -> None:
        """Raise if it asks for nothing, or contradicts itself."""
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


# An update, after what an error calls it. The only update of a call needs no name.
Item = tuple[str | None, Update]
