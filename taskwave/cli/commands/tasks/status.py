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
from taskwave.service.sprints import words as sprint_words


@click.command()
@id_argument("goal", required=False)
@with_project
async def status(run: Run, goal: str | None) -> None:
    """Show where the plan, or one goal, stands."""
    reply = await (run.call("get_overview", goal=goal) if goal else get_overview(run.project))
    run.answer(reply, show_overview)


@click.command("next")
@id_argument("goal", required=False)
@with_project
async def next_(run: Run, goal: str | None) -> None:
    """Show what to do next, without taking it.

    For one tag: taskwave list --status ready --tag TAG
    """
    overview = await (run.call("get_overview", goal=goal) if goal else get_overview(run.project))
    fields: Mapping[str, Any] = overview
    wanted = ("state", "message", "up_next", "questions", "in_review", "stuck", "stuck_count")

    def show(reply: Mapping[str, Any]) -> None:
        for task in reply.get("up_next", ()):
            display.task_line(task)
        if "up_next" in reply:
            say(f"To take the first: taskwave claim {reply['up_next'][0]['id']}")
        else:
            say("Nothing is ready. ", for_people(reply.get("message", "")))
            display.stuck({"stuck": reply.get("stuck", []), "stuck_count": reply.get("stuck_count")})
        for key in ("questions", "in_review"):
            display.task_list(HEADINGS[key], reply.get(key, ()))

    run.answer({key: fields.get(key) for key in wanted}, show)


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
    if sprint := reply.get("sprint"):
        display.heading(f"Sprint {sprint['id']}: {one_line(sprint['goal'])}")
        say(sprint_words.standing(sprint))
        if notice := sprint.get("notice"):
            say((for_people(notice), "yellow"))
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
