"""Tests that run the real Claude Code, Codex, Gemini CLI and opencode. Start them with `python -m client_tests`."""
