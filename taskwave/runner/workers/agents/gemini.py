"""Gemini CLI."""

import json
import os
import shlex
from collections.abc import Iterator
from pathlib import Path

from taskwave.model.task import Json
from taskwave.runner.workers.agents.adapter import REPORT_TOOLS, Adapter, total
from taskwave.runner.workers.base import Request

_READING = ["read_file", "read_many_files", "list_directory", "glob", "grep_search"]
# After an HTTP error it exits with the status, of which only the lowest byte is left. Its message may not name it.
_STATUSES = {status % 256: status for status in (401, 403, 429, 500, 502, 503, 504)}


class Gemini(Adapter):
    """It gives no cost, and tokens only in its last event. A message comes in pieces."""

    name = program = "gemini"
    retry_notice = "Retrying with backoff"

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._message = ""
        self._tokens: dict[str, Json] = {}  # for each message. The log repeats a message when it changes

    def arguments(self) -> list[str]:
        script = self._check_as_script()
        policy = self.request.records.file("policy.toml")
        policy.write_text("\n".join(map(_as_toml, self._rules(script))), encoding="utf-8")
        # The flag would otherwise replace the user's own policies.
        policies = [
            word for path in (self._home() / "policies", policy) if path.exists() for word in ("--policy", path)
        ]
        mode = "default" if self.request.read_only else "auto_edit"
        prompt = "Do what the text above asks." + (f" To run the check, use this command: {script}" if script else "")
        return [*map(str, policies), "--approval-mode", mode, "--output-format", "stream-json", "--prompt", prompt]

    def _check_as_script(self) -> str | None:
        """Put a check such as `sh -c "a && b"` in a script, since Gemini CLI would want a rule for each part."""
        check = self.request.check
        if not check or self.request.read_only or os.name == "nt" or str(check) == " ".join(check.argv):
            return None
        script = self.request.records.file("check.sh")
        script.write_text(f"#!/bin/sh\nexec {check}\n", encoding="utf-8")
        script.chmod(0o700)
        return shlex.quote(str(script))

    def _rules(self, script: str | None) -> list[Json]:
        # Its "plan" mode is not used for reading, because a model may leave that mode.
        if self.request.read_only:
            return [
                {"toolName": "*", "decision": "deny", "priority": 998},
                {"toolName": _READING, "decision": "allow", "priority": 999},
            ]
        allow = {"decision": "allow", "priority": 1}
        commands = self.commands() + ([script] if script else [])
        shell = {"toolName": "run_shell_command", "commandPrefix": commands, **allow}
        return [shell, *({"mcpName": "taskwave", "toolName": tool, **allow} for tool in REPORT_TOOLS)]

    def read(self, event: Json) -> None:
        kind = event["type"]
        if kind == "init":
            self.usage.run_id = event["session_id"]
        elif kind == "message" and event["role"] == "assistant":
            self.went_on()
            self._message += event["content"]
            self.usage.text = self._message.strip() or self.usage.text
        elif kind == "tool_use":
            self._end_message()
            self.used(event["tool_name"], event.get("parameters"))
        elif kind == "error" and event.get("severity") != "warning":
            self.failed(event["message"])
        elif kind == "result":
            self._end_message()
            self.count(total(event.get("stats"), "input_tokens"), total(event.get("stats"), "output_tokens"))
            if event["status"] == "success":
                self.went_on()
            else:
                self.failed((event.get("error") or {}).get("message") or self.error or "It ended with an error.")

    def exited(self, code: int | None) -> None:
        if self.error and code and code % 256 in _STATUSES:
            self.error += f" (status {_STATUSES[code % 256]})"

    def _end_message(self) -> None:
        if self._message:
            self.request.meter.say(self._message.strip())
        self._message = ""

    def own_logs(self, run_id: str) -> Iterator[Path]:
        return self._home().glob(f"tmp/*/chats/session-*-{run_id[:8]}.jsonl")

    def read_own_log(self, entry: Json) -> None:
        if entry.get("tokens"):
            self._tokens[entry["id"]] = entry["tokens"]
            known = self._tokens.values()
            self.count(
                sum(total(each, "input") for each in known), sum(total(each, "output", "thoughts") for each in known)
            )

    def _home(self) -> Path:
        return self.folder("GEMINI_CLI_HOME", "") / ".gemini"


def _as_toml(rule: Json) -> str:
    # These values are written the same way in JSON and in TOML.
    return "[[rule]]\n" + "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in rule.items())
