"""`taskwave workflow`: plans that are written once and started many times."""

from pathlib import Path
from typing import Any, TypedDict

import click

from taskwave.cli import display
from taskwave.cli.common import Run, agent_option, id_argument, with_project
from taskwave.cli.display import say
from taskwave.cli.wording import error_for_people, for_people
from taskwave.model import inputs as i
from taskwave.model.coerce import shown
from taskwave.model.errors import TaskwaveError
from taskwave.model.text import compact, one_line, whole
from taskwave.service.planning import workflows
from taskwave.service.planning.types import StartReply, WorkflowList, WorkflowSaved, WorkflowView
from taskwave.tools.start_workflow import Arguments


class _Goal(i.Input):
    goal: i.Id


class _Checks(TypedDict):
    ok: bool
    workflows: list[WorkflowView]


@click.group()
def workflow() -> None:
    """List, check, start and save workflows."""


def _source(run: Run, name: str) -> workflows.Source:
    """Find a workflow file: by its path if `name` looks like a path, and otherwise by its name."""
    path = Path(name)
    if path.name != name or (path.suffix.lower() in workflows.SUFFIXES and path.exists()):
        return workflows.Source(path, whole(name))
    return workflows.find(run.project.location, name)


def _pairs(pairs: tuple[str, ...]) -> dict[str, str]:
    found: dict[str, str] = {}
    for pair in pairs:
        name, equals, value = whole(pair).partition("=")
        if not equals or name in found:
            fault = "names its parameter a second time" if equals else "is not NAME=VALUE"
            raise TaskwaveError("invalid_input", f"{shown(pair)} {fault}.", 'Give each once, as in bug="Login loops".')
        found[name] = value
    return found


@workflow.command("list")
@with_project
async def list_(run: Run) -> None:
    """Show the workflows and their parameters."""
    run.answer(await workflows.listing(run.project), _show_workflows)


def _show_workflows(reply: WorkflowList) -> None:
    for each in reply["workflows"]:
        say((each["name"], "bold"), (f"  {each['source']}", "dim"))
        if "error" in each:
            say("  ", (for_people(each["error"]["message"]), "red"))
        if summary := each.get("summary"):
            say(f"  {one_line(summary)}")
        for parameter in each.get("parameters", ()):
            takes = "|".join(map(str, parameter.get("choices", ()))) or parameter["type"]
            need = f"default {compact(parameter['default'])}" if "default" in parameter else "required"
            about = f"  {one_line(description)}" if (description := parameter.get("description")) else ""
            say(f"    {parameter['name']} ({takes}, {need})", (about, "dim"))


@workflow.command()
@click.argument("names", nargs=-1, metavar="[NAME|FILE]...")
@with_project
async def check(run: Run, names: tuple[str, ...]) -> int:
    """Check workflows, or all of them. Exits with 1 on a fault."""
    sources = [_source(run, name) for name in names] or workflows.sources(run.project.location).values()
    found = [workflows.describe(whole(source.path.stem), source) for source in sources]
    ok = not any("error" in each for each in found)
    run.answer(_Checks(ok=ok, workflows=found), _show_checks)
    return int(not ok)


def _show_checks(reply: _Checks) -> None:
    for each in reply["workflows"]:
        if "error" in each:
            display.complain(f"Error ({each['error']['code']})", each["error"]["message"])
        else:
            say(("ok", "green"), f"  {each['name']}: {_steps(each)}")
        for warning in each.get("warnings", ()):
            display.complain("Warning", warning)


def _steps(reply: WorkflowView | WorkflowSaved) -> str:
    return f"{reply['step_count']} step{'s' * (reply['step_count'] != 1)}"


@workflow.command()
@click.argument("name", metavar="NAME|FILE")
@click.argument("values", nargs=-1, metavar="[PARAMETER=VALUE]...")
@click.option("--param", "-p", "more", multiple=True, metavar="NAME=VALUE", help="Another way to give a parameter.")
@click.option("--parent", metavar="ID", help="Start it inside this task.")
@click.option("--token", type=int, help="The claim's token, if that task is active. It ends the claim.")
@click.option("--dry-run", is_flag=True, help="Show the tasks without creating them.")
@agent_option
@with_project
async def start(run: Run, name: str, values: tuple[str, ...], more: tuple[str, ...], **options: Any) -> None:
    """Create a goal and its steps from a workflow."""
    given = Arguments.read(options)
    try:
        reply = await workflows.start(
            run.project,
            _source(run, name),
            _pairs(values + more),
            parent=given.parent,
            token=given.token,
            agent=given.agent,
            dry_run=given.dry_run,
        )
    except TaskwaveError as error:
        if "missing" not in error.details:
            raise
        raise error_for_people(error) from None
    run.answer(reply, _show_started)


def _show_started(reply: StartReply) -> None:
    depths: dict[str | None, int] = {None: -1}
    width = max(len(step.get("id") or step["key"]) for step in reply["steps"])
    for step in reply["steps"]:
        name = step.get("id") or step["key"]
        depths[name] = depths[step.get("parent")] + 1
        about = [assignee] if (assignee := step.get("assignee")) else []
        about += ["the first done wins"] if "joins" in step else []
        say(
            f"  {name:<{width}}  ",
            display.status(step["status"], 8),
            f"{'  ' * depths[name]}{one_line(step['title'])}",
            (f"  {one_line(' · '.join(about))}" if about else "", "dim"),
        )
    display.outcome(reply)
    if "change" not in reply:
        say(("A dry run: nothing was created.", "dim"))


@workflow.command()
@id_argument("goal")
@click.argument("name")
@click.option("--param", "-p", "pairs", multiple=True, metavar="NAME=TEXT", help="Make this text a parameter.")
@click.option("--force", is_flag=True, help="Replace a workflow of that name.")
@with_project
async def save(run: Run, goal: str, name: str, pairs: tuple[str, ...], force: bool) -> None:
    """Make a workflow of an existing goal."""
    reply = await workflows.save(run.project, _Goal.read({"goal": goal}).goal, name, _pairs(pairs), force)
    run.answer(reply, lambda saved: say(f"Saved {_steps(saved)} in {saved['path']}"))
