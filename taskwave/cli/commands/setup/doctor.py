"""The command that says where the plan is, and whether a client can reach it."""

import os
import platform
import shlex
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NotRequired, Required, TypedDict

import click

from taskwave import __version__, tools
from taskwave.cli.common import Run, with_project
from taskwave.cli.display import say
from taskwave.cli.wording import for_people
from taskwave.clients import checks, grants, hooks, known, launch
from taskwave.clients.target import Target
from taskwave.llm import keys
from taskwave.model.errors import TaskwaveError
from taskwave.model.status import PlanState
from taskwave.model.text import clip
from taskwave.service.core import config
from taskwave.service.core.locate import Location
from taskwave.service.core.project import SQLITE_VERSION
from taskwave.service.reports.types import Progress
from taskwave.service.transfer.backups import check_safety
from taskwave.service.transfer.types import StoreSafety

# Long enough for uvx to reinstall everything.
_PATIENCE_SECONDS = 60
_SERVER_VARIABLES = ("TASKWAVE_MODEL", "TASKWAVE_API_BASE", "TASKWAVE_DB", "TASKWAVE_BACKUPS", "TASKWAVE_SEMANTIC")


class ServerCheck(TypedDict):
    command: list[str]
    seconds: float  # until the tools were listed
    tools: int
    state: PlanState
    progress: Progress


class ClientCheck(TypedDict):
    client: str
    file: str
    unreadable: NotRequired[str]  # why the file cannot be read
    problem: NotRequired[str]  # what is wrong with its entry or its hooks
    hooks: NotRequired[list[known.HookKind]]
    tools_allowed: NotRequired[bool]


class DoctorReply(StoreSafety, total=False):
    version: Required[str]
    python: Required[str]
    sqlite: Required[str]
    extras: Required[list[str]]
    project: Required[str]
    reason: Required[str]  # why this project and store were chosen
    store: str
    store_note: str  # why this may not be the plan that the user expects
    exists: bool  # only for an SQLite store
    settings: str
    server: ServerCheck
    clients: list[ClientCheck]
    ok: bool
    problems: list[str]
    warnings: list[str]


@click.command()
@with_project
async def doctor(run: Run) -> int:
    """Say which store is in use and why, start the server once, and check the clients. Exits 1 on a fault."""
    location, problems = run.project.location, []
    reply: DoctorReply = {
        "version": __version__,
        "python": platform.python_version(),
        "sqlite": SQLITE_VERSION,
        "extras": launch.installed_extras(),
        "project": str(location.root),
        "reason": location.reason,
    }
    if isinstance(location.db, Path):
        reply["store"], reply["exists"] = str(location.db), os.path.exists(location.db)
        problems += _unwritable(location.db)
    if os.path.exists(settings := location.config_folder / "config.toml"):
        reply["settings"] = str(settings)
    if location.note:
        reply["store_note"] = location.note
    try:
        problems += config.too_large(settings)
        reply["store"] = run.project.store.place
        problems += await check_safety(run.project, reply)
        reply["server"] = await _try_server(location)
    except TaskwaveError as error:
        problems.append(error.message)
    reply["warnings"] = []
    reply["clients"] = list(_clients(location, _server_variables(run), reply["warnings"]))
    problems += [client["problem"] for client in reply["clients"] if "problem" in client]
    reply["ok"], reply["problems"] = not problems, problems
    run.answer(reply, _show)
    return 1 if problems else 0


def _unwritable(db: Path) -> list[str]:
    """Report what would stop SQLite from writing. It needs to write both the file and its folder."""
    folder = next(folder for folder in db.parents if os.path.exists(folder))
    if not folder.is_dir():
        return [f"{folder} is not a folder, so no store can be made in it. Move it, or use --db."]
    locked = (path for path in (db, folder) if os.path.exists(path) and not os.access(path, os.W_OK))
    return [f"{path} cannot be written. Make it writable, or use --db or --project." for path in locked]


async def _try_server(location: Location) -> ServerCheck:
    """Start the server as `setup` tells clients to, list its tools and read the plan through it."""
    import anyio
    from mcp import Client, StdioServerParameters, stdio_client

    named = click.get_current_context().params["project"]
    command = [*launch.command(), "serve", *(["--project", str(location.root)] if named else [])]
    # Pass the store in the environment, so that a URL's password does not appear in the process list.
    environment = os.environ | {"TASKWAVE_DB": str(location.db)}
    server = StdioServerParameters(command=command[0], args=command[1:], env=environment)
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as log:
        began = time.perf_counter()
        try:
            with anyio.fail_after(_PATIENCE_SECONDS):
                async with Client(stdio_client(server, errlog=log), mode="legacy") as client:
                    listed = (await client.list_tools()).tools
                    seconds = round(time.perf_counter() - began, 2)
                    overview = (await client.call_tool("get_overview", {})).structured_content
        except Exception as error:
            log.seek(0)
            silence = f"no answer in {_PATIENCE_SECONDS} s" if isinstance(error, TimeoutError) else repr(error)
            said = log.read().strip().rpartition("\n")[2] or silence
            cause = f"The server did not start ({clip(said, 300)})."
            raise TaskwaveError("internal", cause, f"To see why, run: {shlex.join(command)}") from error
    if fault := overview.get("error"):
        raise TaskwaveError(fault["code"], fault["message"])
    return ServerCheck(
        command=command, seconds=seconds, tools=len(listed), state=overview["state"], progress=overview["progress"]
    )


def _clients(location: Location, variables: list[str], warnings: list[str]) -> Iterator[ClientCheck]:
    """Check each client that has an entry for Taskwave, and add to `warnings`."""
    folder = known.open_folder(location.root)
    for name, client in known.CLIENTS.items():
        scopes = [folder, None] if client.project_file else [None]
        # In the home folder, both scopes can be one file.
        for path, scope in {client.file(scope): scope for scope in scopes}.items():
            target = Target(name, scope)
            found: ClientCheck = {"client": name, "file": str(path)}
            try:
                if (entry := target.entry) is None:
                    continue
                if problem := checks.problem(target, entry, folder):
                    found["problem"] = problem
                found["hooks"] = list(hooks.installed(target))
                if grants.is_possible(target):
                    found["tools_allowed"] = grants.is_given(target, tools.ALL)
                warnings += checks.warnings(target, entry, folder, variables)
            except TaskwaveError as error:
                found["unreadable"] = error.message
            yield found


def _server_variables(run: Run) -> list[str]:
    """The variables that are set here and that change what the server does."""
    names = [name for name in _SERVER_VARIABLES if os.environ.get(name)]
    with suppress(TaskwaveError):  # Faulty settings are reported already.
        if model := os.environ.get("TASKWAVE_MODEL") or run.project.settings.model:
            names += keys.variables_set_for(model)
    return names


def _client_lines(found: ClientCheck) -> Iterator[tuple[str, str]]:
    yield "Client", f"{known.CLIENTS[found['client']].title}: {for_people(found.get('unreadable', found['file']))}"
    if "unreadable" not in found:
        facts = ["rules file" if kind == "rules" else f"{kind} hook" for kind in found.get("hooks", ())]
        facts = facts or ["new chats are not told the plan"]
        if "tools_allowed" in found:
            facts.append("tools allowed" if found["tools_allowed"] else "no --allow-tools")
        yield "", ", ".join(facts)


def _show(reply: DoctorReply) -> None:
    def line(label: str, text: str) -> None:
        say((f"{label:<10}", "bold"), text)

    extras = ", ".join(reply.get("extras", ())) or "none"
    line("Taskwave", f"{reply['version']} on Python {reply['python']} and SQLite {reply['sqlite']}; extras: {extras}")
    line("Project", reply["project"])
    absent = " (the first task will create it)" if reply.get("exists") is False and reply["ok"] else ""
    line("Store", reply.get("store", "PostgreSQL") + absent)
    line("Why", reply["reason"])
    if note := reply.get("store_note"):
        line("Note", note)
    if checkpoints := reply.get("checkpoints"):
        reach = f" (up to change {reply['backed_up_to']})" if "backed_up_to" in reply else ""
        line("Backups", reply.get("backups", "off") + reach)
        line("WAL", f"checkpoints {checkpoints}")
    line("Settings", reply.get("settings", "the defaults"))
    if server := reply.get("server"):
        line("Server", f"listed {server['tools']} tools after {server['seconds']} s: {shlex.join(server['command'])}")
        line("Plan", f"{server['state']}, {server['progress']['done']} of {server['progress']['total']} tasks done")
    for client in reply.get("clients", ()):
        for label, text in _client_lines(client):
            line(label, text)
    if "clients" not in reply:
        line("Client", "none is set up here: see taskwave setup --help")
    for problem in reply.get("problems", ()):
        say(("Fault: ", "red"), for_people(problem))
    if reply["ok"]:
        say(("OK", "green"))
