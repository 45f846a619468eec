"""The steps that a task is broken into, and who proposed them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from pydantic import Field

from taskwave.model import inputs as i
from taskwave.model.drafts import Draft
from taskwave.model.task import Json
from taskwave.model.text import labels
from taskwave.model.usage import Usage


class Step(Draft):
    """A task to create as a child. It may replace children that failed."""

    replaces: i.Ids = Field([], description="Failed children; default all")

    explained_elsewhere: ClassVar[frozenset[str]] = frozenset(Draft.model_fields)
    listed_elsewhere: ClassVar[frozenset[str]] = frozenset(
        {"informed_by", "related", "priority", "max_attempts", "budget", "tags", "assignee", "due", "metadata"}
        | {"blocks", "not_before", "repeat"}
    )


@dataclass(frozen=True)
class Proposal:
    """Steps that have been proposed but not yet saved."""

    planner: Literal["caller", "model", "client", "template", "document"]
    steps: Sequence[Step]
    criteria: Sequence[str] = ()  # for the goal
    title: str | None = None  # for a goal drafted from a document
    warnings: Sequence[str] = ()
    usage: Usage | None = None

    def as_arguments(self) -> list[Json]:
        """The steps, in a form that can be sent back."""
        return [step.model_dump(exclude_unset=True) | {"replaces": labels(step.replaces)} for step in self.steps]
