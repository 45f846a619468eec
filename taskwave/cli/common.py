"""What every command shares: its flags, its project, and how it ends."""

from __future__ import annotations

import errno
import getpass
import json
import sys
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, Any, Literal, TypeVar, overload

import click

from taskwave.cli import display, event_loop
from taskwave.cli.options import store_options
from taskwave.cli.wording import for_people
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json
from taskwave.model.text import whole
from taskwave.service.core.gates.authors import person_name
from taskwave.service.core.locate import locate
from taskwave.service.core.project import Project
from taskwave.service.reports import lookups, size_limit

if TYPE_CHECKING:
    from taskwave.service.agents.types import AgentList, BidReply, RegisterReply, RemoveReply, RoutingReply
    from taskwave.service.planning.types import InterpretReply
    from taskwave.service.reports.types import (
        ClaimReply,
        CreateReply,
        FinishReply,
        Overview,
        QueryReply,
        UndoReply,
        UpdateReply,
    )

Command = Callable[..., Any]
Shown = TypeVar("Shown", bound=Mapping[str, Any])

agent_option = click.option(
    "--agent", envvar="TASKWAVE_AGENT", metavar="NAME", help="The name to act under. Gates and claims go by it."
)


@dataclass(frozen=True)
class Run:
    """A command's open project, and where its answer goes."""

    project: Project
    as_json: bool

    @overload
    async def call(self, tool: Literal["get_overview"], **arguments: Any) -> Overview: ...
    @overload
    async def call(self, tool: Literal["create_tasks"], **arguments: Any) -> CreateReply: ...
    @overload
    async def call(self, tool: Literal["claim_task"], **arguments: Any) -> ClaimReply: ...
    @overload
    async def call(self, tool: Literal["finish_task"], **arguments: Any) -> FinishReply: ...
    @overload
    async def call(self, tool: Literal["update_task"], **arguments: Any) -> UpdateReply: ...
    @overload
    async def call(self, tool: Literal["query_tasks"], **arguments: Any) -> QueryReply: ...
    @overload
    async def call(self, tool: Literal["undo"], **arguments: Any) -> UndoReply: ...
    @overload
    async def call(self, tool: Literal["interpret_request"], **arguments: Any) -> InterpretReply: ...
    @overload
    async def call(self, tool: Literal["manage_agents"], *, action: Literal["list"], **arguments: Any) -> AgentList: ...
    @overload
    async def call(
        self, tool: Literal["manage_agents"], *, action: Literal["register"], **arguments: Any
    ) -> RegisterReply: ...
    @overload
    async def call(
        self, tool: Literal["manage_agents"], *, action: Literal["remove"], **arguments: Any
    ) -> RemoveReply: ...
    @overload
    async def call(self, tool: Literal["manage_agents"], *, action: Literal["bid"], **arguments: Any) -> BidReply: ...
    @overload
    async def call(
        self, tool: Literal["manage_agents"], *, action: Literal["recommend", "assign"], **arguments: Any
    ) -> RoutingReply: ...
    async def call(self, tool: str, **arguments: Any) -> Mapping[str, Any]:
        """Call a tool, and return its reply with the type that is listed above. Raises `TaskwaveError`.

        The reply has no None and no empty list, so read such fields with `.get`.
        """
        return await self.call_by_name(tool, arguments)

    async def call_by_name(self, tool: str, arguments: object) -> Json:
        """Call a tool that is chosen at run time, so that the type of its reply is unknown."""
        from taskwave import tools  # loads pydantic, which `taskwave status` does without

        return await tools.call(self.project, tool, arguments)

    def answer(self, built: Shown, show: Callable[[Shown], object]) -> None:
        """Print the reply as JSON, or have `show` print it for a person, followed by its warnings.

        `show` gets the reply without its None values and empty lists.
        """
        reply = size_limit.pruned(built)
        if self.as_json:
            click.echo(json.dumps(reply))
            return
        show(reply)
        for warning in reply.get("warnings", ()):
            display.complain("Warning", warning)


def default_command(name: str) -> type[click.Group]:
    """A kind of command group that runs the command `name` when it is given none."""

    class Group(click.Group):
        def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
            bare = not args or (args[0].startswith("-") and args[0] not in ctx.help_option_names)
            return super().parse_args(ctx, [name, *args] if bare and not ctx.resilient_parsing else args)

    return Group


def with_project(body: Callable[..., Awaitable[int | None]]) -> Command:
    """Make a command of `async def body(run, ...)`, with --db, --project and --json. It may return an exit code."""

    @store_options
    @click.option("--json", "as_json", is_flag=True, help="Print JSON.")
    @wraps(body)
    def command(db: str | None, project: str | None, as_json: bool, **arguments: Any) -> None:
        async def in_project() -> int | None:
            opened = Project(locate(db, project))
            opened.person = _person()
            try:
                return await body(Run(opened, as_json), **arguments)
            except OSError as error:
                if error.errno != errno.EROFS:
                    raise
                remedy = "If this is an agent's sandbox, run the command outside it."
                raise TaskwaveError("invalid_input", f"{error.filename} is on a read-only disk.", remedy) from None
            finally:
                await opened.close()

        try:
            code = event_loop.run(in_project())
        except TaskwaveError as error:
            if as_json:
                click.echo(json.dumps(error.reply()))
            else:
                from taskwave.cli.mistakes import with_flags

                message = with_flags(for_people(error.message), click.get_current_context().command)
                display.complain(f"Error ({error.code})", message)
            code = 1
        if code:
            sys.exit(code)

    return command


def _person() -> str | None:
    """What the history calls the account that runs this command."""
    try:
        return person_name(whole(getpass.getuser()))
    except (KeyError, OSError, ImportError):  # a container's user may have no name
        return None


def limit_option(default: int) -> Callable[[Command], Command]:
    """The --limit option, with this default."""
    return click.option(
        "--limit", type=click.IntRange(1), default=default, show_default=True, help="How many to print."
    )


def complete_id(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    """Shell completion for task ids. It offers nothing if the store cannot be read."""

    async def look() -> list[str]:
        async with Project(locate(ctx.params.get("db"), ctx.params.get("project"))) as project:
            return await project.read(lambda plan: lookups.complete_id(plan, typed, 50))

    try:
        return event_loop.run(look())
    except TaskwaveError:
        return []


def id_argument(name: str = "id", *, required: bool = True) -> Callable[[Command], Command]:
    """A positional argument that takes a task id, with shell completion."""
    return click.argument(name, required=required, shell_complete=complete_id)
