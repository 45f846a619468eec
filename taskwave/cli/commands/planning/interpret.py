"""`taskwave say`: turn a sentence into a tool call, and make the call once the user confirms it."""

import sys
from typing import cast

import click

from taskwave.cli import display, own_claims
from taskwave.cli.commands.tasks.changes import show_undo, summary
from taskwave.cli.commands.tasks.reading import show_task, show_tasks
from taskwave.cli.commands.tasks.status import show_overview
from taskwave.cli.commands.tasks.working import how_to_finish
from taskwave.cli.common import Run, agent_option, with_project
from taskwave.cli.wording import for_people, word
from taskwave.model import coerce
from taskwave.model.advice import Call
from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json
from taskwave.model.text import one_line
from taskwave.service.planning.types import Candidate, InterpretReply
from taskwave.service.reports.types import Overview, QueryReply, Schedule, UndoReply, WriteReply
from taskwave.tools import load

_HOW_TO_GIVE = {
    "token": "The task is claimed: add --token with the claim's token.",
    "evidence": 'Its criteria need proof: use taskwave done {id} --proof "what you ran and saw".',
    "note": 'Say why, as in "reject {id} because the tests are missing".',
    "assignee": "Say who you are with --agent.",
}


def _on_terminal() -> bool:
    return sys.stdin.isatty()


@click.command()
@click.argument("words", nargs=-1, required=True, metavar="SENTENCE")
@click.option("--yes", "-y", is_flag=True, help="Make the call without asking. An unclear sentence is never acted on.")
@click.option("--goal", metavar="ID", help="Look for the task within this subtree.")
@click.option("--token", type=int, help="The claim's token, to finish or release an active task.")
@agent_option
@with_project
async def say(run: Run, words: tuple[str, ...], yes: bool, token: int | None, **arguments: str | None) -> int:
    """Do what a sentence says, such as "pause the login work". It asks before it changes anything."""
    reply = await run.call("interpret_request", request=" ".join(words), **arguments)
    may_ask = _on_terminal() and not (run.as_json or yes)
    chosen = _clear_meaning(reply)
    if not run.as_json:
        _show(reply)
    if chosen is None and may_ask and "candidates" in reply:
        number = click.prompt("Which? 0 for none", type=click.IntRange(0, len(reply["candidates"])), default=0)
        chosen, yes = (reply["candidates"][number - 1] if number else None), True
    if chosen is None:
        run.answer(reply, lambda _: display.say(("Nothing was changed.", "dim")))
        return 1

    tool, given, needs = chosen["call"]["tool"], chosen["call"]["arguments"], chosen.get("needs", [])
    if "token" in needs and not token:
        task = coerce.task_id(given["id"])
        token = (await own_claims.tokens(run.project, [task], arguments["agent"])).get(task)
    if token and "token" in needs:
        given, needs = given | {"token": token}, [need for need in needs if need != "token"]
    if needs and (yes or not run.as_json):
        advice = " ".join(_HOW_TO_GIVE[need].format(id=given.get("id")) for need in needs)
        raise TaskwaveError("invalid_input", "Nothing was changed.", advice)
    if not needs and (yes or load(tool).read_only or (may_ask and click.confirm("Do it?"))):
        result = await run.call_by_name(tool, given)
        how = await how_to_finish(run, result, arguments["agent"]) if "token" in result else ""
        run.answer({**reply, "message": None, "result": result} if run.as_json else result, _show_result)
        if how and not run.as_json:
            display.say(how)
    else:
        how = "" if may_ask else " Add --yes to make this call."
        run.answer(reply, lambda _: display.say((f"Nothing was changed.{how}", "dim")))
    return 0


def _clear_meaning(reply: InterpretReply) -> Candidate | None:
    """The sentence's one clear meaning, if it has one. Such a reply has all the fields of a candidate."""
    return cast(Candidate, reply) if "call" in reply else None


def _show(reply: InterpretReply) -> None:
    if meaning := _clear_meaning(reply):
        _show_reading(meaning, "")
        if change := reply.get("undoes"):
            by = f", by {one_line(agent)}" if (agent := change.get("agent")) else ""
            display.say("This would be taken back:")
            display.say(f"  Change {change['change']}{by}: {summary(change)}")
        return
    display.say(for_people(reply["message"]))
    for number, candidate in enumerate(reply.get("candidates", ()), 1):
        _show_reading(candidate, f"{number}. ")


def _show_reading(reading: Candidate, mark: str) -> None:
    task, call = reading.get("task"), reading["call"]
    about = f" {task['id']} {one_line(task['title'])} ({task['status']})" if task else ""
    display.say(mark, (reading["action"], "bold"), about, (f"  confidence {reading['confidence']:.0%}", "dim"))
    display.say(" " * len(mark), (word(Call(call["tool"], **call["arguments"])), "dim"))


def _show_result(result: Json) -> None:
    """Print the reply of whichever tool the sentence called. Its fields show which one that was."""
    if "critical_path" in result:
        display.schedule(cast(Schedule, result))
    elif "store" in result:
        show_overview(cast(Overview, result))
    elif "undone" in result:
        show_undo(cast(UndoReply, result))
    elif "total" in result:
        tasks = result.get("tasks", ())
        show_task(tasks[0]) if len(tasks) == 1 and "version" in tasks[0] else show_tasks(cast(QueryReply, result))
    else:
        if "ids" in result:
            display.say(f"Added {', '.join(result['ids'])}")
        if "message" in result:
            display.say(for_people(result["message"]))
        display.outcome(cast(WriteReply, result))
