"""Commands that change the plan."""

import json
import os
import sys
from typing import Any

import click

from taskwave import tools
from taskwave.cli import display
from taskwave.cli.common import Run, agent_option, id_argument, with_project
from taskwave.cli.display import say
from taskwave.cli.wording import error_for_people, for_people
from taskwave.model import coerce
from taskwave.model.errors import TaskwaveError
from taskwave.model.status import ACTIONS
from taskwave.service.reports.types import ClaimReply, CreateReply, UndoReply
from taskwave.service.reports.watch import latest_change

token_option = click.option("--token", type=int, help="The claim's token. Also TASKWAVE_TOKEN, for TASKWAVE_TASK.")


def _token(task: str, given: int | None) -> int | str | None:
    """The claim token to send: --token, or else TASKWAVE_TOKEN unless TASKWAVE_TASK names another task."""
    own = coerce.parse_id(task) == coerce.parse_id(os.environ.get("TASKWAVE_TASK", task))
    return given or (os.environ.get("TASKWAVE_TOKEN") if own else None)


@click.command()
@click.argument("title")
@click.option("--description", "-d", help="What a stranger would need to know.")
@click.option("--parent", metavar="ID", help="The task that contains it.")
@click.option("--depends-on", "--after", multiple=True, metavar="ID", help="What must finish first. Repeatable.")
@click.option("--priority", "-p", metavar="LEVEL", help="critical, high, medium or low.")
@click.option("--estimate", metavar="MINUTES", help="How long it will take.")
@click.option("--criterion", "criteria", multiple=True, help="What must be true when it is done. Repeatable.")
@click.option("--file", "files", multiple=True, metavar="GLOB", help="What it will edit. Repeatable.")
@click.option("--tag", "tags", multiple=True, help="A tag or a skill. Repeatable.")
@click.option("--assignee", metavar="NAME", help="Who should do it.")
@click.option("--due", metavar="DATE", help="Such as 2027-01-31, tomorrow or 'in 3 days'.")
@click.option("--not-before", metavar="DATE", help="It waits until then.")
@click.option("--repeat", metavar="RULE", help="daily, weekly, monthly, 'every 2 weeks' or a cron line.")
@click.option("--points", metavar="N", help="Its size, in your own unit.")
@click.option("--review", is_flag=True, help="Someone else must approve it.")
@click.option("--max-attempts", metavar="N", help="How often it may be tried.")
@click.option("--budget", metavar="COST", help="A cost cap for its subtree.")
@agent_option
@with_project
async def add(run: Run, agent: str | None, **fields: Any) -> None:
    """Add a task."""
    fields["depends_on"] = coerce.words(fields["depends_on"])

    def show(reply: CreateReply) -> None:
        say(f"Added {reply['ids'][0]}, ", display.status("ready" if "ready" in reply else "waiting"))
        display.outcome(reply)

    run.answer(await run.call("create_tasks", tasks=[fields], agent=agent), show)


@click.command()
@id_argument(required=False)
@click.option("--goal", metavar="ID", help="Pick within this task's subtree.")
@click.option("--lease-seconds", metavar="SECONDS", help="How long to hold it.")
@click.option("--takeover", is_flag=True, help="Take it from whoever holds it.")
@agent_option
@with_project
async def claim(run: Run, **arguments: Any) -> None:
    """Take a task, or the next ready one, and print its token."""

    def show(reply: ClaimReply) -> None:
        if "token" in reply:
            display.task_line(reply["task"])
            say(f"When it is finished: taskwave done {reply['task']['id']} --token {reply['token']}")
        else:
            say(display.status(reply["state"]), f": {for_people(reply['message'])}")
            display.stuck({"stuck": reply.get("stuck", []), "stuck_count": reply.get("stuck_count")})

    run.answer(await run.call("claim_task", **arguments), show)


@click.command()
@id_argument()
@click.option("--result", "-m", help="What later tasks need to know, or why it failed.")
@click.option("--proof", "proofs", multiple=True, metavar="[N=]TEXT", help="Proof of criterion N, or of each in turn.")
@click.option("--outcome", metavar="OUTCOME", help="done (the default), review or failed.")
@click.option("--artifact", "artifacts", multiple=True, metavar="PATH", help="What it produced. Repeatable.")
@click.option("--cost", metavar="COST", help="What it cost, in your own unit.")
@token_option
@agent_option
@with_project
async def done(run: Run, id: str, proofs: tuple[str, ...], token: int | None, **arguments: Any) -> None:
    """Finish a task."""
    evidence = []
    for position, proof in enumerate(proofs, 1):
        number, equals, text = proof.partition("=")
        numbered = equals and number.isdecimal()
        evidence.append({"criterion": number if numbered else position, "proof": text if numbered else proof})
    try:
        reply = await run.call("finish_task", id=id, evidence=evidence, token=_token(id, token), **arguments)
    except TaskwaveError as error:
        if error.code != "criteria_unmet":
            raise
        raise error_for_people(error) from None
    run.answer(reply, display.outcome)


@click.command(epilog=f"ACTION is one of: {', '.join(ACTIONS)}.")
@id_argument()
@click.argument("action", shell_complete=lambda ctx, param, typed: [a for a in ACTIONS if a.startswith(typed)])
@click.argument("note", required=False)
@token_option
@agent_option
@with_project
async def act(run: Run, id: str, token: int | None, **arguments: Any) -> None:
    """Apply an action to a task. NOTE is the reason, the question or the answer."""
    run.answer(await run.call("update_task", id=id, token=_token(id, token), **arguments), display.outcome)


@click.command()
@click.argument("change", required=False)
@agent_option
@with_project
async def undo(run: Run, change: str | None, agent: str | None) -> None:
    """Reverse a change. taskwave log shows their numbers."""
    if change is None:
        latest = await latest_change(run.project)
        raise TaskwaveError(
            "invalid_input",
            "Name the change to undo.",
            f"The latest is {latest}, and taskwave log shows what it did.",
        )

    def show(reply: UndoReply) -> None:
        say(f"Undid change {reply['undone']} ({reply['call']}).")
        for task in reply.get("tasks", ()):
            display.task_line(task)
        display.outcome(reply)

    run.answer(await run.call("undo", change=change, agent=agent), show)


@click.command()
@click.argument("tool", shell_complete=lambda ctx, param, typed: [n for n in tools.ALL if n.startswith(typed)])
@click.argument("arguments", default="{}")
@with_project
async def call(run: Run, tool: str, arguments: str) -> None:
    """Call any MCP tool. ARGUMENTS is a JSON object, or - to read one from standard input."""
    try:
        parsed = json.loads(sys.stdin.buffer.read() if arguments == "-" else arguments)
    except (ValueError, RecursionError) as error:
        raise TaskwaveError(
            "invalid_input", f"ARGUMENTS is not JSON: {error}.", """Quote it, as in '{"id":"tw-1"}'."""
        ) from None
    reply = await run.call_by_name(tool, parsed)
    run.answer(reply, lambda shown: say(json.dumps(shown, ensure_ascii=False, indent=2)))
