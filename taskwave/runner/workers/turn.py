"""A worker's turn within an attempt: give it the brief, let it work, and read how it ended."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from taskwave.runner.job import Job
from taskwave.runner.judging.checks import Check
from taskwave.runner.live import Meter
from taskwave.runner.process import tail
from taskwave.runner.records import Records
from taskwave.runner.workers.base import Reply, Request, Worker
from taskwave.runner.workers.briefing import briefing
from taskwave.runner.workers.command import failure
from taskwave.service.tasks.runner_claims import Verdict


@dataclass(frozen=True)
class Place:
    """Where a worker works. `branch` and `conflicts` describe the task's worktree, if it has one."""

    cwd: Path
    env: dict[str, str]
    branch: str | None = None
    conflicts: Sequence[str] = ()
    advice: Sequence[str] = ()  # more lines for the brief, on how to work


async def take_turn(
    worker: Worker, job: Job, records: Records, place: Place, check: Check | None, timeout: float | None
) -> Verdict:
    """Let the worker do the job's task. The verdict `done` means only that the work is ready to be judged."""
    last_lines = [*place.advice, *worker.how_to_report(job)]
    prompt = briefing(job.brief, last_lines, branch=place.branch, conflicts=place.conflicts, check=str(check or ""))
    records.file("brief.md").write_text(prompt, encoding="utf-8")
    records.file("brief.json").write_text(json.dumps(job.brief), encoding="utf-8")
    job.logs += [records.file(name) for name in ("out.log", "err.log", "events.log")]
    meter = Meter(records, job.usage, place.cwd, place.branch)
    reply: Reply | None = None
    with job.working(timeout):
        reply = await worker.work(Request(prompt, place.cwd, place.env, records, meter, job, check))
    if reply is None:
        text = job.usage.text or tail(records.file("out.log")) or tail(records.file("err.log"))
        reply = Reply(text, failure(records, f"timed out after {timeout or 0:g} s"), meter.waiting_on)
    hold = await job.final_hold()
    if hold in ("reported", "lost"):
        return Verdict("release")
    if hold == "held" and reply.fault:
        job.fault = reply.fault
        return Verdict("release")
    if hold == "held" and reply.failure:
        return Verdict("failed", reply.failure)
    return Verdict("done", reply.text, needs_sign_of_work=worker.is_agent and place.branch is not None)
