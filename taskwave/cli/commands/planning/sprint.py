"""`taskwave sprint`: planning sprints, and seeing how they go."""

from collections.abc import Iterable
from typing import Any, cast, get_args

import click

from taskwave.cli import display
from taskwave.cli.common import Command, Run, agent_option, complete_id, default_command, with_project
from taskwave.cli.display import say
from taskwave.cli.wording import for_people
from taskwave.model.sprints import WipMode
from taskwave.model.text import one_line
from taskwave.service.sprints import words
from taskwave.service.sprints.types import Day, Proposal, SprintReply, SprintTask, SprintView

_BAR_WIDTH = 30
_MARKS = {"assumed": "size assumed", "added": "added later", "carried_in": "carried in", "unfinished": "unfinished"}

_id = click.argument("id", required=False)
_id_option = click.option("--id", metavar="SPRINT", help="The sprint. By default the active one, or else the next.")
_tasks = click.argument("tasks", nargs=-1, required=True, shell_complete=complete_id)
_start = click.option("--start", metavar="DATE", help="The first day.")
_end = click.option("--end", metavar="DATE", help="The last day.")
_capacity = click.option(
    "--capacity", metavar="N", help="The points, or else minutes, that fit. Default: the velocity."
)
_note = click.option("--note", metavar="TEXT", help="Keep this with the sprint.")


def _limits(command: Command) -> Command:
    hold = click.option("--hold/--no-hold", default=None, help="Keep claims, schedules and runs to its tasks.")
    limit = click.option("--wip-limit", metavar="N", help="The most active tasks at once.")
    mode = click.option("--wip-mode", type=click.Choice(get_args(WipMode)), help="Advisory only warns. Default strict.")
    return hold(limit(mode(command)))


@click.group(cls=default_command("show"))
def sprint() -> None:
    """Plan sprints and see how they go. With no command, show the current one."""


def _command(action: str, summary: str, *parameters: Any) -> None:
    """Add the command for one of the tool's actions."""

    async def body(run: Run, **given: Any) -> None:
        await _call(run, action, given)

    command = with_project(body)
    for parameter in reversed(parameters):
        command = parameter(command)
    sprint.command(action, help=summary)(command)


_command("show", "Show a sprint and its tasks.", _id)
_command("list", "List the sprints, the latest first.")
_command(
    "create",
    "Make a sprint, in planning. It takes over the last sprint's unfinished work.",
    click.argument("goal"),
    click.argument("tasks", nargs=-1, shell_complete=complete_id),
    *(_start, _end, _capacity, _limits, agent_option),
)
_command(
    "update",
    "Change a sprint's goal, dates or limits, or add a note.",
    _id,
    click.option("--goal", metavar="TEXT", help="What the sprint is for."),
    *(_start, _end, _capacity, _limits, _note),
    click.option("--clear", multiple=True, metavar="FIELD", help="Remove the capacity or the wip_limit."),
    agent_option,
)
_command(
    "propose",
    "Show the work that fits, with its prerequisites.",
    *(_id, _capacity, click.option("--accept", is_flag=True, help="Add it to the sprint."), agent_option),
)
_command("add", "Add tasks, with their prerequisites.", _tasks, _id_option, _note, agent_option)
_command("remove", "Take tasks out of a sprint.", _tasks, _id_option, _note, agent_option)
_command("start", "Start a sprint today.", _id, _end, _limits, _note, agent_option)
_command("review", "Begin the review. Work that is approved now still counts.", _id, _note, agent_option)
_command("retrospective", "End the review, and carry unfinished work over.", _id, _note, agent_option)
_command("complete", "Complete a sprint, from any phase after its start.", _id, _note, agent_option)
_command("delete", "Delete a sprint that has not started.", _id, agent_option)
_command("velocity", "Show what each ended sprint got done, and the rolling mean.")
_command("burndown", "Draw what remained at the end of each day.", _id)


async def _call(run: Run, action: str, given: dict[str, Any]) -> None:
    """Call the tool, join the pages of its reply, and print it."""
    arguments = {name: list(value) if isinstance(value, tuple) else value for name, value in given.items()}
    if given.get("hold") is False and action != "create":
        if action == "start":
            raise click.UsageError("To lift the hold, run: taskwave sprint update --no-hold")
        arguments["clear"].append("hold")
    reply = await run.call_by_name("manage_sprints", {"action": action, **arguments})
    while cursor := reply.pop("cursor", None):
        page = await run.call_by_name("manage_sprints", {"action": action, **arguments, "cursor": cursor})
        reply.pop("truncated", None)
        reply = page | {
            name: reply[name] + page.get(name, []) for name in ("tasks", "sprints", "burndown") if name in reply
        }
    run.answer(cast(SprintReply, reply), _show)


def _show(reply: SprintReply) -> None:
    if "message" in reply:
        say(for_people(reply["message"]))
    if "deleted" in reply:
        say(f"Deleted {reply['deleted']}.")
    if "sprint" in reply:
        _show_sprint(reply["sprint"])
    for each in reply.get("sprints", ()):
        say((each["id"], "bold"), f"  {one_line(each['goal'])}  ", (words.standing(each), "dim"))
    if velocity := reply.get("velocity"):
        figure = f"Velocity: {velocity['average']:g} {velocity['unit']} a sprint. " if "average" in velocity else ""
        say(figure + velocity["basis"])
    _show_tasks("Tasks", reply.get("tasks", ()))
    if "proposal" in reply:
        _show_proposal(reply["proposal"], accepted="change" in reply)
    if "burndown" in reply:
        _show_burndown(reply["burndown"])
    if outside := reply.get("waits_outside"):
        say(f"It waits for work that is not in it: {', '.join(outside)}.")
    if cut := reply.get("truncated"):
        say((for_people(cut), "dim"))
    if "change" in reply:
        say((f"change {reply['change']}", "dim"))


def _show_sprint(view: SprintView) -> None:
    say((f"{view['id']}  {one_line(view['goal'])}", "bold"))
    say(words.standing(view))
    if view.get("hold"):
        say("While it is active, claims, schedules and runs keep to its tasks.")
    if limit := view.get("wip_limit"):
        say(f"At most {limit} active at once ({view['wip_mode']}).")
    for note in view.get("notes", ()):
        say(f"Note: {one_line(note)}")
    if notice := view.get("notice"):
        say((for_people(notice), "yellow"))


def _show_tasks(title: str, tasks: Iterable[SprintTask]) -> None:
    for n, task in enumerate(tasks):
        if n == 0:
            display.heading(title)
        marks = [text for name, text in _MARKS.items() if name in task]
        marks += [f"needed by {task['needed_by']}"] if "needed_by" in task else []
        about = (f"  {', '.join(marks)}" if marks else "", "dim")
        say(
            f"{task['id']:<7} ",
            display.status(task["status"], 11),
            f"{task['size']:>5g}  {one_line(task['title'])}",
            about,
        )


def _show_proposal(proposal: Proposal, *, accepted: bool) -> None:
    _show_tasks("Added" if accepted else "Proposed", proposal.get("tasks", ()))
    say(f"That makes {proposal['total']:g} of {proposal['capacity']:g} {proposal['unit']}. {proposal['basis']}")
    if too_large := proposal.get("too_large"):
        say(f"No room for: {', '.join(too_large)}.")
    if proposal.get("tasks") and not accepted:
        say("To take it, run this again with --accept.")


def _show_burndown(days: list[Day]) -> None:
    """One bar a day. The mark shows where an even pace would be."""
    most = max(max(day["ideal"], day.get("remaining") or 0) for day in days) or 1
    for day in days:
        remaining = day.get("remaining")
        cells = list(("#" * round(_BAR_WIDTH * (remaining or 0) / most)).ljust(_BAR_WIDTH + 1))
        cells[round(_BAR_WIDTH * day["ideal"] / most)] = "|"
        added = f" ({day['added']:g} added so far)" if "added" in day else ""
        say(f"{day['day']}  {''.join(cells)}  {'' if remaining is None else f'{remaining:g}'}{added}".rstrip())
    say(("# remaining   | an even pace", "dim"))
