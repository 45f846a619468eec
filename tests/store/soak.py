"""Races and crashes with real server processes. The suite runs them short; this runs them long:

python -m tests.store.soak [--kills N] [--postgres]
"""

import argparse
import os
import random
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, nullcontext, suppress
from pathlib import Path

from taskwave.service.core.locate import is_url
from taskwave.service.transfer.verify import verify
from taskwave.store import log
from tests.store.doomed import DoomedServer
from tests.stores import Postgres
from tests.support import Desk, Wire

POINTS = ("begun", "before_commit", "after_commit")
# The whole plan is checked after every kill, so a long soak starts a new plan this often.
KILLS_PER_PLAN = 20


def drain(folder, db, servers, size):
    """All servers create the store and their share of the plan at once, then drain it. Returns claims by server."""
    together, share = threading.Barrier(servers), size // servers

    def work(me):
        with Wire("--db", db, "--project", folder) as wire:
            together.wait(120)
            tasks = [
                {"key": f"k{n}", "title": f"{me}.{n}", "depends_on": [f"k{k}" for k in (n - 5, n - 7) if k >= 0]}
                for n in range(share)
            ]
            assert len(wire.call("create_tasks", tasks=tasks)["ids"]) == share
            together.wait(120)
            finished, brief = {}, wire.call("claim_task", agent=f"agent {me}")
            while brief.get("state") != "done":
                assert "error" not in brief, brief
                if task := brief.get("task"):
                    result = f"agent {me}, token {brief['token']}"
                    reply = wire.call(
                        "finish_task", id=task["id"], token=brief["token"], result=result, claim_next=True
                    )
                    assert "error" not in reply, reply
                    finished[task["id"]], brief = result, reply["next"]
                else:
                    time.sleep(0.01)
                    brief = wire.call("claim_task", agent=f"agent {me}")
            return finished

    with ThreadPoolExecutor(servers) as pool:
        shares = list(pool.map(work, range(servers)))

    acknowledged = {task: result for finished in shares for task, result in finished.items()}
    assert sum(map(len, shares)) == len(acknowledged) == share * servers, "a task was finished twice, or never"
    with Desk(folder, db) as tw:
        tasks, history = tw.run(
            tw.project.read(lambda p: (p.tasks(range(1, p.totals.last_id + 1)), list(log.everything(p.db))))
        )
    assert {f"tw-{task.id}": task.result for task in tasks} == acknowledged, "an acknowledged write was lost"
    events = [event for _, events in history for event in events]
    claims = [event for event in events if event.new.get("state") == "active"]
    done_at = {event.task: event.change for event in events if event.new.get("state") == "done"}
    assert sorted(claim.task for claim in claims) == [task.id for task in tasks], "a task was claimed twice"
    assert all(done_at[other] <= claim.change for claim in claims for other in tasks[claim.task - 1].depends_on)
    return [len(finished) for finished in shares]


def crash(folder, db, kills, seed):
    """Kill servers in mid-work, at each named point and at random times. Returns the kills by kind."""
    chance, tally = random.Random(seed), Counter()
    batches, results = [], {}
    for turn in range(kills):
        point = (*POINTS, "random")[turn % 4]
        pending = None
        with DoomedServer("--db", db, "--project", folder, point=point, count=chance.randint(1, 6)) as wire:
            timer = threading.Timer(chance.uniform(0.005, 0.1), wire.process.kill)
            if point == "random":
                timer.start()
            with suppress(EOFError, BrokenPipeError):
                while True:
                    pending = f"batch {turn}.{len(batches)}"
                    steps = [
                        {"key": f"k{n}", "title": "step", "parent": "k", "depends_on": n and f"k{n - 1}"}
                        for n in range(4)
                    ]
                    ids = wire.call("create_tasks", tasks=[{"key": "k", "title": pending}, *steps])["ids"]
                    batches.append(pending)
                    pending = None
                    token = wire.call("claim_task", id=ids[1])["token"]
                    assert "change" in wire.call(
                        "finish_task", id=ids[1], token=token, result=f"r{token}", claim_next=True
                    )
                    results[int(ids[1][3:])] = f"r{token}"
            assert wire.wait() == -9
        tally[point] += 1

        with Desk(folder, db) as tw:
            tw.check_at_exit = False
            if is_url(db):  # PostgreSQL may still be running the dead server's COMMIT, so wait for the lock
                tw.run(tw.project.transact(lambda _: None))
            tasks = tw.run(tw.project.read(lambda plan: plan.tasks(range(1, plan.totals.last_id + 1))))
            goals = {task.title: task.children for task in tasks if task.parent is None}
            if pending and point != "random":
                assert (pending in goals) == (point == "after_commit")
            batches += [pending] if pending in goals else []
            assert goals == dict.fromkeys(batches, 4), "a change was lost, or is partial"
            assert all(tasks[task_id - 1].result == result for task_id, result in results.items())
            assert tw.run(verify(tw.project))["problems"] == []
    return dict(tally)


def main():
    parser = argparse.ArgumentParser(description="Race servers for one plan, then kill servers in mid-work.")
    parser.add_argument("--kills", type=int, default=2000)
    parser.add_argument("--tasks", type=int, default=2000, help="the size of the race; 0 leaves it out")
    parser.add_argument("--postgres", action="store_true", help="start a PostgreSQL server, and keep the plans there")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    with ExitStack() as stack:
        postgres = stack.enter_context(closing(Postgres(durable=True))) if given.postgres else None
        scratch = stack.enter_context(tempfile.TemporaryDirectory())
        # Automatic backups of these plans must not land in the user's own folders.
        os.environ["TASKWAVE_BACKUPS"] = str(Path(scratch, "backups"))

        def on_new_plan(test, **arguments):
            folder = tempfile.mkdtemp(dir=scratch)
            with postgres.project() if postgres else nullcontext(str(Path(folder, ".taskwave", "tasks.db"))) as db:
                return test(folder, db, **arguments)

        if given.tasks:
            print(f"8 servers drained {given.tasks} tasks; each took", on_new_plan(drain, servers=8, size=given.tasks))
        tally = Counter()
        for done in range(0, given.kills, KILLS_PER_PLAN):
            tally.update(on_new_plan(crash, kills=min(KILLS_PER_PLAN, given.kills - done), seed=given.seed + done))
            print(f"Every check held after {tally.total()} kills:", dict(tally), flush=True)


if __name__ == "__main__":
    main()
