"""What the workflow editor reads and writes. It starts a workflow with the `start_workflow` tool."""

from typing import Annotated

from pydantic import BeforeValidator

from taskwave.model import coerce
from taskwave.model import inputs as i
from taskwave.service.core.project import Project
from taskwave.service.planning import workflow_files, workflows
from taskwave.service.planning.types import WorkflowList
from taskwave.service.planning.workflow_files import Checked, WorkflowFile


class NameQuery(i.Input):
    """The query of the "workflow" page."""

    name: i.Name


class Draft(i.Input):
    """A workflow's text as it is in the editor."""

    text: Annotated[str, BeforeValidator(lambda value: coerce.text(value, workflow_files.MOST_CHARS))] = ""


class Saving(Draft):
    """A draft, and the file that it is to replace."""

    name: i.Name
    revision: i.Name | None = None


async def listing(project: Project, _: i.Input) -> WorkflowList:
    """Describe every workflow."""
    return await workflows.listing(project, confined=True)


async def read(project: Project, query: NameQuery) -> WorkflowFile:
    """Return one workflow's text."""
    return await workflow_files.read(project, query.name)


async def check(_: Project, draft: Draft) -> Checked:
    """List a draft's mistakes."""
    return await workflow_files.check(draft.text)


async def save(project: Project, saving: Saving) -> WorkflowFile:
    """Save a draft, unless its file has changed."""
    return await workflow_files.save(project, saving.name, saving.text, saving.revision)
