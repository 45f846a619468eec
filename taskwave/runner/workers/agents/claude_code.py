"""Claude Code."""

import json
from collections.abc import Iterator
from pathlib import Path

from taskwave.model.task import Json
from taskwave.runner.workers.agents.adapter import REPORT_TOOLS, Adapter, amount, total
from taskwave.runner.workers.base import Request

_INPUT = ("input_tokens", "cache_read_input_tokens", "cache_creation_input_tokens")
_MODEL_INPUT = ("inputTokens", "cacheReadInputTokens", "cacheCreationInputTokens")


class ClaudeCode(Adapter):
    """It gives tokens with each message, and the cost last. If it is stopped, only its own log has the cost."""

    name, program = "claude-code", "claude"

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._messages: dict[str, Json] = {}  # each message's usage. A message comes once for each of its parts

    def arguments(self) -> list[str]:
        if self.request.read_only:
            rights = ["--tools", "Read,Glob,Grep", "--strict-mcp-config", "--permission-mode", "dontAsk"]
        else:
            rules = [f"Bash({_escaped(command)}:*)" for command in self.commands()]
            rules += [f"mcp__taskwave__{tool}" for tool in REPORT_TOOLS]
            rights = ["--allowedTools", *(rule for rule in rules if "\\" not in rule)]
            # That flag cannot take a command with brackets. This one can, but the user's own --settings replaces it.
            if escaped := [rule for rule in rules if "\\" in rule]:
                rights += ["--settings", json.dumps({"permissions": {"allow": escaped}})]
            rights += ["--permission-mode", "acceptEdits"]
        return ["--print", *rights, "--output-format", "stream-json", "--verbose"]

    def read(self, event: Json) -> None:
        self.usage.run_id = self.usage.run_id or event.get("session_id")
        if event["type"] == "result":
            self._read_result(event)
        elif event.get("subtype") == "api_retry":
            self.failed(f"{event.get('error')} (status {event.get('error_status')})")
        elif event["type"] == "assistant" and not event.get("error"):
            self._count(event["message"])
            for part in event["message"]["content"]:
                if part["type"] == "tool_use":
                    self.used(part["name"], part["input"])
                elif part["type"] == "text" and not event.get("parent_tool_use_id"):
                    self.said(part["text"])

    def _read_result(self, event: Json) -> None:
        self.usage.cost = amount(event.get("total_cost_usd"))
        self.count(total(event.get("usage"), *_INPUT), total(event.get("usage"), "output_tokens"))
        models = (event.get("modelUsage") or {}).values()  # these include its subagents
        self.count(
            sum(total(each, *_MODEL_INPUT) for each in models), sum(total(each, "outputTokens") for each in models)
        )
        text = event.get("result") or ""
        if event.get("is_error"):
            error = text or " ".join(event.get("errors") or [event["subtype"]])
            status = event.get("api_error_status")
            self.failed(f"{error} (status {status})" if status else error)
        else:
            self.said("" if text.strip() == self.usage.text else text)

    def own_logs(self, run_id: str) -> Iterator[Path]:
        return self.folder("CLAUDE_CONFIG_DIR", ".claude").glob(f"projects/*/{run_id}.jsonl")

    def read_own_log(self, entry: Json) -> None:
        if entry["type"] == "assistant":
            self._count(entry["message"])
        elif entry["type"] == "cost-state":
            self.usage.cost = max(self.usage.cost or 0, amount(entry["totalCostUSD"]))

    def _count(self, message: Json) -> None:
        self._messages[message.get("id", "")] = message.get("usage") or {}
        known = self._messages.values()
        self.count(sum(total(each, *_INPUT) for each in known), sum(total(each, "output_tokens") for each in known))


def _escaped(command: str) -> str:
    return command.replace("\\", "\\\\").replace("(", "\\(").replace(")", "\\)")
