"""Honest use of every tool and every `--json` command, as a program written for release 3022c86 would make it.

The frozen reply fields came from running this on that release. Do not change a call to make the test pass:
a call that no longer works is a broken promise.
"""

import asyncio
import json
import sys
from pathlib import Path

from click.testing import CliRunner

import taskwave
from taskwave.cli import main

CHECKLIST = "# Garden\n\n- [x] Dig\n- [ ] Plant\n  - [ ] Buy seeds\n"
FULL_TASK = {
    "title": "Design the login",
    "description": "Sketch the teapot screens.",
    "priority": "high",
    "estimate": 30,
    "criteria": ["It is drawn"],
    "files": ["design/*"],
    "max_attempts": 2,
    "tags": ["ui"],
    "assignee": "ada",
    "due": "2040-01-01",
    "metadata": {"ticket": "A-1"},
}


def as_sent(reply):
    return json.loads(json.dumps(reply))


class Program:
    """Makes calls on a plan, and keeps each reply beside the name of what gave it."""

    def __init__(self):
        self.replies = []
        self.now = 1_800_000_000.0
        self.plan = None

    async def call(self, tool, /, **arguments):
        self.now += 60
        reply = await self.plan.call(tool, **arguments)
        self.replies.append((tool, as_sent(reply)))
        return reply

    async def refused(self, tool, /, **arguments):
        try:
            await self.plan.call(tool, **arguments)
        except taskwave.TaskwaveError as error:
            self.replies.append(
                (f"{tool} refused as {error.code}", as_sent({"message": error.message, **error.details}))
            )
        else:
            raise AssertionError(f"{tool} with {arguments} was not refused")

    async def add(self, **tasks):
        listed = [{"key": key, "title": key, **fields} for key, fields in tasks.items()]
        return (await self.call("create_tasks", tasks=listed, agent="lead"))["ids"]

    async def look(self, *ids):
        await self.call("get_overview", since=1)
        await self.call("schedule_tasks", workers=2)
        await self.call("query_tasks")
        await self.call("query_tasks", ids=list(ids), history=True)

    def command(self, name, *words):
        result = CliRunner().invoke(main, [*name.split(), "--json", *words], catch_exceptions=False)
        reply = json.loads(result.stdout)
        self.replies.append((f"taskwave {name} (exit {result.exit_code})", reply))
        return reply


async def work_on_a_goal(program):
    call = program.call
    ids = await program.add(
        shop={"description": "Sell teapots.", "budget": 100},
        login={"parent": "shop", "description": "Let people in."},
        design={"parent": "login", **FULL_TASK},
        build={"parent": "login", "depends_on": ["design"], "review": True},
        ship={"parent": "shop", "depends_on": ["build"], "informed_by": ["design"], "related": ["login"]},
    )
    shop, _, design, build, ship = ids
    await program.look(*ids)
    await call("schedule_tasks", goal=ship)
    await program.refused("claim_task", id=build)
    await program.refused("claim_task", id="tw-999")
    await program.refused("update_task", id=design, depends_on=[ship])
    await program.refused("update_task", id=design, action="approve")
    await program.refused("create_tasks", tasks=[{"description": "No title"}])
    await call("claim_task", goal=shop, agent="bob")

    token = (await call("claim_task", goal=shop, agent="ada"))["token"]
    await call("update_task", id=design, token=token, note="Half way", checkpoint="Two screens", agent="ada")
    await program.refused("claim_task", id=design, agent="bob")
    await program.refused("finish_task", id=design, token=token, agent="ada")
    await program.refused("update_task", id=design, title="Draw the login", version=1)
    await program.look(*ids)
    await call("update_task", id=design, token=token, action="ask", note="Which colour?", agent="ada")
    await program.look(*ids)
    await call("update_task", id=design, action="resume", note="Blue", agent="lead")
    token = (await call("claim_task", id=design, agent="ada"))["token"]
    await call("finish_task", id=design, token=token, outcome="failed", result="No ink", cost=1, agent="ada")
    await program.look(*ids)
    program.now += 3600

    token = (await call("claim_task", id=design, agent="ada"))["token"]
    proof = [{"criterion": 1, "proof": "See design/a.png"}]
    work = {"result": "Drawn", "evidence": proof, "artifacts": ["design/a.png"], "cost": 2, "agent": "ada"}
    token = (await call("finish_task", id=design, token=token, claim_next=True, **work))["next"]["token"]
    await call("finish_task", id=build, token=token, result="Built", agent="ada")
    await program.look(*ids)
    await call("update_task", id=build, action="reject", note="Add a test", agent="lead")
    token = (await call("claim_task", id=build, agent="ada"))["token"]
    await call("finish_task", id=build, token=token, result="Tested", agent="ada")
    await call("update_task", id=build, action="approve", agent="lead")
    old_token = (await call("claim_task", id=ship, agent="ada"))["token"]
    token = (await call("claim_task", id=ship, agent="ada", takeover=True))["token"]
    await program.refused("finish_task", id=ship, token=old_token, agent="ada")
    await call("finish_task", id=ship, token=token, result="Shipped", claim_next=True, agent="ada")
    await program.look(*ids)
    await call("query_tasks", text="screens")


async def get_stuck_and_recover(program):
    call = program.call
    ids = await program.add(
        trip={}, book={"parent": "trip"}, fly={"parent": "trip", "depends_on": ["book"]}, after={"depends_on": ["trip"]}
    )
    trip, book, fly, _ = ids
    await call("schedule_tasks", limit=1)
    await call("query_tasks", limit=2, cursor=(await call("query_tasks", limit=2))["cursor"])
    await call("update_task", id=book, action="pause", note="No money yet")
    await program.look(*ids)
    await call("update_task", id=book, action="resume")
    token = (await call("claim_task", id=book))["token"]
    await call("finish_task", id=book, token=token, outcome="failed", result="Sold out")
    await call("claim_task", goal=trip)
    await program.look(*ids)
    await call("update_task", id=book, action="retry")
    cancelled = await call("update_task", id=book, action="cancel", note="Too dear")
    await program.add(pack={"parent": trip, "depends_on": [book]})
    await program.look(*ids)
    await call("undo", change=cancelled["change"])
    finished = await call("finish_task", id=book, result="Booked")
    token = (await call("claim_task", id=fly))["token"]
    await program.refused("undo", change=finished["change"])
    await call("update_task", id=fly, token=token, action="release")
    skipped = await call("update_task", id=trip, action="skip", note="Stay at home")
    await program.look(*ids)
    await call("undo", change=skipped["change"])


async def meet_limits(program):
    call = program.call
    first, second, _, cheap, dear, long = await program.add(
        first={"files": ["a.py"]},
        second={"files": ["a.py"]},
        capped={"budget": 1},
        cheap={"parent": "capped"},
        dear={"parent": "capped"},
        long={"description": "Many words. " * 3000},
    )
    await call("claim_task", id=first)
    await program.refused("claim_task", id=second)
    await call("finish_task", id=cheap, cost=2)
    await program.refused("claim_task", id=dear)
    await program.refused("create_tasks", tasks=[{"title": "x" * 2000}])
    await call("query_tasks", ids=[long], cursor=(await call("query_tasks", ids=[long]))["cursor"])
    await call("claim_task", id=long)


async def plan_work(program):
    call = program.call
    essay, talk = await program.add(essay={}, talk={})
    steps = [{"key": "draft", "title": "Draft the essay"}, {"title": "Polish it", "depends_on": ["draft"]}]
    for dry_run in (True, False):
        await call("decompose_task", id=essay, steps=steps, dry_run=dry_run)
        await call("decompose_task", id=talk, dry_run=dry_run)
        await call("start_workflow", name="bugfix", parameters={"bug": "Login loops"}, dry_run=dry_run)
        await call("import_plan", path="garden.md", dry_run=dry_run)
    Path("garden.md").write_text(CHECKLIST + "- [ ] Water\n")
    await call("import_plan", path="garden.md")
    await call("import_plan", text="- [ ] Sweep\n- [ ] Mop\n")
    await call("query_tasks", ids=[(await call("query_tasks", text="Water"))["tasks"][0]["id"]])
    await call("start_workflow")
    for request in (f"pause {essay}", "what is next", "add a task to buy milk", "cancel the essay", "purple"):
        await call("interpret_request", request=request)


async def route_work(program):
    call = program.call
    (paint,) = await program.add(paint={"tags": ["ui"]})
    await call("manage_agents", action="register", name="lead")
    ada = {"name": "ada", "description": "Draws", "skills": ["ui"], "capacity": 2, "cost": 3, "lead": "lead"}
    await call("manage_agents", action="register", **ada)
    await call("manage_agents", action="bid", name="ada", id=paint, bid=5)
    await call("manage_agents", action="recommend", id=paint)
    await call("manage_agents", action="recommend", limit=2)
    await call("manage_agents", action="assign", id=paint, strategy="highest_bid")
    await call("manage_agents", action="assign", limit=2)
    await call("manage_agents")
    await call("manage_agents", name="ada")
    await call("manage_agents", action="remove", name="ada")


async def use_tools(program):
    Path("garden.md").write_text(CHECKLIST)
    async with taskwave.open(Path.cwd(), db="tools.db", clock=lambda: program.now) as program.plan:
        await program.call("get_overview")
        await program.call("claim_task")
        for story in (work_on_a_goal, get_stuck_and_recover, meet_limits, plan_work, route_work):
            await story(program)
        changes = program.plan.changes(0)
        for _ in range((await program.call("get_overview"))["change"]):
            program.replies.append(("Taskwave.changes", as_sent(await anext(changes))))
        await changes.aclose()


def use_commands(program):
    command = program.command
    Path("garden.md").write_text(CHECKLIST)
    Path("needs.md").write_text("# A shed\n\nIt must keep the rain out.\n")
    command("add", "Shop")
    command("add", "Design", "--parent", "tw-1", "--criterion", "Drawn", "--tag", "ui", "--estimate", "30")
    command("add", "Build", "--parent", "tw-1", "--after", "tw-2", "-d", "With teapots")
    token = command("claim", "--agent", "ada")["token"]
    command("status")
    command("plan", "--workers", "2")
    command("done", "tw-2", "--token", str(token), "--proof", "See it", "-m", "Drawn", "--agent", "ada")
    command("undo", str(command("act", "tw-3", "pause", "Later")["change"]))
    command("list")
    command("search", "teapots")
    command("show", "tw-2", "--history")
    command("show", "tw-999")
    command("log")
    command("call", "get_overview")
    command("say", "pause tw-3", "--yes")
    command("act", "tw-3", "resume")
    command("agents register", "ada", "--skill", "ui", "--capacity", "2")
    command("agents bid", "ada", "tw-3", "5")
    command("agents recommend", "tw-3")
    command("agents list")
    command("workflow save", "tw-1", "shop")
    command("run", "--goal", "tw-1", "--dry-run", "--", sys.executable, "-c", "print('Built')")
    command("run", "--goal", "tw-1", "--", sys.executable, "-c", "print('Built')")
    command("workflow list")
    command("workflow check")
    command("workflow start", "bugfix", "bug=Login loops")
    command("agents assign")
    command("agents remove", "ada")
    command("import", "garden.md")
    command("sync", "garden.md")
    command("draft", "needs.md", "--dry-run")
    command("draft", "needs.md", "--yes")
    command("export", "plan.md")
    command("export", "plan.jsonl")
    command("import", "plan.jsonl", "--db", "restored.db")
    command("verify")
    command("backup")
    command("copy", "copied.db")
    command("setup", "cursor", "--print")
    command("setup", "cursor")
    command("doctor")


def replies():
    """Run it all in the working folder, which must be empty. Returns (what was called, its reply) for each call."""
    program = Program()
    asyncio.run(use_tools(program))
    use_commands(program)
    return program.replies
