"""The `start_workflow` tool."""

from collections.abc import Mapping
from typing import ClassVar

from pydantic import Field

from taskwave.model import inputs as i
from taskwave.model.advice import Advice, Hint, Use
from taskwave.model.errors import TaskwaveError
from taskwave.service.core.project import Project
from taskwave.service.planning.types import (
    StartReply,
    WorkflowList,
)
from taskwave.tools.tool import Caller, Tool


class Arguments(i.Input):
    name: i.Name | None = Field(None, description="Leave out to list the workflows and their parameters")
    parameters: i.Object | None = Field(None, description='Values by name, such as {"bug":"Login loops"}')
    parent: i.Id | None = Field(None, description="Start it inside this task")
    token: i.Count | None = Field(None, description="Needed if you hold the parent; ends your claim")
    dry_run: i.Flag = False
    request_id: i.Name | None = Field(None, description="Any unique text: makes a retry safe")
    agent: i.Name | None = None

    advice: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("workflow", "workflow_id", "template", "path"), 'Did you mean "name"?'),
        **dict.fromkeys(("inputs", "variables", "arguments", "args"), 'Did you mean "parameters"?'),
        **dict.fromkeys(("feature", "bug", "version", "title", "assignee"), 'A workflow\'s own go in "parameters".'),
    }


async def run(project: Project, arguments: Arguments, caller: Caller) -> StartReply | WorkflowList:
    """Start the named workflow. With no name, list the workflows."""
    from taskwave.service.planning import workflows

    if arguments.name is None:
        if arguments.parameters or arguments.parent:
            cause = Advice(Hint("argument", "name", tool="start_workflow"), " is required to start one.")
            raise TaskwaveError("invalid_input", cause, "With no arguments this lists them.")
        return await workflows.listing(project, caller.confined)
    return await workflows.start(
        project,
        workflows.find(project.location, arguments.name, caller.confined),
        arguments.parameters or {},
        parent=arguments.parent,
        token=arguments.token,
        agent=arguments.agent,
        request_id=arguments.request_id,
        dry_run=arguments.dry_run,
    )


TOOL = Tool(
    "start_workflow",
    "Create a goal and all its steps from a saved workflow: feature, bugfix, release, or the project's own. Call "
    "with no name first to see each one's parameters. Steps whose condition fails are created skipped. Returns "
    "the goal, its steps and those that are ready.",
    Arguments,
    run,
    only_adds=True,
    rest=Advice(
        Use("query_tasks", "with goal"), " lists a goal's steps, and taskwave workflow list prints every workflow."
    ),
)
