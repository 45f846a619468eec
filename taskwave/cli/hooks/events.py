"""What happens at each point of a chat. Each function returns the text for the model, or ""."""

import os

from taskwave.cli.hooks import primer, reminder
from taskwave.service.core.project import Project
from taskwave.service.reports.overview import get_overview
from taskwave.service.tasks.open_claims import open_claims

# What Gemini CLI puts in a chat in place of the part that it has compacted.
_COMPACTION_MARKS = ("<state_snapshot>", "Got it. Thanks for the additional context!")


async def chat_starts(project: Project) -> str:
    """Say where the plan stands. Reading the overview also starts a pull, if `share --auto` is on."""
    if task := _runners_task():
        return primer.for_worker(task)
    return primer.for_chat(await get_overview(project))


async def user_prompts(project: Project, transcript: str | None) -> str:
    """Say again where the plan stands, if the chat has been compacted since that was last said."""
    chat = transcript or ""
    compacted = max(map(chat.rfind, _COMPACTION_MARKS))
    return await chat_starts(project) if compacted > chat.rfind(primer.OPENING) else ""


async def agent_stops(project: Project, transcript: str | None) -> str:
    """Remind the agent of its claims. With `share --auto`, also push what an earlier push failed to send."""
    from taskwave.service.core.sharing import background

    background.start(project.location, if_stale=True)
    if _runners_task():
        return ""  # The runner finishes the task when its worker ends.
    return reminder.text(await project.read(open_claims), transcript)


def _runners_task() -> str | None:
    """The task of this chat, if `taskwave run` started it as a worker."""
    return os.environ.get("TASKWAVE_TASK") if os.environ.get("TASKWAVE_TOKEN") else None
