"""What a tool is, and what it can ask of whoever called it."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, get_type_hints

from taskwave.model.advice import Advice, Hint
from taskwave.model.inputs import Input
from taskwave.model.task import Json
from taskwave.service.core.project import Project
from taskwave.service.reports import size_limit

A = TypeVar("A", bound=Input)
R = TypeVar("R", bound=Mapping[str, Any])

# Arguments that a client adds to every tool for its own use, and then sends on. This one is Gemini CLI's.
_CLIENTS_OWN = frozenset({"wait_for_previous"})

_REST = Advice(Hint("whole_task", "query_tasks with one id gets a task whole, and with status lists tasks"), ".")


@dataclass(frozen=True)
class Caller:
    """What the front end that makes a call allows, and what it can do for the tool."""

    # A remote caller may name only files inside the project.
    confined: bool = False
    # Reports (done, total, message).
    progress: Callable[[float, float | None, str], Awaitable[None]] | None = None
    # Asks the client's own model: (system text, [(role, text), ...]) to its answer.
    sample: Callable[[str, list[tuple[str, str]]], Awaitable[str]] | None = None


@dataclass(frozen=True)
class Tool(Generic[A, R]):
    """A tool: its description for models, its arguments, and the function that runs it."""

    name: str
    description: str
    arguments: type[A]
    run: Callable[[Project, A, Caller], Awaitable[R]]
    read_only: bool = False
    only_adds: bool = False  # it replaces or ends nothing that is there
    repeatable: bool = False  # the same call again changes nothing more, even without a token or a request_id
    open_world: bool = False  # it may call a model
    # The `ui://` resource that clients with MCP Apps show beside the reply.
    app: str | None = None
    # Says where to get what a reply had no room for.
    rest: str = _REST

    @property
    def reply(self) -> Any:
        """The TypedDict that `run` is declared to return, or a union of them."""
        return get_type_hints(self.run)["return"]

    async def call(self, project: Project, arguments: Any, caller: Caller) -> Json:
        """Read the raw arguments, run the tool, and fit its reply to the size limit. Raises TaskwaveError."""
        if isinstance(arguments, dict) and not _CLIENTS_OWN.isdisjoint(arguments):
            arguments = {name: value for name, value in arguments.items() if name not in _CLIENTS_OWN}
        reply = await self.run(project, self.arguments.read(arguments), caller)
        return size_limit.fitted(reply, self.rest)
