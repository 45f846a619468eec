"""Adds a sample of the current stored format to tests/contract/stored: `python -m scripts.store_sample`.

Run it once for each new format. A sample is never made again: every later release must open it.
"""

import asyncio
import json
import os
import re
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import taskwave
from taskwave.store.schema import MIGRATIONS
from tests.stores import Postgres

TARGET = Path(__file__).parent.parent / "tests" / "contract" / "stored" / f"format-{len(MIGRATIONS)}"
NOW = 1_800_000_000.0
CHECKLIST = "# Move house\n\n- [x] Book the van\n- [ ] Pack\n  - [ ] Kitchen\n  - [ ] 书房\n"
STEP = {"parent": "goal"}
TASKS = [
    {"key": "goal", "title": "Ship sign-in", "criteria": ["A user can sign in"], "budget": 50, "priority": "high"},
    {**STEP, "key": "table", "title": "Design the table", "criteria": ["It migrates"], "estimate": 20},
    {**STEP, "key": "api", "title": "Write the endpoint", "depends_on": ["table"], "files": ["api/*.py"]},
    {**STEP, "title": 'Style the "form" 🎨', "review": True, "informed_by": ["table"], "related": ["api"]},
    {**STEP, "key": "mail", "title": "Send the mail", "tags": ["smtp"], "assignee": "cy", "due": "2027-03-01"},
    {**STEP, "title": "Pick a provider", "description": "Two lines,\nno more.", "metadata": {"n": [1, True, None]}},
    {**STEP, "title": "Announce it", "depends_on": ["mail"]},
    {**STEP, "title": "Load test", "max_attempts": 3},
    *({**STEP, "title": title} for title in ("Translate", "Add a captcha", "Add passkeys")),
]


async def add_format_2(plan: taskwave.Taskwave) -> None:
    """Dates, repeats, pins, merges, archived work, lifted gates, sprints, and work that waits on a branch."""
    call = plan.call
    tasks = [
        {"title": "Pay the rent", "repeat": "monthly", "due": "2027-01-31", "points": 2},
        {"title": "Call the bank", "not_before": "2027-02-01", "points": 3},
        {"title": "Fix the footer", "review": True, "criteria": ["It fits"]},
        {"title": "Footer overlaps", "tags": ["ui"]},
        {"title": "Old chore", "review": True},
    ]
    rent, bank, footer, duplicate, chore = (await call("create_tasks", tasks=tasks, agent="ana"))["ids"]
    await call("manage_sprints", action="create", goal="Tidy up", tasks=[rent, bank])
    await call("manage_sprints", action="start")
    await call("finish_task", id=rent, agent="ben")
    await call("update_task", id=bank, note="We bank with Nordea", pin=True)
    await call("update_task", id=duplicate, action="merge", into=footer, agent="ana")
    await call("update_task", id=footer, clear=["criteria"], agent="cy")
    await call("finish_task", id=chore, agent="ben")
    await call("update_task", id=chore, action="approve", agent="ana")
    await call("update_task", id=chore, action="archive")

    # Set directly, because a real run would store this machine's paths and times.
    work = {"branch": "taskwave/tw-4", "base": "a" * 40, "commit": "b" * 40, "into": "taskwave/main", "includes": []}
    await plan._project.write("run", lambda edit: edit.set(edit.task(4), work=work, merge_state="pending") or {})


async def fill(folder: Path, db: str | None = None) -> dict[str, object]:
    """Use every kind of thing that a store keeps. Returns what a reader must find there."""
    async with taskwave.open(folder, db=db, clock=lambda: NOW) as plan:
        call = plan.call
        create = {"tasks": TASKS, "request_id": "first", "agent": "ana"}
        await call("create_tasks", **create)
        token = (await call("claim_task", id=2, agent="ana"))["token"]
        proof = [{"criterion": 1, "proof": "Ran it"}]
        await call("finish_task", id=2, token=token, result="users(id)", evidence=proof, cost=1.5, artifacts=["a.sql"])
        token = (await call("claim_task", id=3, agent="ben"))["token"]
        await call("update_task", id=3, token=token, checkpoint="Routes exist", note="Mind the cookie")
        await call("finish_task", id=4, agent="ben")
        await call("update_task", id=4, action="reject", note="Too pale", agent="ana")
        await call("finish_task", id=4, agent="ben", result="Darker")
        for task in (5, 8):
            await call("finish_task", id=task, outcome="failed", result="Timed out")
        await call("update_task", id=6, action="ask", note="Which region?")
        await call("update_task", id=6, action="resume", note="Europe")
        await call("update_task", id=6, action="ask", note="Which plan?")
        for task, action in ((9, "pause"), (10, "skip"), (11, "cancel")):
            await call("update_task", id=task, action=action)
        await call("undo", change=(await call("update_task", id=7, title="A slip"))["change"])
        await call("manage_agents", action="register", name="cy", skills=["smtp"], capacity=2, cost=3)
        await call("start_workflow", name="bugfix", parameters={"bug": "Login loops", "regression": True})
        (folder / "TODO.md").write_text(CHECKLIST, encoding="utf-8")
        await call("import_plan", path="TODO.md")
        await add_format_2(plan)

        total = (await call("query_tasks"))["total"]
        tasks = [(await call("query_tasks", ids=[n], history=True))["tasks"][0] for n in range(1, total + 1)]
    return {"now": NOW, "create": create, "held": {"id": "tw-3", "token": token}, "file": CHECKLIST, "tasks": tasks}


def postgres_sample(folder: Path) -> str:
    """The same plan on PostgreSQL, as the SQL that makes the project `sample`."""
    with closing(Postgres()) as server:
        asyncio.run(fill(folder, f"{server.url}&project=sample"))
        options = ["--schema=taskwave_sample", "--rows-per-insert=100", "--no-owner", "--no-privileges"]
        dump = subprocess.check_output([server.program("pg_dump"), *options, server.url], encoding="utf-8")
    # Comments, and commands that only psql knows.
    return re.sub(r"(?m)^(--.*|\\(un)?restrict .*|)\n", "", dump)


if __name__ == "__main__":
    if TARGET.exists():
        sys.exit(f"{TARGET.name} has its sample already.")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["TASKWAVE_BACKUPS"] = "off"
        expected = asyncio.run(fill(Path(scratch)))
        TARGET.mkdir(parents=True)
        (TARGET / "expected.json").write_text(json.dumps(expected, indent=1) + "\n", encoding="utf-8")
        export = [sys.executable, "-m", "taskwave", "export", str(TARGET / "export.jsonl"), "--project", scratch]
        subprocess.run(export, check=True)
        with closing(sqlite3.connect(Path(scratch, ".taskwave", "tasks.db"))) as store:
            store.execute("VACUUM INTO ?", [str(TARGET / "tasks.db")])
    with tempfile.TemporaryDirectory() as scratch:
        (TARGET / "postgres.sql").write_text(postgres_sample(Path(scratch)), encoding="utf-8")
