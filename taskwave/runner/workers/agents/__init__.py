"""Coding agents as workers. Each client has one adapter, which knows its flags and its output."""

from taskwave.runner.workers.agents.adapter import Adapter
from taskwave.runner.workers.agents.claude_code import ClaudeCode
from taskwave.runner.workers.agents.codex import Codex
from taskwave.runner.workers.agents.gemini import Gemini
from taskwave.runner.workers.agents.opencode import OpenCode

ADAPTERS: dict[str, type[Adapter]] = {each.name: each for each in (ClaudeCode, Codex, Gemini, OpenCode)}
