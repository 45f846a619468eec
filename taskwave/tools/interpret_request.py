"""The `interpret_request` tool."""

from collections.abc import Mapping
from typing import ClassVar

from pydantic import Field

from taskwave.model import inputs as i
from taskwave.service.core.project import Project
from taskwave.service.planning.types import (
    InterpretReply,
)
from taskwave.tools.tool import Caller, Tool


class Arguments(i.Input):
    request: i.Line = Field(description='One English sentence, such as "pause the login work"')
    goal: i.Id | None = Field(None, description="Look for the task within this subtree")
    agent: i.Name | None = Field(None, description='Who is speaking: goes into the call, and stands for "me"')

    advice: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("text", "sentence", "message", "query", "input", "prompt"), 'Did you mean "request"?'),
        **dict.fromkeys(("confirm", "execute", "apply", "yes"), "This tool only reads: make the call that it returns."),
    }


async def run(project: Project, arguments: Arguments, caller: Caller) -> InterpretReply:
    """Return the call that the sentence asks for, without making it."""
    from taskwave.service.planning.interpret import interpret

    return await project.read(lambda plan: interpret(plan, arguments.request, arguments.goal, arguments.agent))


TOOL = Tool(
    "interpret_request",
    "Turn a user's sentence into an action, a task, a confidence and the exact call that would do it; an ambiguous "
    "one gives candidates instead. Changes nothing: confirm with your user, then make that call yourself.",
    Arguments,
    run,
    read_only=True,
)
