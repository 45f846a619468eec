"""The import_plan tool."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from taskwave.model import coerce
from taskwave.model import inputs as i
from taskwave.model.text import compact
from taskwave.service.core.project import Project
from taskwave.service.transfer.types import ImportReply
from taskwave.tools.tool import Caller, Tool


def _content(value: Any) -> str:
    """Accept a whole file, without the usual limit on a text. Some clients parse JSON before they send it."""
    if isinstance(value, dict | list):
        return compact(value)
    return value if isinstance(value, str) else coerce.text(value)


class Arguments(i.Input):
    path: i.Line | None = None
    text: Annotated[str, BeforeValidator(_content)] | None = None
    dry_run: i.Flag = False
    agent: i.Name | None = None


async def run(project: Project, arguments: Arguments, caller: Caller) -> ImportReply:
    from taskwave.service.transfer.import_plan import import_plan

    return await import_plan(
        project,
        path=arguments.path,
        text=arguments.text,
        dry_run=arguments.dry_run,
        agent=arguments.agent,
        confined=caller.confined,
        listener=caller.progress,
    )


TOOL = Tool(
    "import_plan",
    "Import a plan: Markdown, JSON, YAML or CSV, as from spec-kit, Task Master, Beads, Jira, gh "
    "or an export. Give a path in the project, or text. Importing again updates, never duplicates.",
    Arguments,
    run,
    repeatable=True,
    rest="`taskwave import PATH --dry-run --json` lists every warning.",
)
