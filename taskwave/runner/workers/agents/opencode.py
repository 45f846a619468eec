"""opencode."""

import json

from taskwave.model.errors import TaskwaveError
from taskwave.model.task import Json
from taskwave.runner.workers.agents.adapter import Adapter, amount, total

_READER = "taskwave-reader"


class OpenCode(Adapter):
    """It allows nearly everything by default, so here rights are taken away. It gives cost and tokens for each step."""

    name = program = "opencode"
    starts_alone = True  # each sets up the same database
    retry_notice = "small=false"  # an error of the main model, and not of the one that writes titles

    def arguments(self) -> list[str]:
        agent = ["--agent", _READER] if self.request.read_only else []
        return ["run", "--format", "json", "--print-logs", "--log-level", "ERROR", *agent]

    def environment(self) -> dict[str, str]:
        # The last rule that matches decides.
        if self.request.read_only:
            # An agent's rules come after all of the user's.
            rights = {"*": "deny"} | dict.fromkeys(("read", "glob", "grep", "list"), "allow")
            settings = self._given("OPENCODE_CONFIG_CONTENT")
            settings["agent"] = settings.get("agent", {}) | {_READER: {"mode": "primary", "permission": rights}}
            return {"OPENCODE_CONFIG_CONTENT": json.dumps(settings)}
        shell = {"*": "deny"} | {pattern: "allow" for words in self.commands() for pattern in (words, f"{words} *")}
        rules: Json = {"edit": {"*": "allow"}, "bash": shell}
        rules |= dict.fromkeys(("webfetch", "websearch", "external_directory"), "deny")
        for tool, own in self._given("OPENCODE_PERMISSION").items():
            rules[tool] = shell | own if tool == "bash" and isinstance(own, dict) else own
        return {"OPENCODE_PERMISSION": json.dumps(rules)}

    def _given(self, variable: str) -> Json:
        try:
            return dict(json.loads(self.request.env.get(variable) or "{}"))
        except (ValueError, TypeError):
            raise TaskwaveError("invalid_input", f"{variable} is not a JSON object.", "Mend it or unset it.") from None

    def read(self, event: Json) -> None:
        self.usage.run_id = self.usage.run_id or event.get("sessionID")
        kind, part = event["type"], event.get("part", {})
        if kind == "text":
            self.said(part["text"])
        elif kind == "tool_use":
            self.used(part["tool"], part["state"].get("input"))
        elif kind == "step_finish":
            self.went_on()
            self.usage.cost = (self.usage.cost or 0) + amount(part.get("cost"))
            tokens = part["tokens"]
            self.usage.input_tokens += total(tokens, "input") + total(tokens.get("cache"), "read", "write")
            self.usage.output_tokens += total(tokens, "output", "reasoning")
        elif kind == "error":
            data = event["error"].get("data", {})
            error = data.get("message") or event["error"]["name"]
            self.failed(f"{error} (status {data['statusCode']})" if data.get("statusCode") else error)
