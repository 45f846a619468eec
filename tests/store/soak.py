"""Races and crashes with real server processes. The suite runs them short; this runs them long:

python -m tests.store.soak
"""

import random
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from taskwave.service.transfer.verify import verify
from taskwave.store import log
from tests.support import Desk, Wire

POINTS = ("begun", "before_commit", "after_commit")

# A server that is killed the nth time that it reaches a point in a write.
_DOOMED = """
import os, signal, sys
import taskwave.cli, taskwave.store.db as db
point, left = sys.argv[1], int(sys.argv[2])
def reach(name):
    global left
    left -= name == point
    if left == 0:
        os.kill(os.getpid(), signal.SIGKILL)
db.reach = reach
taskwave.cli.main(["serve", *sys.argv[3:]])
"""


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
        command = [sys.executable, "-c", _DOOMED, point, str(chance.randint(1, 6))]
        pending = None
        with Wire("--db", db, "--project", folder, command=command) as wire:
            timer = threading.Timer(chance.uniform(0.005, 0.15), wire.process.kill)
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
            assert wire.process.wait() == -9
        tally[point] += 1

        with Desk(folder, db) as tw:
            tw.check_at_exit = False
            tasks = tw.run(tw.project.read(lambda plan: plan.tasks(range(1, plan.totals.last_id + 1))))
            goals = {task.title: task.children for task in tasks if task.parent is None}
            if pending and point != "random":
                assert (pending in goals) == (point == "after_commit")
            batches += [pending] if pending in goals else []
            assert goals == dict.fromkeys(batches, 4), "a change was lost, or is partial"
            assert all(tasks[task_id - 1].result == result for task_id, result in results.items())
            assert tw.run(verify(tw.project))["problems"] == []
    return dict(tally)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print("8 servers drained 2,000 tasks; each took", drain(scratch, str(Path(scratch, "race.db")), 8, 2000))
        print("Every check held after these kills:", crash(scratch, str(Path(scratch, "crash.db")), 240, seed=1))
