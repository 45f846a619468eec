"""The command that adds Taskwave to a client's settings, or takes it out."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Required, TypedDict
from urllib.parse import parse_qs

import click

from taskwave import tools
from taskwave.cli.common import Run, with_project
from taskwave.cli.display import say
from taskwave.clients import claude_wait, entries, grants, hooks, known, launch
from taskwave.clients.target import Target
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json
from taskwave.service.core.folder import is_committed
from taskwave.service.core.locate import FOLDER, Location

_DID = {
    "added": "Added taskwave to",
    "updated": "Updated taskwave in",
    "unchanged": "Taskwave is already set up in",
    "removed": "Removed taskwave from",
    "absent": "There is nothing to remove in",
}


class SetupReply(TypedDict, total=False):
    """With --print it has `entry`, and otherwise `outcome`."""

    client: Required[str]
    file: Required[str]
    warnings: list[str]
    entry: Json
    outcome: Literal["added", "updated", "unchanged", "removed", "absent"]
    changed: list[str]  # every file that was written or deleted
    tools_allowed: bool
    hooks: list[known.HookKind]


@dataclass(frozen=True)
class _Options:
    """The command's flags. None keeps what the settings have."""

    scope: str | None
    only_print: bool
    portable: bool
    toolset: str | None
    read_only: bool | None
    allow_tools: bool | None
    with_hooks: bool | None
    stop_hook: bool | None
    remove: bool


@click.command()
@click.argument(
    "name", metavar="[CLIENT]", required=False, type=click.Choice(list(known.CLIENTS), case_sensitive=False)
)
@click.option(
    "--scope",
    type=click.Choice(["project", "user"]),
    help="This project's file, or your own for all projects. By default the project's, if the client has one.",
)
@click.option("--print", "only_print", is_flag=True, help="Print the entry and write nothing.")
@click.option("--portable", is_flag=True, help="An entry fit to commit: no paths, and taskwave from the PATH.")
@click.option("--tools", "toolset", type=click.Choice(["default", "all"]), help="all adds the optional tools.")
@click.option("--read-only/--no-read-only", default=None, help="Offer only the tools that read.")
@click.option(
    "--allow-tools/--no-allow-tools",
    default=None,
    help="Let the client call Taskwave's tools, and no others, with no prompt. On a terminal, it asks.",
)
@click.option("--hooks/--no-hooks", "with_hooks", default=None, help="Tell each new chat the plan. On by default.")
@click.option("--stop-hook/--no-stop-hook", default=None, help="Remind an agent that stops of the tasks it holds.")
@click.option("--remove", is_flag=True, help="Take out what setup has added.")
@with_project
async def setup(run: Run, name: str | None, **flags: Any) -> None:
    """Add Taskwave to a client's settings, and keep the rest of them.

    CLIENT is claude-code, claude-desktop, cursor, vscode, codex, gemini or opencode.
    Without one, it offers those that it finds.
    """
    options = _Options(**flags)
    if options.remove and (options.only_print or options.allow_tools or options.stop_hook):
        raise click.UsageError("--remove does not go with --print, --allow-tools or --stop-hook.")
    if options.stop_hook and options.with_hooks is False:
        raise click.UsageError("--stop-hook does not go with --no-hooks.")
    for chosen in [name] if name else _offer(run, options):
        target = _target(run, chosen, options)
        if options.remove:
            _remove(run, target, options)
        else:
            _add(run, target, options)


def _can_ask(run: Run) -> bool:
    return not run.as_json and sys.stdin.isatty() and sys.stdout.isatty()


def _offer(run: Run, options: _Options) -> list[str]:
    """Ask about each client that is found. Where nobody can be asked, refuse and name them."""
    names = [name for name, client in known.CLIENTS.items() if client.project_file or options.scope != "project"]
    if options.remove:
        found = [name for name in names if _target(run, name, options).entry is not None]
    else:
        found = [name for name in names if known.CLIENTS[name].is_installed()]
    if not found:
        cause = "No client is set up here." if options.remove else "No client was found on this machine."
        raise TaskwaveError("invalid_input", cause, f"Name one of {', '.join(names)}.")
    if not _can_ask(run):
        example = f"taskwave setup {found[0]}{' --remove' if options.remove else ''}"
        raise TaskwaveError("invalid_input", f"Found {', '.join(found)}.", f"Name one, as in: {example}")
    verb = "Remove Taskwave from" if options.remove else "Set up"
    return [name for name in found if click.confirm(f"{verb} {known.CLIENTS[name].title}?", default=True)]


def _target(run: Run, name: str, options: _Options) -> Target:
    in_project = options.scope == "project" if options.scope else known.CLIENTS[name].project_file is not None
    named = click.get_current_context().params["project"]
    return Target(name, _project_folder(run.project.location, named) if in_project else None)


def _serve_flags(location: Location, target: Target, options: _Options) -> entries.Flags:
    given = click.get_current_context().params
    flags: dict[str, str | Literal[True] | None] = {}
    if target.project and options.portable:
        flags["--project"] = target.client.folder_variable
    elif target.project or given["project"]:
        # Name the project, because some clients start servers outside the folder that they have open.
        flags["--project"] = str(location.root)
    if given["db"]:
        flags["--db"] = _without_secret(given["db"] if options.portable else str(location.db))
    if options.toolset:
        flags["--tools"] = options.toolset
    if options.read_only is not None:
        flags["--read-only"] = options.read_only or None
    return flags


def _add(run: Run, target: Target, options: _Options) -> None:
    client, path = target.client, target.path
    flags = _serve_flags(run.project.location, target, options)
    command = ["taskwave"] if options.portable else launch.command()
    warnings = _warnings(target, options)
    reply: SetupReply = {"client": target.name, "file": str(path), "warnings": warnings}
    if options.only_print:
        entry = entries.entry_for(client, command, flags) | dict(client.allows if options.allow_tools else {})
        reply["entry"] = entry
        run.answer(reply, lambda _: _print(path, entries.snippet(client, path, entry)))
        return

    is_new = target.entry is None
    entry = entries.write(client, target.servers, command, flags)
    claude_wait.add(target)
    kinds = _wanted_hooks(target, options)
    hooks.install(target, kinds, shared=options.portable)
    if grants.is_possible(target):
        reply["tools_allowed"] = _settle_grant(run, target, options.allow_tools)
        if reply["tools_allowed"] and (own := grants.overruled(target, tools.ALL)):
            warnings.append(f"Your own rules stay, and still apply to: {', '.join(own)}.")
    changed = target.files.changed()
    warnings += _links_out(target.project, changed) if target.project else []
    target.files.save()
    reply["outcome"] = "added" if is_new else "updated" if changed else "unchanged"
    reply["changed"], reply["hooks"] = list(map(str, changed)), kinds
    run.answer(reply, lambda shown: _show(shown, _notes(target, entry, reply, options)))


def _warnings(target: Target, options: _Options) -> list[str]:
    title, found = target.client.title, []
    if os.environ.get("TASKWAVE_DB") and not click.get_current_context().params["db"]:
        found.append(f"TASKWAVE_DB is set here, and {title} may not pass it on. --db puts it in the entry.")
    if options.allow_tools and not grants.is_possible(target):
        found.append(f"--allow-tools does nothing for {title}. Allow the tools in the app, when it first asks.")
    if options.stop_hook and "stop" not in hooks.possible(target):
        found.append(f"There is no stop hook for {title}.")
    return found


def _links_out(project: Path, files: list[Path]) -> list[str]:
    """Warn of each file that is really outside the project. Refuse a stranger's link, which could lead anywhere."""
    warnings = []
    for file in files:
        if (real := Path(os.path.realpath(file))).is_relative_to(os.path.realpath(project)):
            continue
        for step in (file, *file.parents):
            if project in step.parents and step.is_symlink() and is_committed(step, if_unknown=True):
                cause = f"{step} is a link that came with the repository, and it leads out to {real}."
                raise TaskwaveError("invalid_input", cause, "Nothing is written. Remove the link, or add --scope user.")
        warnings.append(f"{file} leads to {real}, so the change applies wherever that file is used.")
    return warnings


def _wanted_hooks(target: Target, options: _Options) -> list[known.HookKind]:
    record = target.servers.record
    if options.with_hooks is not None or options.stop_hook:
        record.no_hooks = options.with_hooks is False
    if record.no_hooks:
        return []
    with_stop = "stop" in hooks.installed(target) if options.stop_hook is None else options.stop_hook
    return [kind for kind in hooks.possible(target) if kind != "stop" or with_stop]


def _settle_grant(run: Run, target: Target, wanted: bool | None) -> bool:
    """Give or take back the permission as the user says, and return whether it is there now."""
    if wanted is None and _can_ask(run) and not grants.is_given(target, tools.ALL):
        wanted = click.confirm(f"Let {target.client.title} call Taskwave's tools without asking each time?") or None
    if wanted:
        grants.give(target, tools.ALL)
    elif wanted is False:
        grants.take_back(target, tools.ALL)
    return grants.is_given(target, tools.ALL)


def _remove(run: Run, target: Target, options: _Options) -> None:
    reply: SetupReply = {"client": target.name, "file": str(target.path)}
    hooks.install(target, [])
    claude_wait.remove(target)
    warnings = reply["warnings"] = []
    if target.entry and entries.is_foreign(target.entry):
        warnings.append("The taskwave entry does not start `taskwave serve`. setup did not write it, so it stays.")
    else:
        if own_fields := entries.remove(target.client, target.servers):
            warnings.append(f"Your own fields in the entry went with it: {', '.join(own_fields)}.")
        if left := grants.take_back(target, tools.ALL, only_ours=options.allow_tools is None):
            warnings.append(
                f"A permission for Taskwave's tools stays in {left}, because setup has no record of adding it. "
                "To take it out too, add --no-allow-tools."
            )
    reply["changed"] = list(map(str, target.files.changed()))
    target.files.save()
    target.files.forget()
    reply["outcome"] = "removed" if reply["changed"] else "absent"
    run.answer(reply, lambda shown: _show(shown, ["The plan itself is kept."] if reply["changed"] else []))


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


def _notes(target: Target, entry: Json, reply: SetupReply, options: _Options) -> list[str]:
    notes = [_which_plan(target.client, entry, target.project is not None)]
    if target.project and not options.portable:
        notes.append("The entry has paths of this machine. For one to commit, use --portable.")
    if reply.get("tools_allowed"):
        notes.append("Taskwave's tools run with no prompt.")
    elif "tools_allowed" in reply and target.name != "opencode":  # It asks only if its user has told it to.
        notes.append(f"{target.client.title} will ask before it calls Taskwave's tools, unless you add --allow-tools.")
    about = {
        "start": "Each new chat is told where the plan stands.",
        "stop": "An agent that stops while it holds a task is reminded once.",
        "rules": "The rules file tells each new chat to read the plan.",
    }
    notes += [about[kind] for kind in reply["hooks"] if kind in about]
    notes.append(target.client.next_step)
    if target.name == "codex" and reply["hooks"]:
        notes.append("Codex runs the hooks only once you approve them, under /hooks.")
    return notes


def _print(path: Path, text: str) -> None:
    say((f"For {path}:", "dim"), stderr=True)
    click.echo(text.encode(), nl=False)  # bytes, so that a redirect gives UTF-8 on every system


def _show(reply: SetupReply, notes: list[str]) -> None:
    for path in reply.get("changed") or [reply["file"]]:
        is_main = path == reply["file"] or reply["outcome"] == "removed"
        say((_DID[reply["outcome"]] if is_main else "Wrote", "green"), f" {path}")
    for note in notes:
        say(note)
