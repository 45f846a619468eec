"""The arguments that describe a task: its fields, and proofs of its criteria."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import Field

from taskwave.model import inputs as i
from taskwave.model.task import LINKS, Json


class Fields(i.Input):
    """The fields that both a create and an update can set, apart from the title."""

    description: i.Text | None = None
    parent: i.Name | None = Field(None, description="Key or id. Implies no order")
    depends_on: i.Refs = Field(default_factory=list, description="Keys or ids that must finish first")
    blocks: i.Refs = Field(default_factory=list, description="Those that must wait for it")
    informed_by: i.Refs = Field(default_factory=list, description="Never blocks; their results join the brief")
    related: i.Refs = Field(default_factory=list)
    priority: i.Priority | None = None
    estimate: i.Amount | None = Field(None, description="Minutes")
    criteria: i.Lines = Field(default_factory=list, description="Each needs a proof before it is done")
    files: i.Lines = Field(default_factory=list, description="Paths or globs it edits; overlaps never run together")
    review: i.Flag = Field(False, description="Someone else must approve it")
    max_attempts: i.Count = Field(1, description="Default 1")
    budget: i.Amount | None = Field(None, description="Cost cap for its subtree")
    tags: i.Names = Field(default_factory=list)
    assignee: i.Name | None = None
    due: i.Date | None = Field(None, description="ISO, or like next tuesday")
    not_before: i.Date | None = None
    repeat: i.Repeat | None = Field(None, description="every monday, every 2 weeks, cron")
    points: i.Amount | None = None
    metadata: i.Object | None = None

    unlisted: ClassVar[frozenset[str]] = frozenset({"points"})

    def plain_facts(self) -> Json:
        """The fields that the caller gave, in the form that `Task` stores. Links to other tasks are left out."""
        names = self.model_fields_set & _PLAIN
        given = {name: getattr(self, name) for name in sorted(names)}
        return {name: tuple(dict.fromkeys(v)) if isinstance(v, list) else v for name, v in given.items()}


_PLAIN = {"title", *Fields.model_fields} - {"parent", "blocks", *LINKS}
_FLAT = 'The list is flat: give this task a "key", and each child that key as its "parent".'


class Draft(Fields):
    """A task to create."""

    title: i.Title
    key: i.Name | None = Field(None, description="Its name within this call")

    advice: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("children", "subtasks", "steps", "tasks"), _FLAT),
        "status": "Leave it out: a new task is ready or waiting by its depends_on.",
    }

    @classmethod
    def reshape(cls, data: Any) -> Any:
        """Accept a bare title in place of a task."""
        # Text that starts like JSON is probably a malformed list or object, so it is not taken as a title.
        is_title = isinstance(data, str) and not "".join(data[:20].split()).startswith(("[{", '["', '{"', "{'"))
        return {"title": data} if is_title else data


class Proof(i.Input):
    """The evidence that one criterion is met."""

    criterion: i.Count = Field(description="From 1")
    proof: i.Line


Drafts = Annotated[list[Draft], i.TaskItems]
Evidence = Annotated[list[Proof], i.Items]
