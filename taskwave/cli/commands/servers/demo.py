"""A tour: a real client drives the real server through a small plan."""

import sys
import tempfile
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, cast

import click

from taskwave.cli import display, event_loop
from taskwave.cli.display import say
from taskwave.model.advice import Advice, Call
from taskwave.model.task import Json
from taskwave.service.reports.types import Schedule

CallTool = Callable[..., Awaitable[Json]]

_STEPS = [
    ("schema", "Design the accounts table", 20, [], "accounts(id, email, password_hash)"),
    ("form", "Build the sign-in form", 30, [], "form posts to /session"),
    ("api", "Write the session endpoint", 45, ["schema"], "POST /session sets a cookie"),
    ("wire", "Connect the form to the endpoint", 15, ["form", "api"], "signing in works in the browser"),
    ("docs", "Document the endpoint", 10, ["api"], "docs/session.md"),
]
_RESULTS = {title: result for _, title, _, _, result in _STEPS}
_FLAKY = _STEPS[2][1]


@click.command()
def demo() -> None:
    """Watch an example plan run, get stuck, and reach its goal. Your own plan is not touched."""
    with tempfile.TemporaryDirectory(prefix="taskwave-demo-") as folder:
        event_loop.run(_connect(Path(folder)))


async def _connect(folder: Path) -> None:
    from mcp import Client, StdioServerParameters

    arguments = ["-m", "taskwave", "serve", "--project", str(folder), "--db", str(folder / "demo.db")]
    server = StdioServerParameters(command=sys.executable, args=arguments, env={"TASKWAVE_BACKUPS": "off"})
    async with Client(server) as client:

        async def call(tool: str, **arguments: Any) -> Json:
            reply: Json = (await client.call_tool(tool, arguments)).structured_content
            if "error" in reply:
                raise click.ClickException(reply["error"]["message"])
            return reply

        await _tour(call)


def _chapter(title: str) -> None:
    say("\n", (f"== {title}", "bold blue"))


async def _tour(call: CallTool) -> None:
    _chapter("An assistant writes a goal down (create_tasks) and asks for the plan (schedule_tasks)")
    goal = {"key": "goal", "title": "Let people sign in", "criteria": ["A test user can sign in"]}
    steps = [
        {"key": key, "title": title, "estimate": minutes, "depends_on": after, "parent": "goal"}
        for key, title, minutes, after, _ in _STEPS
    ]
    await call("create_tasks", tasks=[goal, *steps])
    display.schedule(cast(Schedule, await call("schedule_tasks", workers=2)))

    _chapter("It works (claim_task, then finish_task with claim_next), and one step fails")
    await _work(call, failing=_FLAKY)

    _chapter("Nothing is ready, and that is not the same as finished")
    stuck = cast(Schedule, await call("schedule_tasks"))
    # JSON keeps only the model's wording of a fix, so build the call again to show it as a command.
    retry = Call("update_task", id=stuck["stuck"][0]["id"], action="retry")
    stuck["stuck"][0]["fix"] = Advice(retry)
    display.schedule(stuck)

    _chapter("It applies the fix (update_task) and goes on")
    display.task_line((await call(retry.tool, **retry.arguments))["task"])
    await _work(call)

    _chapter("The goal is reached, with proof (get_overview)")
    overview = await call("get_overview")
    say(display.status(overview["state"]), "  ", *display.bar(overview["progress"]))
    display.task_line(overview["goals"][0])


async def _work(call: CallTool, failing: str | None = None) -> None:
    brief = await call("claim_task", agent="demo")
    while task := brief.get("task"):
        report: Json = {"result": _RESULTS.get(task["title"], "signed in as the test user")}
        if task["title"] == failing:
            report = {"outcome": "failed", "result": "the test database was down"}
        elif "criteria" in task:
            report["evidence"] = [{"criterion": 1, "proof": "the sign-in test passes"}]
        reply = await call("finish_task", id=task["id"], token=brief["token"], claim_next=True, **report)
        display.task_line(reply["task"] | {"result": report["result"]})
        brief = reply["next"]
