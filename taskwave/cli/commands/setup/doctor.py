"""The command that says where the plan is, and whether a client can reach it."""

import os
import platform
import shlex
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NotRequired, Required, TypedDict

import click

from taskwave import __version__
from taskwave.cli.common import Run, with_project
from taskwave.cli.display import say
from taskwave.cli.wording import for_people
from taskwave.clients import entries, known, launch
from taskwave.model.errors import TaskwaveError
from taskwave.model.status import PlanState
from taskwave.model.task import Json
from taskwave.model.text import clip
from taskwave.service.core import config
from taskwave.service.core.locate import Location
from taskwave.service.core.project import SQLITE_VERSION
from taskwave.service.reports.types import Progress
from taskwave.service.transfer.backups import check_safety
from taskwave.service.transfer.types import StoreSafety

# Long enough for uvx to reinstall everything.
_PATIENCE_SECONDS = 60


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
    problem: NotRequired[str]  # what is wrong with its entry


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


@click.command()
@with_project
async def doctor(run: Run) -> int:
    """Say which store is in use and why, and start the server once. Exits 1 on a fault."""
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
    reply["clients"] = list(_clients(location))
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
                    tools = (await client.list_tools()).tools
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
        command=command, seconds=seconds, tools=len(tools), state=overview["state"], progress=overview["progress"]
    )


def _clients(location: Location) -> Iterator[ClientCheck]:
    """Check Taskwave's entry in each client's settings.

    An entry's command is never run, because a project's settings files may come from someone untrusted.
    """
    folder = known.open_folder(location.root)
    for name, client in known.CLIENTS.items():
        scopes = {client.file(folder): "project"} if client.project_file else {}
        for path, scope in (scopes | {client.file(None): "user"}).items():
            try:
                entry = entries.read(client, path)
            except TaskwaveError as error:
                yield {"client": name, "file": str(path), "unreadable": error.message}
                continue
            if entry is not None:
                found: ClientCheck = {"client": name, "file": str(path)}
                if lost := _missing(entry, folder):
                    # A per-user entry does not tell us which project it should point to, so the user must name one.
                    choice = " --project FOLDER" if scope == "user" and lost != entry.get("command") else ""
                    fix = f"taskwave setup {name} --scope {scope}{choice}"
                    found["problem"] = f"{path} names {lost}, which is not there. Run: {fix}"
                yield found


def _missing(entry: Json, folder: Path) -> str | None:
    """Return the entry's program or project folder if it does not exist. Paths with variables are not checked."""
    program, project = entry.get("command"), entries.flags_of(entry).get("--project")
    if (
        isinstance(program, str)
        and "$" not in program
        and not (shutil.which(program) or shutil.which(folder / program))
    ):
        return program
    if isinstance(project, str) and "$" not in project and not os.path.isdir(folder / os.path.expanduser(project)):
        return project
    return None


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
        line(
            "Client", f"{known.CLIENTS[client['client']].title}: {for_people(client.get('unreadable', client['file']))}"
        )
    if "clients" not in reply:
        line("Client", "none is set up here: see taskwave setup --help")
    for problem in reply.get("problems", ()):
        say(("Fault: ", "red"), for_people(problem))
    if reply["ok"]:
        say(("OK", "green"))
