"""A worker that is a command: it gets the brief on standard input, and its exit code says how it went."""

from collections.abc import Sequence
from dataclasses import dataclass

from taskwave.model.errors import TaskwaveError
from taskwave.runner.job import Job
from taskwave.runner.process import find_program, run_command, tail
from taskwave.runner.records import Records
from taskwave.runner.workers.base import Reply, Request
from taskwave.runner.workers.briefing import report_by_shell


@dataclass(frozen=True)
class Command:
    """The user's own command. Nothing can keep it from writing, so it takes no read-only request."""

    argv: Sequence[str]
    is_agent = False

    def how_to_report(self, job: Job) -> list[str]:
        """Name both the commands and the tools, since the command may be an agent that has either."""
        tools = "- Taskwave's MCP tools finish_task, update_task and decompose_task serve too, given the id and token."
        return [*report_by_shell(job.brief), tools]

    async def work(self, request: Request) -> Reply:
        """Run the command until it exits."""
        assert not request.read_only
        records = request.records
        brief, out, err = records.file("brief.md"), records.file("out.log"), records.file("err.log")
        brief.write_text(request.prompt, encoding="utf-8")
        argv = [find_program(self.argv[0]), *self.argv[1:]]
        ended = await run_command(
            argv, cwd=request.cwd, env=request.env, stdin=brief, stdout=out, stderr=err, holding=[records.lock]
        )
        if not ended.started:
            remedy = "A script needs a first line such as #!/bin/sh."
            raise TaskwaveError("invalid_input", f"{self.argv[0]} {ended.problem}.", remedy)
        return Reply(tail(out) or tail(err), failure=failure(records, ended.problem) if ended.problem else None)


def failure(records: Records, problem: str) -> str:
    """Say why an attempt failed, with the end of the worker's output. `problem` is as in "exited with 1"."""
    outputs = [tail(records.file(name)) for name in ("out.log", "err.log")]
    return "\n".join(filter(None, (f"The command {problem}.", *outputs)))
