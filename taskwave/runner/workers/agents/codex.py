"""Codex."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from taskwave.clients import launch
from taskwave.model.task import Json
from taskwave.runner.backoff import Fault
from taskwave.runner.job import Job
from taskwave.runner.process import find_program, run_command, tail
from taskwave.runner.workers.agents.adapter import REPORT_TOOLS, Adapter, total

_SERVER = "taskwave_worker"  # not "taskwave", so that it is not mixed with the user's own entry
# Both bring tools that run outside the sandbox.
_NO_EXTRAS = ("--config", "features.apps=false", "--config", "features.plugins=false")


class Codex(Adapter):
    """Its sandbox lets any command run, but with no network, and writing only in the folders that we name.

    It gives no cost, and tokens only in its last event.
    """

    name = program = "codex"
    _no_servers: Sequence[str] = ()

    async def prepare(self) -> Fault | None:
        """For a read-only request, list the user's MCP servers. They run outside the sandbox, so each is turned off."""
        if not self.request.read_only:
            return None
        request = self.request
        listed, errors = request.records.file("servers.json"), request.records.file("err.log")
        argv = [find_program(self.program), "mcp", "list", "--json", *_NO_EXTRAS]
        try:
            ended = await run_command(argv, cwd=request.cwd, env=request.env, stdin=None, stdout=listed, stderr=errors)
            names = None if ended.problem else [server["name"] for server in json.loads(listed.read_bytes())]
        except (ValueError, KeyError, TypeError):
            names = None
        finally:
            listed.unlink(missing_ok=True)  # it has the servers' environments, and so their keys
        if names is None:
            return Fault("start", f"codex could not list its MCP servers, which must be turned off. {tail(errors)}")
        # Codex merges this table into its settings, so an empty one would turn nothing off.
        table = ",".join(f"{json.dumps(name, ensure_ascii=False)}={{enabled=false}}" for name in names)
        self._no_servers = ["--config", f"mcp_servers={{{table}}}"]
        return None

    def arguments(self) -> list[str]:
        job = self.request.job
        if self.request.read_only:
            rights = ["--sandbox", "read-only", "--config", 'approval_policy="never"']
            return ["exec", "--json", *rights, *_NO_EXTRAS, *self._no_servers]
        arguments = ["exec", "--json", "--sandbox", "workspace-write"]
        if job and _can_share_store(job):
            return [*arguments, "--add-dir", str(job.project.location.folder)]
        return [*arguments, *_server()] if job else arguments

    @classmethod
    def how_to_report(cls, job: Job) -> list[str]:
        if _can_share_store(job):
            return super().how_to_report(job)
        return [
            f"- Report with the tools of the MCP server {_SERVER}, giving the id and token. "
            "The taskwave command cannot reach the plan from your sandbox.",
            '- finish_task takes evidence for each criterion, or the outcome "failed" if it cannot be done.',
            '- If you need a decision, call update_task with the action "ask" and your question as the note, and exit.',
            "- update_task also saves a checkpoint. If the task is too big, split it with decompose_task.",
        ]

    def read(self, event: Json) -> None:
        kind, item = event["type"], event.get("item", {})
        if kind == "thread.started":
            self.usage.run_id = event["thread_id"]
        elif kind == "item.completed" and item["type"] == "agent_message":
            self.said(item["text"])
        elif kind == "item.started":
            self.used(item["type"], item.get("command") or item.get("changes") or item.get("tool") or "")
        elif kind == "turn.completed":
            self.went_on()
            self._count(event["usage"])
        elif kind == "error":
            self.failed(event["message"])
        elif kind == "turn.failed" and event["error"]["message"] != self.error:
            self.failed(event["error"]["message"])

    def own_logs(self, run_id: str) -> Iterator[Path]:
        return self.folder("CODEX_HOME", ".codex").glob(f"sessions/*/*/*/rollout-*-{run_id}.jsonl")

    def read_own_log(self, entry: Json) -> None:
        if entry["payload"]["type"] == "token_count":
            self._count(entry["payload"]["info"]["total_token_usage"])

    def _count(self, usage: Json) -> None:
        self.count(total(usage, "input_tokens"), total(usage, "output_tokens"))


def _can_share_store(job: Job) -> bool:
    """Return whether the store is in Taskwave's own folder. Any other folder must not be opened to the sandbox."""
    location = job.project.location
    return isinstance(location.db, Path) and location.db.resolve().parent == location.folder.resolve()


def _server() -> list[str]:
    """Return the flags that start our MCP server outside the sandbox, from where it can reach any store."""
    program, *arguments = launch.command()
    entry = {
        "command": program,
        "args": [*arguments, "serve"],
        # Passed on by name, so that no password is in the command line.
        "env_vars": ["TASKWAVE_DB", "TASKWAVE_AGENT", "TASKWAVE_TASK", "TASKWAVE_TOKEN", "PGPASSWORD", "PGPASSFILE"],
        "enabled_tools": REPORT_TOOLS,
        "default_tools_approval_mode": "approve",
        "required": True,
    }
    settings = (f"mcp_servers.{_SERVER}.{key}={json.dumps(value, ensure_ascii=False)}" for key, value in entry.items())
    return [word for setting in settings for word in ("--config", setting)]
