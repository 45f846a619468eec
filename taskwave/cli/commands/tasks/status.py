"""`taskwave status`. People run it most often, so without a GOAL it avoids the slow import of pydantic."""

from collections.abc import Mapping
from typing import Any

import click

from taskwave.cli import display
from taskwave.cli.common import Run, id_argument, with_project
from taskwave.cli.display import say
from taskwave.cli.wording import for_people
from taskwave.model.text import one_line
from taskwave.service.reports.overview import HEADINGS, get_overview
from taskwave.service.reports.types import Overview


@click.command()
@id_argument("goal", required=False)
@with_project
async def status(run: Run, goal: str | None) -> None:
    """Show where the plan, or one goal, stands."""
    reply = await (run.call("get_overview", goal=goal) if goal else get_overview(run.project))
    run.answer(reply, show_overview)


def show_overview(reply: Overview) -> None:
    """Print the state of the plan, its goals, and the tasks that need attention."""
    skipped = f", {reply['skipped_count']} of them skipped" if "skipped_count" in reply else ""
    say(display.status(reply["state"]), "  ", *display.bar(reply["progress"]), skipped)
    if (message := reply.get("message")) and reply["state"] != "deadlocked":
        say(for_people(message))
    if advice := reply.get("advice"):
        say(for_people(advice))
    if today := reply.get("today"):
        say(f"Today is {today}.")
    display.task_list("Goals", reply.get("goals", ()))
    if decisions := reply.get("decisions"):
        display.heading("Standing decisions")
        for each in decisions:
            say(f"{each['id']}  {one_line(each['text'])}")
    display.stuck(reply)
    lists: Mapping[str, Any] = reply
    for key, title in HEADINGS.items():
        display.task_list(title, lists.get(key, ()))
    if used := reply.get("model_usage"):
        say("\n", (f"Planning so far: {display.model_usage(used)}", "dim"))
    more = " · taskwave list shows more" if "truncated" in reply else ""
    say("\n", (f"{reply['store']} · change {reply['change']}{more}", "dim"))
    if sharing := reply.get("sharing"):
        say(sharing)
    if note := reply.get("store_note"):
        say((note, "yellow"))
