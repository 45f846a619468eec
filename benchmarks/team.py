"""A team on one PostgreSQL: two HTTP servers, many MCP clients, and a database that crashes in mid-work.

    python -m benchmarks.team

It starts its own database and servers. First it measures throughput for several numbers of clients, then it
drains 5,000 tasks with 32 clients through a crash and a restart, and checks that none was lost or doubled.
"""

import argparse
import http.client
import json
import os
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from statistics import median

import psutil

from taskwave.store import log
from tests.server.http.support import Server
from tests.stores import Postgres
from tests.support import Desk

VERSION = "2026-07-28"
META = {"io.modelcontextprotocol/protocolVersion": VERSION, "io.modelcontextprotocol/clientCapabilities": {}}
WIDTH = 100  # chains in each goal, so that there is ready work for every client
STALL_SECONDS = 120
COLUMNS = (
    "clients",
    "tasks/s",
    "p50 ms",
    "all CPUs",
    "servers",
    "database",
    "clients",
    "free",
    "server",
    "database",
    "disk",
)

# What the holder of the plan's write lock is doing, if there is one.
HOLDER = """
    SELECT CASE WHEN wait_event = 'ClientRead' THEN 'server' WHEN wait_event ILIKE 'WAL%' THEN 'disk'
        ELSE 'database' END
    FROM pg_locks JOIN pg_stat_activity USING (pid) WHERE locktype = 'advisory' AND granted"""


@dataclass
class Tally:
    finishes: list = field(default_factory=list)  # each acknowledged one: task id, result, change, seconds
    errors: list = field(default_factory=list)
    over: threading.Event = field(default_factory=threading.Event)


def call(connection, server, tool, **arguments):
    """One MCP call, made with as little work as a client can, since the clients share the machine."""
    params = {"name": tool, "arguments": arguments, "_meta": META}
    headers = server.authorization() | {
        "content-type": "application/json",
        "accept": "application/json, text/event-stream",
        "mcp-protocol-version": VERSION,
        "mcp-method": "tools/call",
        "mcp-name": tool,
    }
    message = {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params}
    connection.request("POST", "/mcp", json.dumps(message).encode(), headers)
    # A call that takes long is answered as an event stream, whose last line is the reply.
    last = connection.getresponse().read().strip().splitlines()[-1]
    return json.loads(last.removeprefix(b"data: "))["result"]["structuredContent"]


def create(server, size):
    """Goals of up to 500 steps. Each step after the first rank waits for two of the rank before."""
    for first in range(0, size, 500):
        steps = [
            {
                "key": f"k{n}",
                "title": f"Step {first + n}",
                "parent": "goal",
                "depends_on": [f"k{k}" for k in (n - WIDTH, n - WIDTH - 1) if k >= 0],
            }
            for n in range(min(500, size - first))
        ]
        assert server.api("create_tasks", tasks=[{"key": "goal", "title": f"Goal {first}"}, *steps])["ids"]


def work(server, name, tally):
    with closing(http.client.HTTPConnection(server.address, timeout=STALL_SECONDS)) as connection:

        def patiently(tool, **arguments):
            while (error := (reply := call(connection, server, tool, **arguments)).get("error")) is not None:
                assert error["code"] == "store_unavailable" and not tally.over.wait(0.1), error
                tally.errors.append(error)
            return reply

        brief = {}
        while brief.get("state") != "done" and not tally.over.is_set():
            if task := brief.get("task"):
                result, start = f"{name}, token {brief['token']}", time.perf_counter()
                reply = patiently("finish_task", id=task["id"], token=brief["token"], result=result, claim_next=True)
                tally.finishes.append((task["id"], result, reply["change"], time.perf_counter() - start))
                brief = reply["next"]
            else:
                time.sleep(0.05 if brief else 0)
                brief = patiently("claim_task", agent=name)


@contextmanager
def team(postgres, size):
    """Two server processes on a new project that holds `size` steps."""
    with ExitStack() as stack:
        url, folder = stack.enter_context(postgres.project()), stack.enter_context(tempfile.TemporaryDirectory())
        os.environ["TASKWAVE_BACKUPS"] = os.path.join(folder, "automatic-backups")
        servers = [stack.enter_context(Server("--db", url, "--project", folder)) for _ in range(2)]
        create(servers[0], size)
        yield servers, stack.enter_context(Desk(folder, url))


def drain(servers, clients, meanwhile):
    """Run the clients until the plan is done, calling `meanwhile(tally)` twenty times a second."""
    tally, progress = Tally(), (0, time.monotonic())
    with ThreadPoolExecutor(clients) as pool:
        running = [pool.submit(work, servers[n % 2], f"client {n}", tally) for n in range(clients)]
        try:
            while running:
                ended, running = wait(running, 0.05, FIRST_EXCEPTION)
                for client in ended:
                    client.result()
                meanwhile(tally)
                if len(tally.finishes) > progress[0]:
                    progress = len(tally.finishes), time.monotonic()
                assert time.monotonic() - progress[1] < STALL_SECONDS, "the work has stalled"
        finally:
            tally.over.set()
    return tally


def check(desk, tally, size):
    """What the clients were told, against the tables and the log. Leaving the desk also verifies the store."""

    def read(plan):
        return plan.tasks(range(1, plan.totals.last_id + 1)), list(log.everything(plan.db))

    tasks, history = desk.run(desk.project.read(read))
    steps, events = [task for task in tasks if task.parent], [event for _, events in history for event in events]
    claims = [event for event in events if event.new.get("state") == "active"]
    done = [event for event in events if event.new.get("state") == "done"]
    done_at = {event.task: event.change for event in done}
    assert len(steps) == size and all(task.state == "done" for task in tasks), "a task was lost"
    assert sorted(claim.task for claim in claims) == [task.id for task in steps], "a task was claimed twice"
    assert len(done) == len(tasks), "a task was finished twice"
    stored = sorted((f"tw-{task.id}", task.result, done_at[task.id]) for task in steps)
    assert sorted(finish[:3] for finish in tally.finishes) == stored, "the store differs from what was acknowledged"
    assert all(done_at[other] <= claim.change for claim in claims for other in tasks[claim.task - 1].depends_on)
    return len(history)


def soak(postgres, clients, size, restarts=1):
    """Drain a plan while the database crashes at even steps. A watcher on /events must hear each change once."""
    crashes = []

    def crash(tally):
        if len(crashes) < restarts and len(tally.finishes) >= size * (len(crashes) + 1) // (restarts + 1):
            with postgres.down("immediate"):
                crashes.append(len(tally.finishes))

    with team(postgres, size) as (servers, desk), servers[1].events("?since=0") as stream:
        start = time.perf_counter()
        tally = drain(servers, clients, crash)
        seconds = time.perf_counter() - start
        changes = check(desk, tally, size)
        heard = [stream.next("change")["change"] for _ in range(changes)]
    assert heard == list(range(1, changes + 1)), "the event stream skipped or repeated a change"
    assert len(crashes) == restarts and crashes[-1] < size, "the work ended before the crash"
    return {
        "seconds": round(seconds, 1),
        "tasks_per_second": round(size / seconds),
        "crashed_after": crashes,
        "errors_retried": len(tally.errors),
    }


def cpu_seconds(postgres, servers):
    """What the servers, the database and the clients have used so far. Unlike wall time, other jobs add little."""
    postmaster = psutil.Process(postgres.sql("SELECT pg_backend_pid()")[0][0]).parent()
    database = sum(postmaster.cpu_times()[:4])  # with the backends that have ended
    for backend in postmaster.children():
        with suppress(psutil.NoSuchProcess):
            database += sum(backend.cpu_times()[:2])
    serving = sum(sum(psutil.Process(server.process.pid).cpu_times()[:2]) for server in servers)
    return serving, database, time.process_time()


def throughput(postgres, clients, size):
    samples = Counter()

    def sample(_):
        samples[next((holder for (holder,) in postgres.sql(HOLDER)), "free")] += 1

    with team(postgres, size) as (servers, desk):
        psutil.cpu_percent()
        before, start = cpu_seconds(postgres, servers), time.perf_counter()
        tally = drain(servers, clients, sample)
        seconds, cpu, after = time.perf_counter() - start, psutil.cpu_percent(), cpu_seconds(postgres, servers)
        check(desk, tally, size)
    shares = (f"{100 * samples[name] / samples.total():.0f}%" for name in ("free", "server", "database", "disk"))
    latency = f"{1000 * median(finish[3] for finish in tally.finishes):.1f}"
    costs = (f"{1000 * (new - old) / size:.1f}" for old, new in zip(before, after, strict=True))
    return clients, round(size / seconds), latency, f"{cpu:.0f}%", *costs, *shares


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--clients", type=int, nargs="*", default=[1, 2, 4, 8, 16, 32, 64], help="counts to measure")
    parser.add_argument("--tasks", type=int, default=1000, help="tasks for each count")
    parser.add_argument("--soak", type=int, default=5000, help="tasks in the soak; 0 leaves it out")
    parser.add_argument("--restarts", type=int, default=1, help="crashes in the soak")
    options = parser.parse_args()
    row = "{:>7} {:>7} {:>7} {:>8} | {:>7} {:>8} {:>7} | {:>4} {:>6} {:>8} {:>4}".format
    with closing(Postgres(durable=True)) as postgres:
        print(f"PostgreSQL {postgres.sql('SHOW server_version')[0][0]}, fsync on, 2 servers, {os.cpu_count()} cores")
        print("A task is one finish_task with claim_next.")
        print(f"{'':32} | {'CPU ms a task':24} | where the write lock is")
        print(row(*COLUMNS))
        rates = {}
        for clients in options.clients:
            measured = throughput(postgres, clients, options.tasks)
            rates[clients] = measured[1]
            print(row(*measured), flush=True)
        if len(rates) > 1:
            best = max(rates.values())
            enough = min(clients for clients, rate in rates.items() if rate >= 0.9 * best)
            print(f"The best is {best} tasks/s. The fewest clients that come within 10% of it: {enough}.")
        if options.soak:
            report = soak(postgres, 32, options.soak, options.restarts)
            print(f"32 clients drained {options.soak:,} tasks with none lost or doubled: {json.dumps(report)}")


if __name__ == "__main__":
    main()
