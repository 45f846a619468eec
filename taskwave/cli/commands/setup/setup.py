"""The command that adds Taskwave to a client's settings."""

import os
from pathlib import Path
from typing import Literal, Required, TypedDict
from urllib.parse import parse_qs

import click

from taskwave.cli.common import Run, with_project
from taskwave.cli.display import say
from taskwave.clients import entries, known, launch
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json
from taskwave.service.core.locate import FOLDER, Location


class SetupReply(TypedDict, total=False):
    """With --print it has `entry`, and otherwise `outcome`."""

    client: Required[str]
    file: Required[str]
    warnings: list[str]
    entry: Json
    outcome: entries.Outcome


@click.command()
@click.argument("name", metavar="CLIENT", type=click.Choice(list(known.CLIENTS), case_sensitive=False))
@click.option(
    "--scope",
    type=click.Choice(["project", "user"]),
    help="This project's file, or your own for all projects. By default the project's, if the client has one.",
)
@click.option("--print", "only_print", is_flag=True, help="Print the entry and write nothing.")
@click.option("--portable", is_flag=True, help="An entry fit to commit: no paths, and taskwave from the PATH.")
@click.option("--tools", "toolset", type=click.Choice(["default", "all"]), help="all adds the optional tools.")
@click.option("--read-only/--no-read-only", default=None, help="Offer only the tools that read.")
@with_project
async def setup(
    run: Run,
    name: str,
    scope: str | None,
    only_print: bool,
    portable: bool,
    toolset: str | None,
    read_only: bool | None,
) -> None:
    """Add Taskwave to a client's settings, and keep the rest of the file.

    CLIENT is claude-code, claude-desktop, cursor, vscode, codex or gemini.
    """
    client, location = known.CLIENTS[name], run.project.location
    given = click.get_current_context().params
    in_project = scope == "project" if scope else client.project_file is not None
    path = client.file(_project_folder(location, given["project"]) if in_project else None)

    flags: dict[str, str | Literal[True] | None] = {}
    if in_project and portable:
        flags["--project"] = client.folder_variable
    elif in_project or given["project"]:
        # Name the project, because some clients start servers outside the folder that they have open.
        flags["--project"] = str(location.root)
    if given["db"]:
        flags["--db"] = _without_secret(given["db"] if portable else str(location.db))
    if toolset:
        flags["--tools"] = toolset
    if read_only is not None:
        flags["--read-only"] = read_only or None
    command = ["taskwave"] if portable else launch.command()

    reply: SetupReply = {"client": name, "file": str(path)}
    if os.environ.get("TASKWAVE_DB") and not given["db"]:
        reply["warnings"] = [
            f"TASKWAVE_DB is set here, and {client.title} may not pass it on. --db puts it in the entry."
        ]
    if only_print:
        entry = entries.entry_for(client, command, flags)
        reply["entry"] = entry
        run.answer(reply, lambda _: _print(path, entries.snippet(client, path, entry)))
        return
    outcome, entry = entries.write(client, path, command, flags)
    notes = [_which_plan(client, entry, in_project), client.next_step]
    if in_project and not portable:
        notes.insert(1, "The entry has paths of this machine. For one to commit, use --portable.")
    reply["outcome"] = outcome
    run.answer(reply, lambda _: _show(outcome, path, notes))


def _project_folder(location: Location, named: str | None) -> Path:
    if named:
        return Path(named).expanduser().resolve()
    if location.folder.name != FOLDER:
        raise TaskwaveError(
            "invalid_input", f"{location.root} is no project.", "Run this in one, or add --scope user for all projects."
        )
    return known.open_folder(location.root)


def _without_secret(db: str) -> str:
    rest = db.partition("://")[2]
    login = rest.rpartition("@")[0]
    if ":" in login or any("password" in name for name in parse_qs(rest.partition("?")[2])):
        raise TaskwaveError(
            "invalid_input",
            "The URL has a password, which would be saved in plain text.",
            "Leave it out, and put it in ~/.pgpass.",
        )
    return db


def _which_plan(client: known.Client, entry: Json, in_project: bool) -> str:
    flags = entries.flags_of(entry)
    if "--db" in flags:
        return "It uses the store that its --db names."
    if "--project" in flags and flags["--project"] != client.folder_variable:
        return f"It uses the plan of {flags['--project']}."
    if client.project_file is None:
        return "It uses your per-user plan. For a project's plan, run this again with --project FOLDER."
    if in_project:
        return "It uses this project's plan."
    return f"It uses the plan of the project that {client.title} starts it in, and else your per-user plan."


def _print(path: Path, text: str) -> None:
    say((f"For {path}:", "dim"), stderr=True)
    click.echo(text.encode(), nl=False)  # bytes, so that a redirect gives UTF-8 on every system


def _show(outcome: entries.Outcome, path: Path, notes: list[str]) -> None:
    did = {"added": "Added taskwave to", "updated": "Updated taskwave in", "unchanged": "Taskwave is already set up in"}
    say((did[outcome], "green"), f" {path}")
    for note in notes:
        say(note)
