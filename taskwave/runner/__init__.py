"""Running a plan to its end, with commands or with an async function."""

from taskwave.runner.functions import run_goal

__all__ = ["run_goal"]
